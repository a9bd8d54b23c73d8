"""Options from a TOML file."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from searchlab.exceptions import InputError
from searchlab.options.declaring import COMMON, Option

FILES = ("data", "weather", "outages")
"""These options name files, relative to the TOML file."""


@dataclass(frozen=True, kw_only=True)
class ConfigFile:
    config: str | None = Option(
        COMMON, "FILE", "A TOML file of options; those given here win."
    ).field()


def read_toml(path: Path) -> dict[str, Any]:
    try:
        content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the settings in {path}: {error}") from None
    except RecursionError:
        raise InputError(f"Cannot read the settings in {path}: they are nested too deep.") from None
    return {name.replace("-", "_"): value for name, value in content.items()}


def with_config(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, over those in the TOML file that `config` names."""
    given = {name: value for name, value in options.items() if value is not None}
    if "config" not in given:
        return given
    path = Path(given.pop("config"))
    stored = read_toml(path)
    for name in stored.keys() & FILES:
        own = stored[name]
        is_list = isinstance(own, list)
        stored[name] = [path.parent / str(f) for f in own] if is_list else path.parent / str(own)
    if (beside := path.parent / str(stored.get("coordinates"))).is_file():
        stored["coordinates"] = beside
    if isinstance(stored.get("params"), Mapping):
        given["params"] = {**stored["params"], **given.get("params", {})}
    return stored | given
