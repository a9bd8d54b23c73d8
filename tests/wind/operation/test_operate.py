import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import mlflow
import pandas as pd
import pytest

import searchlab
from searchlab.tracking.store import Store
from searchlab.wind.data.simulated import ZONE
from tests.support import cli, command
from tests.wind.downloading.open_meteo_server import open_meteo
from tests.wind.operation.support import FIRST, INPUTS, NUMBERS, OPTIONS, issued, morning, write_job


def test_a_replay_equals_the_backtest_over_a_clock_change_an_outage_a_late_run_and_refits():
    run = searchlab.backtest(**INPUTS, refit_every="4d", end="2025-04-11", **OPTIONS)
    write_job(refit_every="4d")
    days = pd.date_range(FIRST, "2025-04-11").strftime("%m-%d")
    alerts = {day: morning(day)["alerts"] for day in days}
    live, tested = issued(), run.predictions
    for name in ("origin", "time"):
        assert pd.to_datetime(live[name], utc=True).tolist() == tested[name].tolist()
    pd.testing.assert_frame_equal(live[NUMBERS], tested[NUMBERS], atol=1e-4)
    assert live["model"].nunique() == len(run.summary["fits"]) > 1
    assert live.groupby("origin").size().min() == 23
    assert live[live["time"].between("2025-04-03 08", "2025-04-03 18")]["q90"].max() <= 20
    assert [day for day in days if alerts[day]] == ["04-01"] and "overdue" in alerts["04-01"][0]
    scores = searchlab.score("out", "power.csv", timezone=ZONE)
    assert scores["n"] == len(live)
    # A job's folder and a backtest's know the zone from their models.
    for folder in ("out", run.folder):
        days = searchlab.score(folder, "power.csv")["days"]
        assert days == [pytest.approx(day, abs=1e-3) for day in scores["days"]]


def test_the_exit_codes_and_a_second_run_that_changes_nothing():
    clean = ["operate", "job.toml", "--now", "2025-03-27T09:00"]
    assert cli(*clean).exit_code == 0
    first = Path("out/issued/20250327T0800Z.csv").read_bytes()
    assert cli("operate", "job.toml", "--now", "2025-04-01T09:00").exit_code == 3
    power = pd.read_csv("power.csv")
    power.assign(power_mw=power["power_mw"] / 2).to_csv("power.csv", index=False)
    cli(*clean)
    assert Path("out/issued/20250327T0800Z.csv").read_bytes() == first
    assert Path("out/latest.csv").read_bytes() == Path("out/issued/20250401T0700Z.csv").read_bytes()
    write_job(refit_evry="7d")
    mistake = cli(*clean)
    assert mistake.exit_code == 2 and "Did you mean 'refit_every'" in mistake.stderr
    write_job(model="absent", out="other")
    assert cli(*clean).exit_code == 2
    assert json.loads(Path("other/status.json").read_text())["state"] == "failed"


@pytest.mark.parametrize("kind", INPUTS)
@pytest.mark.parametrize("has_copy", [False, True])
def test_a_broken_input_gives_way_to_its_copy_or_to_nothing(kind, has_copy):
    write_job(out="clean")
    expected = pd.read_csv(morning("04-02")["file"])
    write_job()
    if has_copy:
        morning("03-31")
    Path(INPUTS[kind]).write_text("<html>502 Bad Gateway</html>")
    status = morning("04-02")
    table = pd.read_csv("out/latest.csv")
    assert (
        status["state"] == "warned" and table[NUMBERS].notna().all(axis=None) and len(table) == 24
    )
    how = f"the last good copy of {INPUTS[kind]}" if has_copy else f"doing without the {kind}"
    assert f"fell back on {how}" in table["warnings"][0]
    assert table[NUMBERS].equals(expected[NUMBERS]) == has_copy
    if kind == "data":
        assert ("has no observation up to the origin" in table["warnings"][0]) != has_copy
        assert (table["forecast"] - expected["forecast"]).abs().mean() < 5


def test_a_model_that_learnt_from_bad_days_does_not_replace_the_old_one():
    power = pd.read_csv("power.csv")
    is_bad = power["time"].between("2025-01-10", "2025-03-01")
    power.loc[is_bad, "power_mw"] = 60 - power["power_mw"]
    power.to_csv("power.csv", index=False)
    write_job(refit_every="7d")
    first, second = morning("04-08"), morning("04-09")
    assert first["model"] == second["model"] and len(second["models"]) == 2
    assert (
        second["models"][1]["folder"] is None and "new model's MAE" in second["models"][1]["reason"]
    )


