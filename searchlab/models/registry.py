"""The families by name, and a user's own."""

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from searchlab.exceptions import InputError, unknown_name
from searchlab.models import lagged_families as lagged
from searchlab.models.auto.family import Auto
from searchlab.models.evolved_esn import GafRcDesign, RcDesign
from searchlab.models.family import Searchable
from searchlab.models.holt_winters import HoltWintersFamily
from searchlab.models.pooled.lightgbm import LightGbm
from searchlab.models.pooled.quantile_net import QuantileNet
from searchlab.models.references import REFERENCES
from searchlab.models.regressor import regressor_family
from searchlab.models.sarima import Sarima
from searchlab.models.spectral import Spectral
from searchlab.models.weather_reference import WeatherRegression

FAMILIES: dict[str, Searchable] = {
    family.name: family
    for family in (
        Auto(),
        GafRcDesign(),
        RcDesign(),
        lagged.CLASSIC_ESN,
        lagged.TWESN,
        lagged.MLP,
        lagged.TW_MLP,
        lagged.ANFIS,
        lagged.TW_ANFIS,
        HoltWintersFamily(),
        Sarima(),
        lagged.NARX,
        lagged.HW_NARX,
        Spectral(),
        LightGbm(),
        QuantileNet(),
        *REFERENCES,
        WeatherRegression(),
    )
}


def resolve_family(model: Any) -> Searchable:
    """From a name, `file.py:NAME`, `module:NAME`, a Family or a scikit-learn regressor."""
    if isinstance(model, str):
        if model in FAMILIES:
            return FAMILIES[model]
        if ":" not in model:
            raise unknown_name("model", model, [*FAMILIES, "FILE.py:NAME"])
        source, name = model.rsplit(":", 1)
        module = _imported(source)
        if not hasattr(module, name):
            raise unknown_name(f"name in {source}:", name, [n for n in dir(module) if n[0] != "_"])
        model = getattr(module, name)
    if isinstance(model, type):
        model = model()
    if isinstance(model, Searchable):
        if not getattr(model, "name", None):
            raise InputError(f"The family {type(model).__name__} needs a `name`.")
        return model
    if hasattr(model, "get_params") and hasattr(model, "predict"):
        return regressor_family(model)
    raise InputError(f"{model!r} is neither a searchlab Family nor a scikit-learn regressor.")


def is_built_in(family: Searchable) -> bool:
    known = FAMILIES.get(family.name)
    return type(known) is type(family) and known.description == family.description


def _imported(source: str) -> ModuleType:
    try:
        if not source.endswith(".py"):
            return importlib.import_module(source)
        spec = importlib.util.spec_from_file_location(f"user_{Path(source).stem}", source)
        assert spec and spec.loader
        sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    except Exception as error:
        raise InputError(f"Cannot load {source}: {type(error).__name__}: {error}") from error
    return module
