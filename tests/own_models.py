"""Families as a user would write them, most of them with a fault."""

import os
import time
from pathlib import Path

import numpy as np
import ray

from searchlab.models import Family
from searchlab.models.auto.family import Auto
from searchlab.models.evolved_esn import GafRcDesign
from searchlab.space import Choice, Real, Space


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


class Underestimated(Damped):
    def fit(self, candidate, data, rows):
        time.sleep(0.05)
        return super().fit(candidate, data, rows)

    def cost(self, candidate, data):
        return 1e-6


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


class Helped(SlowEsn):
    """Helpers sign in. The first then waits to be killed, and the trial waits for a second."""

    def __init__(self, folder):
        self.folder, self.calls = Path(folder), 0

    def cross_validate(self, candidate, data, folds):
        self.calls += 1
        if ray.get_runtime_context().get_actor_id() is None:
            (self.folder / f"helper.{os.getpid()}").touch()
            if len(list(self.folder.glob("helper.*"))) == 1:
                time.sleep(600)
        elif self.calls == 1:
            while len(list(self.folder.glob("helper.*"))) < 2:
                time.sleep(0.02)
        return super().cross_validate(candidate, data, folds)


class Counted(Auto):
    """Adds a line to a file for every cross-validation."""

    def __init__(self, log):
        self.log = Path(log)

    def cross_validate(self, candidate, data, folds):
        with self.log.open("a") as file:
            print(self.space.key(candidate), file=file)
        return super().cross_validate(candidate, data, folds)
