"""Invented files in the layouts of grid operators."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from searchlab import InputError, read_series
from searchlab.wind.data.fleet_reader import read_fleet
from tests.support import cli

POWER = np.random.default_rng(0).integers(10_000, 11_000, 2000).astype(float)


def read(text, encoding="utf-8", **options):
    Path("file").write_bytes(text.encode(encoding))
    return read_series("file", **options)


def table(times, name="wind_mw", time="time"):
    return pd.DataFrame({time: times, name: POWER[: len(times)]})


@pytest.mark.parametrize(
    ("start", "step", "zone", "name"),
    [
        ("2024-03-30", "30min", "Europe/London", "SETTLEMENT_PERIOD"),
        ("2024-10-26", "30min", "Europe/London", "settlementPeriod"),
        ("2024-10-26", "15min", "Europe/Madrid", "Periodo"),
    ],
)
def test_a_date_with_a_period_over_a_clock_change(start, step, zone, name):
    times = pd.date_range(
        start, periods=3 * (pd.Timedelta("1D") // pd.Timedelta(step)), freq=step, tz=zone
    )
    frame = table(times.strftime("%Y-%m-%d"), time="date")
    frame[name] = frame.groupby("date").cumcount() + 1
    for rows in (frame, frame[::-1]):
        series = read(rows.to_csv(index=False), timezone=zone)
        assert (
            series.values.to_dict() == dict(zip(times, POWER, strict=False)) and not series.warnings
        )
    with pytest.raises(InputError, match=f"periods, as when the clocks change.*--timezone {zone}"):
        read(frame.to_csv(index=False))
    assert read(frame[:30].to_csv(index=False), time=f"date,{name}").values.iloc[0] == POWER[0]


REPORT = "\n".join(
    [
        "Output on June 7, 2021\t\t\t(MW)",
        "\tHour\t\tNUCLEAR\tGAS",
        *(f"\t{hour}\t\t900\t\t{hour}" for hour in range(1, 25)),
        "\t\t\t",
        "\t\tRenewables",
        "\tHour\t\tGEOTHERMAL\tWIND TOTAL\tSOLAR",
        *(f"\t{hour}\t\t{'' if hour == 9 else 5}\t\t{POWER[hour]}\t\t0" for hour in range(1, 25)),
    ]
)


def test_a_date_in_the_title_runs_of_tabs_and_two_tables():
    series = read(REPORT)
    assert series.values.tolist() == POWER[1:25].tolist() and "2 tables" in series.warnings[0]
    assert series.values.index[[0, -1]].tolist() == [
        pd.Timestamp("2021-06-07 01:00"),
        pd.Timestamp("2021-06-08"),
    ]
    assert read(REPORT, sheet=1, target="gas").values.tolist() == list(range(1, 25))
    with pytest.raises(InputError, match="--date-order"):
        read(REPORT.replace("June 7, 2021", "06/07/21"))


@pytest.mark.parametrize("seconds", [-20, 20])
def test_the_row_on_the_grid_wins_over_one_beside_it(seconds):
    frame = table(pd.date_range("2024-05-01 10:00", periods=60, freq="5min"))
    near = frame[7:8].assign(time=frame["time"][7] + pd.Timedelta(seconds=seconds), wind_mw=1)
    series = read_series(pd.concat([frame, near]).sort_values("time"))
    assert series.values.tolist() == POWER[:60].tolist() and "daylight" not in str(series.warnings)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp932", ["需要", "風力発電実績", "風力出力制御量"]),
        ("gb18030", ["负荷", "风电出力", "风电预测"]),
        ("cp949", ["태양광", "풍력 발전량"]),
        ("cp1251", ["Температура", "Скорость ветра", "Направление ветра"]),
        ("cp1252", ["Consommation", "Éolien", "Prévision éolien"]),
        ("cp1252", ["Pressão", "Geração eólica"]),
        ("utf-8", ["Last", "Windenergieeinspeisung", "Windrichtung"]),
        ("utf-8", ["Kulutus", "Tuulivoimatuotanto", "Tuulivoimaennuste"]),
        ("utf-8", ["Temperatur", "Vindhastighet", "Vindriktning"]),
        ("utf-8", ["Demanda", "Eólica", "Nuclear"]),
    ],
)
def test_other_encodings_and_languages(encoding, names):
    frame = table(pd.date_range("2024-05-01", periods=50, freq="h"), names[0])
    text = frame.assign(**dict.fromkeys(names[1:], POWER[:50] / 1000)).to_csv(index=False)
    series = read(text, encoding)
    assert (series.target, list(series.file_columns[1:])) == (names[1], names)
    if encoding != "utf-8":
        with pytest.raises(InputError, match="--encoding"):
            read(text, encoding, target="absent")


@pytest.mark.parametrize(("hours", "quarters"), [(48, 192), (300, 200), (500, 40)])
def test_a_step_that_changes_is_no_gap(hours, quarters):
    early = pd.date_range(end="2024-05-31 23:00", periods=hours, freq="h")
    frame = table(early.append(pd.date_range("2024-06-01", periods=quarters, freq="15min")))
    warnings = " ".join(read_series(frame).warnings)
    assert "from 1 h to 15 min at 2024-06-01 00:00" in warnings and "Missing" not in warnings
    assert not read_series(frame, resample="1h").warnings
    assert not read_series(frame, start="2024-06-01").warnings


def test_empty_rows_at_the_end_are_no_gap():
    frame = table(pd.date_range("2024-05-01", periods=48, freq="h"))
    frame.loc[30:, "wind_mw"] = np.nan
    assert read_series(frame).warnings == (
        "It has no values yet in the last 18 rows after 2024-05-02 05:00:00.",
    )


@pytest.mark.parametrize(
    ("name", "first"), [("HourUTC", "01:00"), ("Time (UTC-3)", "04:00"), ("time", "00:00")]
)
def test_a_column_whose_name_states_its_clock(name, first):
    frame = table(pd.date_range("2024-01-01", periods=48, freq="h"), time=name)
    assert f"{read_series(frame, timezone='Europe/Paris').values.index[0]:%H:%M}" == first


def test_data_that_is_said_to_be_in_utc_takes_weather_that_is_marked():
    frame = table(pd.date_range("2024-03-30", periods=48, freq="h"), time="time_utc")
    runs = pd.DataFrame({"issued": "2024-03-30T01:00+01:00", "lead": range(9), "ws": range(9)})
    assert (
        read_fleet(frame, weather=runs).first.runs[0].issued[0] == frame["time_utc"][0].timestamp()
    )


def test_inspect_writes_numbers_and_leads_as_people_do():
    frame = table(pd.date_range("2024-05-01", periods=48, freq="h"))
    frame.to_csv("power.csv", index=False)
    frame.assign(issued="2024-04-30 19:58").to_csv("runs.csv", index=False)
    said = " ".join(cli("inspect", "power.csv", "--weather", "runs.csv").stdout.split())
    assert "e+" not in said and "0h:10," in said and "Leads from 4 h 2 min" in said


def test_a_grid_beyond_the_limit_is_refused_before_it_is_built():
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta([0, 1, 2, 3, 900_000], "s")
    frame = pd.concat([table(times).assign(site=f"s{k}") for k in range(400)])
    with pytest.raises(InputError, match="the limit is 300,000,000 values"):
        read_fleet(frame, site="site")
