"""Failures must not mislead the searcher, by any of the three ways in. The baseline is TPE."""

import math
from functools import cache

import numpy as np
import optuna
import pytest
from ray import tune

import searchlab
from searchlab.optuna import GeneticSampler
from searchlab.strategies.guided.surrogate import Surrogate
from searchlab.tune import GeneticSearch
from tests.optimizing.support import bowl, optimize

TRIALS, SEEDS = 60, range(3)
FAILS = {
    "10%": lambda params, number, luck: luck < 0.1,
    "30%": lambda params, number, luck: luck < 0.3,
    "50%": lambda params, number, luck: luck < 0.5,
    "at the start": lambda params, number, luck: number < 20,
    "midway": lambda params, number, luck: 12 <= number < 32,
    "beyond a border": lambda params, number, luck: params["x"] > -1,
}


def loss_of(case, seed):
    luck = np.random.default_rng(seed).random(TRIALS)
    return lambda params, n: math.nan if FAILS[case](params, n, luck[n]) else bowl(params)


def by_optuna(loss, sampler):
    study = optuna.create_study(sampler=sampler)
    study.optimize(lambda t: loss({n: t.suggest_float(n, -5, 5) for n in "xy"}, t.number), TRIALS)
    return study.best_value


def by_sampler(loss, seed):
    return by_optuna(loss, GeneticSampler(seed))


def by_optimize(loss, seed):
    def objective(params):
        return loss(params, searchlab.current_trial().number - 1)

    return optimize(objective, budget=TRIALS, seed=seed).best_value


def by_tune(loss, seed):
    search, found = GeneticSearch(seed=seed), []
    search.set_search_properties("loss", "min", {name: tune.uniform(-5, 5) for name in "xy"})
    for number in range(TRIALS):
        found.append(loss(search.suggest(str(number)), number))
        search.on_trial_complete(str(number), {"loss": found[-1]}, error=math.isnan(found[-1]))
    return np.nanmin(found)


@cache
def by_tpe(case):
    return np.median(
        [by_optuna(loss_of(case, s), optuna.samplers.TPESampler(seed=s)) for s in SEEDS]
    )


@pytest.mark.parametrize("way", [by_sampler, by_optimize, by_tune])
@pytest.mark.parametrize("case", FAILS)
def test_it_is_ahead_of_tpe(case, way):
    assert np.median([way(loss_of(case, seed), seed) for seed in SEEDS]) < by_tpe(case)


def test_left_out_errors_are_those_of_a_fit_without_that_point():
    rng = np.random.default_rng(0)
    features, targets = rng.random((12, 2)), rng.normal(size=12)
    fitted = Surrogate.fitted(features, targets, np.arange(2), None)
    points, noise = features / np.exp(fitted.settings[:2]), np.exp(fitted.settings[2])
    distances = 5**0.5 * np.linalg.norm(points[:, None] - points, axis=2)
    kernel = (1 + distances + distances**2 / 3) * np.exp(-distances) + noise * np.eye(12)
    centred = targets - targets.mean()
    predicted = kernel[0, 1:] @ np.linalg.solve(kernel[1:, 1:], centred[1:])
    assert fitted.left_out_errors()[0][0] == pytest.approx(centred[0] - predicted)
