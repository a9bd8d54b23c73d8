"""How long the commands take apart from their real work.

The main job's time outside its search is set against a bare Ray that starts, runs one empty trial
and stops. `searchlab forecast` is set against importing pandas.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import click
import numpy as np

import searchlab
from common import quick_option, scratch_places, seconds

MAIN_JOB = Path(__file__).parents[1] / "gaf_rcdesign.py"
FORECASTERS: dict[str, dict[str, Any]] = {
    "auto": {"model": "auto"},
    "esn": {"model": "esn"},
    "esn without a penalty": {"model": "esn", "params": {"readout": "pseudo-inverse"}},
}
BARE_RAY = """
import pathlib
import ray
from ray import tune
from searchlab.environment import environment
from searchlab.tune.runtime import loopback_only, short_temporary_folder

# With Ray's defaults, except that it contacts nothing beyond this machine.
with short_temporary_folder() as folder, loopback_only(pathlib.Path(folder)) as variables:
    with environment(variables):
        ray.init(address="local", include_dashboard=False, _temp_dir=folder)
    tune.Tuner(lambda _: {}, run_config=tune.RunConfig(storage_path=folder, verbose=0)).fit()
    ray.shutdown()
"""


def python_seconds(*arguments: object, folder: str | None = None) -> float:
    command = [sys.executable, *map(str, arguments)]
    return seconds(subprocess.run, command, cwd=folder, check=True, capture_output=True)


def outside_the_search(*options: str) -> float:
    """With a new MLflow store, as on a first run."""
    with tempfile.TemporaryDirectory() as folder:
        places = "--out=run", "--tracking-uri=mlflow.db"
        whole = python_seconds(MAIN_JOB, *places, *options, folder=folder)
        return float(whole - searchlab.Run(Path(folder) / "run").summary["search_seconds"])


def show(name: str, reference: str, pairs: list[tuple[float, float]]) -> None:
    (ours, theirs), ratios = np.median(pairs, axis=0), np.divide(*np.transpose(pairs))
    print(
        f"{name}: {ours:.2f} s; {reference}: {theirs:.2f} s; {np.median(ratios):.2f} times "
        f"({ratios.min():.2f} to {ratios.max():.2f} in {len(pairs)} turns)"
    )


@click.command(help=__doc__)
@quick_option
def main(quick: bool) -> None:
    turns, options = (1, ["--budget=4", "--no-report", "--workers=0"]) if quick else (5, [])
    pairs = [(outside_the_search(*options), python_seconds("-c", BARE_RAY)) for _ in range(turns)]
    show("The main job outside its search", "bare Ray", pairs)
    for name, search in ({"nielsen": {"model": "nielsen"}} if quick else FORECASTERS).items():
        with scratch_places() as places:
            run = searchlab.search(horizon="1,6,12,24", workers=0, **search | places)
            forecast = "-m", "searchlab", "forecast", run.folder
            pairs = [
                (python_seconds(*forecast), python_seconds("-c", "import pandas"))
                for _ in range(2 * turns - 1)
            ]
        show(f"A forecast of {name}", "importing pandas", pairs)


if __name__ == "__main__":
    main()
