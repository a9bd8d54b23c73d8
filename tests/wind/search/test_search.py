import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import searchlab
from searchlab import InputError, SearchFailedError
from searchlab.runs.claim import locked
from searchlab.runs.journal import Journal
from searchlab.strategies.registry import SEARCHERS
from searchlab.wind.folders.runs import Run
from tests.own_models import Counted, Damped, Unsavable
from tests.support import ROOT, SHARED, assert_same_result, cli, needs_shared_data

EXAMPLES = ROOT / "docs" / "examples"
LINEAR = {"learner": "linear"}


def test_the_run_folder(finished, frame):
    summary, predictions = finished.summary, finished.predictions
    assert (summary["format"], summary["model"], summary["searcher"]) == (3, "esn", "ga")
    assert len(summary["best"]) == 20
    assert summary["evaluations"] == len(finished.candidates) <= 12 + 10 + 10
    assert summary["fitness"] == finished.candidates["fitness"].min()
    assert list(predictions) == [
        "origin",
        "horizon",
        "time",
        "observed",
        "forecast",
        "q10",
        "q50",
        "q90",
        "mean",
    ]
    speed = frame["wind_speed"]
    assert predictions["origin"].unique().tolist() == speed[900:].dropna().index.tolist()
    for errors in summary["test"]:
        rows = predictions[predictions["horizon"] == errors["horizon"]].set_index("origin")
        later = speed.shift(-errors["horizon"])[rows.index]
        assert errors["n"] == later.count()
        assert errors["mae"] == pytest.approx((rows["forecast"] - later).abs().mean())
        assert errors["persistence_mae"] == pytest.approx((speed - later).abs().mean())


def test_the_fitness_is_the_thesis_formula(search, frame):
    table = search(frame, horizon=6).candidates.dropna(subset="fitness")
    gap = (table["training_mae"] - table["validation_mae"]).abs()
    np.testing.assert_allclose(table["fitness"], table["training_mae"] + gap)


@pytest.fixture(scope="module")
def blended(search, frame):
    return search(frame, model="auto", covariates="temperature", params=LINEAR)


@pytest.mark.parametrize("fixture", ["finished", "blended"])
def test_noise_after_a_time_changes_nothing_up_to_it(search, frame, fixture, request):
    noisy = frame.copy()
    noisy.iloc[1001:] = np.random.default_rng(0).uniform(0, 30, noisy.iloc[1001:].shape)
    first = request.getfixturevalue(fixture)
    same = {"model": first.summary["model"], "params": first.settings["params"]}
    second = search(noisy, covariates="temperature", **same)
    assert (first.best, first.fitness) == (second.best, second.fitness)
    early = [
        run.predictions.drop(columns="observed").set_index("origin")[: frame.index[1000]]
        for run in (first, second)
    ]
    assert len(early[0]) > 150
    pd.testing.assert_frame_equal(*early, check_exact=True)
    assert first.test["mae"].mean() < second.test["mae"].mean()


def test_both_executors_agree_under_one_budget(local_ray, search, compare, frame):
    limits = {"budget": 30, "generations": None}
    on_ray = compare(frame, searchers=list(SEARCHERS), workers=2, **limits).runs
    assert sorted(run.summary["searcher"] for run in on_ray) == sorted(SEARCHERS)
    for two in on_ray:
        one = search(frame, searcher=two.summary["searcher"], **limits)
        assert_same_result(one, two)
        assert one.summary["evaluations"] == 30
        assert one.candidates["worker"].nunique() == 1
        assert one.candidates["generation"].nunique() > 2


def test_workers_survive_the_generation_barrier(local_ray, search, frame):
    model = f"{ROOT}/tests/own_models.py:SlowEsn"
    run = search(frame, model=model, generations=8, patience=0, workers=2)
    assert run.candidates["worker"].nunique() <= 2


def test_duplicates_are_fitted_once(search, frame):
    run = search(frame, model="moving-average", searcher="random", budget=100, generations=None)
    assert sorted(run.candidates["window"]) == [2, 3, 6, 12, 24, 48, 168]
    assert run.summary["stopped_by"] == "no new candidates"


@pytest.mark.parametrize(
    "options, reason",
    [({"target_fitness": 50}, "the fitness target"), ({"time_limit": 0.3}, "the time limit")],
)
def test_stop_rules(search, frame, options, reason):
    assert search(frame, generations=None, **options).summary["stopped_by"] == reason


def test_a_toml_file_describes_a_search(csv):
    options = {"config": EXAMPLES / "search.toml", "budget": 12, "report": False, "workers": 0}
    run = searchlab.search(csv, tracking_uri="none", **options)
    assert (run.summary["searcher"], run.summary["evaluations"]) == ("optuna", 12)
    assert set(run.candidates["activation"]) == {"tanh"}
    assert run.candidates["reservoir_size"].between(20, 80).all()
    assert run.folder.parent == Path("runs")


@pytest.mark.parametrize(("name", "workers"), [("knn", 1), ("Autoregression", 0)])
def test_the_documented_families_of_ones_own(local_ray, search, frame, name, workers):
    model = f"{EXAMPLES}/own_models.py:{name}"
    run = search(
        frame, model=model, horizon=6, population=4, generations=1, folds=3, workers=workers
    )
    assert run.test["gain_over_persistence"][6] > 10
    with pytest.raises(InputError, match="runs no code"):
        run.load()
    assert run.load(model).forecast(frame)["forecast"][0] == pytest.approx(
        run.predictions["forecast"].iloc[-1]
    )
    assert searchlab.audit(frame, model=model, horizon=6, candidates=1).clean


