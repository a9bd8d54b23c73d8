"""A search's folder, and reading its results."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.runs import display
from searchlab.runs.claim import SETTINGS
from searchlab.runs.run_folder import SEARCHES, Findings, Labels, RunFolder, read_results
from searchlab.support.files import read_json, without_apostrophe
from searchlab.wind.folders import tracked
from searchlab.wind.forecasting.forecaster import Forecaster, load
from searchlab.wind.results import comparison_wording, wording


class Run(RunFolder):
    """The folder of a search or a backtest. It has finished once summary.json exists.

    Args:
        folder: Its path.

    Example:
        >>> import searchlab
        >>> run = searchlab.search(model="nielsen", horizon="1,6", workers=0, report=False)
        >>> searchlab.Run(run.folder).test["mae"].round(1).tolist()
        [1.1, 1.7]
    """

    def overview(self) -> display.Overview:
        if not self.finished:
            return display.UNFINISHED
        summary = self.summary
        sentences = [f"Winner: {wording.winner(summary)}", *wording.search_verdicts(summary)]
        return [*filter(None, [summary.get("notice")]), *sentences], wording.error_table(summary)

    def labels(self) -> Labels:
        return tracked.labels(self.settings)

    def findings(self) -> Findings:
        return tracked.findings(self.summary)

    def write_report(self) -> None:
        from searchlab.wind.report.search_page import write_search_report

        write_search_report(self)

    def write_workbook(self, path: Path) -> None:
        from searchlab.wind.report.workbook import write_search_workbook

        write_search_workbook(self, path)

    @property
    def best(self) -> dict[str, Any]:
        """The winner's parameters."""
        return self.summary["best"]

    @property
    def fitness(self) -> float:
        return self.summary["fitness"]

    @property
    def test(self) -> pd.DataFrame:
        """Test errors, a row a horizon."""
        return pd.DataFrame(self.summary["test"]).set_index("horizon")

    @property
    def sites(self) -> pd.DataFrame:
        """A fleet's test errors, a row a site; empty for a single series."""
        return pd.DataFrame(self.summary.get("sites", []))

    @property
    def predictions(self) -> pd.DataFrame:
        """Every test forecast, with its quantiles and what was observed."""
        return self._forecasts("predictions.csv")

    @property
    def references(self) -> pd.DataFrame:
        """The references' forecasts, row for row with `predictions`."""
        return self._forecasts("references.csv")

    @property
    def candidates(self) -> pd.DataFrame:
        """Every candidate's parameters and errors."""
        return self._table("candidates.csv")

    @property
    def searches(self) -> list["Run"]:
        """A backtest's searches, oldest first; empty for a search."""
        return [Run(path.parent) for path in sorted(self.folder.glob(f"{SEARCHES}/*/{SETTINGS}"))]

    def load(self, model: Any = None) -> Forecaster:
        """The fitted model. A family of your own must be given again as `model`."""
        return load(self.folder, model=model)

    def _table(self, name: str) -> pd.DataFrame:
        try:
            table = pd.read_csv(
                self.folder / name, dtype={"site": str}, keep_default_na=False, na_values=[""]
            )
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read {self.folder / name} ({error}).") from None
        if "site" in table:
            table["site"] = table["site"].map(
                {n: without_apostrophe(n) for n in table["site"].unique()}
            )
        return table

    def _forecasts(self, name: str) -> pd.DataFrame:
        table = self._table(name)
        # Whole numbers are written without a decimal point.
        whole = table.select_dtypes(int).columns.drop("horizon", errors="ignore")
        table = table.astype(dict.fromkeys(whole, float))
        for column in {"origin", "time"} & set(table):
            varies = table[column].str[19:].nunique() > 1
            table[column] = pd.to_datetime(table[column], format="ISO8601", utc=varies)
        return table


class Comparison(display.Displayed):
    """The folder of a comparison. It has finished once comparison.json exists.

    Args:
        folder: Its path.

    Example:
        >>> import searchlab
        >>> done = searchlab.compare(models="nielsen", horizon=6, repeats=2, workers=0)
        >>> len(searchlab.Comparison(done.folder).runs)
        2
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)

    def overview(self) -> display.Overview:
        if not (self.folder / "comparison.json").exists():
            return display.UNFINISHED
        return comparison_wording.comparison_verdicts(self.summary), comparison_wording.group_table(
            self.summary
        )

    @property
    def summary(self) -> dict[str, Any]:
        return read_results(self.folder / "comparison.json")

    def write_report(self) -> None:
        from searchlab.wind.report.comparison_page import write_comparison_report

        write_comparison_report(self)

    def write_workbook(self, path: Path) -> None:
        from searchlab.wind.report.workbook import write_comparison_workbook

        write_comparison_workbook(self.summary, path)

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
