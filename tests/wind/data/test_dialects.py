import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from searchlab import read_series

TIME_FORMS = [
    {"timestamp": "%Y-%m-%dT%H:%M:%S"},
    {"Date/Time": "%d/%m/%Y %H:%M"},
    {"Date/Time": "%m/%d/%Y %I:%M:%S %p"},
    {"time": "%Y%m%d%H%M"},
    {"time": "%Y-%m-%d %H:%M-03:00"},
    {"Data": "%d.%m.%Y", "Hora": "%H:%M"},
    {"date": "%Y%m%d", "hour": "%H%M"},
    {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H", "minute": "%M"},
    {"year": "%Y", "day of year": "%j", "time": "%H:%M:%S"},
]


@settings(max_examples=200)
@given(
    seed=st.integers(0, 10**6),
    step=st.sampled_from(["10min", "30min", "1h", "3h"]),
    time_form=st.sampled_from(TIME_FORMS),
    separator=st.sampled_from([",", ";", "\t", "|"]),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "latin-1"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    missing=st.sampled_from(["", "NaN", "-999", "N/A", "null"]),
    title=st.sampled_from([[], [["Estação Macau"], []], [["# export"], ["Altitude:", "17"]]]),
    padding=st.sampled_from(["", " "]),
    newest_first=st.booleans(),
)
def test_a_random_series_in_a_random_dialect_reads_back(
    seed,
    step,
    time_form,
    separator,
    decimal,
    encoding,
    line_end,
    quoting,
    missing,
    title,
    padding,
    newest_first,
):
    rng = np.random.default_rng(seed)
    start = pd.Timestamp("2015-01-01") + pd.Timedelta(days=int(rng.integers(3000)))
    times = pd.date_range(start, periods=320, freq=step)
    speeds = (8 * rng.weibull(2, 320)).round(int(rng.integers(1, 4)))
    speeds[1:-1][rng.random(318) < 0.05] = np.nan
    rows = [
        [
            *(time.strftime(form) for form in time_form.values()),
            str(rng.integers(360)),
            padding + (missing if np.isnan(speed) else str(speed).replace(".", decimal)) + padding,
        ]
        for time, speed in zip(times, speeds, strict=True)
    ]
    text = io.StringIO()
    header = [*time_form, "Direção", "Velocidade do vento (m/s)"]
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=line_end)
    writer.writerows([*title, header, *(rows[::-1] if newest_first else rows)])
    Path("a.txt").write_bytes(text.getvalue().encode(encoding))

    series = read_series("a.txt")
    assert series.frame.index.tz_localize(None).tolist() == times.tolist()
    np.testing.assert_allclose(series.values, speeds, rtol=1e-14)
