"""A search's winner, fitted and ready to forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from searchlab.arrays import Floats, Ints
from searchlab.data.columns import kind_of
from searchlab.data.options import ReadOptions
from searchlab.data.reader import Source, read_series
from searchlab.data.series import Series, describe_step
from searchlab.evaluation.dataset import Dataset
from searchlab.evaluation.encoding import Encoding
from searchlab.evaluation.folds import make_folds, usable_origins
from searchlab.exceptions import InputError
from searchlab.forecasting.blending import blend_shares
from searchlab.forecasting.intervals import ERROR_WINDOWS, Intervals, quantile_name
from searchlab.models.family import Family, State
from searchlab.space import Candidate

HeldOut = NDArray[np.float32]
"""Out-of-fold forecasts. Single precision, since a search may hold those of every candidate."""


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """What turns candidates into a forecaster, beside the data."""

    folds: int
    fold_scheme: str
    quantiles: tuple[float, ...]
    capacity: float | None


@dataclass(frozen=True, eq=False)
class Member:
    candidate: Candidate
    state: State
    shares: Floats
    """Its weight in the blend, by horizon."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecaster:
    family: Family
    encoding: Encoding
    recipe: Recipe
    reading: ReadOptions
    members: tuple[Member, ...]
    intervals: Intervals

    @classmethod
    def trained(
        cls,
        family: Family,
        candidates: Sequence[Candidate],
        data: Dataset,
        *,
        encoding: Encoding,
        recipe: Recipe,
        reading: ReadOptions,
        out_of_fold: Sequence[HeldOut | None] | None = None,
    ) -> "Forecaster":
        """Blend, calibrate and fit on all of `data`. `out_of_fold` saves repeating those folds."""
        folds = make_folds(data, recipe.folds, recipe.fold_scheme)
        held_out = [
            family.cross_validate(each, data, folds).out_of_fold.astype(np.float32)
            if own is None
            else own
            for each, own in zip(candidates, out_of_fold or [None] * len(candidates), strict=True)
        ]
        shares, rows = blend_shares(held_out, data.targets), usable_origins(data)
        blended = np.zeros(data.targets.shape)
        members = []
        for candidate, own, forecasts in zip(candidates, shares, held_out, strict=True):
            if own.any():
                blended += own * forecasts
                members.append(
                    Member(candidate, family.fit(candidate, _served(data, own), rows), own)
                )
        return cls(
            family=family,
            encoding=encoding,
            recipe=recipe,
            reading=reading,
            members=tuple(members),
            intervals=Intervals.calibrated(
                recipe.quantiles, _bounded(blended, encoding, recipe), data
            ),
        )

    def forecast(self, data: Source = None, **reading: Any) -> pd.DataFrame:
        """The next steps from the last observation: origin, horizon, time, forecast, quantiles.

        `data` is read as the search read its own, unless `reading` says otherwise.
        """
        series = self.read(data, **reading)
        origin = int(np.flatnonzero(series.values.notna())[-1])
        dataset = self.encoding.encode(series, origin + 1)
        self._check_enough(series, dataset)
        if (memory := self.family.memory(dataset)) is not None:
            # Older rows cannot change the result, and would only make it slower.
            forgotten = max(0, origin - memory - max(ERROR_WINDOWS) - max(dataset.horizons))
            series, dataset = (
                replace(series, frame=series.frame[forgotten:]),
                dataset.since(forgotten),
            )
        return self._table(series, dataset, np.array([len(dataset) - 1]))

    def backtest(self, series: Series, origins: Ints) -> pd.DataFrame:
        """The same from each of these rows, beside what was then observed."""
        table = self._table(series, self.encoding.encode(series), origins)
        table.insert(3, "observed", series.values.reindex(table["time"]).to_numpy())
        return table

    def refit(self, data: Source = None, **reading: Any) -> "Forecaster":
        """The same candidates fitted on all of `data`, without a search."""
        series = self.read(data, **reading).without_long_empty_edges()
        encoding = self.encoding.fitted(series, len(series))
        return self.trained(
            self.family,
            [member.candidate for member in self.members],
            encoding.encode(series),
            encoding=encoding,
            recipe=self.recipe,
            reading=self.reading,
        )

    def save(self, folder: Any) -> None:
        from searchlab.forecasting.storage import save

        save(self, folder)

    def read(self, data: Source = None, **reading: Any) -> Series:
        """`data` as a series that this model can use."""
        series = read_series(data, like=self.reading, **reading)
        encoding = self.encoding
        if series.step != encoding.step:
            finer = describe_step(encoding.step).replace(" ", "")
            remedy = f"Average it with --resample {finer}." if series.step < encoding.step else ""
            raise InputError(
                f"The model was fitted on steps of {describe_step(encoding.step)}, but this data "
                f"has steps of {describe_step(series.step)}. {remedy or 'Give data at that step.'}"
            )
        kinds = {kind_of(each.target, each.unit) for each in (series, encoding)}
        if len({series.unit, encoding.unit} - {""}) > 1 or kinds == {"speed", "power"}:
            raise InputError(
                f"The model forecasts {encoding.target!r} {encoding.unit}, but this data holds "
                f"{series.target!r} {series.unit}. Convert it, or choose a column with --target."
            )
        for name in (*encoding.covariates, *encoding.known_ahead):
            try:
                series.column(name)
            except InputError as error:
                raise InputError(f"The model needs the covariate {name!r}. {error}") from None
        return series

    def scaled_forecasts(self, data: Dataset) -> Floats:
        blend = np.zeros((len(data), len(data.horizons)))
        for member in self.members:
            own = self.family.predict(member.candidate, member.state, _served(data, member.shares))
            served = member.shares > 0
            blend[:, served] += member.shares[served] * own.reshape(len(data), -1)
        return _bounded(blend, self.encoding, self.recipe)

    def _table(self, series: Series, data: Dataset, origins: Ints) -> pd.DataFrame:
        forecasts = self.scaled_forecasts(data)
        quantiles = self.intervals.around(forecasts, data)[origins]
        scaled = np.dstack([forecasts[origins], quantiles]).reshape(-1, 1 + quantiles.shape[2])
        values = np.clip(self.encoding.scale.undo(scaled), *_bounds(self.encoding, self.recipe))
        times = series.frame.index[origins].repeat(len(data.horizons))
        horizons = np.tile(data.horizons, len(origins))
        names = ["forecast", *map(quantile_name, self.intervals.levels)]
        return pd.DataFrame(
            {"origin": times, "horizon": horizons, "time": times + horizons * series.step}
            | dict(zip(names, values.T, strict=True))
        )

    def _check_enough(self, series: Series, data: Dataset) -> None:
        needed = max(self.family.history(m.candidate, m.state, data) for m in self.members)
        history = len(data) - int(np.argmax(~np.isnan(data.observed)))
        if history < needed:
            raise InputError(
                f"Too little history: the model needs {needed} steps of "
                f"{describe_step(series.step)} up to the last observation, and this data has "
                f"{history}. Give a longer file."
            )
        for name in self.encoding.covariates:
            if series.column(name).iloc[: len(data)].isna().all():
                raise InputError(f"The model needs the covariate {name!r}, which is empty here.")
        origin = series.frame.index[len(data) - 1]
        times = pd.DatetimeIndex([origin + horizon * series.step for horizon in data.horizons])
        for name in self.encoding.known_ahead:
            if series.column(name).reindex(times).isna().any():
                raise InputError(
                    f"The model needs {name!r} for the times it forecasts, up to {times[-1]}. "
                    f"Add those rows to the file, leaving {series.target!r} empty."
                )


def _served(data: Dataset, shares: Floats) -> Dataset:
    """A member is fitted and run only for the horizons in which it has a share."""
    return replace(data, horizons=tuple(np.array(data.horizons)[shares > 0].tolist()))


def _bounds(encoding: Encoding, recipe: Recipe) -> tuple[float, float]:
    """Not below zero, unless the training data was, and not above the capacity.

    Without a capacity, a range's width above the training maximum stops a runaway model.
    """
    scale = encoding.scale
    return min(0.0, scale.low), recipe.capacity or scale.low + 2 * scale.span


def _bounded(scaled: Floats, encoding: Encoding, recipe: Recipe) -> Floats:
    return np.clip(scaled, *encoding.scale.apply(np.array(_bounds(encoding, recipe))))
