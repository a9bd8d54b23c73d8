"""The GEFCom2014 wind track (Hong et al. 2016), by the contest's own protocol.

Each month of 2013 is forecast as 99 quantiles for ten farms, from all earlier power and that
month's weather alone, by searchlab and by a plain LightGBM script. The data is in the supplement of
Hong et al. (2016). From its wind track's Task 15, give every Task15_W_Zone*.csv and
TaskExpVars15_W_Zone*.csv, and solution15_W.csv.
"""

from collections.abc import Iterator
from typing import Any

import click
import numpy as np
import pandas as pd

import plain_lightgbm
import searchlab
from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.cli.terminal import print_frame, progress_bar
from searchlab.wind.api.options import BacktestOptions
from searchlab.wind.evaluation.quantiles import pinball, quantile_name
from searchlab.wind.search.settings import SEARCH_OPTIONS

WINNER = 0.03742
"""The mean of the monthly losses of kPower, the contest's winner."""
COLUMNS = {"zoneid": "farm", "timestamp": "time", "targetvar": "power"}
WEATHER = ["u10", "v10", "u100", "v100"]
PROTOCOL: dict[str, Any] = {
    "site": "farm",
    "target": "power",
    "known_ahead": WEATHER,
    "weather_only": True,
    "capacity": 1,
    "horizon": "1-24",
    "origin_every": "24h",
    "refit_every": "never",
    "first_origin": "2013-01-01",
    "quantiles": "1-99",
    "fitness": "pinball",
}


def merged(files: tuple[str, ...]) -> pd.DataFrame:
    """One row for each farm and hour, from files that hold its weather, its power or both."""
    tables = []
    for path in files:
        try:
            table = pd.read_csv(path).rename(columns=str.lower).rename(columns=COLUMNS)
            table["time"] = pd.to_datetime(table["time"], format="mixed")
            tables.append(table.set_index(["farm", "time"]))
        except (OSError, KeyError, ValueError) as error:
            raise searchlab.InputError(f"{path} is not a file of the contest: {error}") from None
    return pd.concat(tables).groupby(["farm", "time"]).first().reset_index()


def month_of(times: pd.Series) -> pd.Series:
    """The start of the month in which each hour began."""
    return (times - pd.Timedelta(hours=1)).dt.to_period("M").dt.start_time


def month_by_month(table: pd.DataFrame, settings: dict[str, Any]) -> Iterator[pd.DataFrame]:
    """Each month's forecasts, from a table that ends with that month and lacks its power."""
    first, model = pd.Timestamp(settings["first_origin"]), None
    for _, month in table[table["time"] > first].groupby("issued"):
        start, known = (
            max(first, month["issued"].iloc[0]),
            table[table["time"] <= month["time"].max()],
        )
        known = known.assign(power=known["power"].where(known["time"] <= start)).drop(
            columns="issued"
        )
        if model is None:
            with progress_bar() as progress:
                model = searchlab.backtest(known, progress=progress, **settings).load()
        else:
            model = model.refit(known, origin=start)
        fleet = model.read_fleet(known)
        yield model.backtest(fleet, np.arange(fleet.index.get_loc(start), len(fleet) - 1, 24))


def peers_quantiles(table: pd.DataFrame, rows: pd.DataFrame, levels: np.ndarray) -> np.ndarray:
    """Fitted again each month, with each month's weather as one run."""
    inputs = plain_lightgbm.inputs_of(table, [("u10", "v10"), ("u100", "v100")])
    inputs = inputs.drop(columns=["lead", "run_before"]).assign(power=table["power"])
    wanted, made = rows[["farm", "time"]].merge(inputs), np.empty((len(rows), len(levels)))
    for _, own in wanted.groupby("issued"):
        training = inputs[inputs["time"] < own["time"].min()].dropna(subset="power")
        made[own.index] = plain_lightgbm.quantiles(training, own, levels)
    return made


def monthly_losses(rows: pd.DataFrame, quantiles: np.ndarray, levels: tuple) -> pd.Series:
    losses = pd.Series(
        pinball(rows["power"].to_numpy(), quantiles, levels).mean(axis=1), rows.index
    )
    return losses.groupby(month_of(rows["time"]).dt.strftime("%Y-%m")).mean()


@click.command(cls=Command, help=__doc__)
@options.with_data(BacktestOptions, *SEARCH_OPTIONS)
def main(**arguments: Any) -> None:
    given = options.given(arguments)
    if "data" not in given:
        raise searchlab.InputError("Give the contest's files; --help names them.")
    table = merged(given.pop("data"))
    table = table.assign(issued=month_of(table["time"]), farm=table["farm"].astype(str))
    made = pd.concat(month_by_month(table, PROTOCOL | given)).rename(columns={"site": "farm"})
    rows = made.merge(table[["farm", "time", "power"]].dropna())
    levels = tuple(float(name[1:]) / 100 for name in made.filter(regex=r"^q\d"))
    ours = monthly_losses(rows, rows[list(map(quantile_name, levels))].to_numpy(), levels)
    peers = monthly_losses(rows, peers_quantiles(table, rows, np.array(levels)), levels)
    losses = pd.DataFrame({"Pinball loss": ours, "LightGBM's": peers})
    print_frame(losses.rename_axis("Month").reset_index(), digits=5)
    click.echo(
        f"Mean {ours.mean():.5f}; LightGBM has {peers.mean():.5f}, and the contest's winner had "
        f"{WINNER} over 2013."
    )


if __name__ == "__main__":
    main()
