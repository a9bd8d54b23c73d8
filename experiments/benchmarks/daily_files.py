"""How a morning's time grows when the meter writes a file for each day, as cron would start it."""

import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

import searchlab
from common import quick_option, seconds

FIRST_DAYS = 40
JOB = 'model = "model"\ndata = "meter/*.csv"\nout = "daily"\ntracking_uri = "none"\n'


def morning(speeds: pd.Series, days: int) -> float:
    """The seconds of the second of two mornings, with so many days on disk."""
    for last in (days - 1, days):
        for day, rows in speeds[: 24 * last].groupby(lambda time: f"{time:%Y-%m-%d}"):
            if not (path := Path(f"meter/{day}.csv")).exists():
                rows.to_csv(path)
        now = speeds.index[24 * last - 15]
        command = [sys.executable, "-m", "searchlab", "operate", "job.toml", "--now", str(now)]
        took = seconds(subprocess.run, command, capture_output=True)
    return took


@click.command(help=__doc__)
@quick_option
def main(quick: bool) -> None:
    days, sample = 50 if quick else 1095, searchlab.read_series().values.dropna()
    times = pd.date_range("2020-01-01", periods=24 * days, freq="h", name="time")
    speeds = pd.Series(np.resize(sample, len(times)), times, name="wind_speed")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        options: dict[str, Any] = {
            "workers": 0,
            "tracking_uri": "none",
            "report": False,
            "out": "model",
        }
        searchlab.search(speeds[: 24 * 35], model="nielsen", issue_at="09:00", **options)
        Path("job.toml").write_text(JOB)
        Path("meter").mkdir()
        first, last = morning(speeds, FIRST_DAYS), morning(speeds, days)
        Path("meter/2020-01-09.csv").write_text("")
        Path("meter/2020-01-20.csv").write_text("")
        broken, issued = morning(speeds, days), len(list(Path("daily/issued").iterdir()))
    print(f"{issued} forecasts. With {FIRST_DAYS} files a morning takes {first:.1f} s.")
    print(f"With {days} it takes {last / first:.2f} times that.")
    print(f"If two of them are empty, it takes {broken / first:.2f} times that.")


if __name__ == "__main__":
    main()
