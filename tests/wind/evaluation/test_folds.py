import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from searchlab.wind.data.filling import filled
from tests.support import folds_of, problem_of, site_of, wind, with_gaps


@given(st.integers(2, 10), st.integers(1, 24), st.sampled_from(["blocked", "expanding"]))
def test_no_training_span_touches_a_validation_span(count, horizon, scheme):
    problem = problem_of(with_gaps(wind(1200)), horizon=horizon, folds=count, fold_scheme=scheme)
    folds = folds_of(problem)
    assert len(folds) == count
    assert folds.validation.sum(axis=1).max() == 1
    assert not folds.used[:100].any()
    for train, validation in zip(folds.train.T, folds.validation.T, strict=True):
        trained, held = np.flatnonzero(train), np.flatnonzero(validation)
        assert np.abs(trained[:, None] - held).min() > horizon
        assert max(trained.max(), held.max()) + horizon < problem.training.rows
        assert scheme == "blocked" or trained.max() < held.min()


def test_a_gap_longer_than_a_fold_leaves_the_blocks_equal():
    frame = wind(2000)
    frame.iloc[400:900] = np.nan
    folds = folds_of(problem_of(frame))
    assert np.ptp(folds.validation.sum(axis=0)) <= 1
    assert not folds.used[400:900].any()


def test_scaling_uses_the_training_part_alone():
    frame = wind()
    frame.iloc[-5, 0] = 40.0
    problem = problem_of(frame)
    assert (site_of(problem).values.min(), site_of(problem).values.max()) == (0, 1)
    assert len(site_of(problem)) == 675
    assert problem.encoding.encode(problem.fleet.first).values.max() > 3


def test_direction_enters_as_sine_and_cosine_and_u_v_add_speed():
    frame = wind()
    data = site_of(problem_of(frame, covariates="WIND_DIRECTION", known_ahead="u100,v100"))
    rows = frame.iloc[: len(data)]
    sine = np.sin(np.radians(rows["wind_direction"]))
    assert np.corrcoef(data.covariates[:, 0], sine)[0, 1] == pytest.approx(1)
    speed = data.ahead[: len(data), data.ahead_levels[0]]
    assert np.corrcoef(speed, np.hypot(rows["u100"], rows["v100"]))[0, 1] == pytest.approx(1)


def test_fills_come_from_the_past():
    values = np.arange(30.0)
    values[[0, 3, 20]] = np.nan
    assert filled(values, "last", 1, -1)[[0, 3, 20]].tolist() == [-1, 2, 19]
    assert filled(values, "similar-days", 1, -1)[[0, 3, 20]].tolist() == [-1, 2, (13 + 6) / 2]
