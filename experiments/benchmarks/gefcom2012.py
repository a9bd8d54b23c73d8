"""A backtest on the seven farms of GEFCom2012's wind track (Hong, Pinson and Fan 2014).

It forecasts 1 to 48 h ahead from every weather run of July to December 2010. That is not the
contest's own protocol. Give the contest's train.csv and every windforecasts_wf*.csv.
"""

import re
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

import searchlab
from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.cli.terminal import progress_bar
from searchlab.keywords import BacktestOptions

LAST_HOUR = "2010-12-31 23:00"
"""After it, the contest gave the power for only some of the hours."""
PROTOCOL: dict[str, Any] = {
    "site": "farm",
    "issued": "issued",
    "lead": "lead",
    "capacity": 1,
    "horizon": "1-48",
    "first_origin": "2010-07-01",
    "origin_every": "12h",
    "fitness": "rmse",
}


def power_and_weather(files: tuple[str, ...]) -> tuple[pd.DataFrame, pd.DataFrame]:
    power, weather = [], []
    for path in map(Path, files):
        try:
            table = pd.read_csv(path)
            table["date"] = pd.to_datetime(table["date"].astype(str), format="%Y%m%d%H")
            table = table[table["date"] <= LAST_HOUR]
            if farm := re.search(r"wf(\d+)", path.name):
                weather.append(table[["date", "hors", "u", "v"]].assign(farm=f"wp{farm[1]}"))
            else:
                power.append(table.melt("date", var_name="farm", value_name="power"))
        except (OSError, KeyError, ValueError) as error:
            raise searchlab.InputError(f"{path} is not a file of the contest: {error}") from None
    if not (power and weather):
        raise searchlab.InputError("Give train.csv and every windforecasts_wf*.csv.")
    runs = pd.concat(weather).rename(columns={"date": "issued", "hors": "lead"})
    return pd.concat(power), runs


@click.command(cls=Command, help=__doc__)
@options.options_of(BacktestOptions)
def main(**arguments: Any) -> None:
    given = options.given(arguments)
    power, weather = power_and_weather(given.pop("data", ()))
    with progress_bar() as progress:
        run = searchlab.backtest(power, weather=weather, progress=progress, **PROTOCOL | given)
    error = run.predictions["forecast"] - run.predictions["observed"]
    click.echo(f"RMSE {np.sqrt((error**2).mean()):.4f}\nResults  {run.folder}")


if __name__ == "__main__":
    main()
