"""A forecaster on disk: model.json and the files it names. Loading runs no code from them."""

import hashlib
import io
import json
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from searchlab.exceptions import InputError
from searchlab.space import Candidate, Parameter
from searchlab.space.values import restored
from searchlab.support.files import atomic_path, plain, read_json, write_json
from searchlab.version import VERSION
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.evaluation.fleet_data import FleetEncoding
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.predictors import without_weather
from searchlab.wind.forecasting.predictors.ensemble import Ensemble, Member
from searchlab.wind.forecasting.predictors.scaled_model import Model
from searchlab.wind.forecasting.storage.fields import rebuilt
from searchlab.wind.forecasting.storage.jobs import newest_model, stored_state
from searchlab.wind.forecasting.storage.migration import Content, migrated
from searchlab.wind.forecasting.storage.state_files import Attachments
from searchlab.wind.forecasting.training.recipe import Recipe
from searchlab.wind.models.family import Searchable
from searchlab.wind.models.fleet_family import FleetFamily, for_fleets
from searchlab.wind.models.registry import FAMILIES, is_built_in, resolve_family
from searchlab.wind.scheduling.schedule import Schedule

FORMAT = 4


def save(forecaster: FittedModel, folder: str | os.PathLike[str]) -> None:
    if forecaster.encoding.first.published:
        raise InputError("A model of the published protocol sees the future and is never saved.")
    folder = Path(folder)
    if (folder / "model.json").exists() or (folder / "model" / "model.json").exists():
        raise InputError(f"{folder} already holds a model. Choose another folder.")
    attached = Attachments(parameters=forecaster.family.space.parameters)
    content = plain(attached.packed(forecaster)) | {"built_in": is_built_in(forecaster.family)}
    with atomic_path(folder / "arrays.npz") as partial:
        np.savez_compressed(partial, allow_pickle=False, **attached.arrays)
    for name, text in attached.texts.items():
        with atomic_path(folder / name) as partial:
            partial.write_bytes(text.encode())
    files = _files(folder, len(attached.texts))
    header = {"format": FORMAT, "searchlab": VERSION, "checksum": _checksum(content, files)}
    write_json(folder / "model.json", header | {"texts": len(attached.texts), "model": content})


def read(folder: Path, model: Any) -> FittedModel:
    """Reads a saved model. `model` is its family, if that is a user's own."""
    content = _read(model_folder(folder))
    try:
        found = _forecaster(content, model)
        return replace(found, reading=_as_the_job_reads(found.reading, folder))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise _damaged(model_folder(folder), f"{type(error).__name__}: {error}") from None


def identity(folder: Path) -> str:
    """A short name for the saved model, which changes whenever it does."""
    return str(read_json(model_folder(folder) / "model.json")["checksum"])[:12]


def stored_candidates(folder: Path, known: Mapping[str, Parameter]) -> list[Candidate]:
    return [_candidate(each, known) for each in _read(model_folder(folder))["candidates"]]


def stored_reading(folder: Path) -> ReadOptions:
    """The options that the model's data was read with. A job's own take their place."""
    stored = rebuilt(ReadOptions, _read(model_folder(folder))["reading"])
    return _as_the_job_reads(stored, folder)


def _as_the_job_reads(options: ReadOptions, folder: Path) -> ReadOptions:
    return options.overridden(ReadOptions.cleaned(stored_state(folder).get("reading", {})))


def _candidate(content: Content, known: Mapping[str, Parameter]) -> Candidate:
    return Candidate(restored(content["params"], known), content["weights"])


def _read(folder: Path) -> Content:
    """The model's content, in the current format."""
    stored = read_json(folder / "model.json")
    if isinstance(stored.get("format"), int) and stored["format"] > FORMAT:
        raise InputError(
            f"{folder} holds a model of format {stored['format']}, newer than this searchlab "
            f"reads ({FORMAT}). Upgrade searchlab."
        )
    try:
        files = _files(folder, stored.get("texts", 0))
        if stored.get("checksum") != _checksum(stored.get("model"), files):
            raise _damaged(folder, "its files do not match their checksum")
        with np.load(io.BytesIO(files.pop("arrays.npz")), allow_pickle=False) as arrays:
            texts = {name: text.decode() for name, text in files.items()}
            content = Attachments(arrays, texts).unpacked(stored["model"])
        return migrated(content, stored["format"])
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, FileNotFoundError) as error:
        raise _damaged(folder, f"{type(error).__name__}: {error}") from None


def _files(folder: Path, texts: int) -> dict[str, bytes]:
    names = ["arrays.npz", *(f"text-{number}.txt" for number in range(texts))]
    return {name: (folder / name).read_bytes() for name in names}


def model_folder(folder: Path) -> Path:
    for place in (folder / "model", folder, newest_model(folder)):
        if place and (place / "model.json").exists():
            return place
    summary = folder / "summary.json"
    if summary.exists() and read_json(summary).get("sees_the_future"):
        raise InputError(
            f"{folder} was searched with --protocol published, which sees the future and saves "
            "no model. Search again without it."
        )
    raise InputError(f"{folder} holds no model. Give the folder of a finished search, or of a job.")


def _damaged(folder: Path, cause: str) -> InputError:
    return InputError(f"The model in {folder} is damaged: {cause}. Restore it from a copy.")


def _checksum(content: Any, files: dict[str, bytes]) -> str:
    text = json.dumps(content, sort_keys=True).encode()
    return hashlib.sha256(b"".join([text, *files.values()])).hexdigest()


def _forecaster(content: Content, model: Any) -> FittedModel:
    """Only the parts that need the family or the encoding are named here."""
    family, encoding = _family(content, model), rebuilt(FleetEncoding, content["encoding"])
    fallback = content.get("fallback")
    return rebuilt(
        FittedModel,
        content,
        family=family,
        encoding=encoding,
        recipe=_recipe(content["recipe"], encoding.first),
        model=_model(content["model"], for_fleets(family), encoding),
        candidates=tuple(_candidate(c, family.space.parameters) for c in content["candidates"]),
        fallback=fallback and _model(fallback, without_weather.FAMILY, encoding),
    )


def _recipe(content: Content, own: Encoding) -> Recipe:
    grid = {"step": own.step, "utc_offset_seconds": own.utc_offset_seconds}
    spacing = {"every": content.get("origin_every", 1), "anchor": content.get("origin_anchor", 0)}
    schedule = rebuilt(Schedule, content.get("timetable", {}), **grid, **spacing)
    return rebuilt(Recipe, content, schedule=schedule)


def _model(content: Content, family: FleetFamily, encoding: FleetEncoding) -> Model:
    members = tuple(
        rebuilt(Member, each, candidate=_candidate(each["candidate"], family.space.parameters))
        for each in content["members"]
    )
    return rebuilt(Model, content, ensemble=Ensemble(family, members, encoding.scaled_bounds))


def _family(content: Content, model: Any) -> Searchable:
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
