"""What the benchmarks have in common. Each reports ratios taken within one run."""

import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click
import numpy as np
import pandas as pd
import psutil

import searchlab
from searchlab.exceptions import CandidateError
from searchlab.space import Candidate
from searchlab.wind.data.fleet_reader import read_fleet
from searchlab.wind.models.evolved_esn import GafRcDesign
from searchlab.wind.search.problem import Problem
from searchlab.wind.search.settings import split_options

quick_option = click.option(
    "--quick", is_flag=True, help="Tiny sizes, to see that it runs. The figures then mean nothing."
)


@contextmanager
def scratch_places() -> Iterator[dict[str, Any]]:
    """The options of a search whose folder and MLflow store are thrown away after the block."""
    with tempfile.TemporaryDirectory() as folder:
        yield {"out": f"{folder}/run", "tracking_uri": f"{folder}/mlflow.db"}


def sample_of(length: int) -> pd.Series:
    """The bundled wind without gaps, repeated to any length."""
    speeds = np.resize(searchlab.read_series().values.ffill().to_numpy(), length)
    return pd.Series(speeds, pd.date_range("2013", periods=length, freq="h"), name="wind_speed")


def esn_problem(series: pd.Series, horizon: str = "24") -> Problem:
    settings = split_options({"horizon": horizon})[1]
    return Problem.of(read_fleet(series), GafRcDesign(), settings)


def seconds(action: Callable[..., Any], *arguments: Any, **keywords: Any) -> float:
    started = time.perf_counter()
    action(*arguments, **keywords)
    return time.perf_counter() - started


def evaluate_all(candidates: list[Candidate], problem: Problem) -> list[Candidate]:
    """Cross-validates each, and returns those that did not fail."""
    fitted = []
    for candidate in candidates:
        with suppress(CandidateError):
            GafRcDesign().cross_validate(
                candidate, problem.training.data.sites[0], problem.training.folds.sites[0]
            )
            fitted.append(candidate)
    return fitted


@contextmanager
def largest_process() -> Iterator[list[float]]:
    """Yields a list that holds the most megabytes resident in this process or any below it."""
    peak, done = [0.0], threading.Event()

    def watch() -> None:
        while not done.wait(0.5):
            for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
                with suppress(psutil.Error):
                    peak[0] = max(peak[0], process.memory_info().rss / 1e6)

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield peak
    finally:
        done.set()
        thread.join()
