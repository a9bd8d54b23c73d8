"""A job on the simulated farm."""

from pathlib import Path

import pandas as pd

import searchlab
from searchlab.wind.data.simulated import ZONE
from tests.support import PLAIN_LINEAR, QUIET

FIRST = "2025-03-25"
OPTIONS = {"timezone": ZONE, "capacity": 60, "issue_at": "09:00", "data_delay": "3h"}
OPTIONS |= {"start": "2025-01-01", "first_origin": FIRST} | PLAIN_LINEAR | QUIET
INPUTS = {"data": "power.csv", "weather": "weather.csv", "outages": "outages.csv"}
NUMBERS = ["forecast", "q10", "q50", "q90"]


def write_job(more="", **keys):
    keys = {"model": "model", "out": "out", "tracking_uri": "none"} | INPUTS | keys
    Path("job.toml").write_text("".join(f'{k} = "{v}"\n' for k, v in keys.items()) + more)


def morning(day, job="job.toml", at="09:00", **options):
    return searchlab.operate(job, now=f"2025-{day} {at}", **options)


def issued():
    return pd.concat(map(pd.read_csv, sorted(Path("out/issued").glob("*.csv"))), ignore_index=True)


def codes(status):
    return [each["code"] for each in status["notices"]]


def numbers(status):
    return pd.read_csv(status["file"])[NUMBERS]
