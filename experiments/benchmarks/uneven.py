"""How busy `searchlab.optimize` keeps its workers when trials differ in length a hundredfold.

A trial sleeps for 0.1 to 10 s, so a small machine can play many workers. The share is taken from
when every worker has started until the last trial starts.
"""

import random
import time

import click
import pandas as pd

import searchlab
from common import quick_option, scratch_places
from searchlab.space import Real

SPACE = {name: Real(0, 1) for name in "abcdef"}


def sleeping(params: dict[str, float], data: float) -> dict[str, float]:
    started = time.time()
    time.sleep(data * 100 ** random.Random(repr(params)).random())
    loss = sum((value - 0.3) ** 2 for value in params.values())
    return {"loss": loss, "started": started, "ended": time.time()}


def busy_share(table: pd.DataFrame, workers: int) -> float:
    begin = table.groupby("worker")["started"].min().nsmallest(workers).max()
    end = table["started"].max()
    inside = table[["started", "ended"]].clip(begin, end)
    return float((inside["ended"] - inside["started"]).sum() / (end - begin) / workers)


@click.command(help=__doc__)
@click.option("--workers", default=8, show_default=True)
@quick_option
def main(workers: int, quick: bool) -> None:
    workers, shortest = (2, 0.005) if quick else (workers, 0.1)
    for asynchronous in (True, False):
        with scratch_places() as places:
            options = places | {"tracking_uri": "none", "report": False, "workers": workers}
            options |= {"metric": "loss", "budget": 30 * workers, "asynchronous": asynchronous}
            study = searchlab.optimize(sleeping, SPACE, data=shortest, progress=False, **options)
            share, seconds = busy_share(study.candidates, workers), study.summary["search_seconds"]
        name = "asynchronous" if asynchronous else "in generations"
        print(f"{workers} workers, {name}: {share:.0%} busy, {seconds:.0f} s")


if __name__ == "__main__":
    main()
