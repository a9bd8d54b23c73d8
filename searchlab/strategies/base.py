"""What every strategy offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from searchlab.space import Candidate, Space
from searchlab.strategies.results import Result

Told = Sequence[tuple[Candidate, Result]]


class Strategy(ABC):
    """Proposes candidates and hears their results. Any number may be running in between.

    What it proposes depends on its seed and on the order of these calls alone. So a search repeats
    itself if each generation's results are told together, in the order asked.
    """

    space: Space
    size: int | None = None
    """How many candidates there are in all, where that is known beforehand."""
    stop_reason = "no candidates left"

    @abstractmethod
    def ask(self, count: int | None = None) -> list[Candidate]:
        """Up to `count` candidates, or else a whole generation. Nothing once it has finished."""

    def tell(self, told: Told) -> None:  # noqa: B027
        """Results, in any order. They may be of candidates that it did not propose."""
