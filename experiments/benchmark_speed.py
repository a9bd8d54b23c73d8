"""One 10-fold evaluation on 8,760 points: searchlab against ReservoirPy, on one core each.

Both sides get the same genomes: sizes, weights, activation, squared states or none, and ridge
penalty. ReservoirPy computes the states once and fits ten ridges.
"""

import tempfile
from typing import Any

import numpy as np
from reservoirpy.nodes import Reservoir, Ridge
from threadpoolctl import threadpool_limits

import searchlab
from benchmarking import largest_process, sample_of, seconds
from searchlab.exceptions import CandidateError
from searchlab.models.evolved_esn import build_reservoir
from searchlab.models.registry import FAMILIES
from searchlab.space import Candidate
from searchlab.space.overrides import overridden
from searchlab.study.problem import Problem
from searchlab.study.settings import SearchSettings

GENOMES = 60
SAME_WORK = {"readout": "ridge", "augmentation": "squares"}
SERIES = sample_of(11_680)
"""Three quarters of it, the training part, is 8,760 points."""


def with_reservoirpy(candidate: Candidate, problem: Problem) -> list[float]:
    params, ours, folds = candidate.params, build_reservoir(candidate), problem.folds
    states = Reservoir(
        W=ours.recurrent,
        Win=ours.input_weights.sum(axis=0)[:, None],
        bias=ours.bias,
        lr=params["leak_rate"],
        activation=params["activation"],
    ).run(problem.training.values[:, None])
    states = np.hstack([states, states**2]) if params["augmented"] else states
    errors = []
    for train, validation in zip(folds.train.T, folds.validation.T, strict=True):
        # Its solver fails outright on the smallest penalties; the cost is the same at any.
        readout = Ridge(1e-3).fit(states[train], folds.targets[train])
        miss = np.abs(states @ readout.Wout + readout.bias - folds.targets)
        errors += [miss[train].mean(), miss[validation].mean()]
    return errors


def one_core() -> float:
    """Prints the comparison, and returns ReservoirPy's seconds an evaluation."""
    family, rng = FAMILIES["esn"], np.random.default_rng(0)
    problem = Problem.of(searchlab.read_series(SERIES), family, SearchSettings(horizon=(24,)))
    space = overridden(family.space, SAME_WORK)
    rows: list[tuple[float, ...]] = []
    while len(rows) < GENOMES:
        candidate = space.sample(rng)
        arguments = (candidate, problem.training, problem.folds)
        try:
            family.cross_validate(*arguments)
            theirs = np.mean([seconds(with_reservoirpy, candidate, problem) for _ in range(2)])
        except (CandidateError, np.linalg.LinAlgError):
            continue
        ours = np.mean([seconds(family.cross_validate, *arguments) for _ in range(2)])
        rows.append((candidate.params["augmented"], float(theirs), float(ours)))
    times = np.array(rows)
    for name, part in (
        ("all", times),
        *((n, times[times[:, 0] == k]) for k, n in enumerate(("plain", "squared"))),
    ):
        _, theirs, ours = 1000 * part.mean(axis=0)
        print(
            f"{name} states: ReservoirPy {theirs:.0f} ms, "
            f"searchlab {ours:.2f} ms, {theirs / ours:.1f} times"
        )
    return float(times[:, 1].mean())


def through_ray(name: str, their_seconds: float, params: dict[str, Any]) -> None:
    with tempfile.TemporaryDirectory() as folder, largest_process() as peak:
        places: dict[str, Any] = {
            "out": f"{folder}/run",
            "tracking_uri": f"sqlite:///{folder}/mlflow.db",
        }
        run = searchlab.search(
            SERIES, model="esn", horizon=24, patience=0, workers=2, params=params, **places
        )
        summary = run.summary
    # Networks that diverge cost almost nothing, so they are not counted.
    rate = (summary["evaluations"] - summary["failed"]) / summary["search_seconds"] / 2
    print(
        f"through Ray and MLflow, {name}: {rate:.0f} a second a core, "
        f"{rate * their_seconds:.1f} times; largest process {peak[0]:.0f} MB"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        reference = one_core()
    through_ray("the same work", reference, SAME_WORK)
    through_ray("the thesis's whole space", reference, {})
