"""HEBO, SMAC3 or Optuna's GPSampler, asked and told through lines of JSON.

`strongest_peers.py` runs this in the peers' own environment, so it imports nothing of searchlab's.
The first line names the peer and the space. Each later one has the losses of the last points, and
the number of points to propose next.
"""

import json
import os
import sys
import tempfile
from collections.abc import Generator
from pathlib import Path
from typing import Any

Parameters = dict[str, dict[str, Any]]
Peer = Generator[list[dict[str, Any]], tuple[list[float], int], None]
"""It is sent the losses and a count, and yields points. A choice's value is its place."""


def hebo(space: Parameters, seed: int, budget: int) -> Peer:
    """It has no conditions, so it sets every parameter."""
    import numpy as np
    import torch
    from hebo.design_space.design_space import DesignSpace
    from hebo.optimizers.hebo import HEBO

    np.random.seed(seed)
    torch.manual_seed(seed)
    kinds = {(False, False): "num", (False, True): "pow", (True, False): "int"}
    described = [
        {"name": name, "type": "cat", "categories": list(map(str, range(own["options"])))}
        if "options" in own
        else {"name": name, "type": kinds.get((own["whole"], own["log"]), "pow_int")}
        | {"lb": own["low"], "ub": own["high"]}
        for name, own in space.items()
    ]
    searcher = HEBO(DesignSpace().parse(described), scramble_seed=seed)
    _, count = yield []
    while True:
        points = searcher.suggest(count)
        losses, count = yield points.astype(float).to_dict("records")
        searcher.observe(points, np.array(losses)[:, None])


def smac(space: Parameters, seed: int, budget: int) -> Peer:
    import ConfigSpace as configs
    from smac import HyperparameterOptimizationFacade, Scenario
    from smac.runhistory.dataclasses import TrialValue

    described = configs.ConfigurationSpace(seed=seed)
    for name, own in space.items():
        if "options" in own:
            described.add(configs.Categorical(name, list(range(own["options"]))))
        else:
            kind = configs.Integer if own["whole"] else configs.Float
            described.add(kind(name, (own["low"], own["high"]), log=own["log"]))
        for controller, places in own["when"].items():
            described.add(configs.InCondition(described[name], described[controller], places))
    with tempfile.TemporaryDirectory() as folder:
        places = {"output_directory": Path(folder), "seed": seed}
        scenario = Scenario(described, deterministic=True, n_trials=budget, **places)
        searcher = HyperparameterOptimizationFacade(scenario, logging_level=False)
        _, count = yield []
        while True:
            trials = [searcher.ask() for _ in range(count)]
            losses, count = yield [{n: float(v) for n, v in t.config.items()} for t in trials]
            for trial, loss in zip(trials, losses, strict=True):
                searcher.tell(trial, TrialValue(loss), save=False)


def gp(space: Parameters, seed: int, budget: int) -> Peer:
    """It models only the parameters that every trial has, so it is given them all."""
    import optuna
    from optuna import distributions

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    described: dict[str, Any] = {
        name: distributions.CategoricalDistribution(range(own["options"]))
        if "options" in own
        else (distributions.IntDistribution if own["whole"] else distributions.FloatDistribution)(
            own["low"], own["high"], log=own["log"]
        )
        for name, own in space.items()
    }
    study = optuna.create_study(sampler=optuna.samplers.GPSampler(seed=seed))
    _, count = yield []
    while True:
        trials = [study.ask(described) for _ in range(count)]
        losses, count = yield [trial.params for trial in trials]
        for trial, loss in zip(trials, losses, strict=True):
            study.tell(trial, loss)


if __name__ == "__main__":
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # What the peers print is no answer.
    opening = json.loads(sys.stdin.readline())
    peer = {"HEBO": hebo, "SMAC3": smac, "GPSampler": gp}[opening.pop("peer")](**opening)
    next(peer)
    for line in sys.stdin:
        print(json.dumps(peer.send(json.loads(line))), file=answers, flush=True)
