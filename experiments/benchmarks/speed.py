"""One 10-fold evaluation on 8,760 points: searchlab against ReservoirPy, on one core each.

Both sides get the same genomes: sizes, weights, activation, augmented states and ridge penalty.
ReservoirPy computes the states once and fits ten ridges; it has no wavelets, so SciPy filters its
states. It is timed twice: with sparse matrices, as it builds them itself, and handed dense ones,
which are faster at these sizes.
"""

import warnings
from contextlib import suppress
from typing import Any

import click
import numpy as np
import pandas as pd
import pywt
from reservoirpy.nodes import Reservoir, Ridge
from scipy.signal import lfilter
from scipy.sparse import csr_array
from threadpoolctl import threadpool_limits

import searchlab
from common import esn_problem, largest_process, quick_option, sample_of, scratch_places, seconds
from searchlab.exceptions import CandidateError
from searchlab.space import Candidate
from searchlab.space.overrides import overridden
from searchlab.support.arrays import Floats
from searchlab.wind.models.evolved_esn import GafRcDesign, build_reservoir
from searchlab.wind.models.transforms.wavelets import WAVELET
from searchlab.wind.search.problem import Problem

MATRICES = csr_array, np.array
SAME_WORK = {"readout": "ridge", "augmentation": "squares"}
ROWS = 11_680
"""Three quarters of it, the training part, is 8,760 points."""


def bands(states: Floats, levels: int) -> list[Floats]:
    taps, parts = np.array(pywt.Wavelet(WAVELET).rec_lo) / np.sqrt(2), [states]
    for level in range(levels):
        smooth = lfilter(np.kron(taps, np.eye(1, 2**level)[0]), 1, parts[-1], axis=0)
        parts[-1:] = parts[-1] - smooth, smooth
    return parts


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
    if params["augmented"]:
        is_squared = params["augmentation"] == "squares"
        states = np.hstack(
            [states, states**2] if is_squared else bands(states, params["wavelet_level"])
        )
    errors = []
    for train, validation in zip(folds.train.T, folds.validation.T, strict=True):
        # Its solver fails outright on the smallest penalties; the cost is the same at any.
        readout = Ridge(1e-3).fit(states[train], folds.targets[train])
        miss = np.abs(states @ readout.Wout + readout.bias - folds.targets)
        errors += [miss[train].mean(), miss[validation].mean()]
    return errors


def one_core(genomes: int) -> Floats:
    """Prints the comparison, and returns ReservoirPy's seconds an evaluation, sparse and dense."""
    problem, rng = esn_problem(sample_of(ROWS)), np.random.default_rng(0)
    family = GafRcDesign()
    space = overridden(family.space, SAME_WORK)
    rows: list[list[float]] = []
    earlier = None
    while len(rows) < genomes:
        candidate = space.sample(rng)
        arguments = (candidate, problem.training.data.sites[0], problem.training.folds.sites[0])
        try:
            family.cross_validate(*arguments)
            theirs = [seconds(with_reservoirpy, candidate, problem, m) for m in MATRICES]
        except (CandidateError, np.linalg.LinAlgError):
            continue
        cold = seconds(family.cross_validate, *arguments)
        # In a search, what ran just before is another network of ours and not ReservoirPy.
        family.cross_validate(earlier or candidate, *arguments[1:])
        warm, earlier = seconds(family.cross_validate, *arguments), candidate
        rows.append([candidate.params["augmented"], *theirs, cold, warm])
    times = np.array(rows)
    squared = times[:, 0] == 1
    kinds = {"all": times, "plain": times[~squared], "squared": times[squared]}
    for name, part in ((name, part) for name, part in kinds.items() if len(part)):
        _, sparse, dense, ours, warm = 1000 * part.mean(axis=0)
        print(
            f"{name} states: searchlab {ours:.2f} ms; ReservoirPy {sparse:.0f} ms, "
            f"{sparse / ours:.1f} times (dense {dense:.0f} ms, {dense / ours:.1f} times); "
            f"after another network {warm:.2f} ms, {sparse / warm:.1f} times"
        )
    return times[:, 1:3].mean(axis=0)


def same_candidates(fitted: pd.DataFrame, genomes: int) -> Floats:
    """ReservoirPy's seconds, sparse and dense, on a sample of the settings that a search fitted."""
    problem, times = esn_problem(sample_of(ROWS)), []
    space = problem.family.space
    for row in fitted.sample(min(genomes, len(fitted)), random_state=0).to_dict("records"):
        candidate = space.nearest(Candidate(row))
        # The weights are new, so a reservoir may diverge and leave the ridge unsolvable.
        with (
            threadpool_limits(1),
            suppress(np.linalg.LinAlgError, ValueError),
            warnings.catch_warnings(action="ignore"),
        ):
            times.append([seconds(with_reservoirpy, candidate, problem, m) for m in MATRICES])
    return np.mean(times, axis=0)


def through_ray(genomes: int, without_wavelets: Floats, **options: Any) -> dict[str, float]:
    with scratch_places() as places, largest_process() as peak:
        options |= places | {"horizon": 24, "patience": 0, "workers": 2, "report": False}
        run = searchlab.search(sample_of(ROWS), model="esn", **options)
        # Networks that diverge or never forget cost almost nothing, so they are not counted.
        fitted = run.candidates[run.candidates["failure"].isna()]
        rate = len(fitted) / run.summary["search_seconds"] / 2
    sparse, dense = rate * same_candidates(fitted, genomes)
    return {
        "a second a core": rate,
        "times ReservoirPy on the same settings": sparse,
        "the same, dense": dense,
        "times ReservoirPy on the random genomes": rate * without_wavelets[0],
        "largest process, MB": peak[0],
    }


@click.command(help=__doc__)
@quick_option
def main(quick: bool) -> None:
    genomes, budget, seeds = (2, 10, 1) if quick else (60, None, 5)
    with threadpool_limits(1):
        reference = one_core(genomes)
    # A search's speed depends on the networks that it comes to favour, and so on its seed.
    for name, params in (("without wavelets", SAME_WORK), ("the thesis's whole space", {})):
        table = pd.DataFrame(
            through_ray(genomes // 2, reference, budget=budget, params=params, seed=seed)
            for seed in range(seeds)
        )
        print(f"Through Ray and MLflow, {name}, by seed:")
        print(table.T.assign(mean=table.mean()).round(1).to_string())


if __name__ == "__main__":
    main()
