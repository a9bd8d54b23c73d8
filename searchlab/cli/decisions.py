"""What the commands that decide from scenarios share: a table, a CSV file and a picture."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from searchlab.cli import options

if TYPE_CHECKING:
    import pandas as pd


def out(name: str) -> options.Decorator:
    return options.option("--out", "NAME", f"Write NAME.csv and NAME.png. [{name}]", default=name)


def with_times_as_text(table: "pd.DataFrame") -> "pd.DataFrame":
    """pandas would write a column of midnights as bare dates."""
    times = table.select_dtypes(["datetime", "datetimetz"])
    return table.assign(**{name: times[name].map(str) for name in times})


def write(table: "pd.DataFrame", name: str, draw: Any = None, target: str = "") -> None:
    """Writes NAME.csv, and NAME.png if there is something to `draw`."""
    from searchlab.support.files import write_csv

    csv, picture = (Path(name.removesuffix(".csv") + suffix) for suffix in (".csv", ".png"))
    write_csv(csv, with_times_as_text(table))
    if draw:
        from searchlab.wind.report.decision_charts import write_picture

        write_picture(picture, draw, table, target)
    click.echo(f"Written: {csv}" + f" and {picture}" * bool(draw), err=True)
