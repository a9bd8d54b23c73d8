"""Import paths of earlier releases, and the modules that hold their names now.

`from searchlab.models import Family` keeps working, as does a logged MLflow model that imports
`searchlab.tracking.pyfunc`.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any


def _into(new: str, old: str, names: str) -> dict[str, str]:
    return {f"{old}.{name}": f"{new}.{name}" for name in names.split()}


_IN_WIND = {
    **_into("forecasting.predictors", "forecasting", "blending drift ensemble second_stage"),
    "backtesting.schedule": "scheduling.refits",
    "decisions.scoring": "decisions.backtest_scores",
    "evaluation.spacing": "scheduling.training_cutoffs",
    "forecasting.checks.conforming": "forecasting.steps.conforming",
    "forecasting.checks.new_data": "forecasting.steps.reading",
    "forecasting.checks.review": "forecasting.steps.reviewing notices",
    "forecasting.errors": "forecasting.predictors.past_errors",
    "forecasting.fallback": "forecasting.predictors.without_weather",
    "forecasting.fitted": "forecasting.fitted_model",
    "forecasting.held_out": "forecasting.predictors.out_of_fold",
    "forecasting.memory": "forecasting.predictors.history_length",
    "forecasting.model": "forecasting.predictors.scaled_model",
    "forecasting.power": "decisions.power_curves",
    "forecasting.predicting": "forecasting.steps.predicting",
    "forecasting.recipe": "forecasting.training.recipe forecasting.training.training_data",
    "forecasting.refitting": "forecasting.training.refit",
    "forecasting.renewing": "forecasting.replacement scheduling.refits",
    "forecasting.tables": "forecasting.steps.delivering",
    "forecasting.timetable": "scheduling.schedule",
    "forecasting.timing": "forecasting.steps.known",
    "results.aggregation": "folders.aggregation",
    "results.folders": "folders.runs",
    "results.tracked": "folders.tracked",
    "scoring": "issued",
    "scoring.issued": "data.issued.reading",
}
MOVED = {
    **{
        package: f"wind.{package}"
        for package in (
            *("api", "auditing", "backtesting", "compiling", "data", "decisions"),
            *("evaluation", "forecasting", "models", "results"),
        )
    },
    **_into("wind.data.formats", "data", "cells json_tables layout netcdf publishers sources"),
    **_into("wind.data.formats", "data", "stacking table text wide workbook"),
    **_into("wind.data.times", "data", "clock dates grid time_columns typical_year"),
    **_into(
        "wind.forecasting.quantiles", "forecasting", "adaptation intervals paths staleness total"
    ),
    **_into("wind.forecasting.storage", "forecasting", "migration state_files"),
    **_into("wind.forecasting.checks", "forecasting", "new_data readiness review"),
    **_into("wind.report", "report", "comparison_page decision_charts forecast_charts"),
    **_into("wind.report", "report", "search_page skill_charts workbook"),
    **_into("wind.search", "study", "finishing problem racing writing"),
    "data.weather": "wind.data.weather.runs",
    "data.weather_reader": "wind.data.weather.reader",
    "forecasting.storage": "wind.forecasting.storage.files wind.forecasting.forecaster",
    "runs.folder": "wind.results.folders",
    "runs.wording": "wind.results.wording wind.results.comparison_wording",
    "study.progress": "progress",
    "study.settings": "wind.search.settings options.checks options.config",
    "tracking.pyfunc": "wind.serving.pyfunc",
    **{
        name: f"support.{name}"
        for name in ("arrays", "caller", "environment", "files", "threads", "user_code", "wording")
    },
    "deadline": "execution.deadline",
    **{
        f"wind.{old}": " ".join(f"wind.{each}" for each in new.split())
        for old, new in _IN_WIND.items()
    },
}
"""Without `searchlab.` in front. A package takes its modules along, and a module that was split
names all of its parts."""


def new_places(name: str) -> list[str]:
    """Empty for a module that has not moved."""
    old, inner = name.removeprefix("searchlab."), ""
    while old and old not in MOVED and name.startswith("searchlab."):
        old, _, last = old.rpartition(".")
        inner = f".{last}{inner}"
    return [f"searchlab.{new}{inner}" for new in MOVED.get(old, "").split()]


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        places = new_places(name) if name.startswith("searchlab.") else []
        if places and find_spec(places[0]):
            return ModuleSpec(name, self, is_package=True)
        return None

    def exec_module(self, module: ModuleType) -> None:
        for place in reversed(new_places(module.__name__)):
            names = vars(import_module(place)).items()
            vars(module).update({k: v for k, v in names if k[:2] != "__" or k == "__all__"})


def forward_old_paths() -> None:
    # In front, since an updated checkout keeps the old folders for their __pycache__.
    sys.meta_path.insert(0, _Forwarder())
