"""The GEFCom2014 wind track (Hong et al. 2016), by the contest's own protocol.

Each month of 2013 is forecast as 99 quantiles for ten farms, from all earlier power and that
month's weather alone. The data is in the supplement of Hong et al. (2016). From its wind track's
Task 15, give every Task15_W_Zone*.csv and TaskExpVars15_W_Zone*.csv, and solution15_W.csv.
"""

from typing import Any

import click
import numpy as np
import pandas as pd

import searchlab
from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.cli.terminal import print_frame, progress_bar
from searchlab.evaluation.quantiles import pinball, quantile_name
from searchlab.keywords import BacktestOptions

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
    "refit_every": "1mo",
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


def monthly_losses(run: searchlab.Run) -> pd.Series:
    """An hour belongs to the month in which it began."""
    rows, levels = run.predictions.dropna(subset="observed"), tuple(run.settings["quantiles"])
    quantiles = rows[list(map(quantile_name, levels))].to_numpy()
    losses = pd.Series(
        pinball(rows["observed"].to_numpy(), quantiles, levels).mean(axis=1), rows.index
    )
    return losses.groupby((rows["time"] - pd.Timedelta(hours=1)).dt.strftime("%Y-%m")).mean()


@click.command(cls=Command, help=__doc__)
@options.options_of(BacktestOptions)
def main(**arguments: Any) -> None:
    given = options.given(arguments)
    if "data" not in given:
        raise searchlab.InputError("Give the contest's files; --help names them.")
    with progress_bar() as progress:
        run = searchlab.backtest(merged(given.pop("data")), progress=progress, **PROTOCOL | given)
    losses = monthly_losses(run)
    print_frame(pd.DataFrame({"Month": losses.index, "Pinball loss": losses.to_numpy()}), digits=5)
    click.echo(f"Mean {np.mean(losses):.5f}; the contest's winner had {WINNER} over 2013.")
    click.echo(f"Results  {run.folder}")


if __name__ == "__main__":
    main()
