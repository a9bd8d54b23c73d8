"""An hourly job: the newest data in, a forecast out, and a refit once a week.

    python hourly_job.py runs/site feed.csv operation

It exits with 2 and writes nothing if the data is refused. Warnings go to standard error and into
the forecast's file.
"""

import sys
from pathlib import Path

import pandas as pd

import searchlab

WEEK = pd.Timedelta(days=7)
STAMP = "%Y%m%dT%H%M"


def main(search: str, feed: str, folder: str) -> None:
    models = sorted(path.parent for path in Path(folder).glob("model-*/model.json"))
    model = searchlab.load(models[-1] if models else search)
    forecast = model.forecast(feed)
    now = forecast["origin"].iloc[0].tz_localize(None)
    # The data's clock decides, so that a job which was down for a while catches up.
    if not models or now - pd.to_datetime(models[-1].name, format=f"model-{STAMP}") >= WEEK:
        model = model.refit(feed)
        model.save(Path(folder) / f"model-{now:{STAMP}}")
        forecast = model.forecast(feed)
    forecast["warnings"] = " ".join(forecast.attrs["notes"])
    partial = Path(folder) / ".partial.csv"
    forecast.to_csv(partial, index=False, date_format="%Y-%m-%dT%H:%M%z")
    partial.replace(Path(folder) / f"forecast-{now:{STAMP}}.csv")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except searchlab.InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
