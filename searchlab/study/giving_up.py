"""When a search whose trials have all failed should stop."""

import re
from collections.abc import Mapping

NO_METRIC = "it did not report "
"""How the failure of a trial begins that returned no usable result."""
MISTAKE = re.compile(
    rf"{NO_METRIC}|(Name|UnboundLocal|Attribute|Key|Type|Import|ModuleNotFound|Syntax|FileNotFound)"
    "Error: "
)
RAISED = re.compile(r"\w+: ")
SAME_MISTAKES, SAME_ERRORS, ANY_FAILURES = 8, 24, 200
"""An error of another kind than a mistake in the code may be an outage, and gets time to pass."""


def is_hopeless(failures: Mapping[str, int]) -> bool:
    """`failures` counts the trials by their cause. Causes that differ in numbers alone are one."""
    count, first = sum(failures.values()), next(iter(failures), "")
    is_same = len({re.sub(r"[-+]?\d[\d.e+-]*", "", cause) for cause in failures}) == 1
    if is_same and MISTAKE.match(first):
        return count >= SAME_MISTAKES
    return count >= (SAME_ERRORS if is_same and RAISED.match(first) else ANY_FAILURES)
