"""Families as a user would write them, most of them with a fault."""

import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from searchlab.space import Choice, Real, Space
from searchlab.wind.evaluation.fitness import CrossValidation
from searchlab.wind.models import Family
from searchlab.wind.models.auto.family import Auto
from searchlab.wind.models.evolved_esn import GafRcDesign


class Damped(Family):
    name = "damped"
    space = Space(
        {"memory": Real(0, 1), "fault": Choice(("none",), also=("raise", "hang", "die", "nan"))}
    )

    def fit(self, candidate, data, rows):
        fault = candidate.params["fault"]
        if fault == "raise":
            raise ArithmeticError("the kettle is empty")
        if fault == "hang":
            time.sleep(600)
        if fault == "die":
            os._exit(1)
        return {"mean": np.nan if fault == "nan" else data.values[rows].mean()}

    def predict(self, candidate, state, data):
        forecast = state["mean"] + candidate.params["memory"] * (data.values - state["mean"])
        return np.tile(forecast[:, None], len(data.horizons))

    def cost(self, candidate, data):
        return 0.01


class OneStepLeak(Damped):
    name = "one-step-leak"

    def predict(self, candidate, state, data):
        next_value = np.append(data.values[1:], data.values[-1])
        return super().predict(candidate, state, data) + 1e-4 * next_value[:, None]


class ScaledByEverything(Damped):
    name = "scaled-by-everything"

    def predict(self, candidate, state, data):
        return super().predict(candidate, state, data) / data.values.max()


class Unseeded(Damped):
    name = "unseeded"

    def fit(self, candidate, data, rows):
        return {"mean": np.random.default_rng().random()}


class Unsavable(Damped):
    def fit(self, candidate, data, rows):
        return super().fit(candidate, data, rows) | {"seen": set()}


class SlowEsn(GafRcDesign):
    """Slow enough that a test can strike in the middle of a generation."""

    name = "slow-esn"

    def cross_validate(self, candidate, data, folds):
        time.sleep(0.03)
        return super().cross_validate(candidate, data, folds)

    def cost(self, candidate, data):
        return 0.03


class Gated(SlowEsn):
    """While the gate file exists, each worker that reaches it signs in and waits."""

    def __init__(self, gate):
        self.gate = Path(gate)

    def cross_validate(self, candidate, data, folds):
        if self.gate.exists():
            self.gate.with_suffix(f".{os.getpid()}").touch()
        while self.gate.exists():
            time.sleep(0.02)
        return super().cross_validate(candidate, data, folds)


class Counted(Auto):
    """Adds a line to a file for every part of a cross-validation."""

    def __init__(self, log):
        self.log = Path(log)

    def validate(self, candidate, data, folds, part):
        with self.log.open("a") as file:
            print(self.space.key(candidate), file=file)
        return super().validate(candidate, data, folds, part)


class RunningMean(Damped):
    """It remembers all of its history."""

    name = "running-mean"

    def predict(self, candidate, state, data):
        total = np.cumsum(data.values - 0.4) / 1000
        return super().predict(candidate, state, data) + total[:, None]


class Boastful(RunningMean):
    def memory(self, data):
        return 100


class IgnoresRows(Damped):
    def fit(self, candidate, data, rows):
        now, later = data.values - 0.5, np.nan_to_num(data.targets[:, 0] - 0.5)
        return {"mean": now @ later / (now @ now)}


class MakesOwnTargets(Damped):
    def fit(self, candidate, data, rows):
        return {"mean": np.corrcoef(data.values[1:], data.values[:-1])[0, 1]}


class FillsTheHoles(Damped):
    def fit(self, candidate, data, rows):
        return {"mean": np.nanmean(data.targets[: np.flatnonzero(rows)[-1]])}


class OneFitForAllFolds(Damped):
    def cross_validate(self, candidate, data, folds):
        forecast = self.predict(candidate, self.fit(candidate, data, folds.used), data)
        return CrossValidation.of(np.stack([forecast] * len(folds), axis=1), folds)


class FlattersItsTraining(Damped):
    def cross_validate(self, candidate, data, folds):
        honest = super().cross_validate(candidate, data, folds)
        return replace(honest, training_mae=0.9 * honest.training_mae)
