"""New farms, a vendor's forecast and bids, on GEFCom2012's farms.

Give the contest's train.csv and every windforecasts_wf*.csv. One model is fitted on the old farms,
and forecasts 25 to 48 h ahead from each midnight's run. The vendors and the prices are simulated.
"""

from typing import Any

import click
import numpy as np
import pandas as pd

import gefcom2012
import searchlab
from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.wind.api.options import BacktestOptions
from searchlab.wind.search.settings import SEARCH_OPTIONS

PROTOCOL: dict[str, Any] = gefcom2012.PROTOCOL | {
    "horizon": "25-48",
    "origin_every": "24h",
    "refit_every": "never",
    "fitness": "mae",
    "total": True,
}
DAYS_OF_HISTORY = (0, 14, 56)
VENDOR_NOISES = (0.03, 0.17, 10)
DAY_AHEAD, SHORT, LONG = 50, 30, 10


def mae(table: pd.DataFrame, column: str = "forecast") -> float:
    return float((table[column] - table["observed"]).abs().mean())


def coverage(table: pd.DataFrame) -> str:
    return f"{table.eval('q10 <= observed <= q90').mean():.0%} in the 80% band"


def forecasts(run: searchlab.Run, power: pd.DataFrame, **files: Any) -> pd.DataFrame:
    """What the run's model makes of other inputs, from the same origins."""
    model = run.load()
    fleet = model.read_fleet(power, **files)
    cutoffs = fleet.index.searchsorted(run.predictions["origin"].unique())
    return model.serving(fleet).backtest(fleet, cutoffs).dropna().query("site != 'total'")


def pooled_lightgbm(power: pd.DataFrame, weather: pd.DataFrame, cases: pd.DataFrame) -> np.ndarray:
    """The plain script, with each farm's winds over its own mean before the first origin."""
    earlier = weather[weather["issued"] < cases["origin"].min()]
    means = weather["farm"].map(
        np.hypot(earlier["u"], earlier["v"]).groupby(earlier["farm"]).mean()
    )
    relative = weather.assign(u=weather["u"] / means, v=weather["v"] / means)
    cases = cases.rename(columns={"site": "farm"})
    return gefcom2012.peers_forecasts(power, relative, cases, objective="l1")


def simulated_vendor(power: pd.DataFrame, noise: float) -> pd.DataFrame:
    """What will happen, two days before, plus errors that last for some hours."""
    shocks = pd.Series(np.random.default_rng(0).normal(size=len(power)))
    errors = noise * shocks.rolling(9, min_periods=1).sum().to_numpy() / 3
    issued = (power["time"] - gefcom2012.HOUR).dt.floor("D") - 24 * gefcom2012.HOUR
    return power[["farm", "time"]].assign(
        issued=issued, forecast=(power["power"] + errors).clip(0, 1)
    )


@click.command(cls=Command, help=__doc__)
@click.option("--new", default="wp2,wp5", show_default=True, help="The farms that join.")
@options.with_data(BacktestOptions, *SEARCH_OPTIONS)
def main(new: str, **arguments: Any) -> None:
    given = options.given(arguments)
    power, weather = gefcom2012.power_and_weather(given.pop("data", ()))
    power, settings = power[power["time"] <= gefcom2012.LAST_HOUR], PROTOCOL | given
    is_old, first = ~power["farm"].isin(new.split(",")), pd.Timestamp(settings["first_origin"])
    old, new_sites = power[is_old], dict.fromkeys(new.split(","), 1)
    run = searchlab.backtest(old, weather=weather, penalties=(SHORT, LONG), **settings)
    for days in DAYS_OF_HISTORY:
        known = power[is_old | (power["time"] > first - pd.Timedelta(days=days))]
        made = forecasts(run, known, weather=weather, new_sites=new_sites)
        made = made[made["site"].isin(list(new_sites))]
        made = made.assign(script=pooled_lightgbm(known, weather, made))
        errors = f"MAE {mae(made):.4f}, LightGBM {mae(made, 'script'):.4f}"
        click.echo(f"{days} days: {errors}, {coverage(made)}")
    alone = run.predictions.dropna().query("site != 'total'")
    for noise in VENDOR_NOISES:
        made = forecasts(run, old, weather=weather, vendor=simulated_vendor(old, noise))
        errors = f"alone {mae(alone):.4f}, vendor {mae(made, 'vendor_forecast'):.4f}"
        click.echo(f"Vendor noise {noise}: {errors}, blend {mae(made):.4f}, {coverage(made)}")
    energies = alone[["forecast", "mean"]].sum() / alone["observed"].sum()
    click.echo("Share of the energy: forecast {forecast:.1%}, mean {mean:.1%}".format(**energies))
    prices = old[["time"]].drop_duplicates()
    prices = prices.assign(day_ahead=DAY_AHEAD, short=DAY_AHEAD + SHORT, long=DAY_AHEAD - LONG)
    costs = searchlab.score(run, old, prices=prices)["money"]["imbalance_cost"]
    click.echo(f"The bid cuts the imbalance cost by {1 - costs['bid'] / costs['forecast']:.0%}")


if __name__ == "__main__":
    main()
