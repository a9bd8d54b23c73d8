import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn import metrics
from statsmodels.stats.multitest import multipletests

from searchlab.wind.evaluation.metrics import error_metrics, interval_metrics
from searchlab.wind.evaluation.significance import compare_groups, diebold_mariano, holm_corrected


def test_errors_agree_with_scikit_learn():
    rng = np.random.default_rng(0)
    observed = np.r_[0.0, rng.uniform(1, 9, 50)]
    forecast = observed + rng.normal(0.3, 1, 51)
    ours = error_metrics(np.r_[observed, np.nan], np.r_[forecast, 5.0], capacity=10)
    mae = metrics.mean_absolute_error(observed, forecast)
    expected = {
        "n": 51,
        "mae": mae,
        "nmae": 10 * mae,
        "rmse": metrics.root_mean_squared_error(observed, forecast),
        "r2": metrics.r2_score(observed, forecast),
        "mape": 100 * metrics.mean_absolute_percentage_error(observed[1:], forecast[1:]),
        "mape_left_out": 1,
        "correlation": stats.pearsonr(observed, forecast).statistic,
        "bias": observed.mean() - forecast.mean(),
    }
    assert {name: ours[name] for name in expected} == pytest.approx(expected)
    assert ours["centred_rmsd"] ** 2 + ours["bias"] ** 2 == pytest.approx(ours["mse"])


def test_coverage_and_pinball():
    observed, quantiles = np.array([1.0, 2, 3, 9]), np.tile([2.0, 4.0], (4, 1))
    ours = interval_metrics(observed, quantiles, (0.1, 0.9))
    pairs = zip(quantiles.T, (0.1, 0.9), strict=True)
    losses = [metrics.mean_pinball_loss(observed, q, alpha=level) for q, level in pairs]
    every = np.arange(1, 100) / 100
    normal = stats.norm(3, 1 / stats.norm.ppf(0.9)).ppf(every)
    whole = [
        metrics.mean_pinball_loss(observed, [q] * 4, alpha=a)
        for q, a in zip(normal, every, strict=True)
    ]
    assert ours.pop("crps") == pytest.approx(2 * sum(whole) / 100)
    assert ours == pytest.approx({"coverage": 50, "pinball": np.mean(losses), "interval_width": 2})


def test_the_sequence_picks_its_test():
    normal = stats.norm.ppf(np.linspace(0.02, 0.98, 30))
    same_spread = compare_groups(normal, normal + 1)
    assert same_spread.test == "Student's t"
    assert same_spread.p_value == pytest.approx(stats.ttest_ind(normal, normal + 1).pvalue)
    assert compare_groups(normal, 3 * normal).test == "Wilcoxon rank sum"
    assert compare_groups(np.exp(2 * normal), np.exp(2 * normal) + 1).test == "Wilcoxon rank sum"
    assert np.isnan(compare_groups(normal[:2], normal[:2]).p_value)


def test_diebold_mariano_agrees_with_a_hac_regression():
    rng = np.random.default_rng(1)
    difference = np.convolve(rng.normal(0.02, 1, 3000), np.ones(12), "same")
    fit = sm.OLS(difference, np.ones(3000)).fit(cov_type="HAC", cov_kwds={"maxlags": 24})
    ours = diebold_mariano(50 + difference, np.full(3000, 50.0), horizon=12)
    assert ours.statistic == pytest.approx(fit.tvalues[0], rel=0.005)


def test_holm_agrees_with_statsmodels():
    p_values = np.random.default_rng(0).random(20) ** 4
    np.testing.assert_allclose(holm_corrected(p_values), multipletests(p_values, method="holm")[1])
    assert np.isnan(holm_corrected([np.nan])).all() and not len(holm_corrected([]))


def test_holm_skips_tests_that_could_not_be_made():
    np.testing.assert_allclose(
        holm_corrected([0.01, np.nan, 0.04, 0.03]), [0.03, np.nan, 0.06, 0.06]
    )
