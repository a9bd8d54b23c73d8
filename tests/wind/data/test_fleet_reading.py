import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from searchlab import InputError
from searchlab.wind.data.fleet_reader import read_fleet
from tests.support import cli, fleet, problem_of


def test_long_wide_and_split_tables_give_the_same_fleet():
    long = fleet(60)
    wide = long.pivot(index="time", columns="farm", values="wind_speed")[["west", "middle", "east"]]
    long.sample(frac=1, random_state=0).to_csv("shuffled.csv", index=False)
    long[:70].to_csv("first.csv", index=False)
    long[70:].to_csv("second.csv", index=False, sep=";", decimal=",")
    for read in (
        read_fleet("shuffled.csv", site="Farm"),
        read_fleet(["first.csv", "second.csv"], site="farm"),
        read_fleet(wide, site_columns="all"),
        read_fleet(wide, site_columns="west,middle,east"),
    ):
        assert read.index.equals(wide.index)
        assert {name: site.values.tolist() for name, site in read.sites.items()} == wide.to_dict(
            "list"
        )


def test_names_stay_as_they_were_written():
    names = ["007", "7", "NA", "1.50"]
    fleet(30, names, [1] * 4).to_csv("fleet.csv", index=False)
    assert list(read_fleet("fleet.csv", site="farm").sites) == names


def test_sites_that_cannot_be_used_are_named_and_the_rest_go_on():
    table = fleet(900, ["good", "empty", "brief", "flat", "late", "coarse", "fine"], [1] * 7)
    hour = table.groupby("farm").cumcount()
    table.loc[table["farm"] == "empty", "wind_speed"] = np.nan
    table.loc[table["farm"] == "flat", "wind_speed"] = 3.0
    dropped = {"brief": hour > 110, "late": hour < 700, "coarse": hour % 3 > 0}
    for name, rows in dropped.items():
        table = table[((table["farm"] != name) | ~rows[table.index])]
    found = problem_of(table, site="farm").fleet
    assert list(found.sites) == ["good", "fine"]
    reasons = {
        "empty": "no wind values",
        "brief": "too short",
        "flat": "constant",
        "late": "too short",
        "coarse": "steps of 1 h",
    }
    assert all(reason in found.left_out[name] for name, reason in reasons.items())


def test_folds_cut_all_sites_at_the_same_times():
    table = fleet(1500)
    table = table[(table["farm"] != "east") | (table["time"] > "2024-01-20")]
    folds = problem_of(table, site="farm").training.folds
    held = np.any([site.validation for site in folds.sites], axis=0)
    for fold in range(10):
        first, last = np.flatnonzero(held[:, fold])[[0, -1]]
        assert not any(site.train[first - 6 : last + 7, fold].any() for site in folds.sites)
    assert folds.workable.sum(axis=1).tolist() == [10, 10, 6]


def test_capacity_as_a_number_a_column_a_file_or_a_table():
    rated = {"west": 20.0, "middle": 30.0, "east": 40.0}
    table = fleet(600).assign(rated=lambda table: table["farm"].map(rated))
    Path("rated.csv").write_text("farm,MW\nwest,20\nmiddle,30\neast,40\n")

    def found(capacity):
        sites = problem_of(table, site="farm", capacity=capacity).training.encoding.sites
        return {name: own.capacity for name, own in sites.items()}

    assert found("25") == dict.fromkeys(rated, 25)
    assert found("rated") == found("rated.csv") == found(rated) == rated
    assert found(pd.read_csv("rated.csv")) == rated
    with pytest.raises(InputError, match="no number above 0 for 'east'"):
        found({"west": 20, "middle": 30})


def test_inspect_describes_the_bundled_fleet():
    found = json.loads(cli("inspect", "--site", "airport", "--json").stdout)
    assert [site["site"] for site in found["sites"]] == ["EWR", "JFK", "LGA"]
    assert found["sites"][1]["mean"] == pytest.approx(
        json.loads(cli("inspect", "--json").stdout)["mean"]
    )
    assert found["steps"] == 8730
    assert "EWR: Marked missing: 1 impossible value" in cli("inspect", "--site", "airport").stdout
