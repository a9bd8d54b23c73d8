"""The suite that every family must pass."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import searchlab
from searchlab.exceptions import CandidateError
from searchlab.space.overrides import overridden
from searchlab.study.evaluator import Proposal
from searchlab.wind.models.registry import FAMILIES
from searchlab.wind.search.evaluating import CrossValidate
from searchlab.wind.search.finishing import Finish
from tests.support import fleet, problem_of, wind, with_gaps

SMALL = {"reservoir_size": 20, "hidden_units": 3, "epochs": 4, "components": 2, "hybrid_epochs": 2}
SMALL |= {"restarts": 1, "activation": "tanh", "most_rules": 4, "trees": 15, "units": 8}
CASES = [(name, {}) for name in FAMILIES if name != "auto"]
CASES += [("auto", {"learner": "linear", "reservoir": True}), ("auto", {"learner": "lightgbm"})]
CASES += [(name, {"learner": "esn"}) for name in ("tw-mlp", "hw-narx", "spectral")]
CASES += [("spectral", {"learner": "mlp", "network_per_horizon": True, "depth": 2})]
INPUTS = {"covariates": "wind_direction,temperature", "known_ahead": "u100,v100"}
FIT_NOTHING = ("persistence", "moving-average")
"""They ignore the daily cycle, and so show that the test of learning can fail."""

pytestmark = pytest.mark.parametrize(
    "name, fixed", CASES, ids=["-".join([name, *map(str, fixed.values())]) for name, fixed in CASES]
)


def small(name, fixed):
    return {k: v for k, v in SMALL.items() if k in FAMILIES[name].space.parameters} | fixed


def draws(problem, name, fixed):
    family, rng = problem.fleet_family, np.random.default_rng(1)
    space = overridden(family.space, small(name, fixed))
    while True:
        with suppress(CandidateError):
            family.check_memory(candidate := space.sample(rng), problem.training.data)
            yield candidate


def metrics_of(candidate, problem):
    return CrossValidate(Proposal("", 1, candidate), 1, 1).run(problem).metrics


def scored_and_tested(problem, name, fixed):
    candidate = next(draws(problem, name, fixed))
    score = metrics_of(candidate, problem)
    return score, Finish([candidate], [None], 1, 1).run(problem)


def test_audit_is_clean(name, fixed):
    """No look-ahead; it forgets; it ignores left-out rows; shared work equals plain folds."""
    options = {"horizon": "1,6", "params": small(name, fixed), "fill": "similar-days", **INPUTS}
    result = searchlab.audit(with_gaps(wind()), model=name, candidates=2, folds=3, **options)
    assert result.clean, result


def test_same_seed_same_result_through_gaps(name, fixed):
    (first_score, first), (second_score, second) = (
        scored_and_tested(problem_of(with_gaps(wind()), name, folds=3, **INPUTS), name, fixed)
        for _ in range(2)
    )
    assert first_score == second_score
    pd.testing.assert_frame_equal(first.predictions, second.predictions, check_exact=True)


def test_it_learns(name, fixed):
    """Half a day ahead of a daily cycle, neither a constant nor the last value comes close."""
    frame = wind(1500)
    problem, speed = problem_of(frame, name, folds=3, horizon="11,12"), frame["wind_speed"]
    candidates = draws(problem, name, fixed)
    scores = [metrics_of(next(candidates), problem) for _ in range(3)]
    best, constant = (
        min(score["validation_mae"] for score in scores),
        (speed - speed.median()).abs().mean(),
    )
    assert (best < 0.8 * constant) == (name not in FIT_NOTHING)


@pytest.mark.parametrize("kind", ["zeros", "short", "daily"])
def test_awkward_series_give_bounded_forecasts(name, fixed, kind):
    frame = wind(260 if kind == "short" else 600)
    if kind == "zeros":
        frame["wind_speed"] = (frame["wind_speed"] - 6).clip(0)
    if kind == "daily":
        frame.index = pd.date_range("2020-01-01", periods=len(frame), freq="D")
    table = scored_and_tested(problem_of(frame, name, folds=3), name, fixed)[1].predictions
    assert table["forecast"].between(0, 30).all()
    assert (table["q10"] >= 0).all()
    assert (table["q10"] <= table["q50"]).all() and (table["q50"] <= table["q90"]).all()


def test_a_saved_model_repeats_the_test_forecasts_and_keeps_to_its_memory(name, fixed, tmp_path):
    frame = wind(1300)
    _, tested = scored_and_tested(problem_of(frame, name, folds=2, **INPUTS), name, fixed)
    tested.forecaster.save(tmp_path / "saved")
    forecaster, origin = searchlab.load(tmp_path / "saved"), frame.index[1200]
    so_far = frame.copy()
    so_far.loc[so_far.index > origin, ["wind_speed", "wind_direction", "temperature"]] = np.nan
    expected = tested.predictions.query("origin == @origin").drop(columns="observed")
    forecast = forecaster.forecast(so_far)
    pd.testing.assert_frame_equal(forecast, expected.reset_index(drop=True), rtol=1e-6, atol=1e-6)

    memory = forecaster.memory
    assert memory <= 1000 or name not in ("esn", "rcdesign", "classic-esn", "twesn")
    long = wind(2 * memory + 500, seed=3).shift(freq="366D")
    origin = long.index[-20]
    # Without a stated memory it would not cut the history short itself.
    uncut = replace(forecaster, model=replace(forecaster.model, memory=None))
    whole = uncut.backtest(searchlab.read_series(long), np.array([len(long) - 20]))
    short = forecaster.forecast(long[-19 - memory :], origin=origin)
    assert short.attrs["notes"] == []
    assert (short["forecast"] - whole["forecast"]).abs().max() <= 0.005 * long["wind_speed"].std()


def test_a_fleet_with_a_late_and_a_huge_site(name, fixed):
    table = fleet(700, sizes=(1, 1000, 1)).rename(columns={"wind_speed": "power"})
    table = table[(table["farm"] != "east") | (table["time"] > "2024-01-10")]
    problem = problem_of(table, name, folds=3, site="farm", total=True)
    means = (
        scored_and_tested(problem, name, fixed)[1].predictions.groupby("site")["forecast"].mean()
    )
    assert means[["west", "east", "middle"]].tolist() == pytest.approx([6, 6, 6000], rel=0.3)
    assert means["total"] == pytest.approx(means.drop("total").sum())


def test_presets_and_grid_fit_the_space(name, fixed):
    family = FAMILIES[name]
    for values in [*family.presets.values(), {k: list(v) for k, v in family.grid.items()}]:
        assert overridden(family.space, values).sample(np.random.default_rng(0))
