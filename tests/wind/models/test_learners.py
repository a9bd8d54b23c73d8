import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares
from scipy.optimize._numdiff import approx_derivative
from sklearn.linear_model import QuantileRegressor
from sklearn.metrics import mean_pinball_loss

from searchlab.space.overrides import overridden
from searchlab.wind.models.hybrid import correlated_lags
from searchlab.wind.models.learners import anfis
from searchlab.wind.models.learners.registry import LEARNERS
from searchlab.wind.models.parts.early_stopping import EarlyStopping
from searchlab.wind.models.parts.line_search import FletcherReeves, OneStepSecant, PowellBeale
from searchlab.wind.models.parts.network import Network, SquaredError, with_bias
from searchlab.wind.models.parts.quantile import quantile_weights
from searchlab.wind.models.parts.trainers import TRAINERS
from searchlab.wind.search.finishing import Finish
from tests.support import problem_of, site_of, wind


def trained(name, error, start, steps):
    counter = EarlyStopping(start, None, steps, patience=1)
    TRAINERS[name].run(error, start, counter)
    return counter.best


@pytest.mark.parametrize("activation", ["tanh", "logistic"])
def test_network_derivatives_agree_with_finite_differences(activation):
    rng = np.random.default_rng(0)
    network = Network(3, 4, 2, activation)
    inputs, targets = rng.normal(size=(2100, 3)), rng.normal(size=(2100, 2))
    weights = 2 * network.initial_weights(rng)
    jacobian = approx_derivative(
        lambda w: network.forward(w, with_bias(inputs))[1].ravel(), weights
    )
    curvature = SquaredError(network, inputs, targets).gauss_newton(weights)
    np.testing.assert_allclose(curvature, jacobian.T @ jacobian, atol=1e-5)
    targets[::7, 0] = np.nan
    error = SquaredError(network, inputs, targets)
    np.testing.assert_allclose(
        error.gradient(weights), approx_derivative(error.value, weights), atol=1e-5
    )


@pytest.fixture
def teacher():
    """Noisy examples from a known network, and a start near it."""
    rng = np.random.default_rng(0)
    network, inputs = Network(2, 2, 1), rng.normal(size=(300, 2))
    truth = np.array([1.0, -1.0, 0.3, 0.5, 1.2, -0.4, 1.0, -0.8, 0.2])
    targets = network.forward(truth, with_bias(inputs))[1].T + rng.normal(0, 0.05, (300, 1))
    return network, inputs, targets, truth + rng.normal(0, 0.3, 9)


def test_levenberg_marquardt_finds_scipys_minimum(teacher):
    network, inputs, targets, start = teacher
    theirs = least_squares(
        lambda w: network.forward(w, with_bias(inputs))[1][0] - targets[:, 0], start, method="lm"
    )
    ours = trained("levenberg-marquardt", SquaredError(network, inputs, targets), start, 100)
    np.testing.assert_allclose(ours, theirs.x, atol=1e-4)


@pytest.mark.parametrize("name", TRAINERS)
def test_every_trainer_gets_down_to_the_noise(teacher, name):
    network, inputs, targets, start = teacher
    error = SquaredError(network, inputs, targets)
    assert np.sqrt(2 * error.value(trained(name, error, start, 300)) / 300) < 0.055


def test_bayesian_regularisation_overfits_less():
    rng = np.random.default_rng(0)
    network, inputs, fresh = (
        Network(1, 12, 1),
        rng.uniform(-2, 2, (40, 1)),
        np.linspace(-2, 2, 99)[:, None],
    )
    error = SquaredError(network, inputs, np.sin(inputs) + rng.normal(0, 0.2, (40, 1)))
    truth, start = SquaredError(network, fresh, np.sin(fresh)), network.initial_weights(rng)
    bayesian, plain = (
        trained(name, error, start, 150) for name in ("bayesian", "levenberg-marquardt")
    )
    assert truth.value(bayesian) < 0.5 * truth.value(plain)


def test_anfis_premise_gradient_agrees_with_finite_differences():
    rng = np.random.default_rng(0)
    inputs, targets = rng.random((50, 2)), rng.random((50, 2))
    rules = {"centres": rng.random((3, 2)), "widths": rng.uniform(0.2, 0.5, (3, 2))}
    rules["consequents"] = rng.normal(size=(9, 2))
    for name, ours in zip(
        ("centres", "widths"), anfis.premise_gradient(rules, inputs, targets), strict=True
    ):

        def error(flat, name=name):
            return (
                0.5
                * ((anfis.infer(rules | {name: flat.reshape(3, 2)}, inputs) - targets) ** 2).sum()
            )

        np.testing.assert_allclose(
            ours.ravel(), approx_derivative(error, rules[name].ravel()), atol=1e-5
        )


