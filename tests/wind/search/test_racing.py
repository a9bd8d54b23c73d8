"""Racing, and spreading a candidate's parts over workers. Neither may depend on the workers."""

import numpy as np
import pandas as pd
import pytest

from searchlab.wind.evaluation.validation import Errors, Part, Validated
from searchlab.wind.folders.runs import Run
from searchlab.wind.search import evaluator
from searchlab.wind.search.racing import deficit
from tests.own_models import Damped
from tests.support import assert_same_result, fleet

OPTIONS = {"model": Damped, "site": "farm", "horizon": 1, "fitness": "mae", "searcher": "random"}
OPTIONS |= {"population": 2, "generations": 8, "racing": True, "workers": 0}


@pytest.fixture(scope="module")
def table():
    return fleet(600, list("abcdefghi"), [1] * 9)


@pytest.fixture(scope="module")
def raced(search, table):
    return search(table, **OPTIONS)


@pytest.mark.parametrize("seed", range(3))
def test_racing_drops_only_losers_and_keeps_the_winner(search, table, seed):
    raced, whole = (search(table, **OPTIONS | {"racing": on, "seed": seed}) for on in (True, False))
    assert_same_result(raced, whole)
    dropped = raced.candidates["dropped_after"].notna()
    assert dropped.any() and (whole.candidates["fitness"][dropped] > whole.fitness).all()
    assert raced.candidates["fitness"][~dropped].equals(whole.candidates["fitness"][~dropped])


def test_parts_spread_over_workers_that_outnumber_a_generation(
    local_ray, search, table, raced, monkeypatch
):
    monkeypatch.setattr(evaluator, "SMALLEST_SHARE_SECONDS", 1e-6)
    offered, tasks = [], evaluator.WindEvaluator.tasks
    monkeypatch.setattr(
        evaluator.WindEvaluator,
        "tasks",
        lambda self, proposals, _: offered.append(tasks(self, proposals, 8)) or offered[-1],
    )
    shares, completed = [], evaluator.WindEvaluator.completed
    monkeypatch.setattr(
        evaluator.WindEvaluator,
        "completed",
        lambda self, task, outcome: shares.append(task.share) or completed(self, task, outcome),
    )
    spread = search(table, **OPTIONS | {"workers": 2})
    assert len(offered[0]) == 8
    parts_run = sum(map(len, shares))
    needed = raced.candidates["dropped_after"].fillna(9)
    assert parts_run == (3 * np.ceil(needed / 3)).sum() < 9 * len(needed)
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


@pytest.mark.parametrize(
    ("ratios", "factor"),
    [((1.02, 1.02), 1.02), ((0.9995, 0.9995), 1.0), ((0.99, 0.99), None), ((0.98, 1.04), None)],
)
def test_a_sure_loss_or_a_sure_tie_ends_a_race(ratios, factor):
    results = [
        Validated(Part((site,), (0,)), Errors(*np.full((4, 1, 1, 1), ratio)), None)
        for site, ratio in enumerate(ratios)
    ]
    assert deficit(results, 3, np.ones((2, 1)), "mae") == pytest.approx(factor)


def test_a_true_winner_is_dropped_less_often_than_all_folds_would_misjudge_it():
    """Ten folds, each of which differs from the leader's by 2% at random."""
    rng, dropped, misjudged = np.random.default_rng(0), 0, 0
    for _ in range(300):
        errors = np.exp(rng.normal(-0.005, 0.02, (10, 1, 1, 1, 1))).repeat(4, axis=1)
        results = [Validated(Part((0,), (k,)), Errors(*own), None) for k, own in enumerate(errors)]
        dropped += any(deficit(results[:n], 10, np.ones((1, 10)), "mae") for n in range(1, 11))
        misjudged += errors.mean() > 1
    assert dropped < misjudged
