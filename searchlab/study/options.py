"""The options of any search."""

import math
from dataclasses import dataclass

from searchlab.exceptions import InputError
from searchlab.options import checks
from searchlab.options.checks import whole_number
from searchlab.options.declaring import COMMON, Option

SEARCHING, RUNNING = "Searching", "Running and tracking"


@dataclass(frozen=True, kw_only=True)
class SearcherOptions:
    """They decide the result. None stands for the objective's own default."""

    budget: int | None = Option(COMMON, "N", "The most candidates to try.", whole_number(1)).field()
    searcher: str | None = Option(
        SEARCHING,
        "NAME",
        "ga-guided, ga, ga-focused, optuna, grid or random. [ga-guided; ga for esn]",
        checks.name,
    ).field()
    seed: int = Option(
        SEARCHING, "N", "With the other options, it decides the result. [0]", whole_number(0)
    ).field(0)
    population: int | None = Option(
        SEARCHING, "N", "Candidates in a generation. [chosen to suit]", whole_number(2)
    ).field()
    generations: int | None = Option(
        SEARCHING, "N", "The most generations.", whole_number(1)
    ).field()
    patience: int | None = Option(
        SEARCHING,
        "N",
        "Stop a GA after N generations without gain; 0 never does. [5 for ga]",
        whole_number(0),
    ).field()
    time_limit: float | None = Option(
        SEARCHING, "TIME", "Start nothing new after this, such as 10min.", checks.seconds
    ).field()
    target_fitness: float | None = Option(
        SEARCHING, "X", "Stop once a candidate is this good.", checks.number()
    ).field()
    sampler: str = Option(
        SEARCHING, "NAME", "Optuna's: tpe, cmaes, nsga2, qmc or random. [tpe]", checks.name
    ).field("tpe")
    grid_points: int = Option(
        SEARCHING, "N", "Grid values for a range without default ones. [3]", whole_number(1)
    ).field(3)
    warm_start: str | None = Option(
        SEARCHING, "RUN", "Begin with the best candidates of an earlier search.", checks.folder
    ).field()


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """Where and how a search runs. They may change when it is resumed."""

    out: str | None = Option(
        COMMON, "DIR", "The folder of the results. [a new one under runs/]", checks.path
    ).field()
    resume: bool = Option(COMMON, "", "Continue an interrupted run.", checks.switch).field(False)
    workers: int | None = Option(
        COMMON, "N", "Ray workers; 0 runs here, without Ray. [every core]", whole_number(0)
    ).field()
    address: str | None = Option(
        RUNNING, "RAY", "Join a running cluster: auto or HOST:PORT.", checks.path
    ).field()
    candidate_timeout: float | None = Option(
        RUNNING,
        "TIME",
        "A candidate fails after this. [15min for wind on Ray; else none]",
        checks.seconds,
    ).field()
    tracking_uri: str | None = Option(
        RUNNING, "URI", "The MLflow store, or none. [sqlite:///mlflow.db]", checks.path
    ).field()
    experiment: str = Option(
        RUNNING, "NAME", "The MLflow experiment. [searchlab]", checks.name
    ).field("searchlab")
    log_candidates: bool = Option(
        RUNNING, "", "Give every candidate its own MLflow child run.", checks.switch
    ).field(False)
    report: bool = Option(
        RUNNING, "", "Write report.html. [yes]", checks.switch, "on or off"
    ).field(True)

    def __post_init__(self) -> None:
        if self.workers == 0 and self.address not in (None, "local"):
            raise InputError(
                "--workers 0 runs without Ray, so it cannot join the cluster at --address."
            )

    def timeout(self, usual: float) -> float:
        """Without workers there is no usual limit, so that a debugger can pause for long."""
        return self.candidate_timeout or (math.inf if self.workers == 0 else usual)
