"""A forecaster on disk: model.json and the arrays it names. Loading runs no code from either."""

import hashlib
import io
import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from searchlab.data.options import ReadOptions
from searchlab.evaluation.encoding import Encoding, Scale
from searchlab.exceptions import InputError
from searchlab.files import atomic_path, plain, read_json, write_json
from searchlab.forecasting.forecaster import Forecaster, Member, Recipe
from searchlab.forecasting.intervals import Intervals
from searchlab.models.family import Family
from searchlab.models.registry import FAMILIES, is_built_in, resolve_family
from searchlab.space import Candidate
from searchlab.version import VERSION

FORMAT = 1
ARRAY = "$array"


def save(forecaster: Forecaster, folder: str | os.PathLike[str]) -> None:
    if forecaster.encoding.published:
        raise InputError("A model of the published protocol sees the future and is never saved.")
    folder = Path(folder)
    if (folder / "model.json").exists() or (folder / "model" / "model.json").exists():
        raise InputError(f"{folder} already holds a model. Choose another folder.")
    arrays: dict[str, Any] = {}
    content = {
        "family": forecaster.family.name,
        "built_in": is_built_in(forecaster.family),
        "encoding": asdict(forecaster.encoding),
        "recipe": asdict(forecaster.recipe),
        "reading": asdict(forecaster.reading),
        "intervals": vars(forecaster.intervals),
        "members": [
            {**vars(member.candidate), "state": member.state, "shares": member.shares}
            for member in forecaster.members
        ],
    }
    content = plain(_without_arrays(content, arrays))
    with atomic_path(folder / "arrays.npz") as partial:
        np.savez_compressed(partial, allow_pickle=False, **arrays)
    checksum = _checksum(content, (folder / "arrays.npz").read_bytes())
    header = {"format": FORMAT, "searchlab": VERSION, "checksum": checksum}
    write_json(folder / "model.json", header | {"model": content})


def load(folder: str | os.PathLike[str], *, model: Any = None) -> Forecaster:
    """The forecaster of a run folder, or of a folder that one was saved to.

    A family of your own is code, so pass it again as `model`.
    """
    folder = _model_folder(Path(folder))
    stored = read_json(folder / "model.json")
    if isinstance(stored.get("format"), int) and stored["format"] > FORMAT:
        raise InputError(
            f"{folder} holds a model of format {stored['format']}, newer than this searchlab "
            f"reads ({FORMAT}). Upgrade searchlab."
        )
    path = folder / "arrays.npz"
    packed = path.read_bytes() if path.is_file() else b""
    if stored.get("checksum") != _checksum(stored.get("model"), packed):
        raise _damaged(folder, "its files do not match their checksum")
    try:
        with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
            return _forecaster(_with_arrays(stored["model"], arrays), model)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise _damaged(folder, f"{type(error).__name__}: {error}") from None


def _model_folder(folder: Path) -> Path:
    for place in (folder / "model", folder):
        if (place / "model.json").exists():
            return place
    summary = folder / "summary.json"
    if summary.exists() and read_json(summary).get("sees_the_future"):
        raise InputError(
            f"{folder} was searched with --protocol published, which sees the future and saves "
            "no model. Search again without it."
        )
    raise InputError(f"{folder} holds no model. Give the folder of a finished search.")


def _damaged(folder: Path, cause: str) -> InputError:
    return InputError(f"The model in {folder} is damaged: {cause}. Restore it from a copy.")


def _checksum(content: Any, packed: bytes) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode() + packed).hexdigest()


def _forecaster(content: dict[str, Any], model: Any) -> Forecaster:
    scales = tuple(Scale(**scale) for scale in content["encoding"]["scales"])
    members = tuple(
        Member(Candidate(each["params"], each["weights"]), each["state"], each["shares"])
        for each in content["members"]
    )
    return Forecaster(
        family=_family(content, model),
        encoding=Encoding(**_tupled(content["encoding"] | {"scales": scales})),
        recipe=Recipe(**_tupled(content["recipe"])),
        reading=ReadOptions(**_tupled(content["reading"])),
        members=members,
        intervals=Intervals(**_tupled(content["intervals"])),
    )


def _family(content: dict[str, Any], model: Any) -> Family:
    name = content["family"]
    if model is None and content["built_in"] and name in FAMILIES:
        return FAMILIES[name]
    if model is None:
        raise InputError(
            f"This model's family, {name!r}, is not one of searchlab's own, and loading runs no "
            "code from a file. Name the family with --model FILE.py:NAME, or load(..., model=)."
        )
    family = resolve_family(model)
    if family.name != name:
        raise InputError(f"This model is of the family {name!r}, not {family.name!r}.")
    return family


def _tupled(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(v) if isinstance(v, list) else v for key, v in fields.items()}


def _without_arrays(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        arrays[name := str(len(arrays))] = value
        return {ARRAY: name}
    if isinstance(value, dict):
        return {key: _without_arrays(item, arrays) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_arrays(item, arrays) for item in value]
    if value is None or isinstance(value, str | int | float | np.generic):
        return value
    raise InputError(
        f"A model holds a {type(value).__name__}, which cannot be saved. Parameters and what "
        "`fit` returns must be arrays, numbers, text, and lists and dictionaries of them."
    )


def _with_arrays(value: Any, arrays: Any) -> Any:
    if isinstance(value, dict):
        if ARRAY in value:
            return arrays[value[ARRAY]]
        return {key: _with_arrays(item, arrays) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_arrays(item, arrays) for item in value]
    return value
