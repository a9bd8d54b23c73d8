import io
import json
import re
import shutil
import subprocess
import sys
import urllib.error
import urllib.request
from pathlib import Path

import pandas as pd
import pytest

from searchlab import InputError, Run
from searchlab.progress import Progress
from searchlab.tracking.links import page_of
from searchlab.tracking.store import Store
from tests.support import cli, command, end_tree, free_port, leaders_of, serving


@pytest.fixture
def tracked(search, store):
    """A small search that logs to the shared store."""
    return lambda data, **options: search(data, **{"tracking_uri": store} | options)


def children(client, run_id):
    experiment = client.get_run(run_id).info.experiment_id
    return client.search_runs([experiment], f"tags.`mlflow.parentRunId` = '{run_id}'")


def test_one_run_a_search_and_a_child_for_each_candidate_that_led(finished, client):
    summary, candidates = finished.summary, finished.candidates
    run = client.get_run(summary["mlflow_run_id"])
    assert (run.info.status, run.info.run_name) == ("FINISHED", "site esn ga seed 0")
    assert run.data.params["data_fingerprint"] == summary["data_fingerprint"]
    assert run.inputs.dataset_inputs[0].dataset.digest == summary["data_fingerprint"]
    assert run.data.params["best.reservoir_size"] == str(summary["best"]["reservoir_size"])
    assert run.data.metrics["test_mae"] == pytest.approx(finished.test["mae"].mean())
    best = [metric.value for metric in client.get_metric_history(run.info.run_id, "best_fitness")]
    assert best == candidates.groupby("generation")["fitness"].min().cummin().tolist()
    assert len(client.get_metric_history(run.info.run_id, "mean_fitness")) == 3
    artifacts = {each.path for each in client.list_artifacts(run.info.run_id)}
    assert {"summary.json", "predictions.csv", "report.html", "figures", "model"} <= artifacts
    logged = {
        c.data.tags["entry"]: c.data.metrics.get("fitness")
        for c in children(client, run.info.run_id)
    }
    assert logged == leaders_of(finished)


def test_every_candidate_can_have_its_own_run(tracked, frame, client):
    summary = tracked(frame, generations=1, log_candidates=True).summary
    assert len(children(client, summary["mlflow_run_id"])) == summary["evaluations"] == 12


def test_the_winner_registers_and_serves(finished, store, client, frame, tmp_path):
    source = f"runs:/{finished.summary['mlflow_run_id']}/model"
    script = f"""
import mlflow
mlflow.set_tracking_uri({store!r})
mlflow.register_model({source!r}, "wind")
model = mlflow.pyfunc.load_model("models:/wind/1")
needed = model.metadata.signature.inputs.required_input_names()
assert needed == ["time", "wind_speed", "temperature"]
import pandas, searchlab
assert "bundled" not in searchlab.__file__
table = pandas.read_pickle("history.pickle")
assert model.predict(table.astype({{"temperature": int}}))["horizon"].tolist() == [1, 6]
"""
    frame[["wind_speed", "temperature"]].ffill().reset_index().to_pickle("history.pickle")
    subprocess.run([sys.executable, "-c", script], check=True)
    folder = client.download_artifacts(finished.summary["mlflow_run_id"], "model", str(tmp_path))
    assert not list(Path(folder).rglob("*.pkl"))
    port = free_port()
    serve = [sys.executable, "-m", "mlflow", "models", "serve", "-m", folder, "-p", str(port)]
    history = frame[["wind_speed", "temperature"]].reset_index().astype({"time": str})

    def posted(table, **params):
        content = {"dataframe_split": json.loads(table.to_json(orient="split", index=False))}
        body, url = json.dumps(content | {"params": params}), f"http://127.0.0.1:{port}/invocations"
        request = urllib.request.Request(url, body.encode(), {"Content-Type": "application/json"})
        return pd.DataFrame(json.load(urllib.request.urlopen(request))["predictions"])

    with serving([*serve, "--env-manager", "local"], f"http://127.0.0.1:{port}/ping", tmp_path):
        answer = posted(history)
        with pytest.raises(urllib.error.HTTPError) as refusal:
            posted(history[-50:])
        assert "Too little history" in json.load(refusal.value)["message"]
        assert "remembers 1,000 steps" in posted(history[-500:])["warnings"][0]
        with pytest.raises(urllib.error.HTTPError) as refusal:
            posted(history[-500:], strict=True)
        assert "--strict" in json.load(refusal.value)["message"]
    assert answer["warnings"].tolist() == ["", ""]
    assert answer["forecast"].tolist() == pytest.approx(
        finished.predictions["forecast"][-2:].tolist()
    )


