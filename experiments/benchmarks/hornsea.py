"""Hornsea 1 through its cable fault of 2024, with and without its outages given.

Give the HEFTCom2024 energy data (Browell et al.; CC BY) as a table of time (UTC), power (MW) and
boa_mwh. The outages are drawn from that table: four caps during the fault, each known
from the day before, and a cap at the metered power wherever the operator curtailed, known only
then. A real list would be less exact, so this shows the most that one could give.
"""

from typing import Any

import click
import pandas as pd

import searchlab
from common import scratch_places
from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.wind.api.options import BacktestOptions
from searchlab.wind.search.settings import SEARCH_OPTIONS

FAULT = (
    ("2024-01-20", "2024-01-25", 800),
    ("2024-01-25", "2024-02-09", 620),
    ("2024-02-09", "2024-02-24", 465),
    ("2024-02-24", "2024-05-29", 826),
)
PROTOCOL: dict[str, Any] = {"target": "power", "capacity": 1218, "horizon": "1-48"}
PROTOCOL |= {"first_origin": "2024-01-01", "origin_every": "6h", "refit_every": "3mo"}
STEP = pd.Timedelta("30min")


def outages_of(table: pd.DataFrame) -> pd.DataFrame:
    fault = pd.DataFrame(FAULT, columns=["start", "end", "available"])
    fault[["start", "end"]] = fault[["start", "end"]].apply(pd.to_datetime)
    fault["announced"] = fault["start"] - pd.Timedelta("1D")
    held = table[table["boa_mwh"] < 0].dropna(subset="power")
    times = {"start": held["time"], "end": held["time"] + STEP, "announced": held["time"]}
    return pd.concat([fault, pd.DataFrame(times | {"available": held["power"]})]).assign(kind="cap")


@click.command(cls=Command, help=__doc__)
@options.with_data(BacktestOptions, *SEARCH_OPTIONS)
def main(**arguments: Any) -> None:
    given = options.given(arguments)
    table = pd.concat(pd.read_csv(each, parse_dates=["time"]) for each in given.pop("data", ()))
    for label, outages in (("Without outages", None), ("With outages", outages_of(table))):
        with scratch_places() as places:
            settings: dict[str, Any] = (
                PROTOCOL | given | places | {"report": False, "tracking_uri": "none"}
            )
            rows = searchlab.backtest(
                table[["time", "power"]], outages=outages, **settings
            ).predictions
        rows = rows.dropna().assign(limit=float("inf"))
        for start, end, available in FAULT:
            rows.loc[rows["time"].between(start, end, inclusive="left"), "limit"] = available
        for in_fault, own in rows.groupby(rows["limit"] < float("inf")):
            click.echo(
                f"{label}, {'during the fault' if in_fault else 'at other times'}: "
                f"MAE {(own['forecast'] - own['observed']).abs().mean():.1f} MW, "
                f"{own.eval('q10 <= observed <= q90').mean():.1%} in the 80% band, "
                f"P90 above the limit in {own.eval('q90 > limit').mean():.1%}"
            )


if __name__ == "__main__":
    main()
