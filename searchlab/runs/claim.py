"""Taking a folder for one search or comparison, new or resumed."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from searchlab.exceptions import InputError
from searchlab.support.files import plain, read_json, write_json

SETTINGS = "settings.json"
LOCK = ".lock"
MERE_LABELS = ("data", "comparison", "backtest")
"""A file or folder may be renamed before a run is resumed."""


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Holds the folder's lock, which the system frees if the process is killed."""
    lock = FileLock(path / LOCK, timeout=0)
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"Another search is using {path}. Wait, or change --out.") from None
    except OSError as error:
        raise InputError(f"Cannot write to {path} ({error.strerror}). Change --out.") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def claimed(
    path: Path, settings: Mapping[str, Any], *, resume: bool, may_differ: Collection[str] = ()
) -> Iterator[None]:
    """A resumed folder must have been made with the same settings, but for `may_differ`."""
    with locked(path):
        _check_contents(path, plain(settings), resume, (*MERE_LABELS, *may_differ))
        try:
            yield
        finally:
            # A run that never began leaves nothing behind to refuse the corrected command.
            if {each.name for each in path.iterdir()} <= {SETTINGS, LOCK}:
                (path / SETTINGS).unlink()


def _check_contents(
    path: Path, settings: dict[str, Any], resume: bool, may_differ: Collection[str]
) -> None:
    if not (path / SETTINGS).exists():
        if any(not each.name.startswith(".") for each in path.iterdir()):
            raise InputError(f"{path} is not empty, and is not a run. Choose another --out.")
        write_json(path / SETTINGS, settings)
        return
    if not resume:
        finished = (path / "summary.json").exists() or (path / "comparison.json").exists()
        remedy = "" if finished else ", or continue it with --resume"
        state = "a finished" if finished else "an unfinished"
        raise InputError(f"{path} already holds {state} run. Choose another --out{remedy}.")
    stored = read_json(path / SETTINGS)
    differences = [
        text
        for name in stored
        if name not in may_differ and stored[name] != settings.get(name)
        for text in _differences(name, stored[name], settings)
    ]
    if differences:
        raise InputError(
            f"Cannot resume {path}: {'; '.join(differences)}. Give the same data, code and "
            "settings, or another --out."
        )


def _differences(name: str, before: Any, settings: Mapping[str, Any]) -> list[str]:
    now, subject = settings.get(name), settings.get("model", settings.get("objective"))
    if name.endswith("_code"):
        return [f"the code of the {name.removesuffix('_code')} {subject} has changed"]
    if name == "objective_values":
        changed = [key for key in before if before[key] != (now or {}).get(key)]
        return [f"{key!r}, which the objective {subject} reads, has changed" for key in changed]
    if name == "exact_space" and now:
        changed = [key for key in before if before[key] != now.get(key, before[key])]
        return [f"{key} was {before[key]} and is now {now[key]}" for key in changed]
    return [f"{name} was {before} and is now {now}"]
