"""What the pages and workbooks read of a folder of results."""

from pathlib import Path
from typing import Any, Protocol

import pandas as pd


class Results(Protocol):
    folder: Path

    @property
    def summary(self) -> dict[str, Any]: ...


class SearchResults(Results, Protocol):
    @property
    def test(self) -> pd.DataFrame: ...

    @property
    def predictions(self) -> pd.DataFrame: ...

    @property
    def references(self) -> pd.DataFrame: ...

    @property
    def candidates(self) -> pd.DataFrame: ...
