"""A simulated wind farm with weather runs, for the tutorial. Nothing in it was measured."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats
from searchlab.support.files import write_csv, write_text

SITE, CAPACITY, ZONE = "simulated", 60.0, "Europe/Berlin"
START, DAYS, LONGEST_LEAD = "2024-10-15", 182, 60
OUTAGES = (
    ("2024-12-09 07:00", "2024-12-13 17:00", 36, "2024-11-25 12:00", "derate"),
    ("2025-02-04 06:00", "2025-02-05 18:00", 0, "2025-01-20 09:00", "derate"),
    ("2025-04-03 08:00", "2025-04-03 18:00", 20, "2025-03-28 10:00", "cap"),
)
ABOUT = """These files are SIMULATED. No such farm exists, and nothing in them was measured.

power.csv    the hourly output of a 60 MW farm, on the clock of Europe/Berlin
weather.csv  two weather runs a day, as `searchlab weather` would write them
sites.csv    where the farm would be
outages.csv  its planned outages
vendor.csv   another provider's forecasts, from a plain power curve
prices.csv   what a MWh would fetch on the market, and how imbalances would be settled
job.toml     the job that `searchlab operate` runs
"""
JOB = """model = "backtest"
data = "power.csv"
weather = "weather.csv"
outages = "outages.csv"
out = "daily"
refit_every = "14d"
"""


def write_simulated_farm(folder: Path) -> None:
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty. Choose another folder.")
    for name, table in simulated_farm().items():
        write_csv(folder / f"{name}.csv", table)
    write_text(folder / "job.toml", JOB)
    write_text(folder / "README.txt", ABOUT)


def simulated_farm(seed: int = 0) -> dict[str, pd.DataFrame]:
    rng, hours = np.random.default_rng(seed), 24 * DAYS
    times = pd.date_range(START, periods=hours + LONGEST_LEAD, freq="h", tz="UTC")
    u, v = (mean + 5.5 * _persistent(rng, (len(times),), 0.95) for mean in (4.5, 1.5))
    starts, leads = np.arange(0, hours, 12)[:, None], np.arange(LONGEST_LEAD + 1)
    errors = (0.8 + leads / 45) * _persistent(rng, (2, len(starts), len(leads)), 0.9)
    east, north = (u[starts + leads] + errors[0]).ravel(), (v[starts + leads] + errors[1]).ravel()
    issued = times[starts.ravel()].repeat(len(leads))
    weather = pd.DataFrame(
        {
            "site": SITE,
            "issued": issued.strftime("%Y-%m-%dT%H:%MZ"),
            "lead": np.tile(leads, len(starts)),
            "wind_speed_100m": np.hypot(east, north).round(1),
            "wind_direction_100m": (np.degrees(np.arctan2(-east, -north)) % 360).round(),
            "provider": "simulated",
            "delay_hours": 6,
        }
    )
    # The turbines stand in rows from north to south, and shade each other in such winds.
    wake = 1 - 0.15 * np.cos(np.arctan2(u, v)) ** 4
    power = _curve(wake * np.hypot(u, v) + 0.4 * _persistent(rng, u.shape, 0.5))
    local = times.tz_convert(ZONE).tz_localize(None)
    for start, end, available, _, kind in OUTAGES:
        own = (local >= start) & (local < end)
        power[own] = (
            power[own].clip(0, available) if kind == "cap" else power[own] * available / CAPACITY
        )
    valid = (issued + pd.to_timedelta(weather["lead"], "h").to_numpy()).tz_convert(ZONE)
    is_tomorrow = (issued.hour == 0) & (valid.date == (issued + pd.Timedelta(days=1)).date)
    vendor = pd.DataFrame(
        {
            "issued": (issued + pd.Timedelta(hours=6)).tz_convert(ZONE),
            "time": valid,
            "forecast_mw": _curve(weather["wind_speed_100m"].to_numpy()).round(1),
        }
    )
    return {
        "power": pd.DataFrame({"time": local, "power_mw": power.round(2)})[:hours],
        "weather": weather,
        "sites": pd.DataFrame({"site": [SITE], "latitude": 54.3, "longitude": 8.9}),
        "outages": pd.DataFrame(
            OUTAGES, columns=["start", "end", "available", "announced", "kind"]
        ),
        "vendor": vendor[is_tomorrow],
        "prices": _prices(times[:hours], rng),
    }


def _prices(times: pd.DatetimeIndex, rng: np.random.Generator) -> pd.DataFrame:
    """On average, a missing MWh costs three times as much as a surplus one loses."""
    day_ahead = (
        80 + 25 * np.sin(np.pi * (times.hour - 6) / 6) + 15 * _persistent(rng, times.shape, 0.9)
    )
    short, long = rng.exponential((30, 10), (len(times), 2)).T
    prices = {"day_ahead": day_ahead, "short": day_ahead + short, "long": day_ahead - long}
    return pd.DataFrame({"time": times.tz_convert(ZONE)} | prices).round(dict.fromkeys(prices, 2))


def _persistent(rng: np.random.Generator, shape: tuple[int, ...], memory: float) -> Floats:
    """Noise of variance one, in which each value keeps that share of the one before it."""
    shocks = rng.standard_normal(shape)
    shocks[..., 1:] *= np.sqrt(1 - memory**2)
    return np.asarray(lfilter([1], [1, -memory], shocks))


def _curve(speed: Floats) -> Floats:
    return CAPACITY * np.clip(1.03 / (1 + np.exp(-(speed - 8.5) / 1.5)) - 0.03, 0, 1)
