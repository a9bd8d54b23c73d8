"""How a search scales with workers, generations and the length of the series."""

import multiprocessing
import tempfile
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import click
import numpy as np
import psutil
from threadpoolctl import threadpool_limits

import searchlab
from common import esn_problem, evaluate_all, quick_option, sample_of, seconds
from searchlab.progress import Progress
from searchlab.space import WEIGHT_SEED, Candidate
from searchlab.tune.runtime import ray_session
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.fitness import CrossValidation
from searchlab.wind.evaluation.folds import Folds
from searchlab.wind.folders.runs import Run
from searchlab.wind.models.evolved_esn import GafRcDesign
from searchlab.wind.search.problem import Problem


class Sizes(NamedTuple):
    rows: int = 8760
    turns: int = 9
    fits: int = 200
    generations: int = 100
    limits: dict[str, Any] = {}
    """On every search."""


QUICK = Sizes(rows=700, turns=1, fits=10, generations=10, limits={"population": 6})


class Watch(Progress):
    """The driver's megabytes at each trial."""

    def __init__(self) -> None:
        self.megabytes: dict[int, float] = {}

    def update(self, evaluations: int, best_fitness: float | None) -> None:
        self.megabytes[evaluations] = psutil.Process().memory_info().rss / 1e6


def search(folder: str, sizes: Sizes, **options: Any) -> Run:
    usual: dict[str, Any] = {"model": "esn", "horizon": 24, "patience": 0, "report": False}
    places = {"out": tempfile.mkdtemp(dir=folder), "tracking_uri": f"sqlite:///{folder}/mlflow.db"}
    usual |= places | sizes.limits | options
    return searchlab.search(sample_of(sizes.rows), **usual)


def fitting_seconds(sizes: Sizes) -> float:
    problem, rng = esn_problem(sample_of(sizes.rows)), np.random.default_rng(0)
    return seconds(
        evaluate_all, [problem.family.space.sample(rng) for _ in range(sizes.fits)], problem
    )


def bare_processes(sizes: Sizes) -> None:
    """What the machine allows two workers: the same fits side by side, with no Ray."""
    with multiprocessing.get_context("spawn").Pool(2, threadpool_limits, [1]) as pool:
        pool.map(fitting_seconds, [sizes] * 2)
        gains = [
            2
            * pool.apply(fitting_seconds, [sizes])
            / np.mean(pool.map(fitting_seconds, [sizes] * 2))
            for _ in range(sizes.turns)
        ]
    low, middle, high = np.quantile(gains, [0, 0.5, 1])
    print(f"2 bare processes against 1: {middle:.2f} times ({low:.2f} to {high:.2f})")


def workers(folder: str, sizes: Sizes) -> None:
    """The fits themselves are slower side by side, where the cores share caches with the driver."""
    cases = [("auto", "1,6,12,24"), ("esn", "1-24")] * (sizes != QUICK) + [("esn", "24")]
    turns = min(sizes.turns, 3)
    for model, horizon in cases:
        runs = [
            search(folder, sizes, model=model, horizon=horizon, workers=n) for n in (1, 2) * turns
        ]
        times = [(run.summary["search_seconds"], run.candidates["seconds"].sum()) for run in runs]
        (one, fits_alone), (two, fits_together) = np.reshape(times, (turns, 2, 2)).mean(axis=0)
        print(
            f"{model} at {horizon} h: 1 worker {one:.1f} s, 2 workers {two:.1f} s, "
            f"{one / two:.2f} times (mean of {turns}); "
            f"the same fits took {fits_together / fits_alone:.2f} times as long"
        )


class SameWork(GafRcDesign):
    """Fits one network for every genome. Left to evolve, networks grow slower to compute."""

    name = "same-work"

    def cross_validate(self, candidate: Candidate, data: Dataset, folds: Folds) -> CrossValidation:
        seeded = Candidate({**candidate.params, WEIGHT_SEED: 0})
        return super().cross_validate(seeded, data, folds)


def generations(folder: str, sizes: Sizes, model: GafRcDesign) -> None:
    watch = Watch()
    fixed: dict[str, Any] = {"reservoir_size": 30, "augmented": False, "activation": "tanh"}
    fixed |= {"leak_rate": 0.5, "reservoir_density": 0.03, "readout": "ridge", "ridge_lambda": 0.1}
    count, tenth = sizes.generations, sizes.generations // 10
    run = search(folder, sizes, model=model, generations=count, params=fixed, progress=watch)
    table = run.candidates
    ends = table.groupby("generation").agg(
        clock=("clock", "max"), done=("evaluation", "max"), fitting=("seconds", "sum")
    )
    ends["fitting"] = ends["fitting"].cumsum() / 2
    for first, last in ((1, 1 + tenth), (count - tenth, count)):
        span = ends.loc[last] - ends.loc[first]
        megabytes = watch.megabytes[ends["done"][last]]
        each, fitting = 1000 * span[["clock", "fitting"]] / span["done"]
        print(
            f"{model.name}, generations {first + 1}-{last}: {each:.2f} ms an evaluation, "
            f"{each / fitting:.2f} times its fit alone; driver {megabytes:.0f} MB"
        )


def length(sizes: Sizes) -> None:
    family, rng = GafRcDesign(), np.random.default_rng(0)
    candidates = [family.space.sample(rng) for _ in range(sizes.fits // 5 + 2)]

    def peak_bytes(problem: Problem) -> int:
        tracemalloc.start()
        # On a new thread, which has yet to take its working memory.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(evaluate_all, candidates, problem).result()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    problems = [esn_problem(sample_of(rows)) for rows in (10 * sizes.rows, sizes.rows)]
    # Once unmeasured, to load the compiled code and to drop networks that diverge.
    for problem in problems:
        candidates = evaluate_all(candidates, problem)
    long_peak, peak = map(peak_bytes, problems)
    # In turns, so that a drift in the machine's speed falls on both.
    times = np.array(
        [
            [seconds(evaluate_all, candidates, problem) for problem in problems]
            for _ in range(sizes.turns)
        ]
    )
    low, middle, high = np.quantile(times[:, 0] / times[:, 1], [0, 0.5, 1])
    print(
        f"ten times the length: {middle:.1f} times the time ({low:.1f} to {high:.1f}), "
        f"{long_peak / peak:.1f} times the memory ({long_peak / 1e6:.0f} MB)"
    )


@click.command(help=__doc__)
@quick_option
def main(quick: bool) -> None:
    sizes = QUICK if quick else Sizes()
    with threadpool_limits(1):
        length(sizes)
    bare_processes(sizes)
    with tempfile.TemporaryDirectory() as scratch, ray_session(workers=2):
        workers(scratch, sizes)
        generations(scratch, sizes, SameWork())
        generations(scratch, sizes, GafRcDesign())


if __name__ == "__main__":
    main()