def test_a_better_model_serves_from_the_next_morning_and_goes_to_mlflow_and_the_old_one_is_kept():
    power = pd.read_csv("power.csv")
    power["power_mw"] *= 0.5
    power.to_csv("power.csv", index=False)
    write_job(refit_every="14d", tracking_uri="sqlite:///store.db")
    first, second, again = morning("04-08"), morning("04-10"), morning("04-10")
    assert not [alert for alert in first["alerts"] if "failed" in alert]
    old, new = second["models"]
    assert (first["model"], second["model"], again["model"]) == (
        old["model"],
        new["model"],
        new["model"],
    )
    with (store := Store("store.db")).settings():
        client = store.client()
        (run,) = client.search_runs([client.get_experiment_by_name("searchlab").experiment_id])
        assert [m.value for m in client.get_metric_history(run.info.run_id, "week_mae")] == [
            second["week"]["mae"]
        ]
        (registered,) = client.search_registered_models()
        serving = client.get_model_version_by_alias(registered.name, "serving")
        assert (int(serving.version), serving.tags["identity"]) == (2, new["model"])
        served = mlflow.pyfunc.load_model(serving.source)
        assert "forecast" in served.metadata.get_output_schema().input_names()
    assert not Path("mlflow.db").exists()
    write_job(model=f"out/models/{old['folder']}")
    assert morning("04-11")["model"] == old["model"]


KILLED = """
import os, pathlib, signal, sys, searchlab
from searchlab.wind.operation import status
status.write_status_page = lambda *_: None
# Every step ends by moving something into place. The job is killed just before each in turn.
for allowed in range(99):
    if not (child := os.fork()):
        left = [allowed]
        def killing(move):
            def moved(*arguments):
                left[0] -= 1
                return os.kill(os.getpid(), signal.SIGKILL) if left[0] < 0 else move(*arguments)
            return moved
        os.replace, os.rename = killing(os.replace), killing(os.rename)
        searchlab.operate("job.toml", now="2025-04-08 09:00")
        os._exit(0)
    status = os.waitpid(child, 0)[1]
    print(status, *(hash(p.read_bytes()) for p in pathlib.Path("out").glob("issued/2*.csv")))
    if not status:
        break
"""


def test_killed_at_any_point_it_is_completed_by_the_next_run():
    write_job(refit_every="7d", out="clean")
    expected = morning("04-08")
    write_job(refit_every="7d")
    lines = [
        line.split()
        for line in subprocess.check_output([sys.executable, "-c", KILLED], text=True).splitlines()
    ]
    assert [line[0] for line in lines] == [str(int(signal.SIGKILL))] * (len(lines) - 1) + ["0"]
    assert len(lines) > 3 and len({each for line in lines for each in line[1:]}) == 1
    assert Path("out/latest.csv").read_bytes() == Path("clean/latest.csv").read_bytes()
    assert morning("04-08")["models"] == expected["models"]


def test_two_at_once_from_another_folder_issue_one_file():
    arguments = command("operate", Path("job.toml").absolute(), "--now", "2025-03-27T09:00")
    processes = [subprocess.Popen(arguments, cwd=os.path.dirname(os.getcwd())) for _ in range(2)]
    assert [each.wait() for each in processes] == [0, 0]
    assert len(issued()) == 24 and len(list(Path("out/models").glob("start-*"))) == 1


def test_it_downloads_the_newest_runs_and_delivers_when_the_service_is_down():
    runs = pd.read_csv("weather.csv")
    runs[runs["issued"] < "2025-03-26"].to_csv("weather.csv", index=False)
    with open_meteo() as server:
        variables = "wind_speed_100m,wind_direction_100m"
        write_job(
            f'[download]\nsites="sites.csv"\nurl="{server.url}"\nmodels="simulated"\ncycles=[0,12]\nvariables="{variables}"'
        )
        assert not [alert for alert in morning("03-27")["alerts"] if "overdue" in alert]
        # The file's runs have fewer leads than are asked for, so those of two days come again.
        asked = [query["run"][8:13] for query in server.queries]
        assert asked == ["27T00", "26T12", "26T00", "25T12", "25T00", "24T12", "24T00", "23T12"]
    status = morning("03-28")
    assert "The download failed" in status["alerts"][0] and len(pd.read_csv("out/latest.csv")) == 24


def test_the_status_page_tells_of_a_bad_week(browser):
    power = pd.read_csv("power.csv")
    power.loc[power["time"] > "2025-04-04", "power_mw"] = 60 - power["power_mw"]
    power.to_csv("power.csv", index=False)
    shutil.copy("job.toml", "<b>job.toml")
    for day in range(4, 12):
        morning(f"04-{day:02}", "<b>job.toml")
    page = browser.new_page()
    page.goto(Path("out/status.html").absolute().as_uri())
    assert page.inner_text("h1") == "Status of <b>job"
    alerts = page.inner_text(".alerts")
    assert "80% band held only" in alerts and "in the backtest" in alerts
    assert page.evaluate("[...document.images].filter(each => each.naturalWidth).length") == 3
    feeds = page.inner_text("h2:text('Feeds') + div")
    assert "\t3 h" in feeds and "\t7 h" in feeds
