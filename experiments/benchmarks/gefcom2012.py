"""A backtest on the seven farms of GEFCom2012's wind track (Hong, Pinson and Fan 2014).

Give the contest's train.csv and every windforecasts_wf*.csv. It forecasts 1 to 48 h ahead, and so
does a plain LightGBM script. By default the origins are every weather run of July to December 2010.

With --gaps they are 84 h apart, and the power of the 48 h after each is withheld, as in the
contest. With --solution it follows the contest's own protocol, from 2011 on.
"""

import re
import time
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

import plain_lightgbm
import searchlab
from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.cli.terminal import progress_bar
from searchlab.wind.api.options import BacktestOptions
from searchlab.wind.search.settings import SEARCH_OPTIONS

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
CONTEST = {"first_origin": "2011-01-01", "origin_every": "84h", "refit_every": "3mo"}
HOUR = pd.Timedelta("1h")


def read(path: Path) -> pd.DataFrame:
    """A file of the contest as a long table: one farm's weather runs, or all farms' power."""
    try:
        table = pd.read_csv(path).drop(columns="id", errors="ignore")
        table["date"] = pd.to_datetime(table["date"].astype(str), format="%Y%m%d%H")
        if farm := re.search(r"wf(\d+)", path.name):
            runs = table[["date", "hors", "u", "v"]].assign(farm=f"wp{farm[1]}")
            return runs.rename(columns={"date": "issued", "hors": "lead"})
        power = table.filter(regex="^(date|wp)").rename(columns={"date": "time"})
        return power.melt("time", var_name="farm", value_name="power")
    except (OSError, KeyError, ValueError) as error:
        raise searchlab.InputError(f"{path} is not a file of the contest: {error}") from None


def power_and_weather(files: tuple[str, ...]) -> tuple[pd.DataFrame, pd.DataFrame]:
    tables = [read(Path(each)) for each in files]
    power, weather = ([t for t in tables if name in t] for name in ("power", "issued"))
    if not (power and weather):
        raise searchlab.InputError("Give train.csv and every windforecasts_wf*.csv.")
    return pd.concat(power, ignore_index=True), pd.concat(weather, ignore_index=True)


def peers_forecasts(
    power: pd.DataFrame, weather: pd.DataFrame, cases: pd.DataFrame, **settings: Any
) -> np.ndarray:
    """From the newest run that covers each case, fitted once at the first origin."""
    runs = weather.dropna().assign(time=lambda r: r["issued"] + r["lead"] * HOUR)
    inputs = plain_lightgbm.inputs_of(runs, [("u", "v")])
    training = inputs.merge(power[power["time"] <= cases["origin"].min()].dropna())
    known = cases[["farm", "origin", "time"]].reset_index().merge(inputs).query("issued <= origin")
    newest = known.sort_values("issued").drop_duplicates("index", keep="last").set_index("index")
    return plain_lightgbm.points(training, newest.reindex(cases.index), **settings)


@click.command(cls=Command, help=__doc__)
@click.option("--gaps", is_flag=True, help="Withhold the power for 48 h of every 84.")
@click.option("--solution", type=Path, help="The withheld power, laid out like train.csv.")
@options.with_data(BacktestOptions, *SEARCH_OPTIONS)
def main(gaps: bool, solution: Path | None, **arguments: Any) -> None:
    given = options.given(arguments)
    power, weather = power_and_weather(given.pop("data", ()))
    sparse: dict[str, Any] = CONTEST if solution else {"origin_every": "84h"} if gaps else {}
    settings = PROTOCOL | sparse | given
    truth = read(solution) if solution else (power := power[power["time"] <= LAST_HOUR])
    if gaps:
        hours = (power["time"] - pd.Timestamp(settings["first_origin"])) // HOUR
        power = power.assign(power=power["power"].mask((hours > 0) & ((hours - 1) % 84 < 48)))
    # Empty rows carry the data on to the last time that is scored.
    power = power.merge(truth[["farm", "time"]], how="outer")
    started = time.process_time()
    with progress_bar() as progress:
        run = searchlab.backtest(power, weather=weather, progress=progress, **settings)
    own_seconds = time.process_time() - started
    cases = run.predictions.rename(columns={"site": "farm"}).merge(truth.dropna())
    forecasts = {"RMSE": cases["forecast"], "LightGBM": peers_forecasts(power, weather, cases)}
    for name, forecast in forecasts.items():
        click.echo(f"{name} {np.sqrt(((forecast - cases['power']) ** 2).mean()):.4f}")
    if "q10" in cases and "q90" in cases:
        click.echo(f"In the 80% interval {cases.eval('q10 <= power <= q90').mean():.1%}")
    if str(settings.get("workers")) == "0":
        click.echo(f"Processor time {own_seconds:.0f} s")
    click.echo(f"Results  {run.folder}")


if __name__ == "__main__":
    main()