def test_a_server_that_is_down_at_the_start(tracked, frame):
    with pytest.raises(InputError, match="Cannot use the MLflow store") as caught:
        tracked(frame, tracking_uri=f"http://ana:s3cret@127.0.0.1:{free_port()}", out="run")
    assert "s3cret" not in str(caught.value)
    assert tracked(frame, out="run").finished


@pytest.fixture(scope="module")
def ui(compared, store, tmp_path_factory):
    """`searchlab ui` on the shared store: its address, and the folder where it runs."""
    port, folder = free_port(), tmp_path_factory.mktemp("ui")
    options = ("--tracking-uri", store, "--port", port, "--experiment", "searchlab")
    with serving(command("ui", *options), f"http://127.0.0.1:{port}/health", folder):
        yield f"http://127.0.0.1:{port}", folder


def test_a_real_server_that_goes_down_midway(tracked, frame, store, ui, tmp_path, capfd):
    """The server that comes up in its place is the UI's, on the same store."""
    port, (second, second_folder) = free_port(), ui
    first = f"http://127.0.0.1:{port}"
    server = [sys.executable, "-m", "mlflow", "server", "--port", str(port), "--workers", "1"]
    server += ["--backend-store-uri", store]
    notes = io.StringIO()

    def login(address):
        return address.replace("//", "//ana:s3cret@")

    class Outage(Progress):
        def note(self, text):
            notes.write(text)

        def update(self, evaluations, best_fitness):
            if evaluations > 12 and process.poll() is None:
                end_tree(process)

    with serving(server, f"{first}/health", tmp_path) as process:
        places = {"tracking_uri": login(first), "experiment": "outage"}
        whole = tracked(frame, out="whole", **places)
        cut = tracked(frame, out="cut", progress=Outage(), **places)
    assert cut.best == whole.best
    assert "searchlab send cut" in notes.getvalue()
    result = cli("send", "cut", "--tracking-uri", login(second), "--experiment", "outage")
    client, experiment = Store(second).open("outage")
    runs = client.search_runs([experiment])
    assert result.exit_code == 0
    searches = {
        run.info.run_id: run.info.status for run in runs if run.data.tags["kind"] == "search"
    }
    assert searches == {each.summary["mlflow_run_id"]: "FINISHED" for each in (whole, cut)}
    assert len(runs) == 2 + sum(len(leaders_of(each)) for each in (whole, cut))
    paths = [*tmp_path.rglob("*"), *second_folder.rglob("*"), Store(store).file]
    files = b"".join(path.read_bytes() for path in paths if path.is_file())
    assert b"s3cret" not in files
    assert "s3cret" not in notes.getvalue() + result.output + "".join(capfd.readouterr())


def test_the_printed_links_open_their_pages_in_a_fresh_browser(compared, ui, client, browser):
    runs = [client.get_run(run.summary["mlflow_run_id"]) for run in compared.runs]
    address, folder = ui

    def opened(link, *texts):
        page = browser.new_context(viewport={"width": 2200, "height": 1600}).new_page()
        page.goto(link)
        for text in texts:
            page.get_by_text(text).first.wait_for(state="attached", timeout=60_000)
        return page

    printed = re.search(r"Open (\S+)", (folder / "server.log").read_text())[1]
    table = opened(printed, "test_coverage", "skill", " seed ")
    table.locator('.ag-cell[col-id*="skill"]').first.wait_for()
    cells = table.locator('.ag-cell[col-id*="skill"]').evaluate_all(
        "all => all.map(c => [+c.parentNode.getAttribute('row-index'), c.innerText])"
    )
    skills = [float(text) for _, text in sorted(cells) if text.strip() != "-"]
    assert len(skills) > 5 and skills == sorted(skills, reverse=True)
    assert "generation 1 candidate" not in table.inner_text("body")

    opened(page_of(address, compared.runs[:1]), runs[0].info.run_id, "test_mae")
    texts = ("Parallel Coordinates Plot", "site esn random seed 2", "test_mae")
    page = opened(page_of(address, compared.runs), *texts)
    assert f"Comparing {len(runs)} Runs" in page.inner_text("body")


