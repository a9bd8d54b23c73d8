"""Taking a study's folder, new or resumed. A resumed study may get higher limits."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from searchlab.exceptions import InputError
from searchlab.optimizing.fingerprint import value_digests
from searchlab.optimizing.objective import FunctionObjective
from searchlab.optimizing.study import Study
from searchlab.runs.claim import SETTINGS, claimed
from searchlab.runs.journal import Record
from searchlab.study.options import SearcherOptions
from searchlab.study.plan import Plan
from searchlab.support.files import write_json

LIMITS = ("budget", "time_limit", "generations")


def with_stored_limits(asked: SearcherOptions, stored: Mapping[str, Any]) -> SearcherOptions:
    """A resume that gives no limit goes on to those that the study has."""
    if not stored or any(getattr(asked, name) for name in LIMITS):
        return asked
    return replace(asked, **{name: stored[name] for name in LIMITS})


@contextmanager
def claimed_study(study: Study, plan: Plan[FunctionObjective], *, resume: bool) -> Iterator[None]:
    record = plan.record() | {"asynchronous": plan.is_asynchronous}
    free = (*LIMITS, "asynchronous", "extensions")
    with claimed(study.folder, record, resume=resume, may_differ=free):
        _extend(study, {name: record[name] for name in LIMITS}, retries=plan.retries_failed)
        try:
            yield
        finally:
            _forget_changed_values(study, plan.objective.function)


def _extend(study: Study, limits: Record, *, retries: bool) -> None:
    """Marks the study as unfinished if there is more to do."""
    stored = study.settings
    for name, limit in limits.items():
        if limit and stored[name] and limit < stored[name]:
            raise InputError(
                f"Cannot resume {study.folder}: {name} was {stored[name]} and is now {limit}. It "
                "can be raised, but not lowered."
            )
    is_raised = any(stored[name] != limit for name, limit in limits.items())
    if is_raised or (retries and any(row["failure"] for row in study.journal.candidates())):
        # The summary goes first, so that a kill in between cannot pass for the finished extension.
        (study.folder / "summary.json").unlink(missing_ok=True)
        extensions = {"extensions": stored.get("extensions", 0) + 1}
        write_json(study.folder / SETTINGS, stored | limits | extensions)


def _forget_changed_values(study: Study, function: Any) -> None:
    """What the objective changes itself, such as a counter or a cache, does not define it."""
    stored, now = study.settings, value_digests(function)
    before = stored.get("objective_values", {})
    steady = {name: digest for name, digest in before.items() if now.get(name) == digest}
    if steady != before:
        write_json(study.folder / SETTINGS, stored | {"objective_values": steady})
