"""Half-written inputs, and damage to the job's own folder."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import searchlab
from searchlab import InputError
from searchlab.tracking.store import Store
from tests.wind.operation.support import codes, morning, numbers, write_job


@pytest.fixture
def right():
    write_job(out="clean")
    found = numbers(morning("04-02"))
    write_job()
    return found


@pytest.mark.parametrize("name", ["power.csv", "weather.csv", "outages.csv"])
@pytest.mark.parametrize("how", ["in a line", "after a line", "without its first rows too"])
def test_a_cut_export_loses_nothing_and_does_not_replace_the_copy(name, how, right):
    morning("04-01")
    lines = Path(name).read_text().splitlines(keepends=True)
    kept = lines[: max(2, len(lines) // 2)]
    if how == "without its first rows too":
        if name == "outages.csv":
            pytest.skip("Notices that vanish from another list than the last are withdrawn.")
        del kept[1]
    Path(name).write_text("".join(kept)[: -3 if how == "in a line" else None])
    status = morning("04-02")
    assert "input_cut" in codes(status)
    pd.testing.assert_frame_equal(numbers(status), right, atol=0.01)
    (copy,) = Path("out/.inputs").rglob(name)
    assert copy.read_text() == "".join(lines)


def test_a_last_outage_that_was_deleted_on_purpose_goes_with_the_next_run():
    morning("04-01")
    Path("outages.csv").write_text(Path("outages.csv").read_text().splitlines(keepends=True)[0])
    assert "input_cut" in codes(morning("04-02"))
    again = morning("04-02", reissue=True)
    assert "input_cut" not in codes(again) and numbers(again)["q90"][8:18].max() > 20


@pytest.mark.parametrize("name", ["power.csv", "weather.csv"])
def test_one_conflicting_old_row_alerts_once_and_costs_nothing(name):
    write_job(out="clean")
    right = numbers(morning("03-26"))
    write_job()
    table = pd.read_csv(name)
    other = table[200:201].assign(**{table.select_dtypes(float).columns[0]: 1.234})
    pd.concat([table, other]).to_csv(name, index=False)
    first = morning("03-26")
    assert codes(first) == codes(morning("03-26")) == ["duplicates"]
    pd.testing.assert_frame_equal(numbers(first), right, atol=0.05)
    assert morning("03-27")["state"] == "clean"


def in_daily_files(name, column, folder):
    table = pd.read_csv(name)
    Path(folder).mkdir()
    for day, rows in table.groupby(table[column].str[:10]):
        rows.to_csv(f"{folder}/{day}.csv", index=False)


@pytest.mark.parametrize(
    ("key", "name", "column"), [("data", "power.csv", "time"), ("weather", "weather.csv", "issued")]
)
def test_two_empty_daily_files_spare_the_others_and_the_copies_are_bounded(
    key, name, column, right
):
    in_daily_files(name, column, "weather" if key == "weather" else "meter")
    write_job(**{key: "weather" if key == "weather" else "meter/*.csv"})
    for path in Path().glob("[wm]e*/2025-01-0[57].csv"):
        path.write_text("")
    assert "old_file_left_out" in codes(morning("04-01"))
    status = morning("04-02")
    assert status["state"] == "clean" and "/tmp" not in str(status["alerts"])
    pd.testing.assert_frame_equal(numbers(status), right, atol=0.5)
    assert len(list(Path("out/.inputs", key).rglob("*.csv"))) == 30


@pytest.mark.parametrize("since", ["2025-01-01", "2025-03-31"])
def test_a_meter_that_changes_to_quarter_hours_is_averaged(since, right):
    power = pd.read_csv("power.csv")
    finer, times = power[power["time"] >= since], pd.to_datetime(power["time"])
    quarters = [
        finer.assign(time=times + pd.Timedelta(minutes=15 * k), power_mw=factor * finer["power_mw"])
        for k, factor in enumerate((0.4, 1.2, 1.2, 1.2))
    ]
    table = pd.concat([power.drop(finer.index).assign(time=times), *quarters]).dropna()
    table.sort_values("time").to_csv("power.csv", index=False)
    status = morning("04-02")
    assert codes(status) == ["resampled"]
    pd.testing.assert_frame_equal(numbers(status), right, atol=1e-6)


def test_a_morning_without_recent_readings_does_not_use_up_the_refit():
    write_job(refit_every="7d")
    power = pd.read_csv("power.csv")
    power[power["time"] < "2025-03-25"].to_csv("power.csv", index=False)
    assert len(morning("04-08")["models"]) == len(morning("04-08")["models"]) == 2
    power.to_csv("power.csv", index=False)
    assert "new model's MAE" in morning("04-09")["models"][2]["reason"]


def test_a_second_job_is_refused_and_a_renamed_one_is_not():
    morning("03-26")
    status = Path("out/status.json").read_text()
    shutil.copy("job.toml", "other.toml")
    with pytest.raises(InputError, match="Give each job its own"):
        morning("03-27", "other.toml")
    assert Path("out/status.json").read_text() == status
    Path("job.toml").unlink()
    assert morning("03-27", "other.toml")["state"] == "clean"


@pytest.mark.parametrize(
    ("path", "alerts"),
    [
        ("issued/2025 notes.csv", []),
        ("issued/99999999T9999Z.csv", []),
        ("issued/20990101T0800Z.csv", []),
        ("issued/20250326T0800Z.csv", ["stray_file"]),
        ("issued/20250327T0800Z.csv", ["state_repaired"]),
        ("models/log.json", []),
        (".job.json", []),
        (".notices/20250327T0800Z.json", []),
        ("status.json", []),
    ],
)
def test_an_empty_file_in_the_jobs_folder_never_costs_the_forecast(path, alerts):
    morning("03-26")
    expected = Path(morning("03-27")["file"]).read_text()
    Path("out", path).write_text("")
    assert codes(morning("03-27")) == alerts
    assert Path("out/latest.csv").read_text() == expected
    assert searchlab.score("out", "power.csv")["n"] >= 24


def test_a_disk_that_fills_after_the_forecast_costs_only_the_later_steps(monkeypatch):
    morning("03-26")
    sync = os.fsync

    def full(descriptor):
        if Path("out/issued/20250327T0800Z.csv").exists() or Path("out/.reserve").exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", full)
    status = morning("03-27")
    assert set(codes(status)) == {"step_failed"} and len(numbers(status)) == 24
    assert not Path("out/status.html").exists()


@pytest.mark.parametrize("uri", ["broken.db", "file:folder"])
def test_a_broken_store_is_an_alert(uri):
    Path("broken.db").write_text("not a database" * 99)
    write_job(tracking_uri=uri)
    assert codes(morning("03-26")) == ["step_failed"]


def test_a_store_whose_making_was_killed_opens():
    script = """
import os, signal, alembic.op
from searchlab.tracking.store import Store
alembic.op.create_index = lambda *_, **__: os.kill(os.getpid(), signal.SIGKILL)
with Store("new.db").settings():
    Store("new.db").open("job")
"""
    assert subprocess.call([sys.executable, "-c", script]) == -9
    with Store("new.db").settings():
        assert Store("new.db").open("job")[1]
    assert not list(Path().glob(".partial*"))


def test_score_reads_the_data_with_the_jobs_options():
    expected = searchlab.score(morning("03-26")["file"], "power.csv", timezone="Europe/Berlin")
    power = pd.read_csv("power.csv").rename(columns={"power_mw": "net"})
    power.assign(power_mw=0.5).to_csv("power.csv", index=False)
    write_job(target="net", out="other")
    morning("03-26")
    assert searchlab.score("other", "power.csv")["mae"] == pytest.approx(expected["mae"])
