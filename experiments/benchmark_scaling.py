"""How a search scales with workers, generations and the length of the series."""

import tempfile
import time
import tracemalloc
from typing import Any

import numpy as np
import pandas as pd
import psutil
from threadpoolctl import threadpool_limits

import searchlab
from benchmarking import sample_of, seconds
from searchlab.evaluation.dataset import Dataset
from searchlab.evaluation.fitness import CrossValidation
from searchlab.evaluation.folds import Folds
from searchlab.exceptions import CandidateError
from searchlab.models.evolved_esn import GafRcDesign
from searchlab.runs.folder import Run
from searchlab.space import Candidate
from searchlab.study.problem import Problem
from searchlab.study.progress import Progress
from searchlab.study.settings import SearchSettings
from searchlab.tune.runtime import ray_session

YEAR = 8760


class Watch(Progress):
    """The driver's megabytes and processor seconds at each trial."""

    def __init__(self) -> None:
        self.rows: list[tuple[int, float, float]] = []

    def update(self, evaluations: int, best_fitness: float | None) -> None:
        self.rows.append(
            (evaluations, psutil.Process().memory_info().rss / 1e6, time.process_time())
        )


class Instant(GafRcDesign):
    """Real genomes that cost nothing to score, which leaves the driver's share alone."""

    name = "instant"

    def cross_validate(self, candidate: Candidate, data: Dataset, folds: Folds) -> CrossValidation:
        error = np.array([candidate.params["leak_rate"]])
        return CrossValidation(error, error, error, data.targets)


def search(folder: str, **options: Any) -> Run:
    usual: dict[str, Any] = {"model": "esn", "horizon": 24, "patience": 0, "report": False}
    places = {"out": tempfile.mkdtemp(dir=folder), "tracking_uri": f"sqlite:///{folder}/mlflow.db"}
    usual |= places | options
    return searchlab.search(sample_of(YEAR), **usual)


def workers(folder: str) -> None:
    times = [
        [search(folder, workers=n).summary["search_seconds"] for n in (1, 2)] for _ in range(3)
    ]
    one, two = np.sum(times, axis=0) / 3
    print(f"1 worker {one:.1f} s, 2 workers {two:.1f} s: {one / two:.2f} times (mean of 3)")


def generations(folder: str) -> None:
    """One size and kind of network throughout, or evolution itself would change the cost."""
    watch = Watch()
    fixed = {"reservoir_size": 30, "augmented": False, "activation": "tanh"}
    table = search(folder, generations=100, params=fixed, progress=watch).candidates
    ends = table.groupby("generation").agg(clock=("clock", "max"), done=("evaluation", "max"))
    memory = pd.DataFrame(watch.rows).set_index(0)[1]
    for first, last in ((3, 8), (95, 100)):
        span = ends.loc[last] - ends.loc[first]
        print(
            f"generations {first + 1}-{last}: {1000 * span['clock'] / span['done']:.2f} ms an "
            f"evaluation, driver {memory[ends['done'][last]]:.0f} MB"
        )


def length() -> None:
    family, rng, results = GafRcDesign(), np.random.default_rng(0), []
    candidates = [family.space.sample(rng) for _ in range(40)]

    def evaluate_all(problem: Problem) -> None:
        for candidate in list(candidates):
            try:
                family.cross_validate(candidate, problem.training, problem.folds)
            except CandidateError:
                candidates.remove(candidate)

    for rows in (10 * YEAR, YEAR):
        series = searchlab.read_series(sample_of(rows))
        problem = Problem.of(series, family, SearchSettings(horizon=(24,)))
        # Once unmeasured, to load the compiled code and to drop networks that diverge.
        evaluate_all(problem)
        tracemalloc.start()
        evaluate_all(problem)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        results.append((seconds(evaluate_all, problem) / len(candidates), peak))
    (long_time, long_peak), (time_, peak) = results
    print(
        f"ten times the length: {long_time / time_:.1f} times the time, "
        f"{long_peak / peak:.1f} times the memory ({long_peak / 1e6:.0f} MB)"
    )


def ceiling(folder: str) -> None:
    watch = Watch()
    searchlab.compare(
        sample_of(YEAR),
        models=[Instant],
        repeats=30,
        horizon=24,
        patience=0,
        report=False,
        progress=watch,
        out=f"{folder}/ceiling",
        tracking_uri=f"sqlite:///{folder}/mlflow.db",
    )
    (first, _, started), (last, _, ended) = watch.rows[0], watch.rows[-1]
    rate = (last - first) / (ended - started)
    print(
        f"driver ceiling in a 30-repeat comparison: {rate:.0f} candidates a processor second; "
        f"an estimated 256 cores stay busy from {256 / rate * 1000:.0f} ms a candidate"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        length()
    with tempfile.TemporaryDirectory() as scratch, ray_session(workers=2):
        for benchmark in (workers, generations, ceiling):
            benchmark(scratch)
