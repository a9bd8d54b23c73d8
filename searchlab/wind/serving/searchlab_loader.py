"""What MLflow imports to load a model. A copy of this file is stored with each model."""

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def _load_pyfunc(data_path: str) -> Any:
    """Uses the installed searchlab, and only without one the copy that the model carries."""
    if find_spec("searchlab") is None:
        sys.path.append(str(Path(__file__).with_name("bundled")))
    from searchlab.wind.serving.pyfunc import ServedForecaster

    return ServedForecaster(data_path)
