import gzip
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from searchlab import InputError, read_series
from searchlab.wind.data.columns import kind_of
from searchlab.wind.data.formats import sources

TIMES = pd.date_range("2024-03-12 22:00", periods=30, freq="h")
SPEEDS = (3 + np.arange(30) % 7 * 0.25).tolist()


def written(text, name="a.csv", encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def table(header, row, times=TIMES):
    """`row` is a format string over the time `t` and the speed `v`, or `c` with a decimal comma."""
    rows = (
        row.format(t=time, v=speed, c=str(speed).replace(".", ","), n=int(time.timestamp()))
        for time, speed in zip(times, SPEEDS, strict=True)
    )
    return "\n".join([header, *rows] if header else rows) + "\n"


PLAIN = table("time,speed", "{t},{v}")


def assert_is_the_series(series):
    assert series.values.tolist() == SPEEDS
    assert series.frame.index.tz_localize(None).tolist() == TIMES.tolist()


@pytest.mark.parametrize(
    "header, row",
    [
        (
            "Data;Hora UTC;VENTO, RAJADA (m/s);VENTO, VELOCIDADE (m/s);",
            "{t:%Y/%m/%d};{t:%H%M} UTC;9;{c};",
        ),
        ("#YY  MM DD hh mm WDIR WSPD\n#yr  mo dy hr mn degT m/s", "{t:%Y %m %d %H %M} 120 {v}"),
        ("-BEGIN HEADER-\nLatitude 5.1\n-END HEADER-\nYEAR,MO,DY,HR,WS10M", "{t:%Y,%m,%d,%H},{v}"),
        ("STATIONS_ID;MESS_DATUM;QN_3;  FF;eor", "   44;{t:%Y%m%d%H};   10;  {v};eor"),
        ("Year,Month,Day,Time,Speed", "{t:%Y,%b,%d,%H:%M},{v}"),
        (
            "Station,Time in YYYY,MM,DD,HH24,MI in local time,Wind speed",
            "66037,{t:%Y,%m,%d,%H,%M},{v}",
        ),
        ("Date,Hour Number,Wspd (m/s),Wspd uncert (code)", "{t:%m/%d/%Y,%H},{v},7"),
        ("MTU,Wind [MW]", "{t:%d.%m.%Y %H:%M} - {t:%d.%m.%Y %H}:59 (CET/CEST),{v}"),
        ("year,doy,hour,ws", "{t:%Y,%j,%H},{v}"),
        ("ano;mês;dia;hora;Velocidade do vento", "{t:%Y;%m;%d;%H:%M};{c}"),
        ("timestamp,windSpeed", "{n},{v}"),
        ("timestamp,windSpeed", "{n}000,{v}"),
        ("Date Time,Wind (km/h),Wind Dir", "{t:%m/%d/%Y %I:%M %p},{v},NNE"),
        ("when,speed", '"{t:%a, %d %b %Y %H:%M:%S} GMT",{v}'),
        ("when,speed", '"{t:%B %d, %Y %I %p}",{v}'),
        ("when|speed", "{t:%d-%b-%y %Hh%M}|{v} m/s"),
        ("time,WS10m", "{t:%Y%m%d:%H%M},{v}"),
        ("time,speed", "{t:%Y%m%dT%H%M%S},{v}"),
        ("time,speed", '{t:%d.%m.%Y %H.%M},"{c}"'),
        ("Date,Period,Speed", "{t:%Y-%m-%d},{t:%H}:00-{t:%H}:59,{v}"),
        ("time                 wind speed (m/s)", "{t}  {c}"),
        ("time wind_speed", "{t} {v}"),
        ("sep=;\ntime;speed", "{t};{c}"),
        ("Wind report,\n2024-03-01,\n,\ntime,speed\n,m/s\n,", "{t},{v}\n,"),
        ("Station:,Macau\nLatitude:,-5.15\ntime,speed", "{t},{v}"),
        ("# made by a logger, v2\n# time,speed", "{t},{v}"),
        (",speed", "{t},{v}"),
        ("speed,time", "{v},{t}"),
        ("Wind at the mast", "{t},{v}"),
        ("", "{t:%Y-%m-%d};{t:%H:%M};{c}"),
        ("", "{t:%Y %m %d %H} {v}"),
        ("", "{t:%d;%m;%Y;%H;%M;%S};{v}"),
        ("", "{t:%Y%m%d},{t:%H%M},{v}"),
        ("", "{t:%Y,%j,%H%M},{v}"),
    ],
)
def test_formats(header, row):
    assert_is_the_series(read_series(written(table(header, row))))


def test_containers_and_pandas_objects():
    frame = pd.DataFrame({"speed": SPEEDS}, index=TIMES)
    frame.to_parquet("a.parquet")
    Path("a.gz").write_bytes(gzip.compress(PLAIN.encode()))
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("data/a.csv", PLAIN)
        archive.writestr("README.txt", "About")
    with pd.ExcelWriter("a.xlsx") as book:
        pd.DataFrame({"About": ["Wind at the mast"]}).to_excel(book, sheet_name="notes")
        frame.to_excel(book, sheet_name="data", startrow=3, startcol=2)
    objects = [frame, frame["speed"], frame.reset_index(), frame.tz_localize("America/Recife")]
    for source in ["a.parquet", "a.gz", "a.zip", "a.xlsx", *objects]:
        assert_is_the_series(read_series(source))


def test_several_files_make_one_series_in_any_order():
    lines = PLAIN.splitlines()
    early = written("\n".join(lines[:15]), "a.csv")
    late = written("\n".join(["Time,SPEED", *lines[13:]]), "b.csv")
    series = read_series([late, early])
    assert_is_the_series(series)
    assert series.warnings == ("Dropped: 2 exact duplicate rows.",)


def test_footers_and_repeated_headers_are_left_out_with_a_warning():
    lines = PLAIN.splitlines()
    series = read_series(written("\n".join([*lines[:4], lines[0], *lines[4:], "Mean,3.7"])))
    assert_is_the_series(series)
    assert "2 rows without a readable time" in series.warnings[0]


def test_hour_24_is_the_next_midnight():
    rows = "".join(f"2024-01-0{day},{hour},{hour}\n" for day in (1, 2) for hour in range(1, 25))
    values = read_series(written("date,hour,speed\n" + rows)).values
    assert (values.index[0], values["2024-01-02 00:00"]) == (pd.Timestamp("2024-01-01 01:00"), 24)


@pytest.mark.parametrize("hours", [1, 6, 8, 12])
@pytest.mark.parametrize("midnight", ["00", "24"])
@pytest.mark.parametrize("separator", [",", " "])
def test_a_span_counts_at_its_start_and_its_end_is_no_offset(hours, midnight, separator):
    times = pd.date_range("2024-03-13", periods=30, freq=f"{hours}h")
    ends = [f"{(time.hour + hours) % 24:02}".replace("00", midnight) for time in times]
    rows = [
        f"{time:%F}{separator}{time:%H:%M}-{end}:00,{speed}\n"
        for time, end, speed in zip(times, ends, SPEEDS, strict=True)
    ]
    values = read_series(written(f"date{separator}time,speed\n" + "".join(rows))).values
    assert (list(values.index), values.tolist()) == (list(times), SPEEDS)


@pytest.mark.parametrize("labels, first", [(None, 0), ("{}:00", 0), ("H{}", 1)])
def test_one_row_a_day(labels, first):
    header = (
        "date," + ",".join(labels.format(first + h) for h in range(24)) + "\n" if labels else ""
    )
    rows = [f"2024010{day}," + ",".join(f"{day}.{h:02}" for h in range(24)) for day in (1, 2, 3)]
    values = read_series(written(header + "\n".join(rows))).values
    assert values.index[0] == pd.Timestamp(2024, 1, 1, first)
    assert (len(values), values.iloc[29]) == (72, 2.05)


def test_without_times_a_blank_line_is_a_missing_step():
    series = read_series(written("v\n1,5\n\n2,5\n3\n"), step="10min", start="2024-05-01")
    np.testing.assert_array_equal(series.values, [1.5, np.nan, 2.5, 3])
    assert series.frame.index[-1] == pd.Timestamp("2024-05-01 00:30")


def test_a_blank_cell_between_spaces_does_not_shift_its_row():
    text = "time              speed  temp\n2024-01-01T00:00    3.5  21.0\n"
    text += "2024-01-01T01:00         22.0\n2024-01-01T02:00    4.5  23.0\n"
    np.testing.assert_array_equal(read_series(written(text)).values, [3.5, np.nan, 4.5])


@pytest.mark.parametrize(
    "cells, expected",
    [
        (["1.234,5", "987,25", "2.000"], [1234.5, 987.25, 2000]),
        (["1,234.5", "987.25", "2,000"], [1234.5, 987.25, 2000]),
        (["1 234,5", ",8", "\u22123"], [1234.5, 0.8, -3]),
        (["(12.5)", "7.5-", "1e3"], [-12.5, -7.5, 1000]),
        (["12.5", "-9999", "9999"], [12.5, np.nan, np.nan]),
        (["9500.5", "9999", "4\x002"], [9500.5, 9999, np.nan]),
    ],
)
def test_spellings_of_numbers(cells, expected):
    rows = "".join(f"{time};{cell}\n" for time, cell in zip(TIMES, cells, strict=False))
    np.testing.assert_array_equal(read_series(written("time;power\n" + rows)).values, expected)


AUTUMN = pd.date_range("2023-10-28 12:00", periods=30, freq="h", tz="Europe/Lisbon")


def test_offsets_carry_a_series_through_daylight_saving():
    series = read_series(written(table("time,speed", "{t},{v}", AUTUMN)))
    assert series.values.tolist() == SPEEDS
    assert series.wall_clock(series.frame.index[-1]) == AUTUMN[-1].tz_localize(None)
    assert "daylight saving" in series.warnings[0]


def test_local_times_need_their_zone_for_the_repeated_hour():
    name = written(table("time,speed", "{t:%Y-%m-%d %H:%M},{v}", AUTUMN))
    assert "--timezone" in read_series(name).warnings[0]
    series = read_series(name, timezone="Europe/Lisbon")
    assert (series.values.tolist(), series.frame.index.tolist()) == (SPEEDS, AUTUMN.tolist())


def test_stamps_off_the_grid_are_moved_and_that_is_said():
    late = TIMES + pd.to_timedelta(np.arange(30) % 5 - 3, "s")
    series = read_series(written(table("time,speed", "{t},{v}", late)))
    assert_is_the_series(series)
    assert "up to 3 s off" in series.warnings[0]
    at_ten_to = read_series(written(table("time,speed", "{t:%Y-%m-%d %H}:50,{v}")))
    assert (at_ten_to.frame.index[0].minute, at_ten_to.warnings) == (50, ())


def test_a_twelve_hour_clock_is_settled_by_the_order_of_rows():
    times = pd.date_range("2024-03-13", periods=30, freq="h")
    name = written(table("date,time,speed", "{t:%Y-%m-%d},{t:%I:%M},{v}", times))
    with pytest.raises(InputError, match=r"(?s)ambiguous.*--twelve-hour"):
        read_series(name)
    values = read_series(name, twelve_hour=True).values
    assert (values.index.tolist(), values.tolist()) == (times.tolist(), SPEEDS)


def test_resampling_instants_looks_back_and_averages_direction_as_a_vector():
    times = pd.date_range("2024-01-01 00:30", periods=5, freq="30min")
    frame = pd.DataFrame({"speed": [1, 3, 5, 7, 50], "direction": [350, 20, 90, 180, 0]}, times)
    means = read_series(frame, resample="1h", stamps="instant").frame
    assert means.index.hour.tolist() == [1, 2]
    np.testing.assert_allclose(means, [[2, 5], [6, 135]])


def test_quality_problems_are_named():
    values = np.r_[np.arange(20.0), 400, -3, -999, np.full(40, 2.5), 6]
    series = read_series(
        pd.Series(values, pd.date_range("2024", periods=64, freq="h"), name="speed")
    )
    assert series.values.isna().sum() == 3
    for phrase in (
        "1 missing-value code (-999)",
        "2 impossible values (400, -3)",
        "for 40 readings",
    ):
        assert phrase in " ".join(series.warnings)


def test_days_and_stations_can_be_chosen():
    name = written(table("site,time,speed", "São João,{t},{v}\nB,{t},9"))
    assert_is_the_series(read_series(name, where="SITE=sao joao"))
    assert len(read_series(name, where={"site": "B"}, start="2024-03-13", end="2024-03-13")) == 24


@pytest.mark.parametrize(
    "name, kind",
    [
        *[
            (n, "speed")
            for n in ("WSPD", "Spd80mN", "Vel. Vento (m/s)", "Wind speed 10 min avg", "ws_50m")
        ],
        *[
            (n, "power")
            for n in ("LV ActivePower (kW)", "Potência Ativa", "val_gereolica", "Wind (MW)")
        ],
        *[
            (n, "other")
            for n in ("Spd80mNStd", "Wind Gust (m/s)", "Raj. Vento (m/s)", "Rotor speed")
        ],
        *[(n, "direction") for n in ("WDIR", "Dir. Vento (m/s)", "VENTO, DIREÇÃO HORARIA (gr)")],
    ],
)
def test_names(name, kind):
    assert kind_of(name) == kind


@pytest.mark.parametrize(
    "text, options, message",
    [
        ("", {}, "empty"),
        ("time,speed\n", {}, "no rows"),
        (PLAIN, {"target": "sped"}, "Did you mean 'speed'"),
        (PLAIN, {"resample": "10min"}, "finer"),
        (PLAIN, {"start": "2030-01-01"}, "No rows lie between"),
        (PLAIN, {"timezone": "Mars"}, "Unknown time zone"),
        (PLAIN, {"targte": "speed"}, "Did you mean 'target'"),
        (PLAIN + "1970-01-01 00:00:00,3\n", {}, "1970-01-01.*--start 2024-03-12"),
        (PLAIN + "2099-01-01 00:00:00,3\n", {}, "2099-01-01.*--end 2024-03-14"),
        (table("time,speed", "{t},"), {}, "no wind values"),
        (table("time,speed", "{t},{c}"), {}, "commas both separate"),
        (table("time,ws10,ws80", "{t},{v},9"), {}, "'ws10', 'ws80'.*--target"),
        (table("time,gust", "{t},{v}"), {}, "--target"),
        (table("id,time,speed", "1,{t},{v}\n2,{t},9"), {}, "--where id=1"),
        (table("time,speed", "{t},{v}\n{t},9.5"), {}, "several different values"),
        (table("speed", "{v}"), {}, "--step"),
        ("date,speed\n01/02/2024,3\n02/02/2024,4\n03/02/2024,5\n", {}, "ambiguous.*--date-order"),
        ("date,speed\n13/02/2024,3\n02/14/2024,4\n15/02/2024,5\n", {}, "only be day-first"),
        ("time;power\n2024-01-01;1.234\n2024-01-02;987\n", {}, "--decimal"),
    ],
    ids=lambda value: None if isinstance(value, dict) else value[-24:],
)
def test_refusals_name_the_cause(text, options, message):
    with pytest.raises(InputError, match=message):
        read_series(written(text), **options)


def test_the_size_limit_counts_unpacked_bytes(monkeypatch):
    monkeypatch.setattr(sources, "SIZE_LIMIT", 500)
    Path("a.gz").write_bytes(gzip.compress(PLAIN.encode()))
    with pytest.raises(InputError, match="larger than the limit"):
        read_series("a.gz")


@pytest.mark.parametrize(
    "start", [b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0", b"%PDF"]
)
def test_damaged_files_are_refused(start):
    Path("a").write_bytes(start + np.random.default_rng(0).bytes(3000))
    with pytest.raises(InputError, match=r"^a: "):
        read_series("a")
