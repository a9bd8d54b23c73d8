import json
import subprocess
import time
from contextlib import nullcontext
from pathlib import Path

import pandas as pd
import pytest

import searchlab
from searchlab import InputError
from searchlab.progress import Progress
from searchlab.wind.data.fleet_reader import read_fleet
from searchlab.wind.downloading.download import JobTime
from searchlab.wind.downloading.download import download as download_runs
from searchlab.wind.downloading.limits import Allowance
from searchlab.wind.downloading.options import Download
from tests.support import cli, command, wait_for
from tests.wind.downloading.open_meteo_server import (
    open_meteo,
    places_for,
    refusal,
    speed,
    usual_reply,
)

DAYS = ["--start", "2025-01-01", "--end", "2025-01-03"]


@pytest.fixture
def server():
    Path("sites.csv").write_text("site,latitude,longitude\n007,54.0,3.0\nb,-8.5,325.0\n")
    with open_meteo() as made:
        yield made


def download(server, *options, out="w.csv"):
    return cli("weather", "sites.csv", *(options or DAYS), "--url", server.url, "--out", out)


def test_runs_are_written_as_issued_and_read_back_without_flags(server):
    done = download(server)
    assert done.stdout.startswith("It needs 24 calls") and "6 runs, and skipped 6" in done.stdout
    table = pd.read_csv("w.csv", dtype={"site": str}).set_index(["site", "issued", "lead"])
    assert len(table) == 2 * 6 * 73 and server.queries[0]["longitude"] == "3.00000,-35.00000"
    assert table["wind_speed_100m"]["007", "2025-01-02T12:00Z", 30] == speed(
        54, pd.Timestamp("2025-01-02"), 30
    )
    times = pd.date_range("2025-01-01", periods=99, freq="h", tz="Asia/Tokyo")
    power = pd.DataFrame({"007": range(99), "b": range(99)}, times)
    (runs,) = read_fleet(power, site_columns="all", weather="w.csv").sites["007"].runs
    assert runs.arrived[0] == pd.Timestamp("2025-01-01T06:00Z").timestamp()
    assert runs.provider == "ecmwf_ifs" and runs.values.shape[1] == 7


def test_it_later_fetches_only_new_runs_sites_and_models(server):
    download(server)
    server.queries.clear()
    assert download(server).exit_code == 0 and not server.queries
    download(
        server,
        "--start",
        "2025-01-01",
        "--end",
        "2025-01-04",
        "--cycles",
        "0",
        "--models",
        "ecmwf_ifs,gfs",
    )
    assert len(server.queries) == 5
    power = pd.DataFrame(
        {"b": range(99)}, pd.date_range("2025-01-01", periods=99, freq="h", tz="UTC")
    )
    assert [
        r.provider for r in read_fleet(power, site_columns="all", weather="w.csv").first.runs
    ] == ["ecmwf_ifs", "gfs"]
    Path("sites.csv").write_text("site,latitude,longitude\n007,54.0,3.0\nc,10.0,10.0\n")
    download(server)
    assert server.queries[-1]["latitude"] == "10.00000"
    Path("sites.csv").write_text("site,latitude,longitude\n007,55.0,3.0\n")
    assert "other coordinates" in download(server).stderr
    assert "other columns" in download(server, *DAYS, "--variables", "wind_speed_80m").stderr


def test_passing_faults_and_the_daily_limit_lose_nothing(server):
    download(server, out="clean.csv")
    faults = {
        2: refusal(429, "Too many concurrent requests"),
        3: refusal(503, "The service is overloaded"),
        5: (200, '{"latitude": 54Unexpected error while streaming data: timeoutReached'),
        7: (200, "Unexpected error while streaming data: modelRunUnavailable(model: ecmwf_ifs)"),
        9: refusal(429, "Daily API request limit exceeded. Please try again tomorrow."),
    }
    server.queries.clear()
    server.reply = lambda query: faults.get(len(server.queries)) or usual_reply(query)
    stopped = download(server)
    assert stopped.exit_code == 1 and "daily limit" in stopped.stderr and len(server.queries) == 9
    assert download(server).exit_code == 0
    assert Path("w.csv").read_bytes() == Path("clean.csv").read_bytes()


def test_a_killed_download_continues_even_from_half_a_line(server):
    download(server, out="clean.csv")
    server.queries.clear()
    server.reply = lambda query: time.sleep(3 * (len(server.queries) == 6)) or usual_reply(query)
    process = subprocess.Popen(
        command("weather", "sites.csv", *DAYS, "--url", server.url, "--out", "w.csv")
    )
    wait_for(lambda: len(server.queries) == 6)
    process.kill()
    process.wait()
    Path("w.csv").write_bytes(Path("w.csv").read_bytes()[:-700])
    assert download(server).exit_code == 0 and len(server.queries) < 18
    assert Path("w.csv").read_bytes() == Path("clean.csv").read_bytes()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda places: places.pop(), "has 1 places"),
        (lambda places: places.reverse(), "another place"),
        (lambda places: places[1]["hourly"]["time"].reverse(), "times are not hourly"),
        (lambda places: places[1]["hourly_units"].update(temperature_2m="°F"), "in '°F'"),
        (lambda places: places[0]["hourly"].pop("wind_speed_10m"), "not as documented"),
    ],
)
def test_a_reply_that_is_not_what_was_asked_for_is_not_kept(server, change, message):
    def reply(query):
        change(places := places_for(query))
        return 200, json.dumps(places)

    server.reply = reply
    done = download(server)
    assert done.exit_code == 1 and message in done.stderr and not Path("w.csv").exists()


