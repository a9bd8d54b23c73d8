"""One 10-fold evaluation on 8,760 points: searchlab against ReservoirPy, on one core each.

Both sides get the same genomes: sizes, weights, activation, squared states or none, and ridge
penalty. ReservoirPy computes the states once and fits ten ridges. It is timed twice: with sparse
matrices, as it builds them itself, and handed dense ones, which are faster at these sizes.
"""

import tempfile
from typing import Any

import numpy as np
from reservoirpy.nodes import Reservoir, Ridge
from scipy.sparse import csr_array
from threadpoolctl import threadpool_limits

import searchlab
from benchmarking import esn_problem, largest_process, sample_of, seconds
from searchlab.arrays import Floats
from searchlab.exceptions import CandidateError
from searchlab.models.evolved_esn import GafRcDesign, build_reservoir
from searchlab.space import Candidate
from searchlab.space.overrides import overridden
from searchlab.study.problem import Problem

GENOMES = 60
SAME_WORK = {"readout": "ridge", "augmentation": "squares"}
SERIES = sample_of(11_680)
"""Three quarters of it, the training part, is 8,760 points."""


def with_reservoirpy(candidate: Candidate, problem: Problem, matrix: Any) -> list[float]:
    params, ours, folds = (
        candidate.params,
        build_reservoir(candidate),
        problem.training.folds.sites[0],
    )
    states = Reservoir(
        W=matrix(ours.recurrent),
        Win=matrix(ours.input_weights.sum(axis=0)[:, None]),
        bias=ours.bias,
        lr=params["leak_rate"],
        activation=params["activation"],
    ).run(problem.training.data.sites[0].values[:, None])
    states = np.hstack([states, states**2]) if params["augmented"] else states
    errors = []
    for train, validation in zip(folds.train.T, folds.validation.T, strict=True):
        # Its solver fails outright on the smallest penalties; the cost is the same at any.
        readout = Ridge(1e-3).fit(states[train], folds.targets[train])
        miss = np.abs(states @ readout.Wout + readout.bias - folds.targets)
        errors += [miss[train].mean(), miss[validation].mean()]
    return errors


def one_core() -> Floats:
    """Prints the comparison, and returns ReservoirPy's seconds an evaluation, sparse and dense."""
    problem, rng = esn_problem(SERIES), np.random.default_rng(0)
    family = GafRcDesign()
    space = overridden(family.space, SAME_WORK)
    rows: list[list[float]] = []
    earlier = None
    while len(rows) < GENOMES:
        candidate = space.sample(rng)
        arguments = (candidate, problem.training.data.sites[0], problem.training.folds.sites[0])
        try:
            family.cross_validate(*arguments)
            theirs = [
                seconds(with_reservoirpy, candidate, problem, m) for m in (csr_array, np.array)
            ]
        except (CandidateError, np.linalg.LinAlgError):
            continue
        cold = seconds(family.cross_validate, *arguments)
        # In a search, what ran just before is another network of ours and not ReservoirPy.
        family.cross_validate(earlier or candidate, *arguments[1:])
        warm, earlier = seconds(family.cross_validate, *arguments), candidate
        rows.append([candidate.params["augmented"], *theirs, cold, warm])
    times = np.array(rows)
    squared = times[:, 0] == 1
    for name, part in (("all", times), ("plain", times[~squared]), ("squared", times[squared])):
        _, sparse, dense, ours, warm = 1000 * part.mean(axis=0)
        print(
            f"{name} states: searchlab {ours:.2f} ms; ReservoirPy {sparse:.0f} ms, "
            f"{sparse / ours:.1f} times (dense {dense:.0f} ms, {dense / ours:.1f} times); "
            f"after another network {warm:.2f} ms, {sparse / warm:.1f} times"
        )
    return times[:, 1:3].mean(axis=0)


def through_ray(name: str, their_seconds: Floats, params: dict[str, Any]) -> None:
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
        f"{rate * their_seconds[0]:.1f} times (dense {rate * their_seconds[1]:.1f}); "
        f"largest process {peak[0]:.0f} MB"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        reference = one_core()
    through_ray("the same work", reference, SAME_WORK)
    through_ray("the thesis's whole space", reference, {})
