"""The families by name, and a user's own."""

from typing import Any

from searchlab.exceptions import InputError, unknown_name
from searchlab.support.user_code import loaded
from searchlab.wind.models import lagged_families as lagged
from searchlab.wind.models.auto.family import Auto
from searchlab.wind.models.evolved_esn import GafRcDesign, RcDesign
from searchlab.wind.models.family import Searchable
from searchlab.wind.models.holt_winters import HoltWintersFamily
from searchlab.wind.models.pooled.lightgbm import LightGbm
from searchlab.wind.models.pooled.quantile_net import QuantileNet
from searchlab.wind.models.references import REFERENCES
from searchlab.wind.models.regressor import regressor_family
from searchlab.wind.models.sarima import Sarima
from searchlab.wind.models.spectral import Spectral
from searchlab.wind.models.weather_reference import WeatherRegression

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
        (model,) = loaded(model)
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