def test_a_speed_in_another_unit_is_converted(server):
    server.reply = lambda query: usual_reply(query | {"wind_speed_unit": "kmh"})
    download(server)
    assert pd.read_csv("w.csv")["wind_speed_100m"][0] == pytest.approx(5.5)


@pytest.mark.parametrize("status", [200, 302, 401])
def test_the_key_is_sent_and_appears_nowhere(server, monkeypatch, status):
    monkeypatch.setenv("OPEN_METEO_API_KEY", "s3cret")
    if status != 200:
        server.reply = lambda query: refusal(status, f"The key {query['apikey']} is invalid")
    done = download(server)
    assert done.exit_code == 2 * (status != 200) and len(server.queries) == (
        12 if status == 200 else 1
    )
    assert server.queries[0]["apikey"] == "s3cret"
    assert "s3cret" not in done.output + "".join(path.read_text() for path in Path().iterdir())


def test_the_waits_keep_to_each_limit(server):
    now = time.time()
    assert Allowance([[now - 20, 590]]).wait_before(10) == 0
    assert 30 < Allowance([[now - 20, 590]]).wait_before(11) <= 41
    assert 2500 < Allowance([[now - 1000, 4500], [now - 100, 495]]).wait_before(6) <= 2601
    Path("w.csv.json").write_text(json.dumps({"calls": [[now - 7200, 9995]]}))
    assert "limit of calls" in download(server).stderr and len(server.queries) == 2
    assert download(server, *DAYS, "--no-limits").exit_code == 0


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,,3.5\nb,54.5,3.5\nc,55.5,3.5", "empty or unreadable"),
        ("a,154.5,3.5", "no place"),
        ("a,54.5,3.5\na,55.5,3.5", "several places"),
    ],
)
def test_no_site_is_lost_or_misplaced(server, rows, message):
    Path("sites.csv").write_text(f"site,latitude,longitude\n{rows}\n")
    assert message in download(server).stderr and not server.queries


def fetch(server, **options):
    usual = {"start": "2025-01-01", "end": "2025-01-01", "cycles": "0", "out": "one.csv"}
    sites = pd.DataFrame({"site": ["a", "b"], "latitude": [54, 55], "longitude": [3, 4]})
    searchlab.weather(sites, url=server.url, limits=False, **usual | options)
    return pd.read_csv("one.csv")


def with_nulls_from(hour):
    def reply(query):
        places = places_for(query)
        for place in places:
            for name in query["hourly"].split(","):
                place["hourly"][name][hour:] = [None] * len(place["hourly"][name][hour:])
        return 200, json.dumps(places)

    return reply


@pytest.mark.parametrize("hour", [0, 30])
def test_a_run_that_was_still_being_written_is_completed_later(server, hour):
    server.reply = with_nulls_from(hour)
    with pytest.raises(InputError) if not hour else nullcontext():
        assert fetch(server)["wind_speed_100m"].count() == 2 * 30
    server.reply = with_nulls_from(999)
    for _ in range(2):
        table = fetch(server)
        assert len(table) == table["wind_speed_100m"].count() == 2 * 73 and len(server.queries) == 2
    assert len(fetch(server, leads="100")) == 2 * 101


def test_a_run_that_stays_short_is_asked_for_twice_and_no_more(server):
    server.reply = with_nulls_from(49)
    for _ in range(4):
        assert fetch(server)["wind_speed_100m"].count() == 2 * 49
    assert len(server.queries) == 2


def test_each_model_has_its_own_delay_and_the_nearest_cell(server):
    table = fetch(server, models="ecmwf_ifs,ecmwf_ifs025,icon_d2")
    delays = table.groupby("provider")["delay_hours"].first().to_dict()
    assert delays == {"ecmwf_ifs": 6, "ecmwf_ifs025": 8, "icon_d2": 3}
    assert {query["cell_selection"] for query in server.queries} == {"nearest"}
    with pytest.raises(InputError, match="has --cell nearest"):
        fetch(server, cell="sea")


def test_a_place_outside_the_model_and_a_plan_too_low_are_named(server):
    server.reply = lambda q: (
        200,
        json.dumps(places_for(q)).replace('"latitude": 55.03', '"latitude": nan'),
    )
    with pytest.raises(InputError, match="does not cover 'b'"):
        fetch(server)
    server.reply = lambda query: refusal(403, "Forbidden")
    with pytest.raises(InputError, match="Professional plan"):
        fetch(server)


def test_a_live_job_records_when_it_got_each_run(server):
    fetch(server)
    sites = pd.DataFrame({"site": ["a", "b"], "latitude": [54, 55], "longitude": [3, 4]})
    asked = Download.of(sites, {"url": server.url, "cycles": "0", "out": "one.csv"})
    for now in pd.to_datetime(["2025-01-02 04:00", "2025-01-03 09:00"]):
        download_runs(asked, Progress(), JobTime(now, now))
    power = pd.DataFrame(
        {"a": range(99), "b": range(99)},
        pd.date_range("2025-01-01", periods=99, freq="h", tz="UTC"),
    )
    (runs,) = read_fleet(
        power, site_columns="all", weather="one.csv", weather_delay="6h"
    ).first.runs
    hours = pd.Series((runs.arrived - runs.issued) / 3600).groupby(runs.issued).first()
    assert hours.tolist()[-3:] == [6, 4, 9]
