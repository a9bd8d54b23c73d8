"""What a check finds."""

from typing import NamedTuple

from searchlab.arrays import Mask


class Finding(NamedTuple):
    origins: Mask
    """By row, the origins at which it holds. Each is judged by what was known then, so that a
    live forecast and a backtest get the same findings."""
    text: str
    refuses: bool = False
    """Whether the site can have no forecast there."""
