"""Everything that touches Ray. `GeneticSearch` is for anyone's own Tuner."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from searchlab.tune.genetic_search import GeneticSearch

__all__ = ["GeneticSearch"]


def __getattr__(name: str) -> Any:
    if name == "GeneticSearch":
        from searchlab.tune.genetic_search import GeneticSearch

        return GeneticSearch
    raise AttributeError(f"module 'searchlab.tune' has no attribute {name!r}")
