"""A model's forecasts from many origins, beside those of the references."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from searchlab.exceptions import CandidateError
from searchlab.space import Candidate
from searchlab.support.arrays import Floats, Ints
from searchlab.support.files import write_long_csv
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.issued.reading import VENDOR
from searchlab.wind.data.series import Series
from searchlab.wind.evaluation.dataset import Dataset, LearntCutoffs
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.evaluation.folds import usable_cutoffs
from searchlab.wind.forecasting.availability import Limits
from searchlab.wind.forecasting.forecaster import Forecaster
from searchlab.wind.forecasting.issuing import issue_many
from searchlab.wind.forecasting.steps.delivering import delivered_rows
from searchlab.wind.forecasting.steps.known import Known
from searchlab.wind.forecasting.steps.publishing import publish
from searchlab.wind.models.references import REFERENCES, Reference
from searchlab.wind.models.weather_reference import WeatherRegression
from searchlab.wind.notices import Notice

REFERENCE, CAPACITY = "reference:", "capacity"


@dataclass(frozen=True, eq=False)
class Forecasts:
    table: pd.DataFrame
    """The delivered rows, with each reference's forecast and the capacity that the model knew."""
    notes: Sequence[Notice] = ()
    codes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Those of the notices at each origin that has any."""

    @property
    def predictions(self) -> pd.DataFrame:
        return self.table.drop(columns=[*self.table.filter(like=REFERENCE), CAPACITY])

    @property
    def references(self) -> pd.DataFrame:
        return self.table.filter(like=REFERENCE).rename(columns=lambda n: n.removeprefix(REFERENCE))

    def published(self, model: Forecaster, penalties: pd.DataFrame | None) -> "Forecasts":
        """On the terms of the model's market, which is how they are written and scored."""
        table, notes = publish(model, self.table, model.recipe.market, penalties=penalties)
        return Forecasts(table, [*self.notes, *notes], self.codes)

    def write(self, folder: Path, runs_used: pd.DataFrame, **marking: bool) -> None:
        write_long_csv(folder / "predictions.csv", _as_text(self.predictions).assign(**marking))
        write_long_csv(folder / "references.csv", self.references.astype(np.float32))
        if len(runs_used):
            write_long_csv(folder / "weather_runs.csv", _as_text(runs_used))


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Each time comes once for every horizon, and formatting them is most of the writing."""
    times = {}
    for name in table.select_dtypes(["datetime", "datetimetz"]):
        codes, distinct = pd.factorize(table[name])
        times[name] = pd.Categorical.from_codes(codes, [str(time) for time in distinct])
    return table.assign(**times)


def forecasts_from(forecaster: Forecaster, fleet: Fleet, cutoffs: Ints, rows: int) -> Forecasts:
    """The references learn from the first `rows`, and always see the live measurements."""
    predictions, notes, codes = issue_many(forecaster, Known(fleet, cutoffs))
    if predictions["forecast"].isna().any():
        raise CandidateError("its forecasts of the test part are not finite")
    whole, limits, sites = forecaster.prepared(fleet), forecaster.limits(fleet, cutoffs), []
    delivered, capacities, shares = forecaster.delivered(fleet, cutoffs), [], []
    for name, own in forecaster.served.sites.items():
        if name in forecaster.encoding.sites:
            table = _references(own, whole.sites[name], cutoffs, rows, forecaster.recipe.learnt)
            shares.append(table / own.size)
        else:
            # No reference can be fitted to a new site, so it gets its share of the others'.
            table = sum(shares[1:], shares[0]) * (own.size / len(shares))
        if limits:
            table[:] = Limits(*map(np.ravel, limits[name])).applied(table.to_numpy())
        sites.append(delivered_rows(table, delivered))
        # A farm may grow between refits. One that is partly stopped keeps its size.
        growth = limits[name].share.clip(1) if limits else np.ones(delivered.shape)
        capacities.append((own.capacity or np.nan) * growth[delivered])
    sites += [sum(sites[1:], sites[0])] if forecaster.total else []
    capacities += [sum(capacities[1:], capacities[0])] if forecaster.total else []
    references = pd.concat(sites, ignore_index=True)
    if VENDOR in predictions:
        references["vendor"] = predictions[VENDOR]
    table = predictions.join(references.add_prefix(REFERENCE))
    return Forecasts(table.assign(**{CAPACITY: np.concatenate(capacities)}), notes, codes)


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
