"""Distributed hyperparameter search for any objective, with wind forecasting built in.

`optimize` tunes any function. For wind, `search` finds and tests a model, `compare` sets several
side by side, `backtest` walks forward with refits, `audit` checks a family for look-ahead, and
`load` gives a model to forecast with. `weather` downloads weather runs, `operate` issues a job's
forecast, and `score` sets issued forecasts against what happened.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from searchlab.exceptions import (
    ForecastWarning,
    InputError,
    SearchFailedError,
    SearchlabError,
    TrialPruned,
)
from searchlab.support.moved import MOVED, forward_old_paths
from searchlab.version import VERSION as __version__

if TYPE_CHECKING:
    from searchlab.optimizing.api import optimize
    from searchlab.optimizing.study import Study
    from searchlab.optimizing.trial import Trial, current_trial
    from searchlab.wind.api.auditing import Audit, audit
    from searchlab.wind.api.backtesting import backtest
    from searchlab.wind.api.comparing import compare
    from searchlab.wind.api.deciding import ramps, windows
    from searchlab.wind.api.downloading import weather
    from searchlab.wind.api.operating import operate
    from searchlab.wind.api.reading import read_series
    from searchlab.wind.api.scoring import score
    from searchlab.wind.api.searching import search
    from searchlab.wind.folders.runs import Comparison, Run
    from searchlab.wind.forecasting.forecaster import Forecaster, load
    from searchlab.wind.notices import Notice

__all__ = [
    "Audit",
    "Comparison",
    "ForecastWarning",
    "Forecaster",
    "InputError",
    "Notice",
    "Run",
    "SearchFailedError",
    "SearchlabError",
    "Study",
    "Trial",
    "TrialPruned",
    "__version__",
    "audit",
    "backtest",
    "compare",
    "current_trial",
    "load",
    "operate",
    "optimize",
    "ramps",
    "read_series",
    "score",
    "search",
    "weather",
    "windows",
]

# Imported on first use, so that a worker or `--help` loads only what it needs.
_MODULES = {
    "Study": "optimizing.study",
    "Trial": "optimizing.trial",
    "current_trial": "optimizing.trial",
    "optimize": "optimizing.api",
    "Audit": "wind.api.auditing",
    "Comparison": "wind.folders.runs",
    "Forecaster": "wind.forecasting.forecaster",
    "Notice": "wind.notices",
    "Run": "wind.folders.runs",
    "audit": "wind.api.auditing",
    "backtest": "wind.api.backtesting",
    "compare": "wind.api.comparing",
    "load": "wind.forecasting.forecaster",
    "ramps": "wind.api.deciding",
    "windows": "wind.api.deciding",
    "read_series": "wind.api.reading",
    "search": "wind.api.searching",
    "score": "wind.api.scoring",
    "operate": "wind.api.operating",
    "weather": "wind.api.downloading",
}

forward_old_paths()


def __getattr__(name: str) -> Any:
    if name in ("tune", "optuna", "space", "wind", *MOVED):
        return import_module(f"searchlab.{name}")
    if name in _MODULES:
        return getattr(import_module(f"searchlab.{_MODULES[name]}"), name)
    raise AttributeError(f"module 'searchlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "tune"]
