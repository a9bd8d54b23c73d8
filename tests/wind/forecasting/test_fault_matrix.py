"""Every input, with every corruption, on every path: a clean result, a warning that names the
input, or a refusal."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest

import searchlab
from searchlab import ForecastWarning, InputError
from searchlab.wind.serving.pyfunc import ServedForecaster
from tests.support import RUNS, farms_and_runs

DAYS, TRAINED = 50, pd.Timestamp("2024-02-10")
BEGINS, NOW = pd.Timestamp("2024-02-15"), pd.Timestamp("2024-02-18")
"""The fault begins three days before the forecast."""
SEARCH = {"model": "auto", "horizon": "1,6,12", "covariates": "temperature", "capacity": 1, **RUNS}
SEARCH |= {"budget": 1, "folds": 3, "workers": 0, "tracking_uri": "none", "report": False}
SEARCH |= {"params": {"learner": "linear", "reservoir": False, "random_layer": False}}
SEARCH |= {"target": "power", "first_origin": TRAINED, "refit_every": "never"}
NAMES = {
    "target": "'power'",
    "covariate": "'temperature'",
    "column": "'ws'",
    "provider": "provider 2",
    "site": "'b'",
}
CORRUPTIONS = ("absent", "empty", "late", "frozen", "scaled", "shifted", "swapped")
REFUSALS = {
    ("target", "absent"): "unreadable",
    ("covariate", "absent"): "input_absent",
    ("column", "absent"): "input_absent",
    ("provider", "absent"): "provider_absent",
}
MISSING = {"meter_silent", "input_empty", "run_incomplete", "run_overdue", "weather_uncovered"}
CHANGED = {"errors_grown", "input_changed", "run_revised", "target_out_of_range"}
WARNINGS = {
    "absent": {"site_absent", "sites_changed"},
    "empty": MISSING,
    "late": MISSING,
    "frozen": {"sensor_flat", "run_frozen"},
    **dict.fromkeys(("scaled", "shifted", "swapped"), CHANGED | {"input_out_of_range"}),
}
"""For each corruption, the codes that describe it."""


def feeds(seed=0):
    """Two farms in different weather, and two providers, of which the second is the better."""
    rng, parts = np.random.default_rng(seed), []
    for number, name in enumerate("ab"):
        parts.append(farms_and_runs(DAYS, names=[name], seed=seed + number))
    power, second = (pd.concat(each, ignore_index=True) for each in zip(*parts, strict=True))
    day = np.sin(2 * np.pi * (power["time"].dt.hour - 8) / 24)
    power["temperature"] = 20 + 4 * day + 0.3 * rng.standard_normal(len(power))
    first = second.assign(ws=1.3 * second["ws"] + 1.5 * rng.standard_normal(len(second)))
    tables = [power, *(t.assign(rain=rng.gamma(0.5, 1, len(t))) for t in (first, second))]
    return [t[t["time" if "time" in t else "issued"] <= NOW].copy() for t in tables]


def corrupted(what, how):
    tables = feeds()
    places, columns = {
        "target": ([0], ["power"]),
        "covariate": ([0], ["temperature"]),
        "column": ([1, 2], ["ws"]),
        "provider": ([2], ["ws", "rain"]),
        "site": ([0], ["power", "temperature"]),
    }[what]
    for place in places:
        table, times = tables[place], tables[place]["issued" if place else "time"]
        chosen = (table["farm"] == "b") | (what != "site")
        rows, own = chosen & (times >= BEGINS), table.groupby(["farm", "issued"][: 1 + bool(place)])
        if how == "absent" and what in ("provider", "site"):
            tables[place] = table[~chosen] if what == "site" else None
        elif how == "absent":
            tables[place] = table.drop(columns=columns)
        elif how == "late" and what in ("provider", "site"):
            tables[place] = table[~chosen | (times < NOW - pd.Timedelta("6h"))]
        elif how == "late":
            table.loc[times >= NOW - pd.Timedelta("6h"), columns] = np.nan
        elif how == "swapped" and what in ("covariate", "column"):
            pair = [*columns, "rain" if place else "power"]
            table.loc[rows, pair] = table.loc[rows, pair[::-1]].to_numpy()
        else:
            table.loc[rows, columns] = {
                "empty": np.nan,
                "frozen": table[columns].where(~rows).groupby(table["farm"]).ffill(),
                "scaled": 1.9 * table[columns],
                "shifted": own[columns].transform(np.roll, 8),
                "swapped": table[columns].apply(np.roll, shift=len(table) // 2),
            }[how]
    return [table for table in tables if table is not None]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    power, *weather = feeds()
    out = tmp_path_factory.mktemp("model")
    return searchlab.backtest(power, weather=weather, out=out, **SEARCH).folder


def forecast(folder, power, *weather):
    return searchlab.load(folder).forecast(power, weather=list(weather))


def served(folder, power, *weather):
    runs = [
        own.assign(time=own["issued"] + pd.to_timedelta(own["lead"], "h"), provider=number)
        for number, own in enumerate(weather, 1)
    ]
    request = pd.concat([power, *runs]).drop(columns="lead")
    table = ServedForecaster(folder).predict(request.astype({"time": str, "issued": "string"}))
    return table.drop(columns="warnings")


def refit(folder, power, *weather):
    model = searchlab.load(folder).refit(power, weather=list(weather))
    with warnings.catch_warnings(action="ignore"):
        clean = [table[table["farm"].isin(model.sites)] for table in feeds()]
        return model.forecast(clean[0], weather=clean[1:])


def backtest(folder, power, *weather):
    """What a backtest does in each period, with the same model."""
    model = searchlab.load(folder)
    fleet = model.read_fleet(power, list(weather))
    if len(fleet.sites) < 2:
        pytest.skip("A backtest trains on the sites that it is given, so none can be absent.")
    table, notes = model.reviewed_backtest(fleet, np.arange(len(fleet) - 96, len(fleet), 12))
    for note in notes:
        warnings.warn(ForecastWarning(note), stacklevel=1)
    return table


def heard(path, folder, tables):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = path(folder, *tables)
    return result["forecast"], [w.message.notice for w in caught if w.category is ForecastWarning]


PATHS = (forecast, served, refit, backtest)


@pytest.fixture(scope="module")
def clean(folder):
    return {path: heard(path, folder, feeds()) for path in PATHS}


@pytest.mark.parametrize("path", PATHS)
def test_clean_feeds_draw_no_warning(clean, path):
    assert clean[path][1] == []


@pytest.mark.parametrize(("what", "how", "path"), list(product(NAMES, CORRUPTIONS, PATHS)))
def test_no_fault_is_silent(folder, clean, what, how, path):
    try:
        found, notes = heard(path, folder, corrupted(what, how))
    except InputError as error:
        is_beyond_capacity = (what, how, path) == ("covariate", "swapped", refit)
        assert error.notice.code == ("other_kind" if is_beyond_capacity else REFUSALS[what, how])
        return
    assert (what, how) not in REFUSALS
    expected = clean[path][0]
    is_clean = len(found) == len(expected) and np.allclose(found, expected, atol=0.01)
    codes = {note.code for note in notes if NAMES[what] in note}
    assert is_clean or codes & WARNINGS[how], notes


@pytest.mark.parametrize(("what", "how"), [("column", "scaled"), ("covariate", "late")])
def test_a_whole_backtest_says_the_same_and_refuses_under_strict(what, how):
    power, *weather = corrupted(what, how)
    options = SEARCH | {"weather": weather, "refit_every": "4d"}
    assert any(NAMES[what] in t for t in searchlab.backtest(power, **options).summary["warnings"])
    with pytest.raises(InputError, match="--strict"):
        searchlab.backtest(power, strict=True, **options)
