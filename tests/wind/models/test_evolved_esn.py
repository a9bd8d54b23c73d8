"""The fast paths against plain code that shares nothing with them."""

import itertools

import numpy as np
import pytest
import pywt
from reservoirpy.nodes import Reservoir as TheirReservoir
from scipy.signal import lfilter

from searchlab.exceptions import CandidateError
from searchlab.space import Candidate
from searchlab.space.overrides import overridden
from searchlab.wind.evaluation.folds import usable_cutoffs
from searchlab.wind.models.evolved_esn import build_reservoir, readout_inputs
from searchlab.wind.models.parts.readout import cross_validate_readout
from searchlab.wind.models.parts.reservoir import Reservoir
from searchlab.wind.models.registry import FAMILIES
from tests.support import folds_of, problem_of, site_of, wind, with_gaps

ESN = FAMILIES["esn"]
AUGMENTATIONS = {
    "none": {"augmented": False},
    "squares": {"augmented": True, "augmentation": "squares"},
    "wavelets": {"augmented": True, "augmentation": "wavelets"},
}


@pytest.fixture(scope="module")
def problem():
    return problem_of(with_gaps(wind(2400)))


def stable_genomes(problem, count, **fixed):
    space, rng = overridden(ESN.space, fixed), np.random.default_rng(0)
    while count:
        candidate = space.sample(rng)
        if np.abs(build_reservoir(candidate).run(np.ones((len(site_of(problem)), 2)))).max() < 1e3:
            count -= 1
            yield candidate


def plain_design(candidate, values):
    params, reservoir = candidate.params, build_reservoir(candidate)
    activation = np.tanh if params["activation"] == "tanh" else np.positive
    leak, state, states = params["leak_rate"], np.zeros(len(reservoir)), []
    for value in values:
        drive = value * reservoir.input_weights.sum(axis=0) + reservoir.bias
        state = activation((1 - leak) * state + leak * (drive + reservoir.recurrent @ state))
        states.append(state)
    blocks, direct = (
        [np.array(states)],
        [values] * (params["input_to_output"] + params["output_to_output"]),
    )
    ones = [np.ones(len(values))] * params["output_bias"]
    if params["augmented"] and params["augmentation"] == "squares":
        return np.column_stack([blocks[0], blocks[0] ** 2, *direct, *ones, *np.square(direct)])
    for level in range(params["wavelet_level"] * params["augmented"]):
        taps = np.kron(pywt.Wavelet("db10").rec_lo, np.eye(1, 2**level)[0]) / np.sqrt(2)
        smooth = lfilter(taps, 1, blocks[0] - blocks[0][0], axis=0) + blocks[0][0]
        blocks = [smooth, *blocks[1:], blocks[0] - smooth]
    return np.column_stack([*blocks, *direct, *ones])


def validation_mae(result, folds):
    errors = np.abs(result.out_of_fold - folds.targets)
    return np.mean([np.nanmean(errors[rows], axis=0) for rows in folds.validation.T], axis=0)


def plain_errors(design, folds, ridge_lambda):
    """Training and validation MAE by horizon, from one SVD fit for each fold and horizon."""
    errors = np.zeros((2, folds.targets.shape[1]))
    for fold, (column, target) in itertools.product(range(len(folds)), enumerate(folds.targets.T)):
        train, held = (
            rows[:, fold] & ~np.isnan(target) for rows in (folds.train, folds.validation)
        )
        width = design.shape[1]
        weights = np.linalg.lstsq(
            np.vstack([design[train], ridge_lambda * np.eye(width)]),
            np.r_[target[train], np.zeros(width)],
        )[0]
        miss = np.abs(design @ weights - target)
        errors[:, column] += miss[train].mean() / len(folds), miss[held].mean() / len(folds)
    return errors


EVERY_KIND = pytest.mark.parametrize(
    "activation, augmentation", list(itertools.product(["identity", "tanh"], AUGMENTATIONS))
)


@EVERY_KIND
def test_readout_inputs_follow_the_equations(problem, activation, augmentation):
    fixed = {"activation": activation, "state_noise": 0, "reservoir_density": "0.01:0.04"}
    for candidate in stable_genomes(problem, 3, **fixed, **AUGMENTATIONS[augmentation]):
        expected = plain_design(candidate, site_of(problem).values)
        np.testing.assert_allclose(
            readout_inputs(candidate, site_of(problem)), expected, atol=1e-10
        )


@EVERY_KIND
@pytest.mark.parametrize("readout", ["pseudo-inverse", "ridge"])
def test_fast_folds_agree_with_plain_least_squares(problem, activation, augmentation, readout):
    fixed = {"activation": activation, "readout": readout, "reservoir_size": "10:30"}
    conditions = []
    for candidate in stable_genomes(problem, 4, **fixed, **AUGMENTATIONS[augmentation]):
        design = readout_inputs(candidate, site_of(problem))
        ridge_lambda = candidate.params["ridge_lambda"] * (readout == "ridge")
        rank_tolerance = 1e-12 * np.linalg.norm(design[folds_of(problem).used])
        fast = ESN.cross_validate(candidate, site_of(problem), folds_of(problem))
        plain = plain_errors(design, folds_of(problem), max(ridge_lambda, rank_tolerance))
        np.testing.assert_allclose(
            [fast.training_mae, validation_mae(fast, folds_of(problem))], plain, rtol=1e-5
        )
        conditions.append(np.linalg.cond(design[folds_of(problem).used]))
    assert activation == "tanh" or max(conditions) > 1e9


