"""Ten years at one minute: `read_series` against `pandas.read_csv` told every option."""

import tempfile

import click
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

import searchlab
from common import quick_option, seconds

ROWS = 10 * 365 * 1440
DIALECTS = {"ISO": (",", ".", "%Y-%m-%d %H:%M:%S"), "day-first": (";", ",", "%d/%m/%Y %H:%M")}


@click.command(help=__doc__)
@quick_option
def main(quick: bool) -> None:
    rng, rows = np.random.default_rng(0), 20_000 if quick else ROWS
    times = pa.array(pd.date_range("2010", periods=rows, freq="min", unit="s"))
    values = {"speed": (7 * rng.weibull(2, rows)).round(2), "direction": rng.integers(0, 360, rows)}
    for name, (separator, decimal, form) in DIALECTS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = f"{folder}/wind.csv"
            table = pd.DataFrame({"time": pc.strftime(times, form).to_pandas(), **values})
            table.to_csv(path, sep=separator, decimal=decimal, index=False)
            known = {
                "sep": separator,
                "decimal": decimal,
                "parse_dates": ["time"],
                "date_format": form,
            }
            theirs, ours = seconds(pd.read_csv, path, **known), seconds(searchlab.read_series, path)
        print(f"{name}: pandas {theirs:.1f} s, searchlab {ours:.1f} s, {ours / theirs:.2f} times")


if __name__ == "__main__":
    main()
