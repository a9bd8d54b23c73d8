import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from ray.autoscaler._private.util import prepare_config, validate_config

import searchlab
from searchlab.wind.folders.runs import Run
from tests.cluster.scenario import SETTINGS
from tests.support import ROOT, assert_same_result, plain_environment


def test_cluster_yaml_is_valid_and_keeps_the_head_closed():
    config = yaml.safe_load((ROOT / "cluster.yaml").read_text())
    validate_config(prepare_config(config))
    assert config["auth_mode"] == "token"
    assert "--dashboard-host=127.0.0.1" in config["head_start_ray_commands"][-1]
    assert all((ROOT / source).exists() for source in config["file_mounts"].values())


@pytest.fixture(scope="module")
def folder(csv, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    # The tests' own modules are on the driver's path alone, as a user's would be.
    script = f"import sys, runpy; sys.path.insert(0, {str(ROOT)!r}); "
    script += "runpy.run_module('tests.cluster.scenario', run_name='__main__')"
    result = subprocess.run(
        [sys.executable, "-c", script, csv],
        cwd=folder,
        env=plain_environment(),
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert result.returncode == 0, result.stderr[-3000:]
    return folder


def test_a_node_joins_and_one_dies_and_the_result_is_that_of_one_node(folder, search, csv):
    run = Run(folder / "run")
    assert_same_result(run, search(csv, **SETTINGS))
    assert run.candidates["worker"].str.split("/").str[0].nunique() == 2


def test_resources_that_no_node_has_are_named_while_the_search_waits(folder):
    assert "A trial needs 1 disk, and no node" in (folder / "notes.txt").read_text()


def test_a_dead_nodes_trial_runs_again_and_late_nodes_get_work(folder):
    table = searchlab.Study(folder / "study").candidates.set_index("evaluation")
    number, dead = (folder / "begun").read_text().split()
    assert len(table) == 150 and table["failure"].isna().all()
    assert table["node"][int(number)] != dead and table["node"].nunique() == 2


def test_the_best_trials_files_come_back_from_a_folder_that_is_gone(folder):
    study = searchlab.Study(folder / "study")
    x, written_in = (study.best_folder / "model.txt").read_text().split()
    assert float(x) == study.best["x"] and not Path(written_in).exists()


def test_another_version_on_a_node_is_a_clear_error(folder):
    assert "Install the same version" in (folder / "mismatch.txt").read_text()
