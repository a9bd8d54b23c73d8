import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import norm

from searchlab.wind.models.parts import quantile_network as network
from searchlab.wind.models.parts.descent import gradient
from searchlab.wind.models.pooled.curtailment import curtailed_targets
from tests.support import RUNS, farms_and_runs, fitted, problem_of, site_of

LEVELS = (0.1, 0.5, 0.9)


def test_the_networks_gradient_agrees_with_finite_differences():
    rng = np.random.default_rng(0)
    shapes = [(3, 4), (2, 4), (4, 4), (1, 4), (4, 4), (1, 4)]
    inputs, site, targets = rng.normal(size=(30, 3)), rng.integers(2, size=30), rng.normal(size=30)
    flat = rng.normal(size=sum(map(np.prod, shapes)))

    def layers(flat):
        parts = np.split(flat, np.cumsum([np.prod(shape) for shape in shapes[:-1]]))
        return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]

    def loss(flat):
        errors = targets[:, None] - network.forward(layers(flat), inputs, site)[-1]
        pinball = np.maximum(LEVELS * errors[:, 1:], np.subtract(LEVELS, 1) * errors[:, 1:])
        return pinball.mean() + (errors[:, 0] ** 2).mean() / 8

    found = np.zeros_like(flat)
    gradient(tuple(layers(flat)), inputs, site, targets, np.array(LEVELS), tuple(layers(found)))
    np.testing.assert_allclose(found, approx_fprime(flat, loss), atol=1e-5)


def test_the_network_finds_known_quantiles():
    rng = np.random.default_rng(0)
    x, site = rng.uniform(0, 1, 20000), rng.integers(2, size=20000)
    y = x**2 + site + (0.05 + 0.2 * x) * rng.standard_normal(20000)
    training = network.NetworkSettings(
        units=16, epochs=15, learning_rate=0.01, weight_decay=0.01, input_noise=0, seed=0
    )
    state = network.fit_network(np.column_stack([site, x]), y, 2, LEVELS, training)
    mean, quantiles = network.run_network(state, np.array([[0, 0.2], [1, 0.8]]))
    np.testing.assert_allclose(mean, [0.04, 1.64], atol=0.03)
    np.testing.assert_allclose(
        quantiles, norm.ppf(LEVELS, [[0.04], [1.64]], [[0.09], [0.21]]), atol=0.04
    )


def with_outages(power):
    """A fifth of the time the farm is stopped, or held at a tenth, for 16 hours."""
    spell = np.arange(len(power)) // 16
    return power.assign(
        power=power["power"].clip(upper=np.select([spell % 10 == 0, spell % 10 == 5], [0, 0.1], 1))
    )


@pytest.mark.parametrize("name", ["lightgbm", "quantile-net"])
def test_outages_and_curtailment_do_not_bend_the_curve(name):
    power, runs = farms_and_runs(120, names=["a"])
    options = {"weather": runs, "weather_only": True, "fitness": "rmse", "horizon": "1-12", **RUNS}
    problems = [
        problem_of(p, name, origin_every="12h", **options) for p in (power, with_outages(power))
    ]
    clean, spoilt = (fitted(each, loss="squared").predictions["forecast"] for each in problems)
    assert spoilt[clean > 0.8].mean() == pytest.approx(clean[clean > 0.8].mean(), abs=0.04)


def test_calms_and_full_output_are_not_curtailment():
    power, runs = farms_and_runs(120, names=["a"])
    site = site_of(problem_of(power, "lightgbm", weather=runs, **RUNS))
    assert (site.observed == 0).mean() > 0.1
    assert curtailed_targets(site, np.ones(len(site), bool), site.cutoffs).mean() < 0.002


def test_trees_are_stored_in_lightgbms_own_format(tmp_path):
    import lightgbm

    power, runs = farms_and_runs(30)
    fitted(problem_of(power, "lightgbm", weather=runs, **RUNS), trees=60).forecaster.save("saved")
    assert lightgbm.Booster(model_file="saved/text-0.txt").num_trees() == 60
