"""Fitting at some horizons of ten-minute data, and interpolating the rest."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicHermiteSpline

import searchlab
from searchlab.wind.evaluation.horizons import at_horizons, fitted_horizons
from searchlab.wind.folders.runs import Run
from tests.support import cli, fitted, problem_of

DAY = tuple(range(1, 145))
some_horizons = st.sets(st.integers(1, 300), min_size=1, max_size=80).map(
    lambda s: tuple(sorted(s))
)


@given(some_horizons)
def test_a_horizon_is_left_out_only_between_near_neighbours(horizons):
    kept = fitted_horizons(horizons, 600)
    assert {horizons[0], horizons[-1]} <= set(kept) <= set(horizons)
    for horizon in set(horizons) - set(kept):
        after = np.searchsorted(kept, horizon)
        assert kept[after] - kept[after - 1] <= min(12, 0.6 * kept[after - 1])
    assert fitted_horizons(horizons, 3600) == horizons


@given(some_horizons.filter(lambda horizons: len(horizons) > 1))
def test_the_curve_is_scipys_hermite_spline(horizons):
    known = np.array(fitted_horizons(horizons, 600))
    values = np.random.default_rng(0).normal(size=(3, len(known), 2))
    slopes = np.gradient(values, axis=1) / np.gradient(known)[:, None]
    expected = CubicHermiteSpline(known, values, slopes, axis=1)(horizons)
    np.testing.assert_allclose(at_horizons(values, tuple(known), horizons), expected, atol=1e-12)


@pytest.fixture(scope="module")
def sites():
    rng, times = np.random.default_rng(0), pd.date_range("2024", periods=40 * 144, freq="10min")
    day = 6 + 2 * np.sin(2 * np.pi * np.arange(len(times)) / 144)
    slow = pd.DataFrame(rng.normal(size=(len(times), 2)), times, ["a", "b"]).ewm(20).mean()
    return (4 * slow).add(day, axis=0).clip(0).round(2)


def test_interpolating_is_as_accurate_as_fitting_every_horizon(sites):
    options = {"horizon": "1-48", "folds": 3}
    some, every = (
        fitted(problem_of(sites["a"], "auto", every_horizon=flag, **options))
        for flag in (False, True)
    )
    assert [len(each.forecaster.members[0].shares) for each in (some, every)] == [11, 48]
    errors = [
        (table["forecast"] - table["observed"]).abs().groupby(table["horizon"]).mean()
        for table in (some.predictions, every.predictions)
    ]
    np.testing.assert_allclose(*errors, rtol=0.02)


def test_a_saved_fleet_gives_every_horizon_with_its_total_and_paths(search, sites):
    options = {"site_columns": "all", "total": True, "horizon": DAY, "folds": 3, "budget": 1}
    run = search(sites, model="auto", origin_every="6h", **options)
    assert run.test.index.tolist() == list(DAY)
    origin = run.predictions["origin"].iloc[-1]
    table = run.load().forecast(sites[:origin], scenarios=200)
    expected = run.predictions.query("origin == @origin").drop(columns="observed")
    pd.testing.assert_frame_equal(table[list(expected)], expected.reset_index(drop=True))
    assert (table["q10"] <= table["q50"]).all() and (table["q50"] <= table["q90"]).all()
    paths = table[table["site"] == "a"].filter(like="scenario").to_numpy()
    assert np.corrcoef(paths[100], paths[101])[0, 1] > 0.9 > np.corrcoef(paths[0], paths[100])[0, 1]
    assert len(run.load().refit(sites).forecast(sites)) == 3 * len(DAY)


def test_it_passes_the_audit(sites):
    options = {"horizon": "1-12", "candidates": 1, "params": {"learner": "linear"}, "folds": 3}
    assert searchlab.audit(sites["a"][:2000], model="auto", **options).clean


def test_the_terminal_shows_a_row_an_hour(sites):
    sites["a"][:1500].to_csv("a.csv")
    options = ["--model=persistence", "--workers=0", "--no-report", "--tracking-uri", "none"]
    output = cli("search", "a.csv", "--horizon=1-144", "--out=run", *options).stdout
    assert len(Run("run").test) == 144 and "all 144 horizons" in output
    assert "\n10 min " in output and "\n23 h " in output and "\n70 min " not in output
