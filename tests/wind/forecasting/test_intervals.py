import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from searchlab.wind.evaluation.metrics import interval_metrics
from searchlab.wind.evaluation.quantiles import fitted_levels, interpolated
from tests.support import fitted, problem_of, wind

PER_CENTS = tuple(np.arange(1, 100) / 100)


def inside(table):
    table = table.dropna()
    return table["observed"].between(table["q10"], table["q90"]).mean()


def test_intervals_cover_and_widen_with_the_situation():
    frame, gusty = wind(6000)[["wind_speed"]], np.arange(6000) // 400 % 2 == 1
    noise = np.where(gusty, 2.0, 0.4) * np.random.default_rng(0).standard_normal(6000)
    frame["wind_speed"] = (8 + noise).clip(0)
    table = fitted(problem_of(frame, "nielsen", horizon=1, capacity=11)).predictions.dropna()
    assert 0.76 < inside(table) < 0.84
    width = (table["q90"] - table["q10"]).groupby(gusty[4500:-1]).mean()
    assert width[True] > 3 * width[False]
    assert table["q90"].max() == 11


def test_quantiles_adapt_when_the_wind_changes_between_years():
    frame, rng = wind(12000)[["wind_speed"]], np.random.default_rng(0)
    later = np.arange(12000) >= 9000
    frame["wind_speed"] = 10 + 0.6 * later + np.where(later, 1.3, 1.0) * rng.standard_normal(12000)
    table = fitted(problem_of(frame, "climatology", horizon=1)).predictions
    assert 0.77 < inside(table) < 0.83
    assert (table["observed"] > table["q90"])[-1500:].mean() == pytest.approx(0.1, abs=0.03)


def test_intervals_widen_after_a_gap_that_training_never_had():
    frame = wind(4000)[["wind_speed"]]
    frame.iloc[3200:3600] = np.nan
    table = fitted(problem_of(frame, "seasonal-persistence", horizon=6)).predictions
    width = (table["q90"] - table["q10"]).set_axis(table["origin"])
    before, just_after = width[: frame.index[3199]].mean(), width[frame.index[3600:3612]].mean()
    assert just_after > 1.4 * before
    assert width[frame.index[3700] :].mean() == pytest.approx(before, rel=0.25)


def test_a_live_forecast_equals_the_backtests_from_a_long_history():
    frame = wind(9000)
    winner = fitted(problem_of(frame, "nielsen"))
    table = winner.predictions
    expected = table[table["origin"] == frame.index[8900]].drop(columns="observed")
    for start in (0, 6000):
        forecast = winner.forecaster.forecast(frame[start:8901])
        pd.testing.assert_frame_equal(forecast, expected.reset_index(drop=True), rtol=1e-9)


def test_interpolated_quantiles_of_a_normal_distribution_are_exact():
    levels = fitted_levels(PER_CENTS)
    assert len(levels) <= 16
    np.testing.assert_allclose(
        interpolated(norm.ppf(levels), levels, PER_CENTS), norm.ppf(PER_CENTS), atol=1e-12
    )


def test_crps_agrees_with_the_normal_distributions_formula():
    observed = np.random.default_rng(0).standard_normal(500)
    exact = observed * (2 * norm.cdf(observed) - 1) + 2 * norm.pdf(observed) - np.pi**-0.5
    found = interval_metrics(observed, np.tile(norm.ppf(PER_CENTS), (500, 1)), PER_CENTS)
    assert found["crps"] == pytest.approx(exact.mean(), rel=2e-3)
