"""Aguiar (2012): a reservoir against an MLP over 30 runs, one and two steps ahead.

Name a direction column with --covariates to give both her inputs.
"""

from typing import Any

from thesis import Entrants, compare_entrants, script

ENTRANTS: Entrants = {
    "reservoir": {"model": "classic-esn", "preset": "paper"},
    "mlp": {"model": "mlp", "preset": "aguiar"},
}
# A run is one draw of the weights, so there is nothing to search.
DEFAULTS = {"horizon": "1,2", "repeats": 30, "searcher": "random", "budget": 1}


@script(__doc__)
def main(**arguments: Any) -> None:
    compare_entrants(ENTRANTS, DEFAULTS | {"fill": "similar-days"}, **arguments)


if __name__ == "__main__":
    main()
