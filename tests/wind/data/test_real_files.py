import json
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from searchlab import read_series
from searchlab.wind.data.profile import profile
from tests.support import SHARED, cli, needs_shared_data, wind

EXPECTED = (
    pd.read_csv(SHARED / "expected.csv").fillna("").to_dict("records") if SHARED.is_dir() else []
)

SMALL = [
    row | {"file": f"{folder}/{row['file']}"}
    for folder in ("small", "operators") * SHARED.is_dir()
    for row in pd.read_csv(SHARED / folder / "expected.csv", dtype=str)
    .fillna("")
    .to_dict("records")
]


@needs_shared_data
@pytest.mark.parametrize("row", SMALL, ids=lambda row: row["file"])
def test_small_files_in_publishers_layouts(row):
    result = cli("inspect", SHARED / row["file"], *shlex.split(row["options"]), "--json")
    if row["step_seconds"] == "refuse":
        assert result.exit_code == 2 and row["mean"] in result.stderr
        return
    assert result.exit_code == 0, result.stderr
    found = json.loads(result.stdout)
    assert (found["step_seconds"], found["observed"]) == (
        int(row["step_seconds"]),
        int(row["observed"]),
    )
    assert f"{found['mean']:.4f}" == row["mean"]
    if row["first"]:
        assert [pd.Timestamp(found[k]) for k in ("first", "last")] == [
            pd.Timestamp(row[k]) for k in ("first", "last")
        ]
    else:
        assert found["steps"] == found["observed"]


def inspect(pattern, options=""):
    return cli("inspect", *sorted((SHARED / "raw").glob(pattern)), *shlex.split(options), "--json")


@needs_shared_data
@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_publishers_files(row):
    found = json.loads(inspect(row["file"], row["options"]).stdout)
    assert (found["step_seconds"], found["observed"]) == (row["step_seconds"], row["observed"])
    assert round(found["mean"], 4) == row["mean"]
    assert [pd.Timestamp(found[k]) for k in ("first", "last")] == [
        pd.Timestamp(row[k]) for k in ("first", "last")
    ]


@needs_shared_data
@pytest.mark.parametrize(
    "pattern, options, code, phrase",
    [
        ("*MACAU*2021*", "", 2, "no wind values"),
        ("*ARACAJU*", "", 0, "for 2,349 readings"),
        ("*BRASILIA*", "", 0, '"observed": 17343'),
        ("ONS_ueen*", "--target 12", 0, '"first": "2012-04-01T00:30:00"'),
        ("windspeed*", "", 2, "--step"),
        ("windspeed*", "--step 1h", 0, '"observed": 8760'),
        ("*Kelmarsh*", "", 2, "ambiguous"),
        ("*Kelmarsh*", "--where 1=KWF1 --target power --twelve-hour", 0, '"observed": 144'),
        ("nyc*", "", 2, "--where origin="),
        ("nyc*", "--where origin=EWR", 0, "impossible value (1048.36)"),
        ("NRG*", "--target 2", 0, '"step_seconds": 60'),
    ],
)
def test_awkward_files(pattern, options, code, phrase):
    result = inspect(pattern, options)
    assert result.exit_code == code
    assert phrase in result.output


def test_the_bundled_sample():
    found = json.loads(cli("inspect", "--json").stdout)
    assert (found["observed"], found["unit"]) == (8703, "m/s")
    assert found["mean"] == pytest.approx(11.4684 * 0.44704, abs=0.001)
    assert found["other_columns"] == ["wind_direction", "temperature", "humidity", "pressure"]
    assert "Weibull" in cli("inspect").stdout


def test_the_profile_finds_what_was_planted():
    frame = wind(2400)
    found = profile(read_series(frame))
    shape, _, scale = stats.weibull_min.fit(frame["wind_speed"], floc=0)
    assert [found["weibull"][k] for k in ("shape", "scale")] == pytest.approx(
        [shape, scale], rel=1e-3
    )
    assert found["periods"][0]["hours"] == 24
    assert found["lags"][1]["steps"] % 24 == 0
    assert np.argmax(list(found["typical_day"].values())) == 6
