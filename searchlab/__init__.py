"""Distributed hyperparameter search for wind forecasting."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from searchlab.exceptions import InputError, SearchFailedError, SearchlabError
from searchlab.version import VERSION as __version__

if TYPE_CHECKING:
    from searchlab.data.reader import read_series
    from searchlab.forecasting.storage import load
    from searchlab.study.audit import audit
    from searchlab.study.comparison import compare
    from searchlab.study.single import search

__all__ = [
    "InputError",
    "SearchFailedError",
    "SearchlabError",
    "__version__",
    "audit",
    "compare",
    "load",
    "read_series",
    "search",
]

# Imported on first use, so that a worker or `--help` loads only what it needs.
_HOMES = {
    "audit": "searchlab.study.audit",
    "compare": "searchlab.study.comparison",
    "load": "searchlab.forecasting.storage",
    "read_series": "searchlab.data.reader",
    "search": "searchlab.study.single",
}


def __getattr__(name: str) -> Any:
    if name == "tune":
        return import_module("searchlab.tune")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'searchlab' has no attribute {name!r}")
