"""A search's folder, and reading its results."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.files import read_json
from searchlab.forecasting.forecaster import Forecaster
from searchlab.forecasting.storage import load
from searchlab.runs.claim import SETTINGS
from searchlab.runs.journal import Journal
from searchlab.runs.shortlist import Shortlist

FORMAT = 1
LOOK_AHEAD_NOTICE = (
    "SEES THE FUTURE: the published protocol lets models read values after the forecast origin. "
    "These errors cannot be reached in operation."
)


def read_results(path: Path) -> dict[str, Any]:
    content = read_json(path)
    if not isinstance(content.get("format"), int):
        raise InputError(f"{path} is damaged: it has no format. Restore it from a copy.")
    if content["format"] > FORMAT:
        raise InputError(f"{path} is of format {content['format']}. Upgrade searchlab to read it.")
    return content


class Run:
    """What `searchlab.search` returns. It has finished once summary.json exists."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self.journal = Journal(self.folder / "journal.jsonl")
        self.shortlist = Shortlist(self.folder / ".shortlist")

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    @property
    def finished(self) -> bool:
        return (self.folder / "summary.json").exists()

    @property
    def settings(self) -> dict[str, Any]:
        return read_json(self.folder / SETTINGS)

    @property
    def summary(self) -> dict[str, Any]:
        return read_results(self.folder / "summary.json")

    @property
    def best(self) -> dict[str, Any]:
        return self.summary["best"]

    @property
    def fitness(self) -> float:
        return self.summary["fitness"]

    @property
    def test(self) -> pd.DataFrame:
        """Test errors, a row a horizon."""
        return pd.DataFrame(self.summary["test"]).set_index("horizon")

    @property
    def predictions(self) -> pd.DataFrame:
        return self._table("predictions.csv")

    @property
    def references(self) -> pd.DataFrame:
        """The references' forecasts, row for row with `predictions`."""
        return self._table("references.csv")

    @property
    def candidates(self) -> pd.DataFrame:
        return self._table("candidates.csv")

    def load(self, model: Any = None) -> Forecaster:
        return load(self.folder, model=model)

    def _table(self, name: str) -> pd.DataFrame:
        try:
            table = pd.read_csv(self.folder / name, keep_default_na=False, na_values=[""])
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read {self.folder / name} ({error}).") from None
        for column in {"origin", "time"} & set(table):
            varies = table[column].str[19:].nunique() > 1
            table[column] = pd.to_datetime(table[column], format="ISO8601", utc=varies)
        return table


class Comparison:
    """What `searchlab.compare` returns. It has finished once comparison.json exists."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)

    def __repr__(self) -> str:
        return f"Comparison({str(self.folder)!r})"

    @property
    def summary(self) -> dict[str, Any]:
        return read_results(self.folder / "comparison.json")

    @property
    def groups(self) -> pd.DataFrame:
        """A row for each data, model and searcher: means and deviations over its seeds."""
        return pd.DataFrame(self.summary["groups"])

    @property
    def tests(self) -> pd.DataFrame:
        return pd.DataFrame(self.summary["tests"])

    @property
    def results(self) -> pd.DataFrame:
        """A row for each search and horizon."""
        return pd.DataFrame(self.summary["results"])

    @property
    def curves(self) -> pd.DataFrame:
        """Every improvement of the best fitness, by evaluations and by seconds."""
        return pd.DataFrame(self.summary["curves"])

    @property
    def runs(self) -> list[Run]:
        return [Run(path.parent) for path in sorted(self.folder.glob(f"*/{SETTINGS}"))]


def opened(folder: str | os.PathLike[str]) -> Run | Comparison:
    """Whichever of the two the folder holds."""
    is_comparison = "repeats" in read_json(Path(folder) / SETTINGS)
    return Comparison(folder) if is_comparison else Run(folder)
