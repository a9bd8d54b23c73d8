"""What a wind search is asked to do."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from searchlab.exceptions import InputError
from searchlab.options import checks
from searchlab.options.checks import as_list, one_of, whole_number
from searchlab.options.config import ConfigFile
from searchlab.options.declaring import COMMON, Option, checked, parsed, refuse_unknown
from searchlab.runs.claim import SETTINGS
from searchlab.study.options import SEARCHING, RunOptions, SearcherOptions
from searchlab.support.files import read_json
from searchlab.wind.data.capacity import Capacity, parsed_capacity
from searchlab.wind.data.filling import FILLS
from searchlab.wind.data.options import SITES, InputFiles, ReadOptions
from searchlab.wind.evaluation.folds import SCHEMES
from searchlab.wind.evaluation.validation import FITNESS
from searchlab.wind.forecasting.options import MarketOptions, TimingOptions, levels

MODEL, TESTING = "The model and its forecasts", "Validating and testing"
LONGEST_HORIZON = 100_000


def _horizons(value: Any) -> tuple[int, ...]:
    steps: set[int] = set()
    for part in as_list(value) or [""]:
        match = re.fullmatch(r"(\d+)(?:\s*-\s*(\d+))?", str(part))
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= LONGEST_HORIZON:
            raise ValueError("a count of steps from 1 up, as in 24, 1-24 or 1,6,12,24")
        steps.update(range(first, last + 1))
    return tuple(sorted(steps))


def _quantiles(value: Any) -> tuple[float, ...]:
    if len(found := levels(value)) < 2:
        raise ValueError("two levels or more, as in 10,50,90 or 1-99")
    return found


@dataclass(frozen=True, kw_only=True)
class ProblemOptions(MarketOptions, TimingOptions):
    """What is forecast, from what, and how it is scored. None stands for the family's default."""

    model: Any = Option(
        COMMON, "NAME", "A family from `searchlab models`, or FILE.py:NAME. [auto]"
    ).field("auto")
    horizon: tuple[int, ...] = Option(
        COMMON, "STEPS", "Steps ahead: 24, 1-24 or 1,6,12,24. [1-24]", _horizons
    ).field(tuple(range(1, 25)))
    capacity: Capacity = Option(
        COMMON,
        "X",
        "Installed power, which caps forecasts: a number, a column or a table.",
        parsed_capacity,
    ).field()
    params: Mapping[str, Any] = Option(
        MODEL,
        "NAME=VALUES",
        "Fix (3), list (3,5) or range (3:9) a parameter.",
        checks.of_type(Mapping, "a table of parameters"),
        "repeated",
    ).field(factory=dict)
    preset: str | None = Option(
        MODEL, "NAME", "A named setting of the family, such as paper.", checks.name
    ).field()
    covariates: tuple[str, ...] = Option(
        MODEL, "A,B", "Measured columns, known up to the origin.", checks.names, "repeated"
    ).field(())
    known_ahead: tuple[str, ...] = Option(
        MODEL,
        "C,D",
        "Forecast columns, of the data or the weather. [all the weather's]",
        checks.names,
        "repeated",
    ).field(())
    fill: str = Option(
        MODEL, "HOW", "Fill gaps in inputs by last or similar-days. [last]", one_of(*FILLS)
    ).field("last")
    quantiles: tuple[float, ...] = Option(
        MODEL, "LEVELS", "In per cent: 5,50,95 or 1-99. [10,50,90]", _quantiles
    ).field((0.1, 0.5, 0.9))
    origin_every: str | None = Option(
        MODEL, "STEP", "The time between origins, such as 24h. [a step]", checks.name
    ).field()
    every_horizon: bool = Option(
        MODEL,
        "",
        "At steps under an hour, fit auto at every horizon and interpolate none.",
        checks.switch,
    ).field(False)
    weather_only: bool = Option(
        SITES, "", "Forecast without live measurements of the target.", checks.switch
    ).field(False)
    total: bool = Option(
        SITES, "", "Also forecast the sum of a fleet's sites.", checks.switch
    ).field(False)
    folds: int | None = Option(
        TESTING, "N", "Cross-validation folds. [10; 3 for auto with weather]", whole_number(2)
    ).field()
    fold_scheme: str = Option(
        TESTING, "NAME", "blocked or expanding. [blocked]", one_of(*SCHEMES)
    ).field("blocked")
    fitness: str | None = Option(
        TESTING, "NAME", "thesis, mae, rmse or pinball. [thesis; mae for auto]", one_of(*FITNESS)
    ).field()
    test_size: float = Option(
        TESTING, "SHARE", "The share held out at the end. [0.25]", checks.number(0, 1)
    ).field(0.25)
    protocol: str = Option(
        TESTING,
        "NAME",
        "causal, or published, which SEES THE FUTURE. [causal]",
        one_of("causal", "published"),
    ).field("causal")


@dataclass(frozen=True, kw_only=True)
class SearchSettings(SearcherOptions, ProblemOptions):
    """Everything that decides a search's result."""

    racing: bool | None = Option(
        SEARCHING,
        "",
        "Drop candidates that fall behind in their first folds. [with ga-guided]",
        checks.switch,
        "on or off",
    ).field()


SEARCH_OPTIONS = (SearchSettings, InputFiles, ReadOptions, RunOptions, ConfigFile)


def split_options(
    given: Mapping[str, Any], *more: Any
) -> tuple[dict[str, Any], SearchSettings, RunOptions]:
    """The reading options that were given, the settings and the run options, each one checked.

    The options of the classes in `more` may be there too.
    """
    refuse_unknown(given, *SEARCH_OPTIONS, *more)
    reading = checked(given, InputFiles, ReadOptions)
    settings, has_horizon = parsed(given, SearchSettings), given.get("horizon") is not None
    if settings.deliver and (has_horizon or not settings.issue_at):
        raise InputError("--deliver needs --issue-at, and takes the place of --horizon.")
    if settings.issue_at and settings.origin_every:
        raise InputError("Give --issue-at or --origin-every, not both.")
    if settings.issue_at and not (has_horizon or settings.deliver):
        settings = replace(settings, deliver=("D+1",))
    return reading, settings, parsed(given, RunOptions)


def as_first_read(reading: dict[str, Any], options: RunOptions) -> dict[str, Any]:
    """The reading options. A resumed run of format 3 or older keeps its own kind of --resample."""
    if options.resume and options.out and "resample" in reading:
        folder = Path(options.out).expanduser()
        stored = [
            path for path in (folder / SETTINGS, *folder.glob(f"*/{SETTINGS}")) if path.is_file()
        ]
        if stored and not any("stamps" in read_json(path) for path in stored):
            return {"stamps": "instant"} | reading
    return reading
