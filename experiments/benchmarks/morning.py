"""The morning job on GEFCom2012's farms: its time, and a soak with injected faults.

Give the contest's train.csv and every windforecasts_wf*.csv. The farms are repeated to make ten for
the timing. In the soak, each replayed morning gets one fault or none. Its forecast is wrong if, at
any farm, it lies on average over 2% of the capacity from what the same model makes of clean inputs.
"""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

import searchlab
from common import seconds
from gefcom2012 import LAST_HOUR, power_and_weather
from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.wind.api.options import BacktestOptions
from searchlab.wind.search.settings import SEARCH_OPTIONS

PROTOCOL: dict[str, Any] = {"site": "farm", "capacity": 1, "total": True, "issue_at": "13:00"}
PROTOCOL |= {"data_delay": "3h", "first_origin": "2010-07-01", "refit_every": "never"}
JOB = 'model="model"\ndata="power.{0}"\nweather="weather.{0}"\nout="{0}"\n'
HOUR, WRONG = pd.Timedelta("1h"), 0.02

Fault = Callable[[pd.DataFrame, pd.Timestamp], pd.DataFrame | None]


def changed(table: pd.DataFrame, rows: pd.Series, **columns: Any) -> pd.DataFrame:
    return table.assign(**{name: table[name].mask(rows, new) for name, new in columns.items()})


def last_hours(power: pd.DataFrame, now: pd.Timestamp, hours: int) -> pd.Series:
    return (power["farm"] == power["farm"].iloc[0]) & (power["time"] > now - hours * HOUR)


def newest(runs: pd.DataFrame) -> pd.Series:
    return runs["issued"] == runs["issued"].max()


def padding(power: pd.DataFrame) -> pd.DataFrame:
    day = power[power["time"] > power["time"].max() - 24 * HOUR]
    return day.assign(time=day["time"] + 24 * HOUR, power=0.0)


def in_quarters(power: pd.DataFrame, now: pd.Timestamp) -> pd.DataFrame:
    """The last three days as quarter-hours with the same means."""
    is_recent = power["time"] > now - 72 * HOUR
    recent = power[is_recent]
    quarters = [
        recent.assign(time=recent["time"] + k * HOUR / 4, power=factor * recent["power"])
        for k, factor in enumerate((0.6, 1.1, 1.2, 1.1))
    ]
    return pd.concat([power[~is_recent], *quarters])


FAULTS: dict[str, tuple[str, Fault]] = {
    "none": ("power", lambda p, now: p),
    "no power file": ("power", lambda p, now: None),
    "meter 12 h late": ("power", lambda p, now: p[p["time"] < now - 15 * HOUR]),
    "a farm absent": ("power", lambda p, now: p[p["farm"] != p["farm"].iloc[0]]),
    "a farm frozen": ("power", lambda p, now: changed(p, last_hours(p, now, 80), power=0.5)),
    "a farm in kW": (
        "power",
        lambda p, now: changed(p, last_hours(p, now, 24), power=1e3 * p["power"]),
    ),
    "no weather file": ("weather", lambda w, now: None),
    "runs late": ("weather", lambda w, now: w[w["issued"] < now - 14 * HOUR]),
    "run cut short": ("weather", lambda w, now: w[~newest(w) | (w["lead"] < 10)]),
    "run in knots": (
        "weather",
        lambda w, now: changed(w, newest(w), u=1.944 * w["u"], v=1.944 * w["v"]),
    ),
    "run all zero": ("weather", lambda w, now: changed(w, newest(w), u=0.0, v=0.0)),
    "column absent": ("weather", lambda w, now: w.drop(columns="v")),
    "meter cut in mid-export": ("power", lambda p, now: p[: int(0.7 * len(p))]),
    "runs cut in mid-export": ("weather", lambda w, now: w[: int(0.7 * len(w))]),
    "an old run conflicts": ("weather", lambda w, now: pd.concat([w, w[5000:5001].assign(u=99.0)])),
    "an old reading revised": (
        "power",
        lambda p, now: pd.concat([p, p[500:501].assign(power=0.123)]),
    ),
    "zeros for the future": ("power", lambda p, now: pd.concat([p, padding(p)])),
    "meter in quarter-hours": ("power", lambda p, now: in_quarters(p, now)),
}


