"""A series split, scaled and folded: all that a worker needs."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType

import numpy as np

from searchlab.arrays import Ints
from searchlab.data.columns import find_column
from searchlab.data.series import Series
from searchlab.evaluation.dataset import Dataset, futures
from searchlab.evaluation.encoding import Encoding
from searchlab.evaluation.fitness import CrossValidation
from searchlab.evaluation.folds import Folds, make_folds
from searchlab.exceptions import InputError
from searchlab.forecasting.forecaster import Recipe
from searchlab.models.family import Family
from searchlab.study.settings import SearchSettings, as_list

SHORTLIST_FORECASTS = 25_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    family: Family
    series: Series
    encoding: Encoding
    recipe: Recipe
    fitness: str
    training_rows: int

    @classmethod
    def of(cls, series: Series, family: Family, settings: SearchSettings) -> "Problem":
        """Raises InputError for whatever would stop a search of this series."""
        series = series.without_long_empty_edges()
        covariates = _columns(series, settings.covariates, "--covariates")
        known_ahead = _columns(series, settings.known_ahead, "--known-ahead")
        warnings = list(series.warnings)
        if (covariates or known_ahead) and not family.takes_covariates:
            warnings.append(f"{family.name} uses the target alone; the covariates were left out.")
            covariates = known_ahead = ()
        kept = list(dict.fromkeys([series.target, *covariates, *known_ahead]))
        rows = int(len(series) * (1 - settings.test_size))
        _check_target(series, rows, settings)
        offset = series.frame.index[0].utcoffset()
        encoding = Encoding(
            target=series.target,
            unit=series.unit,
            step_seconds=series.step.total_seconds(),
            utc_offset_seconds=None if offset is None else offset.total_seconds(),
            horizons=settings.horizon,
            covariates=covariates,
            known_ahead=known_ahead,
            fill=settings.fill,
            published=settings.protocol == "published",
        )
        problem = cls(
            family=family,
            series=replace(series, frame=series.frame[kept], warnings=tuple(warnings)),
            encoding=encoding.fitted(series, rows),
            recipe=Recipe(
                folds=settings.folds,
                fold_scheme=settings.fold_scheme,
                quantiles=settings.quantiles,
                capacity=settings.capacity,
            ),
            fitness=settings.fitness or family.defaults.fitness,
            training_rows=rows,
        )
        problem._check_parts()
        return problem

    def __getstate__(self) -> dict[str, object]:
        return {k: v for k, v in vars(self).items() if k not in ("training", "folds")}

    @cached_property
    def training(self) -> Dataset:
        """The only data that candidates see. The test part is not in it."""
        return self.encoding.encode(self.series, self.training_rows)

    @cached_property
    def folds(self) -> Folds:
        return make_folds(self.training, self.recipe.folds, self.recipe.fold_scheme)

    @property
    def shortlist(self) -> int:
        """How many candidates may be blended. The driver holds the forecasts of them all."""
        affordable = SHORTLIST_FORECASTS // (self.training_rows * len(self.encoding.horizons))
        return min(self.family.defaults.shortlist, max(affordable, 8))

    @property
    def test_origins(self) -> Ints:
        observed = np.flatnonzero(self.series.values.notna())
        return observed[observed >= self.training_rows]

    @property
    def fingerprint(self) -> str:
        return self.series.fingerprint(list(self.series.frame)[1:])

    def prepare(self) -> None:
        """Makes the folds and starts numba's runtime, which takes longer than many candidates."""
        assert self.folds
        CrossValidation.of(np.zeros((1, 1, 1)), Folds.single(np.zeros((1, 1)), np.ones(1, bool)))

    def user_modules(self) -> list[ModuleType]:
        """The modules behind a user's own family that workers cannot be expected to have."""
        modules = (sys.modules.get(name) for name in self.family.source_modules())
        return [
            module
            for module in modules
            if module
            and module.__name__.split(".")[0] not in ("searchlab", "__main__", "builtins", "abc")
            and "-packages" not in (getattr(module, "__file__", None) or "-packages")
        ]

    def _check_parts(self) -> None:
        assert self.folds
        values = self.series.values.to_numpy()[self.training_rows :]
        targets = futures(values, self.encoding.horizons)[~np.isnan(values)]
        if (~np.isnan(targets)).sum(axis=0).min() < 2:
            raise InputError(
                f"The series is too short to test at horizon {max(self.encoding.horizons)}: its "
                f"test part has {len(targets)} observations. Give more data, raise --test-size "
                "or lower --horizon."
            )


def _columns(series: Series, wanted: Sequence[str], option: str) -> tuple[str, ...]:
    found = []
    for text in wanted:
        try:
            found.append(find_column(series.frame.columns, text, series.file_columns))
        except InputError:
            found += [find_column(series.frame, n, series.file_columns) for n in as_list(text)]
    if series.target in found:
        raise InputError(f"{series.target!r} is the target, so it cannot be in {option}.")
    return tuple(dict.fromkeys(found))


def _check_target(series: Series, rows: int, settings: SearchSettings) -> None:
    training = series.values.iloc[:rows].dropna()
    if len(training) <= max(settings.horizon):
        raise InputError(
            f"The series is too short for horizon {max(settings.horizon)}: its training part has "
            f"{len(training)} observations. Give more data, or lower --horizon."
        )
    if training.min() == training.max():
        raise InputError(
            f"{series.target!r} is constant ({training.iloc[0]:g}) in the training part, so there "
            "is nothing to learn. Check the sensor, or choose another column with --target."
        )
    if settings.capacity and training.quantile(0.95) > 1.1 * settings.capacity:
        raise InputError(
            f"--capacity {settings.capacity:g} is well below the data, which reaches "
            f"{training.max():g}. Give it in the data's own unit."
        )