def test_faulty_candidates_are_recorded_and_the_search_goes_on(local_ray, search, frame):
    params = {"fault": "none,raise,hang,die,nan", "memory": 0.5}
    run = search(
        frame, model=Damped, searcher="grid", params=params, candidate_timeout=1, workers=2
    )
    failures = run.candidates.set_index("fault")["failure"]
    assert run.best["fault"] == "none"
    assert "the kettle is empty" in failures["raise"]
    assert "timeout" in failures["hang"]
    assert "worker died" in failures["die"]
    assert "not finite" in failures["nan"]


def test_when_every_candidate_fails_it_says_why(search, frame, store, client):
    with pytest.raises(SearchFailedError, match=r"All \d+ candidates failed.*kettle") as caught:
        search(frame, model=Damped, params={"fault": "raise"}, out="run", tracking_uri=store)
    assert 'own_models.py", line' in str(caught.value)
    (run_id,) = json.loads(Path("run/mlflow.json").read_text())["run_ids"]
    assert client.get_run(run_id).info.status == "FAILED"


def test_a_full_disk_repeats_no_finished_trial(search, frame, blended, monkeypatch, tmp_path):
    append = Journal.append

    def until_full(journal, record):
        if record["generation"] == 3:
            with journal.path.open("a") as file:
                file.write('{"kind": "tri')
            raise OSError(28, "No space left on device")
        append(journal, record)

    log = tmp_path / "fitted"
    options = {"model": Counted(log), "covariates": "temperature", "out": "run"}
    options["params"] = LINEAR
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(Journal, "append", until_full)
        search(frame, **options)
    rows = [row for record, _ in Run("run").journal.read() for row in record.get("candidates", ())]
    Path(f"run/.shortlist/{rows[0]['evaluation']}.npy").write_text("damaged")
    log.unlink()

    assert_same_result(search(frame, resume=True, **options), blended)
    assert len(rows) > 12 and len(blended.summary["blend"]) > 1
    assert set(log.read_text().split()) & {row["key"] for row in rows} == {rows[0]["key"]}
    assert not Path("run/.shortlist").exists()


def test_folders_are_neither_overwritten_nor_shared_nor_mixed(search, csv, frame, finished):
    shutil.copytree(finished.folder, "run")
    same = {"covariates": "temperature", "out": "run"}
    with pytest.raises(InputError, match="already holds a finished run"):
        search(csv, **same)
    with pytest.raises(InputError, match="seed was 0 and is now 1"):
        search(csv, resume=True, seed=1, **same)
    with pytest.raises(InputError, match="data_fingerprint was"):
        search(frame * 1.01, resume=True, **same)
    with locked(Path("run")), pytest.raises(InputError, match="Another search is using"):
        search(csv, resume=True, **same)
    with pytest.raises(InputError, match="is not empty"):
        search(csv, out=".")
    assert Run("run").summary == finished.summary


def test_the_published_protocol_is_marked_everywhere(store, client, csv):
    small = [
        "--model",
        "esn",
        "--horizon",
        "6",
        "--population",
        "8",
        "--generations",
        "1",
        "--workers=0",
    ]
    result = cli(
        "search", csv, *small, "--protocol", "published", "--out", "run", "--tracking-uri", store
    )
    run = Run("run")
    assert "SEES THE FUTURE" in result.stdout
    assert run.summary["sees_the_future"] and run.predictions["sees_the_future"].all()
    assert "SEES THE FUTURE" in Path("run/report.html").read_text()
    assert "SEES THE FUTURE" in client.get_run(run.summary["mlflow_run_id"]).info.run_name
    assert not Path("run/model").exists()
    assert "published" in cli("forecast", "run", csv).stderr


@needs_shared_data
def test_the_thesis_search_beats_persistence_on_real_wind(compare):
    sites = [SHARED / "series" / f"{site}.csv" for site in ("macau", "mossoro", "natal")]
    groups = compare(sites, horizon=24, population=120, generations=10).groups
    assert groups["gain_over_persistence"].between(8, 25).tolist() == [True] * 3


def test_a_model_that_cannot_be_saved_is_named_as_bad_input(local_ray, compare, frame):
    with pytest.raises(InputError, match="holds a set, which cannot be saved"):
        compare(frame, model=Unsavable, generations=1, workers=1)


def test_resuming_with_changed_family_code_is_refused(search, frame):
    source = (EXAMPLES / "own_models.py").read_text()
    Path("mine.py").write_text(source)
    options = {"model": "mine.py:Autoregression", "generations": 1, "workers": 0, "out": "run"}
    search(frame, **options)
    Path("run/summary.json").unlink()
    assert search(frame, resume=True, **options).finished
    Path("mine.py").write_text(source.replace("0.5", "0.25"))
    with pytest.raises(InputError, match="the code of the family autoregression has changed"):
        search(frame, resume=True, **options)


@pytest.mark.parametrize("searcher", ["ga", "ga-guided", "random"])
def test_a_warm_start_begins_with_the_earlier_winner(search, frame, searcher):
    model = "esn" if searcher == "ga" else "holt-winters"
    options = {"model": model, "searcher": searcher, "folds": 2, "workers": 0, "population": 4}
    first = search(frame, **options)
    second = search(frame, warm_start=first, seed=1, generations=1, **options)
    assert second.candidates["fitness"].iloc[0] == first.fitness
    with pytest.raises(InputError, match="same family"):
        search(frame, model="nielsen", warm_start=first)
