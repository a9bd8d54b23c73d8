"""A model's forecasts from many origins, beside those of the references."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from searchlab.exceptions import CandidateError
from searchlab.space import Candidate
from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.support.files import write_long_csv
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.series import Series
from searchlab.wind.evaluation.dataset import Dataset, LearntCutoffs
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.evaluation.folds import usable_cutoffs
from searchlab.wind.forecasting.availability import Limits
from searchlab.wind.forecasting.forecaster import Forecaster
from searchlab.wind.forecasting.steps.delivering import delivered_rows
from searchlab.wind.models.references import REFERENCES, Reference
from searchlab.wind.models.weather_reference import WeatherRegression
from searchlab.wind.notices import Notice


@dataclass(frozen=True, eq=False)
class Forecasts:
    predictions: pd.DataFrame
    references: pd.DataFrame
    """Row for row with `predictions`."""
    capacities: pd.Series
    """The same, as the model knew them that made each forecast."""
    notes: Sequence[Notice] = ()

    def rows(self, kept: Mask | Ints) -> "Forecasts":
        tables = self.predictions, self.references, self.capacities
        predictions, references, capacities = (t.iloc[kept].reset_index(drop=True) for t in tables)
        return Forecasts(predictions, references, capacities, self.notes)

    def write(self, folder: Path, **marking: bool) -> None:
        # Each time comes once for every horizon, and formatting them is most of the writing.
        times = {}
        for name in ("origin", "time"):
            codes, distinct = pd.factorize(self.predictions[name])
            times[name] = pd.Categorical.from_codes(codes, [str(time) for time in distinct])
        write_long_csv(folder / "predictions.csv", self.predictions.assign(**times, **marking))
        write_long_csv(folder / "references.csv", self.references.astype(np.float32))


def forecasts_from(forecaster: Forecaster, fleet: Fleet, cutoffs: Ints, rows: int) -> Forecasts:
    """The references learn from the first `rows`, and always see the live measurements."""
    predictions, notes = forecaster.reviewed_backtest(fleet, cutoffs)
    if predictions["forecast"].isna().any():
        raise CandidateError("its forecasts of the test part are not finite")
    whole, limits, sites = forecaster.prepared(fleet), forecaster.limits(fleet, cutoffs), []
    delivered, capacities = forecaster.delivered(fleet, cutoffs), []
    for name, own in forecaster.encoding.sites.items():
        table = _references(own, whole.sites[name], cutoffs, rows, forecaster.recipe.learnt)
        if limits:
            table[:] = Limits(*map(np.ravel, limits[name])).applied(table.to_numpy())
        sites.append(delivered_rows(table, delivered))
        # A farm may grow between refits. One that is partly stopped keeps its size.
        growth = limits[name].share.clip(1) if limits else np.ones(delivered.shape)
        capacities.append((own.capacity or np.nan) * growth[delivered])
    sites += [sum(sites[1:], sites[0])] if forecaster.total else []
    capacities += [sum(capacities[1:], capacities[0])] if forecaster.total else []
    by_row = pd.Series(np.concatenate(capacities))
    return Forecasts(predictions, pd.concat(sites, ignore_index=True), by_row, notes)


def _references(
    encoding: Encoding, series: Series, cutoffs: Ints, rows: int, learnt: LearntCutoffs
) -> pd.DataFrame:
    """The references' forecasts for one site, a column each."""

    def forecasts(reference: Reference, whole: Dataset) -> Floats:
        training = whole.take(np.arange(rows))
        state = reference.fit(Candidate(reference.usual), training, usable_cutoffs(training))
        return encoding.scale.undo(reference.at_cutoffs(state, whole, cutoffs)).ravel()

    live, length = replace(encoding, weather_only=False), max(rows, cutoffs[-1] + 1)
    alone = replace(live, covariates=(), known_ahead=(), weather=()).encode(series, length)
    columns = {reference.name: forecasts(reference, alone) for reference in REFERENCES}
    if encoding.has_weather:
        whole = replace(live.encode(series, length), learnt=learnt)
        made = forecasts(WeatherRegression(), whole)
        columns[WeatherRegression.name] = np.clip(made, *encoding.bounds)
    return pd.DataFrame(columns).rename(columns=lambda name: name.replace("-", "_"))
