import base64
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from searchlab.report.search_charts import importance
from searchlab.support.files import write_csv
from searchlab.wind.results import wording
from tests.support import cli, wind

HOSTILE = "=HYPERLINK(1)<img src=x onerror=alert(1)> $\\frac$ [red] speed"


def opened(browser, path):
    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.resolve().as_uri())
    assert not [url for url in requests[1:] if not url.startswith("data:")]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 500)")
    return page


def test_a_searchs_page(finished, browser):
    page = opened(browser, finished.folder / "report.html")
    gain = finished.summary["versus_best_reference"]["gain"]
    assert f"{abs(gain):.1f}%" in page.inner_text(".verdict")
    assert "significant" in page.inner_text(".verdict")
    headings = " ".join(page.locator("h2").all_inner_texts())
    for word in (
        "observed",
        "horizon",
        "Scatter",
        "Cumulative",
        "Taylor",
        "Convergence",
        "mattered",
        "eigen",
    ):
        assert word in headings
    assert finished.summary["warnings"][0] in page.inner_text("body")
    figure = base64.b64encode((finished.folder / "figures" / "taylor.png").read_bytes()).decode()
    assert figure in page.content()


def test_a_comparisons_page(compared, browser):
    page = opened(browser, compared.folder / "report.html")
    assert "On site, esn / " in page.inner_text(".verdict")
    assert page.locator("img").count() == 2


def test_names_stay_text(search, frame, browser):
    path = Path("<i>=1+1.csv")
    frame.rename(columns={"wind_speed": HOSTILE}).to_csv(path)
    run = search(path, report=True, generations=1, horizon=1)
    page = opened(browser, run.folder / "report.html")
    assert page.inner_text("h1") == f"Forecasts of {HOSTILE}, <i>=1+1"
    assert HOSTILE in cli("inspect", path).stdout
    assert cli("report", run.folder, "--xlsx", "out.xlsx").exit_code == 0
    book = openpyxl.load_workbook("out.xlsx")
    assert [cell.data_type for row in book["summary"] for cell in row if cell.value == HOSTILE] == [
        "s"
    ]
    assert book["predictions"].max_row == len(run.predictions) + 1


def test_a_comparison_exports(compared):
    shutil.copytree(compared.folder, "copy")
    assert cli("report", "copy", "--xlsx", "out.xlsx").exit_code == 0
    assert pd.read_excel("out.xlsx", "groups", engine="openpyxl")["mae"].tolist() == pytest.approx(
        compared.groups["mae"].tolist()
    )


def test_csv_guards_formulas_and_leaves_numbers():
    write_csv(Path("a.csv"), pd.DataFrame({"=name": ["@x", "fine", None], "bias": [-1.5, 2, 3]}))
    assert Path("a.csv").read_text().splitlines() == ["'=name,bias", "'@x,-1.5", "fine,2.0", ",3.0"]


def test_importance_finds_the_parameter_that_matters():
    table = pd.DataFrame(np.random.default_rng(0).random((400, 2)), columns=["real", "idle"])
    shares = importance(
        table.assign(generation=1, fitness=(table["real"] - 0.5) ** 2), ["real", "idle"]
    )
    assert shares["real"] > 0.7
    assert shares["idle"] < 0.03


def test_a_poor_verdict_says_why_and_what_to_try(search, frame):
    shifted = frame.copy()
    shifted.iloc[950:, 0] += 6
    run = search(shifted, model="nielsen", horizon=24, workers=0)
    _, outside, advice = wording.search_verdicts(run.summary)
    share = (
        shifted["wind_speed"][900:].dropna() > shifted["wind_speed"][:900].quantile(0.99)
    ).mean()
    assert f"outside what was trained on: {share:.0%} of its values are above" in outside
    assert "try --model auto" in advice


def test_more_hours_at_the_top_of_the_range_are_no_new_level(search, frame):
    speed = frame["wind_speed"].copy()
    speed.iloc[900::3] = speed.iloc[:900].quantile(0.99) + 0.01
    run = search(frame.assign(wind_speed=speed), model="nielsen", horizon=24, workers=0)
    assert run.summary["outside_training"][0]["above"] > 0.3
    assert "lies outside" not in " ".join(wording.search_verdicts(run.summary))


def test_a_good_verdict_stands_alone(search):
    run = search(wind(3000), model="auto", horizon=1, budget=1, folds=2, workers=0)
    assert len(wording.search_verdicts(run.summary)) == 1


def test_importance_looks_at_a_parameter_only_where_it_is_active():
    table = pd.DataFrame(np.random.default_rng(0).random((400, 2)), columns=["kind", "depth"])
    table["kind"] = table["kind"] < 0.3
    table = table.assign(
        generation=0, fitness=np.where(table["kind"], table["depth"], 2 + table.index)
    )
    assert importance(table, ["depth"], {"depth": {"kind": [True]}})["depth"] > 0.9
    assert importance(table, ["depth"])["depth"] < 0.1