QUICK = {"model": "moving-average", "workers": 0}


def test_the_winner_is_a_logged_model_with_its_metrics_and_dataset(finished, client):
    run = client.get_run(finished.summary["mlflow_run_id"])
    (output,) = run.outputs.model_outputs
    model = client.get_logged_model(output.model_id)
    mae = next(metric for metric in model.metrics if metric.key == "test_mae")
    assert (str(model.status), mae.value) == ("READY", pytest.approx(finished.test["mae"].mean()))
    assert mae.dataset_digest == finished.summary["data_fingerprint"]
    assert "MLmodel" in {each.path for each in client.list_logged_model_artifacts(model.model_id)}


def test_a_moved_folder_with_an_awkward_name_keeps_its_artifacts(
    tracked, frame, tmp_path, monkeypatch
):
    (tmp_path / "what?now 100%").mkdir()
    monkeypatch.chdir(tmp_path / "what?now 100%")
    run_id = tracked(frame, tracking_uri=None, out="run", **QUICK).summary["mlflow_run_id"]
    assert [path.name for path in tmp_path.iterdir()] == ["what?now 100%"]
    monkeypatch.chdir(shutil.move(tmp_path / "what?now 100%", tmp_path / "moved"))
    # As in a new process: MLflow remembers where it has found artifacts.
    monkeypatch.setattr("mlflow.tracking._tracking_service.utils._artifact_repos_cache", {})
    client = Store().open("searchlab")[0]
    model_id = client.get_run(run_id).outputs.model_outputs[0].model_id
    assert client.list_artifacts(run_id, "model") and client.list_logged_model_artifacts(model_id)
    shutil.rmtree("mlflow-artifacts")
    assert cli("send", "run").exit_code == 0
    assert client.list_artifacts(run_id, "model") and client.list_logged_model_artifacts(model_id)


def test_a_search_without_a_store_can_be_sent_later(csv, store, client):
    options = "--model=nielsen", "--workers=0", "--no-report", "--out=run", "--tracking-uri=none"
    assert "MLflow" not in cli("search", csv, *options).stdout
    assert [path.name for path in Path().iterdir()] == ["run"]
    assert "no store to send to" in cli("send", "run", "--tracking-uri=none").stderr
    assert cli("send", "run", "--tracking-uri", store).exit_code == 0
    assert client.get_run(Run("run").summary["mlflow_run_id"]).info.status == "FINISHED"


def test_sending_to_another_experiment_makes_one_copy_there(tracked, frame, store, client):
    run = tracked(frame, **QUICK)
    for _ in range(2):
        assert (
            cli("send", run.folder, "--tracking-uri", store, "--experiment", "other").exit_code == 0
        )
    other = client.get_experiment_by_name("other").experiment_id
    assert [each.info.status for each in client.search_runs([other], "tags.kind = 'search'")] == [
        "FINISHED"
    ]


def test_a_child_run_whose_batch_failed_is_sent_again(tracked, frame, client, monkeypatch):
    log_batch, failed = type(client).log_batch, []

    def failing_once(self, run_id, metrics=(), *more, **named):
        if not failed and any(metric.key == "seconds" for metric in metrics):
            failed.append(run_id)
            raise OSError("the store hiccups")
        return log_batch(self, run_id, metrics, *more, **named)

    monkeypatch.setattr(type(client), "log_batch", failing_once)
    tracked(frame, **QUICK)
    child = client.get_run(*failed)
    assert child.info.status == "FINISHED" and "fitness" in child.data.metrics
