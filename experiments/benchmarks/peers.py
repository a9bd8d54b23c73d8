"""searchlab's default model against seven peers, on one hourly series.

All learn from the first three quarters, and see the series and the clock alone. They are scored at
every later origin where the origin and the target were observed. Each run adds its series to the
table in --out, and prints that whole table. `pip install -e '.[peers]'` installs the peers.
"""

import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import searchlab
from common import quick_option
from peer_models import PEERS, Task
from searchlab.cli import options, wind_options
from searchlab.cli.command import Command
from searchlab.cli.terminal import print_frame, progress_bar
from searchlab.study.options import RunOptions
from searchlab.support.arrays import Floats
from searchlab.support.files import write_csv

HORIZONS = (1, 6, 12, 24)
OPTIONAL = ("statsforecast", "mlforecast")


def errors(task: Task, forecasts: Floats) -> Floats:
    """The MAE at each horizon. A missing forecast makes it NaN."""
    targets = np.column_stack([task.target(horizon)[task.origins] for horizon in task.horizons])
    return np.abs(forecasts - targets).mean(axis=0, where=~np.isnan(targets))


def scored(observed: pd.Series, run: searchlab.Run, quick: bool) -> pd.DataFrame:
    first_tested = pd.Timestamp(run.summary["test_period"][0])
    task = Task(observed, observed.index.get_loc(first_tested), HORIZONS, 2 if quick else 30)
    ours = run.predictions.pivot(index="origin", columns="horizon", values="forecast")
    table = {"searchlab": errors(task, ours.reindex(observed.index[task.origins]).to_numpy())}
    for name, peer in PEERS.items():
        if name in OPTIONAL and not find_spec(name):
            click.echo(f"{name} is not installed, and is left out.", err=True)
            continue
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            table[name] = errors(task, peer(task))
    return pd.DataFrame({"horizon": HORIZONS, **table})


def show(out: Path) -> None:
    tables = {path.stem: pd.read_csv(path, index_col=0) for path in sorted(out.glob("*.csv"))}
    maes = pd.concat(tables, names=["series"])
    peers = maes.drop(columns="searchlab")
    ratios = peers.assign(best=peers.min(axis=1)).rdiv(maes["searchlab"], axis=0)
    click.echo("\nsearchlab's test MAE over that of the best peer, by horizon:")
    print_frame(ratios["best"].unstack().reset_index())
    click.echo("\nThe geometric mean of that ratio, and of the same for each peer:")
    print_frame(np.exp(np.log(ratios).mean()).to_frame().T)


@click.command(cls=Command, help=__doc__)
@wind_options.reading
@options.option("--name", "NAME", "The series' name in the table. [the file's]")
@options.option("--out", "FOLDER", "For the table and searchlab's runs.", default="runs/peers")
@options.option("--workers", "N", "For searchlab's search; 0 starts no Ray. [every core]")
@options.options_of(RunOptions, only=["tracking_uri"])
@quick_option
def main(name: str | None, out: str, quick: bool, **arguments: Any) -> None:
    reading = options.given(arguments)
    running: dict[str, Any] = {key: reading.pop(key, None) for key in ("workers", "tracking_uri")}
    series = searchlab.read_series(reading.pop("data", None), **reading)
    if series.step != pd.Timedelta(hours=1):
        raise searchlab.InputError("The peers are set up for hourly data. Give --resample 1h.")
    name = Path(name or series.name).name
    running |= {"out": Path(out, name), "resume": True, "report": False}
    with progress_bar() as progress:
        budget = 1 if quick else None
        run = searchlab.search(
            series.values, horizon=HORIZONS, budget=budget, progress=progress, **running
        )
    write_csv(Path(out, f"{name}.csv"), scored(series.values, run, quick))
    show(Path(out))


if __name__ == "__main__":
    main()
