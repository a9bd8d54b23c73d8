import shutil

import pandas as pd
import pytest

import searchlab
from searchlab.wind.folders.runs import Run
from tests.support import assert_same_result


def test_groups_are_means_over_seeds_at_equal_budgets(compared):
    groups = compared.groups.set_index(["model", "searcher"])
    maes = [Run(compared.folder / f"site-esn-ga-{seed}").test["mae"].mean() for seed in range(3)]
    assert groups.loc[("esn", "ga"), ["mae", "mae_std"]].tolist() == pytest.approx(
        pd.Series(maes).agg(["mean", "std"]).tolist()
    )
    assert groups.loc["esn", "evaluations"].tolist() == [16, 16]
    assert groups.loc["persistence", "gain_over_persistence"].abs().max() < 1e-9


def test_every_pair_is_tested_and_corrected(compared):
    tests = compared.tests.set_index(["first", "second"])
    assert len(tests) == 6
    against_persistence = tests.loc["esn / ga", "persistence / ga"]
    assert against_persistence["dm_p_value"] < against_persistence["dm_p_corrected"] < 0.01
    assert tests.loc[("persistence / ga", "persistence / random"), "dm_p_value"] == 1


def test_curves_fall_to_each_winners_fitness(compared):
    final = compared.results.groupby(["model", "searcher", "seed"])["fitness"].first()
    for key, curve in compared.curves.groupby(["model", "searcher", "seed"]):
        assert curve["fitness"].is_monotonic_decreasing and curve["clock"].is_monotonic_increasing
        assert curve["fitness"].iloc[-1] == final[key]


def test_a_search_in_a_comparison_equals_the_same_search_alone(compared, search, csv):
    alone = search(
        csv, seed=2, population=8, generations=None, budget=16, params={"reservoir_size": "10:20"}
    )
    assert_same_result(Run(compared.folder / "site-esn-ga-2"), alone)


def test_a_comparison_resumes(compared, store, csv, tmp_path):
    folder = shutil.copytree(compared.folder, tmp_path / "copy")
    (folder / "comparison.json").unlink()
    shutil.rmtree(folder / "site-esn-random-1")
    half = Run(folder / "site-esn-ga-0")
    (half.folder / "summary.json").unlink()
    half.journal.path.write_text(half.journal.path.read_text().splitlines(keepends=True)[0])
    options = {
        "models": "esn,persistence",
        "searchers": "ga,random",
        "horizon": "1,6",
        "population": 8,
    }
    options |= {
        "generations": 2,
        "params": {"reservoir_size": "10:20"},
        "out": folder,
        "resume": True,
        "workers": 0,
    }
    with pytest.raises(searchlab.InputError, match="repeats was 3 and is now 4"):
        searchlab.compare(csv, repeats=4, tracking_uri="none", **options)
    resumed = searchlab.compare(csv, repeats=3, tracking_uri=store, report=False, **options)
    columns = ["mae", "fitness", "evaluations"]
    pd.testing.assert_frame_equal(resumed.results[columns], compared.results[columns])
