"""The whole job beside what a user would write: ReservoirPy under Optuna in two processes.

Both sides fit the same number of networks of 10 to 50 units, with 10 folds, 24 steps ahead.
"""

import multiprocessing
import tempfile
import time
import warnings
from typing import Any

import click
import numpy as np
import optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage
from reservoirpy.nodes import Reservoir, Ridge
from threadpoolctl import threadpool_limits

import searchlab
from common import quick_option, scratch_places
from searchlab.support.arrays import Floats

HORIZON, WASHOUT = 24, 100


class HandWritten:
    def __init__(self, data: tuple[str, ...], journal: str) -> None:
        speeds = searchlab.read_series(data or None).values
        self.journal, self.split = journal, int(0.75 * len(speeds))
        self.scale = speeds[: self.split].max()
        self.inputs = (speeds.ffill().bfill() / self.scale).to_numpy()[:, None]
        self.targets = (speeds.shift(-HORIZON).where(speeds.notna()) / self.scale).to_numpy()[
            :, None
        ]
        known = np.flatnonzero(~np.isnan(self.targets[:, 0]))
        self.train = known[(known >= WASHOUT) & (known < self.split - HORIZON)]
        self.test = known[known >= self.split]

    def study(self, seed: int = 0) -> optuna.Study:
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        storage = JournalStorage(JournalFileBackend(self.journal))
        sampler = optuna.samplers.TPESampler(seed=seed)
        return optuna.create_study(
            study_name="esn", storage=storage, sampler=sampler, load_if_exists=True
        )

    def states(self, params: dict[str, Any], rows: int) -> Floats:
        settings = {name: value for name, value in params.items() if name != "ridge"}
        return Reservoir(**settings, rc_connectivity=0.3, input_connectivity=1.0).run(
            self.inputs[:rows]
        )

    def error(self, states: Floats, ridge: float, train: Any, held: Any) -> float:
        readout = Ridge(ridge).fit(states[train], self.targets[train])
        return float(np.abs(readout.run(states[held]) - self.targets[held]).mean() * self.scale)

    def objective(self, trial: optuna.Trial) -> float:
        trial.suggest_int("units", 10, 50)
        trial.suggest_float("lr", 0.1, 1)
        trial.suggest_float("sr", 0.1, 1.4)
        trial.suggest_float("input_scaling", 0.1, 10, log=True)
        trial.suggest_int("seed", 0, 9999)
        ridge = trial.suggest_float("ridge", 1e-8, 1, log=True)
        states = self.states(trial.params, self.split)
        blocks = np.array_split(self.train, 10)
        return float(
            np.mean([self.error(states, ridge, np.setdiff1d(self.train, b), b) for b in blocks])
        )

    def work(self, seed: int, trials: int) -> None:
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            self.study(seed).optimize(self.objective, trials, catch=np.linalg.LinAlgError)

    def test_error(self, trials: int) -> float:
        self.study()
        with multiprocessing.get_context("spawn").Pool(2) as pool:
            pool.starmap(self.work, [(0, trials // 2), (1, trials - trials // 2)])
        best = self.study().best_params
        return self.error(self.states(best, len(self.inputs)), best["ridge"], self.train, self.test)


@click.command(help=__doc__)
@click.argument("data", nargs=-1)
@quick_option
def main(data: tuple[str, ...], quick: bool) -> None:
    options: dict[str, Any] = (
        {"budget": 6, "workers": 0, "report": False} if quick else {"workers": 2}
    )
    for model in ["esn"] if quick else ["auto", "esn"]:
        started = time.perf_counter()
        with scratch_places() as places:
            run = searchlab.search(data or None, model=model, horizon=HORIZON, **options | places)
            evaluations = run.summary["evaluations"]
            _show(f"searchlab {model}", evaluations, started, run.test["mae"][HORIZON])
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        error = HandWritten(data, f"{folder}/optuna.log").test_error(evaluations)
        _show("ReservoirPy under Optuna", evaluations, started, error)


def _show(name: str, evaluations: int, started: float, error: float) -> None:
    elapsed = time.perf_counter() - started
    print(f"{name}: {evaluations} evaluations, {elapsed:.0f} s, test MAE {error:.4f}")


if __name__ == "__main__":
    main()
