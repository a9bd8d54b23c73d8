"""Invented files in the layouts of grid operators, weather services and turbines."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from searchlab import InputError, read_series
from searchlab.wind.data.fleet_reader import read_fleet

SPEEDS = (np.random.default_rng(0).gamma(4, 1.5, 9000) + 0.01).round(2)


def hours(count=48, start="2023-09-18", **more):
    return pd.date_range(start, periods=count, name="time", **{"freq": "h"} | more)


def read(text, **options):
    Path("file").write_text(text)
    return read_series("file", **options)


def assert_reads(series, count=48):
    assert series.values.tolist() == SPEEDS[:count].tolist()


@pytest.mark.parametrize(
    "names, chosen, says_so",
    [
        (["Thermal_Generation", "Wind", "PV"], "Wind", True),
        (["Total Generation", "Wind"], "Wind", True),
        (["Wind 1-hr MW change", "Wind Output, % of Load", "GRID.WIND.GEN"], "GRID.WIND.GEN", True),
        (["Gas (MW)", "Load (MW)", "Wind (MW)", "Wind capacity (MW)"], "Wind (MW)", True),
        (["wind power forecast", "wind power"], "wind power", False),
        (["wind_speed", "wind_gust", "wind_direction"], "wind_speed", False),
    ],
)
def test_the_choice_of_target(names, chosen, says_so):
    series = read_series(pd.DataFrame(dict.fromkeys(names, SPEEDS[:48]), hours()))
    assert (series.target, bool(series.warnings)) == (chosen, says_so)


@pytest.mark.parametrize(
    "names", [["Thermal_Generation", "Solar"], ["Wind MW change"], ["TARGETVAR", "U10", "V10"]]
)
def test_a_column_that_is_not_the_wind_is_never_taken(names):
    with pytest.raises(InputError, match="--target"):
        read_series(pd.DataFrame(dict.fromkeys(names, SPEEDS[:48]), hours()))


def test_components_give_the_speed_at_the_greatest_height():
    frame = pd.DataFrame(
        {"u10": 1, "v10": 1, "U100": -0.6 * SPEEDS[:48], "V100": 0.8 * SPEEDS[:48], "sp": 9},
        hours(),
    )
    series = read_series(frame)
    assert series.values.tolist() == pytest.approx(SPEEDS[:48])
    assert "'U100' and 'V100'" in series.warnings[0]
    assert read_series(frame, like=series.options).target == "wind speed at 100 m"


def test_stacked_turbines_are_never_chained():
    table = pd.DataFrame(
        {
            "TurbID": np.repeat([1, 2], 48),
            "Day": np.tile(hours().day, 2),
            "Tmstamp": np.tile(hours().strftime("%H:%M"), 2),
            "Power": SPEEDS[:96],
        }
    )
    for own in (table, table[["TurbID", "Power"]]):
        with pytest.raises(
            InputError, match="--where TurbID=1, or take them all with --site TurbID"
        ):
            read_series(own, step="1h")
    assert_reads(read_fleet(table, site="TurbID").sites["1"])


@pytest.mark.parametrize(
    "columns, advice",
    [
        (["date", "hors"], "--issued date --lead hors"),
        (["issued", "time"], "--issued issued --valid time"),
        (["issued", "time", "hors"], "--issued issued --lead hors"),
    ],
)
def test_weather_runs_are_named_as_such(columns, advice):
    issued, leads = hours(16, freq="3h").repeat(12), np.tile(np.arange(1, 13), 16)
    times = issued + pd.to_timedelta(leads, "h")
    table = pd.DataFrame(
        {"date": issued, "issued": issued, "time": times, "hors": leads, "ws": SPEEDS[:192]}
    )[[*columns, "ws"]]
    with pytest.raises(InputError, match=f"weather runs.*{advice}"):
        read_series(table)
    if "hors" in columns:
        assert read_series(table, where="hors=2").values.index[0] == pd.Timestamp(
            "2023-09-18 02:00"
        )


def test_a_line_of_heights_is_not_data():
    rows = "".join(f"11.5,0.93,200,{speed},10.2,0.92,203,{speed + 1}\n" for speed in SPEEDS[:48])
    head = (
        "Temperature,Pressure,Direction,Speed," * 2
        + "\n"
        + "C,atm,degrees,m/s," * 2
        + "\n60,60,60,60,85,85,85,85\n"
    )
    assert_reads(read(head + rows, step="1h", target=4))
    assert_reads(
        read(
            "1,Town,ZZ,Land,2015,41.2,-98.5,612,-6,48\nA ridge\n" + head + rows,
            target="Speed at 60 m",
        )
    )


def test_a_comment_is_not_the_header():
    comment = (
        '# {"units": {"time": "UTC", "wind_speed": "m/s"}, '
        '"params": {"height": "90", "power": "1"}}\n'
    )
    assert_reads(read(comment + pd.DataFrame({"wind_speed": SPEEDS[:48]}, hours()).to_csv()))


@pytest.mark.parametrize("minute", [0, 60])
def test_epw_with_long_title_lines_and_months_of_many_years(minute):
    years = dict(
        enumerate([1997, 1988, 2003, 2003, 1986, 1991, 2005, 1979, 1999, 2000, 1984, 1990], 1)
    )
    rows = "".join(
        f"{years[t.month]},{t.month},{t.day},{t.hour + 1},{minute},"
        f"?9?9,2.9,-0.1,85,94200{',0' * 10},190,{speed}{',9' * 13}\n"
        for t, speed in zip(hours(8760, "2001"), SPEEDS, strict=False)
    )
    head = [
        "LOCATION,TOWN,-,ZZZ,Invented,1,41.2,-98.5,-6.0,612",
        "DESIGN CONDITIONS,1,Handbook,,Heating" + ",1.5" * 60,
    ]
    head += [
        "TYPICAL/EXTREME PERIODS,0",
        "GROUND TEMPERATURES,3" + ",2.5" * 48,
        "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0",
        "COMMENTS 1,",
        "COMMENTS 2,",
        "DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n",
    ]
    series = read("\n".join(head) + rows)
    assert_reads(series, 8760)
    assert series.frame.index[0] == pd.Timestamp("2001-01-01 01:00")


@pytest.mark.parametrize("start", ["2023-03-25", "2023-10-28"])
def test_local_spans_with_an_empty_skipped_hour(start):
    times = hours(start=start, tz="Europe/Berlin").tz_localize(None)
    table = pd.Series(SPEEDS[:48], times, name="Wind [MW]")
    table = (
        table.reindex(pd.date_range(times[0], times[-1], freq="h"))
        if table.index.is_unique
        else table
    )
    table.index = [
        f"{t:%d.%m.%Y %H:%M} - {t + pd.Timedelta('1h'):%d.%m.%Y %H:%M} (CET/CEST)"
        for t in table.index
    ]
    assert_reads(read(table.rename_axis("MTU").to_csv(), timezone="Europe/Berlin"))


@pytest.mark.parametrize("days", [100, 365])
def test_daily_rows_across_a_clock_change(days):
    daily = pd.Series(
        SPEEDS[:days], hours(days, "2023-01-01", freq="D", tz="Europe/Berlin"), name="wind_speed"
    )
    assert_reads(read(daily.to_csv()), days)
    assert_reads(read(daily.tz_localize(None).to_csv(), timezone="Europe/Berlin"), days)


def test_a_message_does_not_advise_an_option_that_was_given():
    twice = pd.Series(SPEEDS[:49], hours().insert(2, hours()[2]), name="wind_speed")
    assert "--timezone" in read_series(twice).warnings[0]
    assert "--timezone" not in read_series(twice, timezone="Europe/Berlin").warnings[0]


def grid(**dimensions):
    dimensions |= {"latitude": [41.0, 41.25], "longitude": [261.5, 261.75]}
    shape = [len(each) for each in dimensions.values()]
    speeds = np.resize(SPEEDS, shape[::-1]).T
    return xr.Dataset({"ws": (list(dimensions), speeds, {"units": "m s**-1"})}, dimensions)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf_at_a_point_or_the_nearest(engine):
    grid(time=hours()).to_netcdf("grid.nc", engine=engine)
    with pytest.raises(InputError, match=r"--where latitude=41\.0 --where longitude=261\.5"):
        read_series("grid.nc")
    exact = read_series("grid.nc", where={"latitude": 41, "longitude": -98.5})
    near = read_series("grid.nc", where={"lat": 41.1, "lon": -98.45})
    assert_reads(exact)
    assert_reads(near)
    assert (exact.unit, exact.warnings) == ("m/s", ())
    assert near.warnings == ("The nearest point was taken: latitude=41, longitude=261.5.",)
    with pytest.raises(InputError, match="far from 50"):
        read_series("grid.nc", where={"latitude": 50, "longitude": -98.5})


def test_netcdf_runs_and_steps_as_weather():
    data = grid(time=hours(4, freq="12h"), step=pd.to_timedelta([0, 3, 6], "h"))
    data.to_netcdf("runs.nc")
    point, measured = (
        {"latitude": 41.25, "longitude": 261.5},
        pd.Series(SPEEDS[:48], hours(), name="power"),
    )
    fleet = read_fleet(measured, weather="runs.nc", issued="time", lead="step", where=point)
    for (runs,) in (
        fleet.first.runs,
        read_fleet(measured, weather="runs.nc", like=fleet.options).first.runs,
    ):
        assert runs.values.to_dict("list") == {"ws": data["ws"].sel(point).values.ravel().tolist()}
        assert ((runs.valid - runs.issued) / 3600).tolist() == [0, 3, 6] * 4
    with pytest.raises(InputError, match="weather runs"):
        read_series("runs.nc", where=point)


def as_json(frame, form):
    times, columns = frame.index.strftime("%Y-%m-%dT%H:%M").tolist(), frame.to_dict("list")
    records = frame.assign(time=times).to_dict("records")
    keyed = frame.set_axis(frame.index.strftime("%Y%m%d%H%M"))
    if form == "lines":
        return "\n".join(map(json.dumps, records))
    if form == "rows by time":
        return json.dumps({"data": keyed.to_dict("index")})
    if form == "columns by time":
        return json.dumps({"point": [1, 2, 3], "properties": {"parameter": keyed.to_dict()}})
    if form.startswith("pandas"):
        return frame.to_json(orient=form.split()[1], date_format="iso")
    return json.dumps(
        {
            "records": records,
            "nested records": {"meta": {"count": len(frame)}, "results": records},
            "arrays": {"hourly_units": {"wind_speed": "m/s"}, "hourly": {"time": times, **columns}},
        }[form]
    )


def as_text(frame, form):
    local = frame.index.tz_localize(None)
    if form == "day number":
        times = {
            "Day": (local.normalize() - local[0].normalize()).days + 1,
            "Tmstamp": local.strftime("%H:%M"),
        }
    elif form.startswith("year"):
        times = {
            "Year": local.year,
            "DOY": local.day_of_year,
            form.split()[1]: 100 * local.hour + local.minute,
        }
    else:
        starts = (frame.index - pd.Timedelta("1h")).tz_localize(None)
        times = {"DELIVERY_DATE": starts.strftime("%Y-%m-%d"), "HOUR_ENDING": starts.hour + 1}
        frame = frame.assign(DSTFlag=np.where(starts.duplicated(), "Y", "N"))
    return pd.concat([pd.DataFrame(times), frame.reset_index(drop=True)], axis=1).to_csv(
        index=False
    )


JSON_FORMS = ["records", "nested records", "arrays", "columns by time", "rows by time", "lines"]
JSON_FORMS += ["pandas split", "pandas columns", "pandas index"]


@settings(max_examples=250)
@given(
    form=st.sampled_from([*JSON_FORMS, "day number", "year MST", "year logger", "hour ending"]),
    start=st.sampled_from(["2023-03-11", "2023-11-04 07:00", "2024-02-27", "2023-12-30 22:00"]),
    count=st.integers(30, 90),
    others=st.lists(
        st.sampled_from(
            ["Thermal_Generation", "wind MW change", "temperature", "wind_gust", "u10"]
        ),
        unique=True,
    ),
    missing=st.sets(st.integers(1, 25), max_size=3),
    is_stacked=st.booleans(),
)
def test_a_random_layout_gives_the_same_series_or_a_refusal(
    form, start, count, others, missing, is_stacked
):
    zone = "America/Chicago" if form == "hour ending" else None
    frame = pd.DataFrame(
        {name: SPEEDS[100 + k :][:count] for k, name in enumerate(others)},
        hours(count, start, tz=zone),
    )
    frame["wind_speed"] = np.where(np.isin(range(count), list(missing)), np.nan, SPEEDS[:count])
    if is_stacked and "by time" not in form and "pandas" not in form:
        frame = pd.concat([frame.assign(unit="A"), frame.assign(unit="B", wind_speed=1.5)])
        with pytest.raises(InputError, match="--site unit"):
            read((as_json if form in JSON_FORMS else as_text)(frame, form), timezone=zone)
        return
    series = read((as_json if form in JSON_FORMS else as_text)(frame, form), timezone=zone)
    np.testing.assert_array_equal(series.values, frame["wind_speed"])
    assert form == "day number" or (series.frame.index == frame.index).all()
