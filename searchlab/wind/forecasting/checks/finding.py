"""A finding: a notice, with the cutoffs at which it holds."""

from typing import NamedTuple

from searchlab.support.arrays import Mask
from searchlab.wind.notices import SEVERITIES, Notice, Severity


class Finding(NamedTuple):
    code: str
    cutoffs: Mask
    """A flag for each row. Each is judged by what was known then, so that a live forecast and a
    backtest get the same findings."""
    text: str
    sites: tuple[str, ...] = ()

    @property
    def notice(self) -> Notice:
        return Notice(self.code, self.text, self.sites)

    @property
    def refuses(self) -> bool:
        """Whether the site can have no forecast there."""
        return SEVERITIES[self.code] == Severity.ERROR
