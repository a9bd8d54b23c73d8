"""How `auto` scales from 25 to 250 sites, and what racing saves on a fleet.

The sites are copies of the bundled airports, each moved in time and given noise of its own.
"""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import click
import numpy as np
import pandas as pd

import searchlab
from searchlab.data.fleet_reader import read_fleet


def sites(count: int, hours: int) -> pd.DataFrame:
    airports, rng = read_fleet(site="airport"), np.random.default_rng(0)
    columns = {
        f"site {k}": np.roll(airports.values[k % 3], k % 7)[:hours] + rng.exponential(0.5, hours)
        for k in range(count)
    }
    return pd.DataFrame(columns, airports.index[:hours]).round(2)


def searched(count: int, hours: int, **options: Any) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        options |= {"out": f"{folder}/out", "tracking_uri": f"{folder}/mlflow.db", "workers": 0}
        started = time.process_time()
        run = searchlab.search(
            sites(count, hours), site_columns="all", horizon="1,6,12,24", **options
        )
        return {
            "seconds": time.process_time() - started,
            "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
            "seconds of candidates": run.candidates["seconds"].sum(),
            "fitness": run.fitness,
        }


def in_new_processes(cases: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """Each case gets a process of its own, so that its peak memory is its own."""
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(2, spawn, max_tasks_per_child=1) as pool:
        futures = {name: pool.submit(searched, **case) for name, case in cases.items()}
        table = pd.DataFrame({name: future.result() for name, future in futures.items()})
    return table.assign(ratio=table.iloc[:, 1] / table.iloc[:, 0])


@click.command(help=__doc__)
@click.option("--hours", default=4000, show_default=True, help="The length of every site.")
@click.option("--budget", type=int, help="Candidates in each search. [auto's own]")
@click.option("--only", type=click.Choice(["scaling", "racing"]))
def main(only: str | None, **shared: Any) -> None:
    if only != "racing":
        print(in_new_processes({f"{n} sites": shared | {"count": n} for n in (25, 250)}).round(3))
    if only != "scaling":
        cases = {"without racing": {"racing": False}, "with it": {"racing": True}}
        print(
            in_new_processes({n: shared | own | {"count": 25} for n, own in cases.items()}).round(4)
        )


if __name__ == "__main__":
    main()
