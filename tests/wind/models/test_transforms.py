import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from searchlab.space import Candidate
from searchlab.wind.evaluation.folds import usable_cutoffs
from searchlab.wind.evaluation.windows import trailing_mean
from searchlab.wind.models.registry import FAMILIES
from searchlab.wind.models.transforms.decomposition import (
    MovingAverageDecomposition,
    components,
    spectral_periods,
)
from searchlab.wind.models.transforms.smoothing import HoltWinters
from searchlab.wind.models.transforms.wavelets import wavelet_bands
from tests.support import problem_of, site_of, wind


@pytest.mark.parametrize("whole_series", [False, True])
@pytest.mark.parametrize("level", [1, 2, 3])
def test_bands_sum_to_the_signal(level, whole_series):
    signals = np.random.default_rng(0).normal(size=(701, 3))
    bands = wavelet_bands(signals, level, whole_series=whole_series)
    np.testing.assert_allclose(bands.reshape(701, level + 1, 3).sum(axis=1), signals, atol=1e-10)


@pytest.mark.parametrize("protocol", ["causal", "published"])
def test_subcomponents_sum_to_the_signal(protocol):
    data, params = (
        site_of(problem_of(wind(3000), protocol=protocol)),
        {"depth": 2, "components": 10},
    )
    transform = MovingAverageDecomposition()
    parts = transform.signals(params, transform.fit(params, data, usable_cutoffs(data)), data)
    assert parts.shape[1] > 100
    np.testing.assert_allclose(parts.sum(axis=1), data.values, atol=1e-10)


def test_components_are_successive_moving_averages():
    signal = wind()["wind_speed"]
    first = signal.rolling(48, min_periods=1).mean()
    second = (signal - first).rolling(12, min_periods=1).mean()
    np.testing.assert_allclose(
        components(signal.to_numpy(), [48, 12])[:2], [first, second], atol=1e-10
    )


def test_planted_periods_are_found():
    steps = np.arange(6720)
    signal = sum(np.sin(2 * np.pi * steps / period) for period in (168, 24, 12, 5))
    periods = spectral_periods(signal + np.random.default_rng(0).normal(size=6720), 10)
    assert {168, 24, 12, 5} <= set(periods)
    assert len(periods) == 10


def test_same_time_means_skip_gaps():
    signal = np.array([1, 10, 3, np.nan, 5, np.nan, 7.0])
    np.testing.assert_array_equal(trailing_mean(signal, 2, 2), [1, 10, 2, 10, 4, np.nan, 6])


@pytest.mark.parametrize("multiplicative", [False, True])
def test_holt_winters_follows_the_recursion_by_hand(multiplicative):
    """The horizons include multiples of the period, where the newest seasonal factor is due."""
    alpha, beta, gamma, phi, period, horizons = 0.4, 0.1, 0.3, 0.9, 4, (1, 3, 4, 8)
    signal = np.random.default_rng(0).uniform(1, 2, 40)
    seasons = [1.1, 0.9, 1.2, 0.8] if multiplicative else [0.1, -0.1, 0.2, -0.2]
    state = {"level": 1.5, "season": np.array(seasons), "constants": [alpha, beta, gamma]}
    remove, apply = (np.divide, np.multiply) if multiplicative else (np.subtract, np.add)
    shift, level, trend, expected = 0.1 * multiplicative, 1.5, 0.0, []
    for y in signal + shift:
        base = level + phi * trend
        new_level = alpha * remove(y, seasons[-period]) + (1 - alpha) * base
        trend = beta * (new_level - level) + (1 - beta) * phi * trend
        seasons.append(gamma * remove(y, base) + (1 - gamma) * seasons[-period])
        level = new_level
        expected.append(
            [
                apply(
                    level + trend * sum(phi**k for k in range(1, h + 1)),
                    seasons[(h - 1) % period - period],
                )
                for h in horizons
            ]
        )
    model = HoltWinters(period=period, multiplicative=multiplicative, trend=True, damping=phi)
    np.testing.assert_allclose(model.forecast(state, signal, 0, horizons) + shift, expected)


def test_holt_winters_recovers_a_known_smoothing_constant():
    shocks = np.random.default_rng(0).normal(0, 0.01, 5000)
    signal = 0.3 * np.r_[0, shocks.cumsum()[:-1]] + shocks
    state = HoltWinters(period=1).fit(signal, 0, (1,), np.arange(5000) > 100)
    assert state["constants"][[0, 2]].sum() == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize("differences", [0, 1])
def test_sarima_agrees_with_the_kalman_filter_of_statsmodels(differences):
    ar = np.convolve([1, -0.6], [1, 0, 0, 0, -1 if differences else -0.5])
    values = lfilter([1, 0.3], ar, np.random.default_rng(0).normal(0, 0.1, 2400))
    series = pd.Series(values + 30, pd.date_range("2020", periods=2400, freq="6h"), name="speed")
    family, data = FAMILIES["sarima"], site_of(problem_of(series, horizon="1-8"))
    orders = (1, 0, 1, 1 - differences, differences, 0)
    candidate = Candidate(dict(zip(family.space.parameters, orders, strict=True)))
    state = family.fit(candidate, data, usable_cutoffs(data))
    model = SARIMAX(
        100 * (data.values - state["mean"]), order=orders[:3], seasonal_order=(*orders[3:], 4)
    )
    theirs = model.fit(disp=False)
    assert (state["ar"][0], state["ma"][0]) == pytest.approx(
        (theirs.params[0], theirs.params[1]), abs=0.02
    )
    same = model.filter(
        [state["ar"][0], state["ma"][0], *[state["ar"][3]] * (1 - differences), 1.0]
    )
    expected = same.forecast(8) / 100 + state["mean"]
    np.testing.assert_allclose(family.predict(candidate, state, data)[-1], expected, atol=1e-8)