@EVERY_KIND
def test_the_pseudo_inverse_is_numpys_wherever_the_rank_is_clear(problem, activation, augmentation):
    """At the rank tolerance itself the pseudo-inverse jumps, so no two solvers need agree."""

    def has_clear_rank(candidate):
        values = np.linalg.svdvals(
            readout_inputs(candidate, site_of(problem))[folds_of(problem).used]
        )
        return not ((values > 1e-15 * values[0]) & (values < 1e-10 * values[0])).any()

    fixed = {"activation": activation, "readout": "pseudo-inverse", "reservoir_size": "10:20"}
    genomes = stable_genomes(problem, 300, **fixed, **AUGMENTATIONS[augmentation])
    clear = list(itertools.islice(filter(has_clear_rank, genomes), 3))
    assert clear
    for candidate in clear:
        fast = ESN.cross_validate(candidate, site_of(problem), folds_of(problem))
        plain = plain_errors(readout_inputs(candidate, site_of(problem)), folds_of(problem), 0.0)
        np.testing.assert_allclose(
            [fast.training_mae, validation_mae(fast, folds_of(problem))], plain, rtol=1e-5
        )


def test_a_direction_that_the_sampled_rows_miss_is_still_fitted(problem):
    folds, rng = folds_of(problem), np.random.default_rng(0)
    base = rng.random((len(folds.used), 4))
    rare = np.zeros(len(base))
    rare[np.intersect1d(np.flatnonzero(folds.used), np.arange(1, len(base), 60))] = 1.0
    design = np.column_stack([base, base[:, 0] + rare, base[:, 1]])
    fast = cross_validate_readout(design.copy(), folds, 0.0)
    np.testing.assert_allclose(
        validation_mae(fast, folds_of(problem)), plain_errors(design, folds, 0.0)[1], rtol=1e-6
    )


@pytest.mark.parametrize(
    "activation, leak_rate", [("tanh", 1.0), ("sigmoid", 1.0), ("identity", 0.3)]
)
def test_states_equal_reservoirpy_where_the_equations_coincide(activation, leak_rate):
    rng = np.random.default_rng(0)
    recurrent, weights = rng.uniform(-0.25, 0.25, (21, 21)), rng.uniform(-4, 4, (3, 21))
    bias, inputs = rng.uniform(-1, 1, 21), rng.normal(0, 2, (300, 3))
    theirs = TheirReservoir(
        W=recurrent, Win=weights.T, bias=bias, lr=leak_rate, activation=activation
    )
    ours = Reservoir(recurrent, weights, bias, leak_rate, activation.replace("sigmoid", "logistic"))
    np.testing.assert_allclose(ours.run(inputs), theirs.run(inputs), atol=1e-12)


@pytest.mark.parametrize("gene", [*ESN.space.parameters, *ESN.space.weights.dimensions])
def test_no_gene_is_decorative(problem, gene):
    everything_on = {
        name: True for name, each in ESN.space.parameters.items() if each.grid(2) == [False, True]
    }
    everything_on |= {"readout": "ridge", "ridge_lambda": 0.05, "augmentation": "wavelets"}
    (base,) = stable_genomes(problem, 1, **everything_on, activation="tanh", reservoir_size=20)
    if gene in base.weights:
        other = Candidate(base.params, {**base.weights, gene: base.weights[gene][::-1]})
    else:
        value = next(v for v in ESN.space.parameters[gene].grid(2) if v != base.params[gene])
        size = value if gene == "reservoir_size" else 20
        weights = {name: w[(slice(size),) * w.ndim] for name, w in base.weights.items()}
        other = Candidate({**base.params, gene: value}, weights)
    data, rows = site_of(problem), usable_cutoffs(site_of(problem))
    first, second = (ESN.predict(c, ESN.fit(c, data, rows), data) for c in (base, other))
    assert np.abs(first - second).max() > 1e-10


def test_kept_weights_are_uniform_and_as_dense_as_asked():
    space = overridden(ESN.space, {"reservoir_size": 200, "reservoir_density": 0.1})
    weights = build_reservoir(space.sample(np.random.default_rng(0))).recurrent
    assert (weights != 0).mean() == pytest.approx(0.1, abs=0.005)
    quartiles = np.quantile(weights[weights != 0], [0, 0.25, 0.5, 0.75, 1])
    np.testing.assert_allclose(quartiles, [-1, -0.5, 0, 0.5, 1], atol=0.05)


@pytest.mark.filterwarnings("error")
def test_a_diverging_network_fails_without_warnings(problem):
    wild = {"activation": "identity", "reservoir_size": 50, "reservoir_density": 1, "leak_rate": 1}
    candidate = overridden(ESN.space, wild).sample(np.random.default_rng(0))
    with pytest.raises(CandidateError, match="diverged"):
        ESN.cross_validate(candidate, site_of(problem), folds_of(problem))
