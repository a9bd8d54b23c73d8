"""What a job's folder holds of its models, so that the folder can stand for its newest one."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from searchlab.exceptions import InputError
from searchlab.support.files import read_json

Entry = dict[str, Any]
MODELS, LOG, SPARE_LOG, STATE = "models", "log.json", ".log.json", ".job.json"
ENTRY_KEYS = {"line", "tried", "model", "folder", "reason"}


def newest_model(out: Path) -> Path | None:
    """The folder of the model that a job saved last. None if `out` is not a job's folder."""
    saved = [each["folder"] for each in logged(out / MODELS) if each["folder"]]
    return out / MODELS / saved[-1] if saved else None


def logged(folder: Path) -> list[Entry]:
    """The log's entries, from its spare copy if it is damaged."""
    for name in (LOG, SPARE_LOG):
        with suppress(InputError, KeyError, TypeError):
            entries = read_json(folder / name)["entries"]
            if all(isinstance(each, dict) and each.keys() >= ENTRY_KEYS for each in entries):
                return entries
    return []


def stored_state(out: Path) -> dict[str, Any]:
    try:
        return read_json(out / STATE)
    except InputError:
        return {}
