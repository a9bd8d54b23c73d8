"""Gouveia (2011): MLPs and ANFIS, with and without wavelet bands, from 1 to 24 steps ahead.

For speed one network serves all horizons and has one start. The dissertation's own setting is
--param network_per_horizon=on --param restarts=10.
"""

from typing import Any

from thesis import Entrants, compare_entrants, script

QUICK = {"network_per_horizon": False, "restarts": 1}
ENTRANTS: Entrants = {
    f"{model} {short}": {"model": model, "params": QUICK | {"trainer": trainer}}
    for model in ("mlp", "tw-mlp")
    for short, trainer in (("LM", "levenberg-marquardt"), ("RP", "rprop"))
} | {"anfis": {"model": "anfis"}, "tw-anfis": {"model": "tw-anfis"}}
DEFAULTS = {"preset": "paper", "horizon": "1-24", "repeats": 1, "searcher": "random", "budget": 5}


@script(__doc__)
def main(**arguments: Any) -> None:
    compare_entrants(ENTRANTS, DEFAULTS, **arguments)


if __name__ == "__main__":
    main()
