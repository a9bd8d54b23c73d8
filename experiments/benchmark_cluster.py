"""Whether a 30-repeat comparison would keep 256 cores busy, estimated on a small machine.

Two things could stop it. The driver serves all thirty searches, so its ceiling is measured. And
each search breeds its generations one after another, so two of them run on their share of the 256
cores, with candidates that sleep, to measure that serial part.
"""

import tempfile
import time
from contextlib import suppress
from typing import Any

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

import searchlab
from benchmarking import esn_problem, evaluate_all, sample_of, seconds
from searchlab.evaluation.dataset import Dataset
from searchlab.evaluation.fitness import CrossValidation
from searchlab.evaluation.folds import Folds
from searchlab.models.evolved_esn import GafRcDesign
from searchlab.space import Candidate
from searchlab.study.progress import Progress
from searchlab.tune.runtime import ray_session

CORES, REPEATS = 256, 30
SHARE = 2 * CORES // REPEATS
SLEEP_SECONDS, GENERATIONS = 0.04, 90
"""Slow enough that this machine's own cores are not the limit."""
SERIES = sample_of(8760)


class Sleeper(GafRcDesign):
    """Real genomes, whose scoring takes a set time and no processor."""

    name = "sleeper"

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds

    def cross_validate(self, candidate: Candidate, data: Dataset, folds: Folds) -> CrossValidation:
        if self.seconds:
            time.sleep(self.seconds)
        # Scores without a pattern keep the population varied, so few candidates repeat.
        error = np.array([sum(float(genes.sum()) for genes in candidate.weights.values()) % 1])
        return CrossValidation(error, error, error, data.targets)

    def cost(self, candidate: Candidate, data: Dataset) -> float:
        return self.seconds


class Watch(Progress):
    """At each trial: evaluations, the clock, and the dispatcher's and trials' processor time."""

    def __init__(self, trials_too: bool = False) -> None:
        self.rows: list[tuple[int, float, float, float]] = []
        self._trials_too = trials_too

    def update(self, evaluations: int, best_fitness: float | None) -> None:
        processes = psutil.Process().children(recursive=True) if self._trials_too else []
        trials = 0.0
        for process in processes:
            with suppress(psutil.Error):
                if process.name().startswith("ray::Batch"):
                    # Ray's own threads work beside this one, so they are not the serial part.
                    main = min(process.threads(), key=lambda thread: thread.id != process.pid)
                    trials += main.user_time + main.system_time
        self.rows.append((evaluations, time.monotonic(), time.thread_time(), trials))


def compare(model: Sleeper, **options: Any) -> None:
    with tempfile.TemporaryDirectory() as folder:
        places: dict[str, Any] = {"out": f"{folder}/out", "tracking_uri": f"{folder}/mlflow.db"}
        searchlab.compare(
            SERIES, models=[model], horizon=24, patience=0, report=False, **places | options
        )


def candidate_seconds(horizon: str) -> float:
    """What the thesis's networks really take, those that diverge included."""
    problem, rng = esn_problem(SERIES, horizon), np.random.default_rng(0)
    candidates = [problem.family.space.sample(rng) for _ in range(120)]
    return min(seconds(evaluate_all, candidates, problem) for _ in range(2)) / len(candidates)


def ceiling(costs: dict[str, float]) -> None:
    compare(Sleeper(0), repeats=2, generations=1)  # Unmeasured, for the imports.
    for generations in (10, 100):
        watch, started = Watch(), (time.thread_time(), time.process_time())
        compare(Sleeper(0), repeats=REPEATS, generations=generations, progress=watch)
        evaluations, _, dispatching, _ = watch.rows[-1]
        rate = evaluations / (dispatching - started[0])
        fed = ", ".join(f"{rate * cost:.0f} cores at {name} h" for name, cost in costs.items())
        print(
            f"{generations} generations: the driver dispatches {rate:.0f} candidates a processor "
            f"second, enough for {fed}; with MLflow and the closing tables, "
            f"{evaluations / (time.process_time() - started[1]):.0f} a second"
        )


def serial_part(costs: dict[str, float]) -> None:
    watch = Watch(trials_too=True)
    compare(Sleeper(SLEEP_SECONDS), repeats=2, generations=GENERATIONS, progress=watch)
    # The middle of the run: every process has started, and neither search has ended.
    rows = np.array(watch.rows)
    done, clock, _, trials = rows[-3] - rows[rows[:, 0].searchsorted(rows[-1, 0] / 3)]
    serial = trials / done
    print(
        f"two searches on {SHARE} workers: {done * SLEEP_SECONDS / clock:.1f} are fitting; "
        f"a trial spends {1000 * serial:.2f} ms on each candidate that it breeds and hands out"
    )
    for name, cost in costs.items():
        # Amdahl's law, for a generation split as the Batcher would split it.
        each = (serial + cost) / (serial + cost / SHARE)
        print(f"at {name} h, {REPEATS} searches could use an estimated {REPEATS * each:.0f} cores")


if __name__ == "__main__":
    with threadpool_limits(1):
        measured = {horizon: candidate_seconds(horizon) for horizon in ("24", "1-24")}
    print(", ".join(f"{1000 * cost:.1f} ms a candidate at {h} h" for h, cost in measured.items()))
    with ray_session(workers=2):
        ceiling(measured)
    with ray_session(workers=SHARE):
        serial_part(measured)
