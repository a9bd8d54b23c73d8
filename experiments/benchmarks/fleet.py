"""How `auto` scales from 25 to 250 sites, and what racing saves on a fleet.

The sites are copies of the bundled airports, each moved in time and given noise of its own.
Racing can be measured on your own fleet instead: give its files and how to read them.
"""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import click
import numpy as np
import pandas as pd

import searchlab
from common import quick_option, scratch_places
from searchlab.cli import options, wind_options
from searchlab.cli.command import Command
from searchlab.wind.data.fleet_reader import read_fleet


def sites(count: int, hours: int) -> pd.DataFrame:
    airports, rng = read_fleet(site="airport"), np.random.default_rng(0)
    columns = {
        f"site {k}": np.roll(airports.values[k % 3], k % 7)[:hours] + rng.exponential(0.5, hours)
        for k in range(count)
    }
    return pd.DataFrame(columns, airports.index[:hours]).round(2)


def searched(data: Any, **given: Any) -> dict[str, float]:
    with scratch_places() as places:
        started = time.process_time()
        run = searchlab.search(data, horizon="1,6,12,24", workers=0, report=False, **given | places)
        return {
            "processor seconds": time.process_time() - started,
            "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
            "fitness": run.fitness,
            "test MAE": run.test["mae"].mean(),
        }


def in_new_processes(cases: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """Each case gets a process of its own, so that its peak memory is its own."""
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(2, spawn, max_tasks_per_child=1) as pool:
        futures = {name: pool.submit(searched, **case) for name, case in cases.items()}
        table = pd.DataFrame({name: future.result() for name, future in futures.items()})
    return table.assign(ratio=table.iloc[:, 1] / table.iloc[:, 0])


@click.command(cls=Command, help=__doc__)
@wind_options.fleet
@click.option("--hours", default=4000, show_default=True, help="The length of every copied site.")
@click.option("--budget", type=int, help="Candidates in each search. [auto's own]")
@click.option("--seed", type=int, help="The searches' seed. [0]")
@click.option("--only", type=click.Choice(["scaling", "racing"]))
@quick_option
def main(only: str | None, hours: int, quick: bool, **arguments: Any) -> None:
    given, (few, many) = options.given(arguments), (2, 4) if quick else (25, 250)
    if quick:
        hours, given = 600, {"budget": 1} | given

    def copies(count: int) -> dict[str, Any]:
        return {"data": sites(count, hours), "site_columns": "all"}

    if only != "racing" and "data" not in given:
        print(in_new_processes({f"{n} sites": copies(n) | given for n in (few, many)}).round(3))
    if only != "scaling":
        fleet = given if "data" in given else copies(few) | given
        cases = {"without racing": fleet | {"racing": False}, "with it": fleet | {"racing": True}}
        print(in_new_processes(cases).round(4))


if __name__ == "__main__":
    main()
