"""The SIMD kernels at awkward sizes, against NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from searchlab.exceptions import CandidateError
from searchlab.wind.evaluation.fitness import CrossValidation
from searchlab.wind.evaluation.folds import Folds
from searchlab.wind.models.parts.basis import Basis
from searchlab.wind.models.parts.normal_equations import WIDEST_IN_LANES
from searchlab.wind.models.parts.readout import cross_validate_readout, fit_readout
from searchlab.wind.models.parts.reservoir import Reservoir

ACTIVATIONS = {"identity": np.positive, "tanh": np.tanh, "logistic": lambda x: 1 / (1 + np.exp(-x))}


def step_by_step(reservoir, inputs, first_step):
    table = np.random.RandomState(0).uniform(-1, 1, 65521 + len(reservoir))
    leak, state, states = reservoir.leak_rate, np.zeros(len(reservoir)), []
    for step, row in enumerate(inputs, start=first_step):
        drive = reservoir.recurrent @ state + row @ reservoir.input_weights + reservoir.bias
        state = ACTIVATIONS[reservoir.activation]((1 - leak) * state + leak * drive)
        state = state + reservoir.noise * table[step * 7919 % 65521 :][: len(state)]
        states.append(state)
    return np.array(states)


@given(
    size=st.integers(1, 20),
    steps=st.integers(1, 400),
    count=st.integers(1, 3),
    activation=st.sampled_from(sorted(ACTIVATIONS)),
    leak_rate=st.sampled_from([0.001, 0.5, 1.0]),
    first_step=st.integers(-(10**6), 10**6),
)
def test_lanes_give_the_states_of_one_step_after_another(
    size, steps, count, activation, leak_rate, first_step
):
    """At the smallest leak rate the reservoir forgets nothing, so every span is rerun."""
    rng = np.random.default_rng(size)
    recurrent, weights = rng.uniform(-1, 1, (size, size)) / size, rng.normal(size=(count, size))
    reservoir = Reservoir(recurrent, weights, rng.normal(size=size), leak_rate, activation, 1e-3)
    inputs = rng.normal(size=(steps, count))
    states = reservoir.run(inputs, first_step=first_step)
    np.testing.assert_allclose(states, step_by_step(reservoir, inputs, first_step), atol=1e-10)
    for cut in (steps // 3, steps - 1):
        np.testing.assert_array_equal(
            reservoir.run(inputs[:cut], first_step=first_step), states[:cut]
        )


def test_a_unit_that_latches_is_remembered_in_every_later_span():
    inputs = np.zeros((3000, 1))
    inputs[5], inputs[1700] = 1.0, -9.0
    latch = Reservoir(np.array([[3.0]]), np.array([[1.0]]), np.zeros(1))
    np.testing.assert_allclose(latch.run(inputs), step_by_step(latch, inputs, 0), atol=1e-12)


def random_folds(rng, rows, horizons, count):
    targets = rng.normal(size=(rows, horizons))
    targets[rng.random(targets.shape) < 0.05] = np.nan
    used = rng.random((rows, 1)) > 0.05
    block = np.arange(rows)[:, None] * count // rows
    return Folds(targets, used & (block != np.arange(count)), used & (block == np.arange(count)))


def plain_weights(design, targets, rows, ridge_lambda):
    def one(target):
        known, width = rows & ~np.isnan(target), design.shape[1]
        stacked = np.vstack([design[known], ridge_lambda * np.eye(width)])
        return np.linalg.lstsq(stacked, np.r_[target[known], np.zeros(width)])[0]

    return np.column_stack([one(target) for target in targets.T])


@given(
    width=st.integers(1, 14) | st.sampled_from([WIDEST_IN_LANES, WIDEST_IN_LANES + 1]),
    rows=st.integers(400, 900),
    horizons=st.integers(1, 3),
    count=st.sampled_from([2, 3, 8, 9]),
    collinear=st.booleans(),
)
def test_readouts_of_any_shape(width, rows, horizons, count, collinear):
    rng = np.random.default_rng(rows)
    design = rng.normal(size=(rows, width))
    if collinear:
        design[:, -1] = design[:, 0] + 1e-7 * design[:, -1]
    folds = random_folds(rng, rows, horizons, 2 if width > 14 else count)
    weights = [plain_weights(design, folds.targets, train, 1e-7) for train in folds.train.T]
    plain = CrossValidation.of(np.stack([design @ each for each in weights], axis=1), folds)
    fast = cross_validate_readout(design.copy(), folds, 1e-7)
    for name in ("training_mae", "out_of_fold"):
        np.testing.assert_allclose(getattr(fast, name), getattr(plain, name), atol=1e-6)
    fitted = fit_readout(design, folds.targets, folds.train[:, 0], 1e-7)
    np.testing.assert_allclose(design @ fitted, design @ weights[0], atol=1e-6)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200])
@pytest.mark.parametrize("row", [0, 401])
def test_an_unusable_input_fails_the_candidate(value, row):
    design = np.random.default_rng(0).normal(size=(2000, 3))
    design[row, 1] = value
    with pytest.raises(CandidateError, match="not finite"):
        fit_readout(design, np.ones((2000, 1)), np.ones(2000, bool), 0.1)


def test_mismatched_shapes_are_refused_before_compiled_code_reads_them():
    with pytest.raises(ValueError, match="90 rows of inputs for 100 origins"):
        fit_readout(np.ones((90, 2)), np.ones((100, 1)), np.ones(100, bool), 0.1)
    with pytest.raises(ValueError, match="for 3 inputs"):
        Reservoir(np.eye(2), np.ones((1, 2)), np.zeros(2)).run(np.ones((5, 3)))


@given(width=st.integers(2, 30), penalty=st.sampled_from([1e-20, 1e-12, 1e-9, 1.0]))
def test_a_basis_leaves_orthogonal_pivots_and_small_remainders(width, penalty):
    rng = np.random.default_rng(width)
    design = rng.normal(size=(50, width)) * np.logspace(0, -9, width) @ rng.random((width, width))
    basis = Basis.of(np.triu(design.T @ design), penalty)
    vectors, pivots = basis.original_weights(np.eye(width)), len(basis.mixing)
    np.testing.assert_allclose(basis.gram(), vectors.T @ vectors, atol=1e-12)
    changed = design @ vectors
    norms = np.linalg.norm(changed, axis=0)
    cosines = (changed / norms).T @ (changed / norms)
    np.testing.assert_allclose(cosines[:pivots, :pivots], np.eye(pivots), atol=0.1)
    assert (norms[pivots:] ** 2 < 1.1e8 * penalty).all()
    assert (pivots == 0) == (penalty == 1.0)


def test_a_row_that_the_sample_misses_does_not_spoil_the_fit():
    rng = np.random.default_rng(0)
    design = rng.normal(size=(3000, 1)) + 1e-9 * rng.normal(size=(3000, 4))
    design[1, 1:3] += 100.0
    targets, rows = rng.normal(size=(3000, 1)), np.ones(3000, bool)
    expected = design @ plain_weights(design, targets, rows, 1e-8)
    np.testing.assert_allclose(
        design @ fit_readout(design, targets, rows, 1e-8), expected, atol=1e-5
    )