def test_subtractive_clustering_finds_planted_clusters():
    centres = np.array([[0.1, 0.1], [0.5, 0.9], [0.9, 0.2]])
    points = np.repeat(centres, 60, axis=0) + np.random.default_rng(0).normal(0, 0.03, (180, 2))
    found = anfis.subtractive_clustering(points, 0.3, 10)
    np.testing.assert_allclose(found[np.argsort(found[:, 0])], centres, atol=0.03)


def test_anfis_recovers_a_two_rule_system():
    x = np.random.default_rng(0).uniform(-1, 1, (900, 2))
    left = 1 / (1 + np.exp(6 * x[:, :1]))
    y = left * (2 * x[:, 1:] + 1) + (1 - left) * (x[:, :1] - x[:, 1:])
    params, rows = {"radius": 0.6, "most_rules": 16, "hybrid_epochs": 30}, np.arange(900) < 700
    forecast = LEARNERS["anfis"].predict(params, LEARNERS["anfis"].fit(params, x, y, rows), x)
    assert (forecast - y)[~rows].std() < 0.02 * y.std()


def test_narx_recovers_a_known_system():
    drive, y = np.random.default_rng(0).uniform(-1, 1, 1200), np.zeros(1200)
    for t in range(2, 1200):
        y[t] = 0.5 * y[t - 1] - 0.3 * y[t - 2] + np.tanh(2 * drive[t - 1]) + 0.4 * drive[t - 2] ** 2
    frame = pd.DataFrame({"wind_speed": y + 5, "temperature": drive}, index=wind(1200).index)
    problem = problem_of(frame, "narx", horizon=1, folds=2, covariates="temperature")
    space = overridden(problem.family.space, problem.family.presets["paper"] | {"epochs": 60})
    table = Finish([space.sample(np.random.default_rng(0))], [None], 1, 1).run(problem).predictions
    assert (table["forecast"] - table["observed"]).std() < 0.01 * y.std()


def test_correlation_picks_the_lags_a_day_before_the_target():
    data = site_of(problem_of(wind(2400), horizon=6))
    lags = correlated_lags(data, 3, np.ones(len(data), bool))
    assert lags[0] == 0
    assert all(abs((lag + 6) % 24 - 12) >= 11 for lag in lags[1:])


@pytest.mark.parametrize(
    "level, iterations, excess", [(0.5, 10, 2e-3), (0.1, 60, 2e-3), (0.9, 60, 2e-3)]
)
def test_quantile_regression_agrees_with_linear_programming(level, iterations, excess):
    rng = np.random.default_rng(0)
    design = np.column_stack([np.ones(1000), rng.random((1000, 3))])
    target = design @ [1, 2, -1, 0] + design[:, 1] * rng.exponential(size=1000)
    inverse = np.linalg.inv(design.T @ design)[None]
    ours = quantile_weights(
        design, target, np.ones((1000, 1)), inverse, np.array([level]), iterations
    )
    exact = QuantileRegressor(quantile=level, alpha=0, fit_intercept=False).fit(design, target)
    losses = [mean_pinball_loss(target, design @ w, alpha=level) for w in (ours[:, 0], exact.coef_)]
    assert losses[0] == pytest.approx(losses[1], rel=excess)


@pytest.mark.parametrize("rule", [FletcherReeves, PowellBeale, OneStepSecant])
def test_directions_are_conjugate_so_a_quadratic_takes_a_step_a_dimension(rule):
    rng = np.random.default_rng(0)
    root, offset = rng.normal(size=(6, 6)), rng.normal(size=6)
    matrix, point, directions = root @ root.T + np.eye(6), np.zeros(6), rule()
    slope = -offset
    direction = -slope
    for _ in range(6):
        length = -(slope @ direction) / (direction @ matrix @ direction)
        point = point + length * direction
        before, slope = slope, matrix @ point - offset
        direction = directions.following(direction, length, before, slope)
    np.testing.assert_allclose(point, np.linalg.solve(matrix, offset), atol=1e-8)
