"""Gouveia (2018): GAF-RCDESIGN against RCDESIGN and TWESN, 24 steps ahead."""

from typing import Any

from thesis import Entrants, compare_entrants, script

ENTRANTS: Entrants = {
    "gaf-rcdesign": {"model": "esn"},
    "rcdesign": {"model": "rcdesign"},
    # A sample of the paper's 420-point grid; --budget 420 covers all of it.
    "twesn": {"model": "twesn", "preset": "paper", "searcher": "grid", "budget": 20},
}


@script(__doc__)
def main(**arguments: Any) -> None:
    compare_entrants(ENTRANTS, {"horizon": 24, "repeats": 3}, **arguments)


if __name__ == "__main__":
    main()
