"""Distributed hyperparameter search for wind forecasting, at one site or a fleet.

`search` finds and tests a model, `compare` sets several side by side, `backtest` walks forward
with refits, `audit` checks a family for look-ahead, and `load` gives a model to forecast with.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from searchlab.exceptions import ForecastWarning, InputError, SearchFailedError, SearchlabError
from searchlab.version import VERSION as __version__

if TYPE_CHECKING:
    from searchlab.api.auditing import Audit, audit
    from searchlab.api.backtesting import backtest
    from searchlab.api.comparing import compare
    from searchlab.api.deciding import ramps, windows
    from searchlab.api.reading import read_series
    from searchlab.api.searching import search
    from searchlab.forecasting.forecaster import Forecaster, load
    from searchlab.runs.folder import Comparison, Run

__all__ = [
    "Audit",
    "Comparison",
    "ForecastWarning",
    "Forecaster",
    "InputError",
    "Run",
    "SearchFailedError",
    "SearchlabError",
    "__version__",
    "audit",
    "backtest",
    "compare",
    "load",
    "ramps",
    "read_series",
    "search",
    "windows",
]

# Imported on first use, so that a worker or `--help` loads only what it needs.
_MODULES = {
    "Audit": "api.auditing",
    "Comparison": "runs.folder",
    "Forecaster": "forecasting.forecaster",
    "Run": "runs.folder",
    "audit": "api.auditing",
    "backtest": "api.backtesting",
    "compare": "api.comparing",
    "load": "forecasting.forecaster",
    "ramps": "api.deciding",
    "windows": "api.deciding",
    "read_series": "api.reading",
    "search": "api.searching",
}


def __getattr__(name: str) -> Any:
    if name == "tune":
        return import_module("searchlab.tune")
    if name in _MODULES:
        return getattr(import_module(f"searchlab.{_MODULES[name]}"), name)
    raise AttributeError(f"module 'searchlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "tune"]
