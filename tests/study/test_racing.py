"""Racing, and spreading a candidate's parts over workers. Neither may depend on the workers."""

import numpy as np
import pandas as pd
import pytest

from searchlab.evaluation.validation import Errors, Part, Validated
from searchlab.models.auto.guesses import PLAIN_LINEAR, TREES
from searchlab.runs.folder import Run
from searchlab.space import Candidate
from searchlab.study import generation
from searchlab.study.finishing import Finish
from searchlab.study.racing import deficit
from tests.own_models import Damped
from tests.support import assert_same_result, fleet, problem_of

OPTIONS = {"model": Damped, "site": "farm", "horizon": 1, "fitness": "mae", "searcher": "random"}
OPTIONS |= {"population": 2, "generations": 8, "racing": True, "workers": 0}


@pytest.fixture(scope="module")
def table():
    return fleet(600, list("abcdefghi"), [1] * 9)


@pytest.fixture(scope="module")
def raced(search, table):
    return search(table, **OPTIONS)


def test_racing_drops_losers_early_and_keeps_the_winner(search, table, raced):
    whole = search(table, **OPTIONS | {"racing": False})
    assert_same_result(raced, whole)
    dropped = raced.candidates["dropped_after"].notna()
    assert dropped.sum() >= 8 and raced.candidates["dropped_after"].median() == 2
    np.testing.assert_allclose(raced.candidates["fitness"], whole.candidates["fitness"], rtol=0.1)


def test_parts_spread_over_workers_that_outnumber_a_generation(
    local_ray, search, table, raced, monkeypatch
):
    monkeypatch.setattr(generation, "SMALLEST_SHARE_SECONDS", 1e-6)
    offered, tasks = [], generation.Generation.tasks
    monkeypatch.setattr(
        generation.Generation,
        "tasks",
        lambda self, _: offered.append(tasks(self, 8)) or offered[-1],
    )
    spread = search(table, **OPTIONS | {"workers": 2})
    assert len(offered[0]) == 8
    parts_run = sum(len(task.share) for each in offered for task in each)
    needed = raced.candidates["dropped_after"].fillna(9)
    assert parts_run == (3 * np.ceil(needed / 3)).sum() < 0.7 * 9 * len(needed)
    assert_same_result(spread, raced)
    columns = ["fitness", "dropped_after"]
    pd.testing.assert_frame_equal(
        spread.candidates[columns], raced.candidates[columns], check_exact=True
    )


def test_a_resumed_race_has_the_same_leaders(search, table, raced):
    search(table, out="run", **OPTIONS)
    run = Run("run")
    (run.folder / "summary.json").unlink()
    run.journal.path.write_text("".join(run.journal.path.read_text().splitlines(keepends=True)[:5]))
    resumed = search(table, out="run", resume=True, **OPTIONS)
    assert resumed.candidates["fitness"].tolist() == raced.candidates["fitness"].tolist()


def test_autos_costly_first_guesses_race_its_cheap_ones_and_resume_alike(search):
    table = fleet(1200)
    options = {"model": "auto", "site": "farm", "horizon": 3, "folds": 5, "out": "run"}
    options |= {"population": 6, "generations": 1}
    run = search(table, **options)
    dropped, predictions = run.candidates.groupby("learner")["dropped_after"], run.predictions
    assert dropped.count()["linear"] == 0 and dropped.min()["lightgbm"] == 3
    assert run.best["learner"] == "linear"
    # A finished run keeps no out-of-fold forecasts, so the dropped ones' are made again.
    (run.folder / "summary.json").unlink()
    resumed = search(table, resume=True, **options)
    pd.testing.assert_frame_equal(resumed.predictions, predictions, check_exact=True)


@pytest.mark.parametrize(("error", "shares"), [(-0.2, [2 / 3, 1 / 3]), (0.2, [1])])
def test_a_dropped_candidate_is_blended_if_it_helped_on_the_folds_that_it_ran(error, shares):
    problem = problem_of(fleet(1200), "auto", site="farm", horizon=3, folds=5)
    folds, space = problem.training.folds, problem.fleet_family.space
    targets = folds.targets[..., None].astype(np.float32)
    partial = np.full_like(targets, np.nan)
    partial[:, folds.spans[0]] = targets[:, folds.spans[0]] + error
    candidates = [space.nearest(Candidate(params)) for params in (PLAIN_LINEAR, TREES)]
    winner = Finish(candidates, [targets + 0.1, partial], 1, 1, [0, 1]).run(problem)
    assert [member.shares[0] for member in winner.forecaster.members] == pytest.approx(shares)


@pytest.mark.parametrize(
    ("ratios", "factor"),
    [((1.02, 1.02), 1.02), ((0.9995, 0.9995), 1.0), ((0.99, 0.99), None), ((0.98, 1.04), None)],
)
def test_a_sure_loss_or_a_sure_tie_ends_a_race(ratios, factor):
    results = [
        Validated(Part((site,), (0,)), Errors(*np.full((4, 1, 1, 1), ratio)), None)
        for site, ratio in enumerate(ratios)
    ]
    assert deficit(results, np.ones((2, 1)), "mae") == pytest.approx(factor)
