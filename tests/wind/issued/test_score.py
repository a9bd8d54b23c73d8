import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import mean_pinball_loss

import searchlab
from searchlab import InputError
from tests.support import cli

TIMES = pd.date_range("2024-10-02", "2024-11-10", freq="h", tz="Europe/Berlin", inclusive="left")
RNG = np.random.default_rng(0)
DATA = pd.concat(
    [
        pd.DataFrame({"site": s, "time": TIMES, "power (MW)": 50 * RNG.random(len(TIMES))})
        for s in ("a", "=b")
    ],
    ignore_index=True,
)
OWN = DATA[["site", "time"]].assign(
    origin=(DATA["time"].dt.tz_localize(None).dt.normalize() - pd.Timedelta("15h")).dt.tz_localize(
        TIMES.tz
    ),
    forecast=DATA["power (MW)"] + RNG.normal(1, 2, len(DATA)),
    q10=lambda t: t["forecast"] - 2,
    q90=lambda t: t["forecast"] + 2,
)


def test_the_errors_are_those_worked_by_hand():
    Path("issued").mkdir()
    for day, rows in OWN.groupby(OWN["origin"].dt.date):
        rows.to_csv(f"issued/{day}.csv", index=False)
    DATA[:-5].to_csv("power.csv", index=False)
    found = json.loads(
        cli(
            "score", "issued", "--data", "power.csv", "--timezone", "Europe/Berlin", "--json"
        ).stdout
    )
    observed, own = DATA["power (MW)"][:-5], OWN[:-5]
    error = observed - own["forecast"]
    pinball = [mean_pinball_loss(observed, own[f"q{q}"], alpha=q / 100) for q in (10, 90)]
    assert [
        found[name] for name in ("n", "mae", "rmse", "bias", "pinball", "coverage")
    ] == pytest.approx(
        [
            len(own),
            error.abs().mean(),
            (error**2).mean() ** 0.5,
            error.mean(),
            np.mean(pinball),
            100 * (error.abs() <= 2).mean(),
        ]
    )
    assert {day["day"]: day["n"] for day in found["days"]}["2024-10-27"] == 50
    assert found["horizons"][0]["horizon"] == 15 and found["unobserved"] == 5
    assert {site["site"] for site in found["sites"]} == {"a", "=b"}


def test_a_vendors_file_is_scored_and_set_against_ours():
    vendor = DATA["power (MW)"] + np.random.default_rng(1).normal(0, 5, len(DATA))
    # Local times, decimal commas, and a P90 that is exceeded nine times in ten.
    table = pd.DataFrame(
        {"Site": DATA["site"], "Delivery": DATA["time"].dt.strftime("%d.%m.%Y %H:%M")}
    )
    table.assign(P50=vendor, P90=vendor - 6, P10=vendor + 6).to_csv(
        "vendor.csv", sep=";", decimal=",", index=False
    )
    alone = searchlab.score("vendor.csv", DATA)
    error = (vendor - DATA["power (MW)"]).abs()
    assert (alone["mae"], alone["coverage"]) == pytest.approx(
        (error.mean(), 100 * (error <= 6).mean())
    )
    for found in (
        searchlab.score([OWN, "vendor.csv"], DATA),
        searchlab.score(OWN, DATA, against="vendor.csv", out="report"),
    ):
        (other,) = found["against"]
        assert (
            other["n"] == found["n"] == len(DATA) and other["gain"] > 40 and other["p_value"] < 1e-6
        )
    page = Path("report/report.html").read_text()
    assert "better than vendor.csv" in page and "band held only" in page


def test_parts_of_one_providers_forecasts_are_joined_and_a_total_is_not_counted_twice():
    total = (
        OWN.groupby(["origin", "time"], as_index=False)[["forecast", "q10", "q90"]]
        .sum()
        .assign(site="total")
    )
    found = searchlab.score([OWN[:900], OWN[800:], total], DATA)
    assert found["n"] == len(DATA) and not found["against"]
    assert {site["site"]: site["bias"] for site in found["sites"]}["total"] == pytest.approx(
        2 * found["bias"]
    )


def test_forecasts_that_cannot_be_matched_say_so():
    assert searchlab.score(OWN[-20:], DATA[:500].drop(columns="site"))["n"] == 0
    for table, message in (
        (OWN.drop(columns="site"), "need a column `site`"),
        (OWN.rename(columns={"forecast": "forecast (kW)"}), "is in kW"),
        (pd.concat([OWN, OWN.assign(forecast=0)]), "different forecasts for one time"),
    ):
        with pytest.raises(InputError, match=message):
            searchlab.score(table, DATA)
