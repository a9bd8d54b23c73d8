"""What every strategy offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from searchlab.space import Candidate, Space
from searchlab.strategies.results import Result


class Strategy(ABC):
    """Proposes candidates a generation at a time and hears their fitness, lower being better.

    A generation's fitness is told whole and in the order asked, so the next depends on the seed
    alone, whoever evaluated the generation and in whatever order.
    """

    space: Space
    size: int | None = None
    """How many candidates there are in all, where that is known beforehand."""
    stop_reason = "no candidates left"

    @abstractmethod
    def ask(self) -> list[Candidate]:
        """The next generation, or nothing once the strategy has finished."""

    def tell(self, fitness: Sequence[Result | float]) -> None:  # noqa: B027
        """The last generation's results. A number is a lone loss, infinite for a failure."""
