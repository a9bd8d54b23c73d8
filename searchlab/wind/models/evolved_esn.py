"""GAF-RCDESIGN (Gouveia 2018) and its ancestor RCDESIGN: networks whose weights evolve too."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from searchlab.space import Candidate, Choice, Integer, Params, Real, Space, Switch, WeightGenes
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.fitness import CrossValidation
from searchlab.wind.evaluation.folds import WASHOUT, Folds
from searchlab.wind.models.family import Family, SearchDefaults, State
from searchlab.wind.models.parts.echo_state import RESERVOIR_MEMORY, check_echo_state
from searchlab.wind.models.parts.readout import cross_validate_readout, fit_readout
from searchlab.wind.models.parts.reservoir import Allocate, Reservoir
from searchlab.wind.models.parts.scratch import scratch
from searchlab.wind.models.transforms.wavelets import bands_memory, split_into_bands

WEIGHTS = WeightGenes("reservoir_size", {"recurrent": 2, "input": 1, "feedback": 1, "bias": 1})

RESERVOIR_GENES = {
    "reservoir_size": Integer(10, 50, mutable=False),
    "input_to_output": Switch(),
    "output_to_output": Switch(),
    "output_bias": Switch(),
    "output_to_reservoir": Switch(),
    "reservoir_bias": Switch(),
    "reservoir_density": Real(0.01, 0.1, ceiling=1),
    "input_density": Real(0.01, 1, ceiling=1),
    "feedback_density": Real(0.01, 1, ceiling=1, when={"output_to_reservoir": [True]}),
    "input_scale": Real(1, 10),
    "feedback_scale": Real(0, 10, when={"output_to_reservoir": [True]}),
    "bias_scale": Real(0, 10, when={"reservoir_bias": [True]}),
    "state_noise": Real(0, 1e-8),
    "activation": Choice(("identity", "tanh")),
    "readout": Choice(("pseudo-inverse", "ridge")),
    "leak_rate": Real(0.1, 1, ceiling=1),
    "ridge_lambda": Real(1e-8, 0.1, log=True, when={"readout": ["ridge"]}),
}
AUGMENTATION_GENES = {
    "augmented": Switch(),
    "augmentation": Choice(("squares", "wavelets"), when={"augmented": [True]}),
    "wavelet_level": Integer(1, 3, ceiling=6, when={"augmentation": ["wavelets"]}),
}
GRID = {
    "input_to_output": (True,),
    "output_to_output": (False,),
    "output_bias": (True,),
    "reservoir_density": (0.03, 0.1),
    "input_density": (0.3, 1.0),
    "feedback_density": (0.5,),
    "input_scale": (1.0, 4.0),
    "feedback_scale": (2.0,),
    "bias_scale": (2.0,),
    "state_noise": (0.0,),
    "leak_rate": (0.1, 0.3, 0.6, 1.0),
    "ridge_lambda": (0.001, 0.1),
}


class GafRcDesign(Family):
    name = "esn"
    description = "GAF-RCDESIGN: an echo state network with evolved weights (Gouveia 2018)"
    space = Space(RESERVOIR_GENES | AUGMENTATION_GENES, WEIGHTS)
    defaults = SearchDefaults(population=120, generations=10, searcher="ga")
    presets = {"paper": {}}
    grid = GRID

    def fit(self, candidate: Candidate, data: Dataset, rows: Mask) -> State:
        ridge_lambda = _ridge_lambda(candidate.params)
        readouts = [
            fit_readout(readout_inputs(candidate, part, True), part.targets, rows, ridge_lambda)
            for part in _runs(data)
        ]
        return {"readouts": readouts}

    def predict(self, candidate: Candidate, state: State, data: Dataset) -> Floats:
        # A model of format 1 has one readout, on the weather of all horizons together.
        runs = _runs(data) if len(state["readouts"]) > 1 else [data]
        pairs = zip(runs, state["readouts"], strict=True)
        return np.hstack([readout_inputs(candidate, part) @ w for part, w in pairs])

    def cross_validate(self, candidate: Candidate, data: Dataset, folds: Folds) -> CrossValidation:
        ridge_lambda = _ridge_lambda(candidate.params)
        runs = _runs(data)
        results = [
            cross_validate_readout(
                readout_inputs(candidate, part, True, scratch),
                folds.for_horizon(column) if len(runs) > 1 else folds,
                ridge_lambda,
            )
            for column, part in enumerate(runs)
        ]
        return CrossValidation.joined(results)

    def cost(self, candidate: Candidate, data: Dataset) -> float:
        params, size = candidate.params, candidate.params["reservoir_size"]
        width = size * _state_blocks(params)
        # A weak penalty usually means a change of basis.
        products = width**2 / (800 if _ridge_lambda(params) < 1e-3 else 1200)
        forecasts = len(data.horizons) * (20 + width) / 150
        runs = len(data.horizons) if data.has_weather else 1
        return len(data) * 1e-7 * (runs * (0.4 + size / 30 + width / 100 + products) + forecasts)

    def history(self, candidate: Candidate, state: State, data: Dataset) -> int:
        return WASHOUT + _filter_memory(candidate.params)

    def memory(self, data: Dataset) -> int:
        return RESERVOIR_MEMORY

    def check_memory(self, candidate: Candidate, data: Dataset) -> None:
        # The output fed back is an observation, so it is one more input and adds no memory.
        inputs = np.array([data.values, data.values]).T
        steps = RESERVOIR_MEMORY - _filter_memory(candidate.params)
        check_echo_state(build_reservoir(candidate), inputs, steps)

    def recurrent_weights(self, candidate: Candidate, state: State) -> Floats:
        return build_reservoir(candidate).recurrent


class RcDesign(GafRcDesign):
    name = "rcdesign"
    description = "RCDESIGN: the same with larger reservoirs and no augmented states"
    space = Space(RESERVOIR_GENES | {"reservoir_size": Integer(50, 200, mutable=False)}, WEIGHTS)


@lru_cache(maxsize=1)
def build_reservoir(candidate: Candidate) -> Reservoir:
    """The reservoir that a genome stands for. Its inputs are u(t) and y(t-1)."""
    params, genes = candidate.params, WEIGHTS.of(candidate)
    feedback_scale = params["feedback_scale"] * params["output_to_reservoir"]
    input_weights = [
        params["input_scale"] * _wired(genes["input"], params["input_density"]),
        feedback_scale * _wired(genes["feedback"], params["feedback_density"]),
    ]
    return Reservoir(
        _wired(genes["recurrent"], params["reservoir_density"]),
        np.array(input_weights),
        params["bias_scale"] * params["reservoir_bias"] * _wired(genes["bias"], 1.0),
        params["leak_rate"],
        params["activation"],
        params["state_noise"],
    )


def readout_inputs(
    candidate: Candidate,
    data: Dataset,
    must_be_stable: bool = False,
    allocate: Allocate = np.empty,
) -> Floats:
    """The states, augmented, with the direct connections, covariates and bias beside them."""
    params = candidate.params
    size, augmentation = params["reservoir_size"], _augmentation(params)
    fed_back = _previous_target(data) if data.published else data.values
    direct = [data.values] * params["input_to_output"] + [fed_back] * params["output_to_output"]
    beside = [*data.exogenous.T, *[1.0] * params["output_bias"]]
    if augmentation == "squares":
        beside += [column**2 for column in direct]
    state_columns = size * _state_blocks(params)
    design = build_reservoir(candidate).run(
        np.array([data.values, fed_back]).T,
        first_step=data.first_step,
        spare_columns=state_columns - size + len(direct) + len(beside),
        must_be_stable=must_be_stable,
        allocate=allocate,
    )
    if augmentation == "squares":
        np.square(design[:, :size], out=design[:, size : 2 * size])
    elif augmentation == "wavelets":
        split_into_bands(design, size, params["wavelet_level"], whole_series=data.published)
    for column, values in enumerate(direct + beside, start=state_columns):
        design[:, column] = values
    return design


def _wired(genes: NDArray[np.float32], density: float) -> Floats:
    """A gene's leading digits are its weight and its trailing digits decide whether it is kept.

    So wiring is inherited with the weight, and kept weights are uniform on [-1, 1].
    """
    exact = genes.astype(float)
    lottery = exact * 4096 - np.floor(exact * 4096)
    return np.where((lottery < density) | (lottery == lottery.min()), 2 * exact - 1, 0.0)


def _runs(data: Dataset) -> list[Dataset]:
    """One dataset a horizon if each has its own inputs: its weather, or its fed-back target."""
    return data.by_horizon() if data.published or data.has_weather else [data]


def _filter_memory(params: Params) -> int:
    return bands_memory(params["wavelet_level"]) if _augmentation(params) == "wavelets" else 0


def _previous_target(data: Dataset) -> Floats:
    return data.values[np.minimum(np.arange(len(data)) + data.horizons[0] - 1, len(data) - 1)]


def _augmentation(params: Params) -> str | None:
    return params["augmentation"] if params.get("augmented") else None


def _state_blocks(params: Params) -> int:
    if _augmentation(params) == "wavelets":
        return params["wavelet_level"] + 1
    return 2 if _augmentation(params) else 1


def _ridge_lambda(params: Params) -> float:
    return params["ridge_lambda"] if params["readout"] == "ridge" else 0.0
