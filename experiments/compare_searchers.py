"""Does the GA find as good a network as exhaustive search, and sooner?

Searches the whole default grid on each file of DATA, then gives every searcher a tenth of that,
over repeated seeds.
"""

from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from searchlab.cli import options, wind_options
from searchlab.cli.command import Command
from searchlab.cli.compare import run_comparison
from searchlab.cli.terminal import print_frame
from searchlab.strategies.registry import SEARCHERS
from searchlab.wind.evaluation.significance import compare_groups, holm_corrected
from searchlab.wind.folders.runs import Comparison

DEFAULTS = {"model": "esn", "horizon": "24", "out": "runs/compare-searchers"}


@click.command(cls=Command, help=__doc__)
@options.option("--searchers", "X,Y", "The searchers.", default=",".join(SEARCHERS))
@options.option("--repeats", "N", "Seeds for each searcher.", default=10)
@wind_options.searching
def main(**arguments: Any) -> None:
    given: dict[str, Any] = DEFAULTS | options.given(arguments)
    out = Path(given.pop("out"))
    exhaustive = {"searchers": "grid", "repeats": 1, "budget": None, "out": out / "whole-grid"}
    # Always resumed, so that one grid serves any number of budgets.
    grid = run_comparison(given | exhaustive | {"resume": True}).groups.set_index("data")
    budget = given.get("budget", int(grid["evaluations"].max()) // 10)
    limited = run_comparison(given | {"budget": budget, "out": out / f"budget-{budget}"})
    click.echo(f"\nAgainst the best fitness of the whole grid, within {budget} evaluations:")
    print_frame(against_the_grid(limited, grid["fitness"]), digits=4)


def against_the_grid(comparison: Comparison, grid_best: pd.Series) -> pd.DataFrame:
    finals = comparison.curves.groupby(["data", "searcher", "seed"])["fitness"].min()
    rows = []
    for (data, searcher), curves in comparison.curves.groupby(["data", "searcher"], sort=False):
        own = finals[data, searcher]
        reached = curves[curves["fitness"] <= grid_best[data] + 1e-12]
        needed = reached.groupby("seed")["evaluation"].min().reindex(own.index).fillna(np.inf)
        has_rival = searcher != "random" and "random" in finals[data].index
        rival = finals[data, "random"] if has_rival else own[:0]
        rows.append(
            {
                "Data": data,
                "Searcher": searcher,
                "Fitness": own.mean(),
                "Grid's best": grid_best[data],
                "Seeds that reached it": f"{np.isfinite(needed).sum()} of {len(own)}",
                "Median evaluations": f"{np.median(needed):.0f}".replace("inf", "not reached"),
                "p against random (Holm)": compare_groups(own.to_numpy(), rival.to_numpy()).p_value,
            }
        )
    table = pd.DataFrame(rows)
    table[table.columns[-1]] = holm_corrected(table.iloc[:, -1])
    return table


if __name__ == "__main__":
    main()
