import io

import numpy as np
import pandas as pd
import pytest

from searchlab import ForecastWarning, InputError
from searchlab.wind.serving.pyfunc import ServedForecaster
from tests.support import assert_same_result, cli, fitted, fleet, problem_of

NAMES = ("west", "=middle", "<i>east")
OPTIONS = {"site": "farm", "model": "auto", "horizon": "1,3", "total": True, "workers": 0}
OPTIONS |= {"population": 4, "generations": 1, "folds": 3, "params": {"trees": 20, "epochs": 2}}


@pytest.fixture(scope="module")
def table():
    return fleet(2000, NAMES)


@pytest.fixture(scope="module")
def run(search, table, store):
    return search(table, report=True, tracking_uri=store, **OPTIONS)


def test_a_site_downwind_learns_from_its_neighbour(run):
    maes = run.sites.set_index("site")["mae"]
    assert max(maes["=middle"], maes["<i>east"]) < 0.75 * maes["west"]
    assert next(iter(run.load().encoding.neighbours["<i>east"])) == "=middle"
    assert run.summary["reliance"]["its neighbours' history"] > 20


def test_the_total_is_the_sum_with_an_interval_of_its_own(run):
    table = run.predictions.set_index(["site", "origin", "horizon"]).drop(columns="time")
    total, sums = (
        table.loc["total"],
        table.drop("total").groupby(["origin", "horizon"]).sum(min_count=3),
    )
    np.testing.assert_allclose(total[["forecast", "observed"]], sums[["forecast", "observed"]])
    assert 74 < run.sites.set_index("site")["coverage"]["total"] < 86
    assert (total["q90"] - total["q10"]).mean() < 0.9 * (sums["q90"] - sums["q10"]).mean()


def test_the_total_of_sites_that_err_together_is_as_wide_as_their_sum():
    one = fleet(2000, ["a"], [1])
    table = pd.concat([one, one.assign(farm="b")])
    made = fitted(problem_of(table, "nielsen", site="farm", total=True)).predictions
    widths = (made["q90"] - made["q10"]).groupby(made["site"]).mean()
    assert widths["total"] == pytest.approx(2 * widths["a"], rel=0.02)


def test_the_command_and_the_served_model_repeat_the_test_forecasts(run, table):
    origin = run.predictions["origin"].iloc[300]
    known = table[table["time"] <= origin]
    known.to_csv("latest.csv", index=False)
    expected = run.predictions.query("origin == @origin").drop(columns="observed")
    printed = pd.read_csv(io.StringIO(cli("forecast", run.folder, "latest.csv").stdout))
    assert printed["site"].unique().tolist() == ["west", "'=middle", "<i>east", "total"]
    served = ServedForecaster(run.folder).predict(known.astype({"time": str}))
    for found in (printed, served):
        np.testing.assert_allclose(
            found.loc[:, "forecast":"mean"], expected.loc[:, "forecast":], rtol=1e-6
        )


def test_a_silent_neighbour_costs_no_more_than_having_none(run, table):
    forecaster = run.load()
    silent = table[(table["farm"] != "west") | (table["time"] < "2024-03-01")]
    with pytest.warns(ForecastWarning, match="Site 'west': 'wind_speed' has been silent"):
        forecaster.forecast(silent)
    made = forecaster.backtest(forecaster.read_fleet(silent), np.arange(1500, 1990))
    error = (made["forecast"] - made["observed"])[made["site"] == "=middle"].abs().mean()
    assert error < 1.3 * run.sites.set_index("site")["mae"]["west"]


def test_an_absent_site_is_noted_and_an_unseen_one_refused(run, table):
    some = run.load().forecast(table[table["farm"] != "west"])
    assert some["site"].unique().tolist() == list(NAMES[1:])
    assert (
        "lacks 'west'" in some.attrs["notes"][0] and "total was left out" in some.attrs["notes"][1]
    )
    renamed = table.replace({"west": "north"})
    with pytest.raises(InputError, match="has not seen the site 'north'"):
        run.load().forecast(renamed)
    assert "north" in run.load().refit(renamed).forecast(renamed)["site"].tolist()


def test_mlflow_has_one_run_with_a_table_of_sites(run, client, tmp_path):
    path = client.download_artifacts(run.summary["mlflow_run_id"], "sites.json", str(tmp_path))
    logged = pd.read_json(path, orient="split")
    assert logged["site"].tolist() == [*NAMES, "total"]
    assert logged["mae"].tolist() == pytest.approx(run.sites["mae"].tolist())


def test_the_report_sorts_200_sites(search, browser):
    names = [f"<b>T{number}" for number in range(200)]
    table = fleet(400, names, np.random.default_rng(0).uniform(1, 2000, 200)).rename(
        columns={"wind_speed": "power"}
    )
    run = search(table, site="farm", model="nielsen", horizon=1, folds=2, workers=0, report=True)
    page = browser.new_page()
    page.goto((run.folder / "report.html").resolve().as_uri())
    assert "The portfolio's mean absolute error" in page.inner_text(".verdict")
    assert page.locator(".sortable").bounding_box()["height"] < 500
    cells = page.locator(".sortable tbody td:first-child")
    assert cells.all_inner_texts() == names
    by_error = run.sites.sort_values("mae")["site"].tolist()
    for expected in (by_error[0], by_error[-1]):
        page.get_by_role("button", name="Test MAE").click()
        assert cells.first.inner_text() == expected


def test_fleets_compare(compare, table):
    done = compare(table, site="farm", models="nielsen,climatology", total=True, workers=0)
    assert done.groups["mae"].tolist() == pytest.approx(
        [run.test["mae"].mean() for run in done.runs[::-1]]
    )


def test_ray_gives_the_same_result(local_ray, search, table, run):
    assert_same_result(search(table, **OPTIONS | {"workers": 2}), run)
