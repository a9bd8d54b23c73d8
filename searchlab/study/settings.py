"""What a search is asked to do, from keywords or a TOML file."""

import math
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from searchlab.data.capacity import Capacity, parsed_capacity
from searchlab.data.filling import FILLS
from searchlab.data.options import ReadOptions, duration
from searchlab.evaluation.folds import SCHEMES
from searchlab.evaluation.validation import FITNESS
from searchlab.exceptions import InputError, unknown_name

PROTOCOLS = ("causal", "published")
LONGEST_HORIZON = 100_000
USUAL_TIMEOUT = 900.0


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """Everything that decides a search's result. None stands for the family's own default."""

    model: Any = "auto"
    searcher: str | None = None
    horizon: tuple[int, ...] = tuple(range(1, 25))
    population: int | None = None
    generations: int | None = None
    patience: int | None = None
    budget: int | None = None
    time_limit: float | None = None
    target_fitness: float | None = None
    sampler: str = "tpe"
    grid_points: int = 3
    preset: str | None = None
    params: Mapping[str, Any] = field(default_factory=dict)
    racing: bool | None = None
    every_horizon: bool = False
    warm_start: str | None = None
    folds: int | None = None
    fold_scheme: str = "blocked"
    fitness: str | None = None
    test_size: float = 0.25
    seed: int = 0
    covariates: tuple[str, ...] = ()
    known_ahead: tuple[str, ...] = ()
    fill: str = "last"
    protocol: str = "causal"
    quantiles: tuple[float, ...] = (0.1, 0.5, 0.9)
    capacity: Capacity = None
    total: bool = False
    weather_only: bool = False
    origin_every: str | None = None


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """Where and how a search runs. These may change when it is resumed."""

    out: str | None = None
    resume: bool = False
    workers: int | None = None
    address: str | None = None
    tracking_uri: str | None = None
    experiment: str = "searchlab"
    log_candidates: bool = False
    candidate_timeout: float | None = None
    report: bool = True

    @property
    def timeout(self) -> float:
        """Without workers there is no usual limit, so that a debugger can pause for long."""
        return self.candidate_timeout or (math.inf if self.workers == 0 else USUAL_TIMEOUT)


def as_list(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return list(value) if isinstance(value, Iterable) and not hasattr(value, "fit") else [value]


def whole_number(least: int) -> Callable[[Any], int]:
    def checked(value: Any) -> int:
        if not re.fullmatch(r"\d+", str(value)) or int(value) < least:
            raise ValueError(f"a whole number, {least} or more")
        return int(value)

    return checked


def _number(above: float, below: float = math.inf) -> Callable[[Any], float]:
    def checked(value: Any) -> float:
        try:
            if above < float(value) < below:
                return float(value)
        except (TypeError, ValueError):
            pass
        raise ValueError(f"a number above {above:g}" + f" and below {below:g}" * (below < math.inf))

    return checked


def _one_of(options: Iterable[str]) -> Callable[[Any], str]:
    def checked(value: Any) -> str:
        if value not in list(options):
            raise ValueError(" or ".join(options))
        return value

    return checked


def _of_type(kind: Any, wanted: str) -> Callable[[Any], Any]:
    def checked(value: Any) -> Any:
        if not isinstance(value, kind):
            raise ValueError(wanted)
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    return checked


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
    parts: list[Any] = []
    for part in as_list(value):
        span = re.fullmatch(r"(\d{1,3})\s*-\s*(\d{1,3})", str(part))
        parts += range(int(span[1]), int(span[2]) + 1) if span else [part]
    levels = sorted(set(map(_number(0, 100), parts)))
    if len(levels) < 2:
        raise ValueError("two levels or more, as in 10,50,90 or 1-99")
    return tuple(level / 100 if levels[-1] >= 1 else level for level in levels)


def _seconds(value: Any) -> float:
    is_duration = isinstance(value, str) and value[-1:].isalpha()
    return duration(value, "A time limit").total_seconds() if is_duration else _number(0)(value)


def _folder(value: Any) -> str:
    return _of_type(str | os.PathLike, "a run or its folder")(getattr(value, "folder", value))


def _names(value: Any) -> tuple[str, ...]:
    # Kept whole: a column's name may hold commas, which only the data can tell.
    return (value,) if isinstance(value, str) else tuple(map(str, as_list(value)))


SWITCHES = (
    "resume",
    "log_candidates",
    "report",
    "racing",
    "total",
    "weather_only",
    "every_horizon",
)
CHECKS: dict[str, Callable[[Any], Any]] = {
    "horizon": _horizons,
    **dict.fromkeys(("population", "folds"), whole_number(2)),
    **dict.fromkeys(("generations", "budget", "grid_points"), whole_number(1)),
    **dict.fromkeys(("patience", "seed", "workers"), whole_number(0)),
    **dict.fromkeys(("time_limit", "candidate_timeout"), _seconds),
    **dict.fromkeys(("covariates", "known_ahead"), _names),
    **dict.fromkeys(SWITCHES, _of_type(bool, "true or false")),
    **dict.fromkeys(
        ("searcher", "sampler", "preset", "experiment", "origin_every"), _of_type(str, "a name")
    ),
    **dict.fromkeys(("out", "address", "tracking_uri"), _of_type(str | os.PathLike, "text")),
    "target_fitness": _number(0),
    "capacity": parsed_capacity,
    "warm_start": _folder,
    "params": _of_type(Mapping, "a table of parameters"),
    "test_size": _number(0, 1),
    "quantiles": _quantiles,
    "fold_scheme": _one_of(SCHEMES),
    "fitness": _one_of(FITNESS),
    "fill": _one_of(FILLS),
    "protocol": _one_of(PROTOCOLS),
}


def checked(name: str, value: Any, check: Callable[[Any], Any]) -> Any:
    try:
        return check(value)
    except InputError:
        raise
    except ValueError as wanted:
        raise InputError(f"--{name.replace('_', '-')} must be {wanted}, not {value!r}.") from None


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], SearchSettings, RunOptions]:
    """Keywords sorted into reading options, search settings and run options, each one checked."""
    names = [
        [*ReadOptions.names(), "weather"],
        *([f.name for f in fields(k)] for k in (SearchSettings, RunOptions)),
    ]
    sorted_out: list[dict[str, Any]] = [{}, {}, {}]
    for name, value in options.items():
        group = next((i for i, known in enumerate(names) if name in known), None)
        if group is None:
            raise unknown_name("option", name, [each for known in names for each in known])
        if value is not None:
            sorted_out[group][name] = checked(name, value, CHECKS.get(name, lambda same: same))
    if sorted_out[2].get("workers") == 0 and sorted_out[2].get("address") not in (None, "local"):
        raise InputError(
            "--workers 0 runs without Ray, so it cannot join the cluster at --address."
        )
    return sorted_out[0], SearchSettings(**sorted_out[1]), RunOptions(**sorted_out[2])


def with_config(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, over those in the TOML file that `config` names."""
    given = {name: value for name, value in options.items() if value is not None}
    if "config" not in given:
        return given
    path = Path(given.pop("config"))
    try:
        content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the settings in {path}: {error}") from None
    stored = {name.replace("-", "_"): value for name, value in content.items()}
    for name in stored.keys() & {"data", "weather"}:
        files = stored[name] if isinstance(stored[name], list) else [stored[name]]
        stored[name] = [path.parent / str(file) for file in files]
    params = checked("params", stored.get("params", {}), CHECKS["params"])
    return stored | given | {"params": {**params, **given.get("params", {})}}
