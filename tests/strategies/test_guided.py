import math

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

from searchlab.space import Choice, Integer, Real, Space
from searchlab.strategies.guided import archive
from searchlab.strategies.guided.breeder import GuidedBreeder
from searchlab.strategies.guided.surrogate import Surrogate, negative_log_posterior
from searchlab.strategies.results import Result

RNG = np.random.default_rng(0)
FEATURES, GENES = RNG.random((30, 4)), np.array([0, 1, 2, 2])
TARGETS = np.sin(5 * FEATURES[:, 0]) + FEATURES[:, 1] + 0.05 * RNG.standard_normal(30)


def box(dimensions):
    return Space({f"x{k}": Real(-5, 5) for k in range(dimensions)})


def sphere(params):
    return sum((value - 1) ** 2 for value in params.values())


def tried(space, loss, budget, at_once=4, seed=0, **options):
    breeder, found = GuidedBreeder(space, seed=seed, **options), []
    while len(found) < budget:
        batch = [breeder.propose() for _ in range(at_once)]
        for candidate in batch:
            breeder.observe(candidate, loss(candidate.params))
        found += batch
    assert len(set(map(space.key, found))) == len(found)
    return [candidate.params for candidate in found]


def test_the_likelihoods_gradient_agrees_with_finite_differences():
    settings, data = np.array([-1.0, 0.2, 0.5, -3.0]), (FEATURES, TARGETS, GENES)
    expected = approx_fprime(settings, lambda at: negative_log_posterior(at, *data)[0])
    np.testing.assert_allclose(negative_log_posterior(settings, *data)[1], expected, atol=1e-5)


@pytest.mark.parametrize("given, prior_mean", [(None, TARGETS.mean()), (3.0, 3.0)])
def test_the_surrogate_agrees_with_scikit_learns(given, prior_mean):
    ours = Surrogate.fitted(FEATURES, TARGETS, GENES, None, given)
    points = np.random.default_rng(1).random((9, 4))
    kernel, noise = Matern(np.exp(ours.settings[GENES]), nu=2.5), np.exp(ours.settings[-1])
    theirs = GaussianProcessRegressor(kernel, alpha=noise, optimizer=None)
    mean, deviation = theirs.fit(FEATURES, TARGETS - prior_mean).predict(points, True)
    np.testing.assert_allclose(ours.optimistic_loss(points, 0), mean + prior_mean, atol=1e-8)
    ratios = (ours.optimistic_loss(points, 0) - ours.optimistic_loss(points, 1)) / deviation
    np.testing.assert_allclose(ratios, ratios[0])


@pytest.mark.parametrize(
    "dimensions, at_once, budget",
    [(1, 1, 30), (5, 1, 60), (5, 16, 96), (50, 4, 200), (5, 256, 512)],
)
def test_it_leaves_random_search_far_behind(dimensions, at_once, budget):
    space = box(dimensions)
    guided = min(map(sphere, tried(space, sphere, budget, at_once)))
    random = np.median(
        [min(sphere(space.sample(RNG).params) for _ in range(budget)) for _ in range(5)]
    )
    assert guided < 0.5 * random


def test_an_optimum_in_a_corner_is_reached_though_untried_regions_count_as_poor():
    def slope(params):
        return sum((value - 8) ** 2 for value in params.values())

    for seed in range(3):
        best = min(tried(box(4), slope, 40, seed=seed), key=slope)
        assert list(best.values()) == [5, 5, 5, 5]


def test_an_early_result_changes_the_very_next_proposal():
    def after(last_loss, count):
        breeder = GuidedBreeder(box(2), seed=0)
        for number in range(1, count + 1):
            candidate = breeder.propose()
            breeder.observe(candidate, last_loss if number == count else sphere(candidate.params))
        return breeder.propose().params

    assert all(after(-100, count) != after(100, count) for count in (9, 10, 11, 12))


def test_integers_logs_choices_conditions_and_failures():
    space = Space(
        {
            "kind": Choice(("a", "b", "c", "broken")),
            "rate": Real(1e-6, 1, log=True, when={"kind": ["b"]}),
            "depth": Integer(1, 30, when={"kind": ["b", "c"]}),
            "width": Integer(1, 1000, log=True),
        }
    )

    def loss(params):
        own = {"a": 3, "b": abs(math.log10(params["rate"]) + 3), "c": 2.5, "broken": math.nan}
        depth = abs(params["depth"] - 7) / 20 if params["kind"] in "bc" else 0
        return own[params["kind"]] + depth + abs(math.log10(params["width"]) - 2)

    found = tried(space, loss, 100)
    assert np.nanmin(list(map(loss, found))) < 0.15
    assert sum(params["kind"] == "broken" for params in found[40:]) < 8


def test_it_closes_in_through_noise():
    rng = np.random.default_rng(1)
    found = tried(box(3), lambda params: sphere(params) + 2 * rng.standard_normal(), 120)
    assert np.median(list(map(sphere, found[-30:]))) < 2


@pytest.mark.parametrize("value", [0.0, math.inf, 1e308])
def test_a_constant_loss_keeps_it_exploring(value):
    found = tried(box(2), lambda params: value, 60)
    assert np.std([params["x0"] for params in found[-30:]]) > 2


def test_what_it_learns_from_stays_bounded():
    kept = archive.Archive()
    for loss in RNG.permutation(10_000):
        kept.add(np.array([loss]), Result.of(loss))
    genomes = np.array([trial.genome for trial in kept.trials()])
    assert len(genomes) == archive.BEST_KEPT + archive.RECENT_KEPT
    assert genomes[: archive.BEST_KEPT, 0].tolist() == list(range(archive.BEST_KEPT))


def test_every_option_of_a_varied_choice_is_still_tried_and_tuned():
    space = Space({"learner": Choice(["a", "b", "c"])} | dict(box(3).parameters))

    def loss(params):
        return 100 * (params["learner"] != "a") + sphere({k: params[k] for k in box(3).parameters})

    late = tried(space, loss, 60, varied="learner")[24:]
    for learner in "bc":
        own = [loss(params) - 100 for params in late if params["learner"] == learner]
        assert len(own) >= 2 and min(own) < 5
    assert sum(params["learner"] == "a" for params in late) >= 24
