"""Gradient-boosted trees (Ke et al. 2017), stored in LightGBM's own text format."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from searchlab.space import WEIGHT_SEED, Choice, Integer, Params, Real, Space, Switch
from searchlab.support.arrays import Floats
from searchlab.wind.evaluation.fleet_data import FleetData
from searchlab.wind.models.family import State
from searchlab.wind.models.parts.trees import Trees
from searchlab.wind.models.pooled import inputs
from searchlab.wind.models.pooled.family import PooledFamily
from searchlab.wind.models.pooled.inputs import Table

REPEATABLE = {"num_threads": 1, "deterministic": True, "force_col_wise": True, "verbosity": -1}
TOTAL_SHRINKAGE = 8.0
"""The learning rate times the number of trees, before the search's own factor."""
MOST_SITES_BY_NAME = 32
FEWEST_CASES = 100


class LightGbm(PooledFamily):
    name = "lightgbm"
    description = "Gradient-boosted trees on history, weather and neighbours"
    space = Space(
        {
            **inputs.PARAMETERS,
            "trees_by_site": Switch(),
            "loss": Choice(("absolute", "squared")),
            "trees": Integer(60, 150, log=True),
            "leaves": Integer(6, 40, log=True),
            "boosting_strength": Real(0.4, 1.5, log=True),
            "least_leaf_size": Integer(30, 300, log=True),
            "input_share": Real(0.12, 0.35, ceiling=1),
            WEIGHT_SEED: Integer(0, 9999),
        }
    )
    grid = {name: parameter.grid(1)[-1:] for name, parameter in space.parameters.items()} | {
        "loss": ("absolute", "squared"),
        "leaves": (8, 16, 32),
        "least_leaf_size": (30, 200),
    }
    starting_points = [
        {**inputs.USUAL, "trees_by_site": True, "loss": "absolute", "trees": 100, "leaves": 16}
        | {"boosting_strength": 1.0, "least_leaf_size": 50, "input_share": 0.25}
    ]

    def learn(self, params: Params, table: Table, targets: Floats, data: FleetData) -> State:
        """Trees share less smoothly across sites than a network, so each site may get its own."""
        groups: list[Any] = [table[:, 0] == site for site in range(len(data.sites))]
        if not params["trees_by_site"]:
            groups = [np.ones(len(table), bool)]
        # A site with too few cases in this fold borrows those of all.
        groups = [rows if rows.sum() >= FEWEST_CASES else slice(None) for rows in groups]
        return {"trees": [self._boosted(params, table[g], targets[g], data) for g in groups]}

    def _boosted(self, params: Params, table: Table, targets: Floats, data: FleetData) -> str:
        import lightgbm

        rate = TOTAL_SHRINKAGE * params["boosting_strength"] / params["trees"]
        settings = REPEATABLE | {
            "objective": "l1" if params["loss"] == "absolute" else "l2",
            "learning_rate": min(0.5, rate),
            "num_leaves": max(2, params["leaves"]),
            "min_data_in_leaf": min(params["least_leaf_size"], 1 + len(table) // 20),
            "feature_fraction": max(params["input_share"], min(1.0, 4 / table.shape[1])),
            "bagging_fraction": 0.5,
            "bagging_freq": 1,
            "max_bin": 31,
            "bin_construct_sample_cnt": 2000,
            "enable_bundle": False,  # No input is sparse, and looking for such takes long.
            "seed": params[WEIGHT_SEED],
        }
        by_name = [0] * (len(data.sites) <= MOST_SITES_BY_NAME)
        cases = lightgbm.Dataset(table, targets, categorical_feature=by_name, params=settings)
        return lightgbm.train(settings, cases, params["trees"]).model_to_string()

    def predictor(self, state: State, site: int, data: FleetData) -> Callable[[Table], Floats]:
        trees = _loaded(state["trees"][site % len(state["trees"])])
        return lambda table: trees.predict(table)[:, None]

    def seconds_a_case(self, params: Params) -> float:
        return 4e-7 * params["trees"]


@lru_cache(maxsize=1)
def _loaded(text: str) -> Trees:
    return Trees(text)
