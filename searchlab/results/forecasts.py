"""A model's forecasts from many origins, beside those of the references."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from searchlab.arrays import Ints, Mask
from searchlab.data.fleet import Fleet
from searchlab.evaluation.folds import usable_origins
from searchlab.exceptions import CandidateError
from searchlab.files import write_long_csv
from searchlab.forecasting.forecaster import Forecaster
from searchlab.models.references import REFERENCES
from searchlab.space import Candidate


@dataclass(frozen=True, eq=False)
class Forecasts:
    predictions: pd.DataFrame
    references: pd.DataFrame
    """Row for row with `predictions`."""

    @classmethod
    def joined(cls, parts: Sequence["Forecasts"]) -> "Forecasts":
        tables = [[part.predictions for part in parts], [part.references for part in parts]]
        return cls(*(pd.concat(each, ignore_index=True) for each in tables))

    def rows(self, kept: Mask | Ints) -> "Forecasts":
        return Forecasts(*(t.iloc[kept].reset_index(drop=True) for t in vars(self).values()))

    def write(self, folder: Path, **marking: bool) -> None:
        # Each time comes once for every horizon, and formatting them is most of the writing.
        times = {}
        for name in ("origin", "time"):
            codes, distinct = pd.factorize(self.predictions[name])
            times[name] = pd.Categorical.from_codes(codes, [str(time) for time in distinct])
        write_long_csv(folder / "predictions.csv", self.predictions.assign(**times, **marking))
        write_long_csv(folder / "references.csv", self.references.astype(np.float32))


def forecasts_from(forecaster: Forecaster, fleet: Fleet, origins: Ints, rows: int) -> Forecasts:
    """The references learn from the first `rows`, and always see the live measurements."""
    predictions = forecaster.backtest(fleet, origins)
    if predictions["forecast"].isna().any():
        raise CandidateError("its forecasts of the test part are not finite")
    sites = []
    for name, own in forecaster.encoding.sites.items():
        alone = replace(own, covariates=(), known_ahead=(), weather=(), weather_only=False)
        training, whole = (alone.encode(fleet.sites[name], n) for n in (rows, origins[-1] + 1))
        columns = []
        for reference in REFERENCES:
            usual = Candidate(reference.usual)
            state = reference.fit(usual, training, usable_origins(training))
            columns.append(own.scale.undo(reference.predict(usual, state, whole)[origins]).ravel())
        sites.append(np.column_stack(columns))
    sites += [np.sum(sites, axis=0)] if forecaster.total else []
    names = [reference.name.replace("-", "_") for reference in REFERENCES]
    return Forecasts(predictions, pd.DataFrame(np.vstack(sites), columns=names))