def search(power: pd.DataFrame, weather: pd.DataFrame, settings: dict[str, Any]) -> None:
    until = pd.Timestamp(settings["first_origin"]) + 60 * HOUR
    searchlab.backtest(power[power["time"] < until], weather=weather, out="model", **settings)


def timed(power: pd.DataFrame, weather: pd.DataFrame, settings: dict[str, Any]) -> float:
    """The second morning's seconds as cron would start it, with CSV files and MLflow."""
    farms = power["farm"].unique()
    power, weather = (
        pd.concat(t[t["farm"] == farms[k % len(farms)]].assign(farm=f"farm {k}") for k in range(10))
        for t in (power, weather)
    )
    search(power, weather, settings | {"budget": min(6, int(settings.get("budget", 6)))})
    power.to_csv("power.csv", index=False)
    weather.to_csv("weather.csv", index=False)
    Path("job.toml").write_text(JOB.format("csv"))
    command = [sys.executable, "-m", "searchlab", "operate", "job.toml", "--now"]
    times = pd.Timestamp(settings["first_origin"]) + np.array([37, 61]) * HOUR
    took = [seconds(subprocess.run, [*command, str(now)], capture_output=True) for now in times]
    assert len(list(Path("csv/issued").iterdir())) == 2
    return took[1]


def soaked(
    power: pd.DataFrame, weather: pd.DataFrame, settings: dict[str, Any], days: int
) -> pd.DataFrame:
    search(power, weather, settings)
    Path("job.toml").write_text(JOB.format("parquet") + 'refit_every="1mo"\ntracking_uri="none"')
    rng, rows = np.random.default_rng(0), []
    for now in pd.date_range(settings["first_origin"], periods=days) + 13 * HOUR:
        clean = {
            "power": power[power["time"] <= now - 3 * HOUR],
            "weather": weather[weather["issued"] <= now],
        }
        name = "none" if rng.random() < 0.3 else rng.choice(list(FAULTS)[1:])
        kind, fault = FAULTS[name]
        for own, table in (clean | {kind: fault(clean[kind], now)}).items():
            Path(f"{own}.parquet").unlink(missing_ok=True)
            if table is not None:
                table.to_parquet(f"{own}.parquet", index=False)
        status = searchlab.operate("job.toml", now=now)
        issued = pd.read_csv(status["file"])
        model = searchlab.load(next(Path("parquet/models").glob(f"*{status['model']}")))
        right = model.forecast(clean["power"], weather=clean["weather"], now=now)
        gaps = (issued["forecast"] - right["forecast"]).abs().groupby(right["site"]).mean()
        is_wrong, has_warning = gaps.drop("total").max() > WRONG, bool(status["warnings"])
        is_whole = len(issued) == len(right) and issued["forecast"].notna().all()
        rows.append((name, 1, is_whole, has_warning, is_wrong, is_wrong and not has_warning))
    return pd.DataFrame(
        rows, columns=["fault", "mornings", "issued", "warned", "wrong", "silently wrong"]
    )


@click.command(cls=Command, help=__doc__)
@click.option("--days", default=90, help="The mornings of the soak.")
@options.with_data(BacktestOptions, *SEARCH_OPTIONS)
def main(days: int, **arguments: Any) -> None:
    given = options.given(arguments)
    power, weather = power_and_weather(given.pop("data", ()))
    power, weather = power[power["time"] <= LAST_HOUR], weather[weather["issued"] <= LAST_HOUR]
    settings = PROTOCOL | given | {"report": False, "tracking_uri": "none"}
    warnings.simplefilter("ignore", searchlab.ForecastWarning)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        click.echo(f"A morning for ten farms: {timed(power, weather, settings):.1f} s")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        table = soaked(power, weather, settings, days).groupby("fault").sum()
    table.loc["all"] = table.sum()
    click.echo(table.to_string())


if __name__ == "__main__":
    main()
