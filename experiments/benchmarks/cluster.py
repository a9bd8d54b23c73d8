"""How many cores the driver could keep busy, estimated on a small machine.

The driver pays once for each batch and once for each candidate. Both costs are measured with
candidates that take no time. The real batching then says how many one-second candidates a batch
would carry on 256 workers.
"""

import time
from dataclasses import dataclass
from typing import Any

import click
import numpy as np

import searchlab
from common import quick_option, sample_of, scratch_places
from searchlab.execution.batching import Batcher
from searchlab.progress import Progress
from searchlab.space import Candidate
from searchlab.tune.runtime import ray_session
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.fitness import CrossValidation
from searchlab.wind.evaluation.folds import Folds
from searchlab.wind.models.evolved_esn import GafRcDesign

CORES = 256


class Instant(GafRcDesign):
    """Real genomes, scored without a fit."""

    name = "instant"

    def check_memory(self, candidate: Candidate, data: Dataset) -> None:
        pass

    def cross_validate(self, candidate: Candidate, data: Dataset, folds: Folds) -> CrossValidation:
        # Scores without a pattern keep the population varied, so few candidates repeat.
        error = np.array([sum(float(genes.sum()) for genes in candidate.weights.values()) % 1])
        return CrossValidation(error, data.targets)


class Watch(Progress):
    """At each batch, the evaluations so far and the driver's processor time."""

    def __init__(self) -> None:
        self.rows: list[tuple[int, float]] = []

    def update(self, evaluations: int, best_fitness: float | None) -> None:
        self.rows.append((evaluations, time.thread_time()))


def driver_work(population: int, generations: int) -> tuple[int, int, float]:
    """The batches, candidates and processor seconds of a search, after its start-up."""
    watch = Watch()
    options: dict[str, Any] = {"population": population, "generations": generations, "patience": 0}
    with scratch_places() as places:
        options |= places | {"horizon": 1, "report": False}
        searchlab.search(sample_of(2000), model=Instant(), progress=watch, **options)
    rows = watch.rows[len(watch.rows) // 5 :]
    return len(rows) - 1, rows[-1][0] - rows[0][0], rows[-1][1] - rows[0][1]


@dataclass(eq=False)
class OneGeneration:
    """A job whose tasks, each like itself, cost a given time."""

    count: int
    cost: float
    finished: bool = False
    is_asynchronous: bool = False

    def next_tasks(self, workers: int, own_workers: int) -> list[Any]:
        return [self] * self.count

    def withdraw(self, tasks: Any) -> bool:
        return False


def candidates_a_batch(searches: int, population: int, seconds: float) -> float:
    jobs: list[Any] = [OneGeneration(population, seconds) for _ in range(searches)]
    batcher = Batcher(jobs)
    return float(
        np.mean([len(batch.tasks) for batch in iter(lambda: batcher.next_batch(CORES), None)])
    )


@click.command(help=__doc__)
@quick_option
def main(quick: bool) -> None:
    sizes = [(6, 5), (60, 5)] if quick else [(6, 300), (600, 20)]
    with ray_session(workers=2):
        work = np.array([driver_work(*size) for size in sizes])
    a_batch, a_candidate = np.linalg.solve(work[:, :2], work[:, 2])
    print(
        f"The driver spends {1000 * a_batch:.1f} ms a batch and {1000 * a_candidate:.2f} "
        "ms a candidate."
    )
    for searches, population, seconds in ((30, 120, 1), (1, 1024, 1), (1, 256, 1), (1, 256, 3)):
        carried = candidates_a_batch(searches, population, seconds)
        print(
            f"{searches} x {population} candidates of {seconds} s, {carried:.1f} a batch: "
            f"enough for {seconds / (a_candidate + a_batch / carried):.0f} cores"
        )


if __name__ == "__main__":
    main()
