import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import searchlab
from searchlab import InputError
from searchlab.wind.data.fleet_reader import read_fleet
from tests.support import PLAIN_LINEAR, QUIET, cli, farms_and_runs, problem_of, site_of

POWER, RUNS = (table.drop(columns="farm") for table in farms_and_runs(names="a"))
VALID = RUNS["issued"] + pd.to_timedelta(RUNS["lead"], "h")


def runs_of(weather, data=POWER, **options):
    return read_fleet(data, weather=weather, **options).first.runs[0]


@pytest.mark.parametrize(
    "table",
    [
        RUNS,
        RUNS.assign(lead=pd.to_timedelta(RUNS["lead"], "h")),
        RUNS.assign(lead=RUNS["lead"].astype(str) + "h"),
        RUNS.drop(columns="lead").assign(valid=VALID),
        RUNS.rename(columns={"issued": "Init Time", "lead": "step"}).assign(valid_time=VALID),
    ],
)
def test_a_file_that_explains_itself_needs_no_flags(table):
    table.to_csv("runs.csv", index=False)
    runs = runs_of("runs.csv")
    assert runs.digest() == runs_of(RUNS, issued="issued", lead="lead").digest()
    assert list(runs.values) == ["ws"] and (runs.valid - runs.issued)[-1] == 24 * 3600


def test_a_folder_is_one_provider():
    Path("runs").mkdir()
    for month, part in RUNS.groupby(RUNS["issued"].dt.month):
        part.to_csv(f"runs/{month}.csv", index=False)
    assert runs_of("runs").digest() == runs_of(RUNS).digest()


def reply(**columns):
    """Local times five hours ahead of UTC. A value is its hour since the start, plus a mark."""
    times = pd.date_range("2024-01-01 05:00", periods=1500, freq="h").strftime("%Y-%m-%dT%H:%M")
    hourly = {name: (np.arange(1500) + mark).tolist() for name, mark in columns.items()}
    Path("reply.json").write_text(
        json.dumps({"utc_offset_seconds": 18000, "hourly": {"time": list(times)} | hourly})
    )
    return "reply.json"


@pytest.mark.parametrize("step", ["1h", "30min"])
def test_previous_runs_are_what_was_known_a_day_or_two_earlier(step):
    power = POWER.set_index("time").resample(step).ffill().tz_localize("UTC")
    file, hour = (
        reply(x=0.0, x_previous_day1=0.1, x_previous_day2=0.2),
        pd.Timedelta("1h") // pd.Timedelta(step),
    )
    problem = problem_of(
        power, "auto", weather=file, horizon=[hour * h for h in (1, 24, 25, 48, 49)]
    )
    site, scale = site_of(problem), problem.encoding.scales[1]
    seen = [scale.undo(site.weather_at(h)[500 * hour, 0]) for h in site.horizons[:4]]
    assert seen == pytest.approx([501.1, 524.1, 525.2, 548.2])
    assert site.covered[500 * hour].tolist() == [True] * 4 + [False]
    assert site.covered[500 * hour + 1, 0] and "look-ahead" not in str(problem.fleet.warnings)


def test_a_stitched_forecast_or_a_reanalysis_draws_a_warning_about_look_ahead():
    truth = RUNS.assign(time=VALID).groupby("time", as_index=False)["ws"].last()
    run = searchlab.search(POWER, weather=truth, horizon=6, **PLAIN_LINEAR, **QUIET)
    assert "look-ahead" in run.summary["warnings"][0] and run.test["gain_over_nielsen"][6] > 20
    relabelled = RUNS.assign(ws=truth.set_index("time")["ws"][VALID].to_numpy())
    assert "look-ahead" in str(read_fleet(POWER, weather=relabelled).warnings)
    with pytest.raises(InputError, match="--issued"):
        read_fleet(POWER, weather=RUNS.rename(columns={"issued": "date"}))


def test_members_become_a_mean_and_a_spread():
    one = RUNS.assign(wd=350.0, u10=3.0, v10=4.0)
    members = pd.concat(
        [one.assign(member=0), one.assign(member=1, ws=one["ws"] + 2, wd=30.0, u10=-3.0)]
    )
    first = runs_of(members).values.iloc[0]
    assert first.to_dict() == pytest.approx(
        {
            "ws": RUNS["ws"][0] + 1,
            "wd": 10,
            "u10": 0,
            "v10": 4,
            "wind speed 10": 5,
            "ws spread": 2**0.5,
            "wind speed 10 spread": 0,
        }
    )
    assert runs_of(members, where="member=1").values["wd"][0] == 30
    xr.Dataset.from_dataframe(members.set_index(["issued", "lead", "member"])).to_netcdf(
        "members.nc", engine="h5netcdf"
    )
    assert runs_of("members.nc").digest() == runs_of(members).digest()


def test_the_intervals_follow_the_spread():
    rng, hours = np.random.default_rng(0), 24 * 150
    times, wind = (
        pd.date_range("2024-01-01", periods=hours + 30, freq="h"),
        rng.uniform(6, 10, hours + 30),
    )
    issued, lead = (
        a.ravel() for a in np.meshgrid(range(0, hours, 24), range(1, 25), indexing="ij")
    )
    doubt = rng.choice([0.3, 1.5], hours // 24).repeat(24)
    centre = wind[issued + lead] + doubt * rng.standard_normal(len(lead))
    runs = pd.DataFrame({"issued": times[issued], "lead": lead})
    members = pd.concat(
        [
            runs.assign(member=k, ws=centre + doubt * rng.standard_normal(len(lead)))
            for k in range(8)
        ]
    )
    power = pd.Series(wind[:hours] / 10, times[:hours], name="power")
    run = searchlab.search(power, weather=members, origin_every="24h", **PLAIN_LINEAR, **QUIET)
    rows = run.predictions.dropna()
    is_unsure = pd.Series(doubt, times[issued + lead])[rows["time"]].to_numpy() > 1
    widths = (rows["q90"] - rows["q10"]).groupby(is_unsure).mean()
    held = rows["observed"].between(rows["q10"], rows["q90"]).groupby(is_unsure).mean()
    assert widths[True] > 1.5 * widths[False] and held.between(0.68, 0.92).all()


def test_inspect_draws_the_power_against_the_wind_and_sees_a_wrong_clock():
    POWER.to_csv("power.csv", index=False)
    for shift, is_wrong in ((0, False), (3, True)):
        RUNS.assign(issued=RUNS["issued"] + pd.Timedelta(hours=shift)).to_csv(
            "runs.csv", index=False
        )
        said = " ".join(cli("inspect", "power.csv", "--weather", "runs.csv").stdout.split())
        assert ("Moved by -3 h" in said) == is_wrong and "ws of runs follows" in said
    assert Path("inspect.png").read_bytes().startswith(b"\x89PNG")
