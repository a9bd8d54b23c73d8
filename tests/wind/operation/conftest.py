import shutil

import pytest

import searchlab
from searchlab.wind.data.simulated import simulated_farm
from tests.wind.operation.support import INPUTS, OPTIONS, write_job


@pytest.fixture(scope="session")
def prepared(tmp_path_factory):
    folder, farm = tmp_path_factory.mktemp("farm"), simulated_farm()
    farm["power"] = farm["power"][farm["power"]["time"] >= "2025-01-01"]
    farm["weather"] = farm["weather"].query("'2024-12-30' < issued != '2025-04-01T00:00Z'")
    for name, table in farm.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    inputs = {name: folder / file for name, file in INPUTS.items()}
    searchlab.backtest(**inputs, out=folder / "model", refit_every="never", **OPTIONS)
    return folder


@pytest.fixture(autouse=True)
def farm(in_a_scratch_folder, prepared):
    shutil.copytree(prepared, ".", dirs_exist_ok=True)
    write_job()
