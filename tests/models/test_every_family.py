"""The suite that every family must pass."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import searchlab
from searchlab.exceptions import CandidateError
from searchlab.models.family import Family
from searchlab.models.registry import FAMILIES
from searchlab.space.overrides import overridden
from searchlab.study.tasks import Evaluate, Finish
from tests.support import problem_of, wind, with_gaps

SMALL = {"reservoir_size": 20, "hidden_units": 3, "epochs": 4, "components": 2, "hybrid_epochs": 2}
SMALL |= {"restarts": 1, "activation": "tanh", "most_rules": 4}
CASES = [(name, {}) for name in FAMILIES]
CASES += [(name, {"learner": "esn"}) for name in ("tw-mlp", "hw-narx", "spectral")]
CASES += [("spectral", {"learner": "mlp", "network_per_horizon": True, "depth": 2})]
INPUTS = {"covariates": "wind_direction,temperature", "known_ahead": "u100,v100"}

pytestmark = pytest.mark.parametrize(
    "name, fixed", CASES, ids=["-".join([name, *map(str, fixed.values())]) for name, fixed in CASES]
)


def small(name, fixed):
    return {k: v for k, v in SMALL.items() if k in FAMILIES[name].space.parameters} | fixed


def draw(name, fixed):
    space, rng = overridden(FAMILIES[name].space, small(name, fixed)), np.random.default_rng(1)
    while True:
        with suppress(CandidateError):
            FAMILIES[name].check_memory(candidate := space.sample(rng), problem_of(wind()).training)
            return candidate


def scored_and_tested(problem, candidate):
    score, _ = Evaluate("", 1, candidate, 1, 1).run(problem)
    return score, Finish([candidate], [None], 1, 1).run(problem)


def test_audit_is_clean(name, fixed):
    options = {"horizon": "1,6", "params": small(name, fixed), "fill": "similar-days", **INPUTS}
    result = searchlab.audit(with_gaps(wind()), model=name, candidates=3, **options)
    assert result.clean, result


def test_same_seed_same_result_through_gaps(name, fixed):
    (first_score, first), (second_score, second) = (
        scored_and_tested(problem_of(with_gaps(wind()), name, folds=3, **INPUTS), draw(name, fixed))
        for _ in range(2)
    )
    assert first_score == second_score
    assert first_score.validation_mae < 3
    pd.testing.assert_frame_equal(first.predictions, second.predictions, check_exact=True)


@pytest.mark.parametrize("kind", ["zeros", "short", "daily"])
def test_awkward_series_give_bounded_forecasts(name, fixed, kind):
    frame = wind(260 if kind == "short" else 600)
    if kind == "zeros":
        frame["wind_speed"] = (frame["wind_speed"] - 6).clip(0)
    if kind == "daily":
        frame.index = pd.date_range("2020-01-01", periods=len(frame), freq="D")
    _, tested = scored_and_tested(problem_of(frame, name, folds=3), draw(name, fixed))
    table = tested.predictions
    assert table["forecast"].between(0, 30).all()
    assert (table["q10"] >= 0).all()
    assert (table["q10"] <= table["q50"]).all() and (table["q50"] <= table["q90"]).all()


def test_a_saved_model_repeats_the_test_forecasts(name, fixed, tmp_path):
    frame = wind(1300)
    _, tested = scored_and_tested(problem_of(frame, name, folds=2, **INPUTS), draw(name, fixed))
    tested.forecaster.save(tmp_path / "saved")
    origin = frame.index[1200]
    so_far = frame.copy()
    so_far.loc[so_far.index > origin, ["wind_speed", "wind_direction", "temperature"]] = np.nan
    expected = tested.predictions.query("origin == @origin").drop(columns="observed")
    forecast = searchlab.load(tmp_path / "saved").forecast(so_far)
    pd.testing.assert_frame_equal(forecast, expected.reset_index(drop=True), rtol=1e-6, atol=1e-6)


def test_shared_work_equals_fitting_each_fold(name, fixed):
    problem, candidate = problem_of(with_gaps(wind()), name, folds=3), draw(name, fixed)
    fast = problem.family.cross_validate(candidate, problem.training, problem.folds)
    plain = Family.cross_validate(problem.family, candidate, problem.training, problem.folds)
    np.testing.assert_allclose(fast.out_of_fold, plain.out_of_fold, atol=1e-5)


def test_presets_and_grid_fit_the_space(name, fixed):
    family = FAMILIES[name]
    for values in [*family.presets.values(), {k: list(v) for k, v in family.grid.items()}]:
        assert overridden(family.space, values).sample(np.random.default_rng(0))
