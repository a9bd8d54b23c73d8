"""The spectral double decomposition against one network, from 1 to 12 steps ahead.

For speed each network serves all horizons, with one start and 10 epochs. The published setting is
--param network_per_horizon=on --param restarts=100 --param epochs=100.
"""

from typing import Any

from thesis import Entrants, compare_entrants, script

SPECTRAL = {"learner": "mlp", "components": 12}
NETWORK = {"lags": 3, "lag_choice": "recent", "hidden_units": 6, "trainer": "levenberg-marquardt"}
ENTRANTS: Entrants = {
    "double": {"model": "spectral", "params": SPECTRAL | {"depth": 2}},
    "single": {"model": "spectral", "params": SPECTRAL | {"depth": 1}},
    "one network": {"model": "mlp", "params": NETWORK},
}
DEFAULTS = {"horizon": "1-12", "repeats": 1, "searcher": "random", "budget": 1}


@script(__doc__)
def main(**arguments: Any) -> None:
    compare_entrants(ENTRANTS, DEFAULTS, **arguments)


if __name__ == "__main__":
    main()
