"""A job file: what `operate` reads, and where it writes."""

import os
import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from glob import escape, glob
from pathlib import Path
from typing import Any, NamedTuple

from searchlab.exceptions import InputError, unknown_name
from searchlab.options.checks import as_list, seconds
from searchlab.options.config import read_toml
from searchlab.options.declaring import declared, parsed
from searchlab.tracking.store import SQLITE
from searchlab.tracking.tracker import USUAL_EXPERIMENT
from searchlab.wind.data.capacity import Capacity, parsed_capacity
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.downloading.options import Download
from searchlab.wind.forecasting.options import DeliveryOptions, times_of_day
from searchlab.wind.notices import checked_codes
from searchlab.wind.scheduling.refits import interval

USUAL_TIME_LIMIT = 600.0
FEEDS = ("data", "weather", "outages", "vendor", "new_sites")
CHECKS: dict[str, Callable[[Any], Any]] = {
    "ignore": lambda codes: checked_codes(map(str, as_list(codes))),
    "deadline": times_of_day,
    "time_limit": seconds,
    "capacity": parsed_capacity,
}
"""For the keys that take more than text."""


class Contacts(NamedTuple):
    """Where a job's status goes. It is known even if the job file has a mistake."""

    name: str
    folder: Path
    out: Path | None
    notify: str | None
    time_limit: float = USUAL_TIME_LIMIT


def salvaged(path: Path) -> Contacts:
    """What can be read of `out` and `notify`, if need be line by line."""
    given: dict[str, Any] = {}
    try:
        given = read_toml(path)
    except InputError:
        with suppress(OSError):
            for line in path.read_text("utf-8-sig", "replace").partition("\n[")[0].splitlines():
                with suppress(ValueError, RecursionError):
                    given = tomllib.loads(line) | given
    out, notify = (
        own if isinstance(own := given.get(key), str) else None for key in ("out", "notify")
    )
    folder = path.absolute().parent
    return Contacts(path.stem, folder, folder / out if out else None, notify)


@dataclass(frozen=True, kw_only=True)
class Job:
    path: Path
    model: Path
    out: Path
    data: tuple[Path, ...] = ()
    weather: tuple[Path, ...] = ()
    outages: tuple[Path, ...] = ()
    vendor: tuple[Path, ...] = ()
    new_sites: tuple[Path, ...] = ()
    prices: Path | None = None
    delivery: DeliveryOptions = field(default_factory=DeliveryOptions)
    """Where it differs from the model's."""
    refit_every: str = "never"
    family: str | None = None
    """FILE.py:NAME, for a model of the user's own."""
    download: Download | None = None
    tracking_uri: str | None = None
    experiment: str = USUAL_EXPERIMENT
    before: str | None = None
    notify: str | None = None
    time_limit: float = USUAL_TIME_LIMIT
    """The seconds that each of those two commands may take."""
    deadline: tuple[str, ...] = ()
    capacity: Capacity = None
    ignore: tuple[str, ...] = ()
    """The codes of notices that raise no alert."""
    reading: Mapping[str, Any] = field(default_factory=dict)
    """Options for reading the data, where they differ from the model's."""

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def folder(self) -> Path:
        return self.path.parent

    @property
    def contacts(self) -> Contacts:
        return Contacts(self.name, self.folder, self.out, self.notify, self.time_limit)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Job":
        """Reads and checks a job file. Its paths are relative to that file."""
        path = Path(path)
        given, folder = read_toml(path), path.absolute().parent
        own = {each.name for each in fields(cls)} - {"path", "reading", "delivery"}
        options = declared(ReadOptions, DeliveryOptions)
        for name in given.keys() - own - options.keys():
            raise unknown_name(f"key in {path}:", name, [*sorted(own), *options])
        if absent := [name for name in ("model", "out") if name not in given]:
            raise InputError(f"{path} needs `{absent[0]}`, a folder.")
        reading = ReadOptions.cleaned(
            {k: v for k, v in given.items() if k in declared(ReadOptions)}
        )
        ReadOptions(**reading)
        delivery = parsed(given, DeliveryOptions)
        if delivery.has_table:
            delivery = replace(delivery, penalties=folder / delivery.penalties)
        chosen = {name: given[name] for name in own & given.keys()}
        download = chosen.pop("download", None)
        others = {n: _checked(n, chosen.pop(n), folder) for n in CHECKS.keys() & chosen.keys()}
        files = {n: _files(folder, chosen.pop(n, []), n) for n in FEEDS}
        if wrong := [name for name, value in chosen.items() if not isinstance(value, str)]:
            raise InputError(f"`{wrong[0]}` in {path} must be text, in quotes.")
        if several := [name for name in ("outages", "new_sites") if len(files[name]) > 1]:
            raise InputError(f"`{several[0]}` in {path} takes one file.")
        chosen |= {n: folder / chosen[n] for n in ("model", "out", "prices") if n in chosen}
        if "family" in chosen:
            chosen["family"] = str(folder / chosen["family"])
        if download is not None:
            chosen["download"] = Download.of_job(download, folder, files["weather"])
            files["weather"] = files["weather"] or (Path(chosen["download"].options.out),)
        chosen["tracking_uri"] = _store(chosen.get("tracking_uri"), folder)
        chosen |= others | files
        job = cls(path=path.absolute(), reading=reading, delivery=delivery, **chosen)
        interval(job.refit_every, "`refit_every`")
        return job


def _checked(key: str, value: Any, folder: Path) -> Any:
    is_file = key == "capacity" and isinstance(value, str) and (folder / value).is_file()
    try:
        return CHECKS[key](folder / value if is_file else value)
    except InputError:
        raise
    except ValueError as wanted:
        raise InputError(f"`{key}` must be {wanted}, not {value!r}.") from None


def _files(folder: Path, given: Any, key: str) -> tuple[Path, ...]:
    """The files that a key names. A name with a `*` stands for all that match it."""
    names = given if isinstance(given, list) else [given]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"`{key}` takes a file's name in quotes, or a list of them.")
    found = {n: sorted(glob(escape(n).replace("[*]", "*"), root_dir=folder)) for n in names}
    return tuple(folder / each for name in names for each in found[name] or [name])


def _store(uri: str | None, folder: Path) -> str:
    """The MLflow store's address. A file lies beside the job, since cron starts elsewhere."""
    uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or "mlflow.db"
    file = uri.removeprefix(SQLITE)
    is_file = "://" not in file and (file != uri or file.endswith((".db", ".sqlite")))
    return str(folder / file) if is_file and file.endswith((".db", ".sqlite")) else uri
