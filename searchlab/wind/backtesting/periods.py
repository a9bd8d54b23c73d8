"""A backtest's refits as a job. Each period is a task, and is kept on disk once it is done."""

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from pyarrow import parquet

from searchlab.exceptions import SearchFailedError
from searchlab.execution.work import Needs, Outcome
from searchlab.progress import Progress
from searchlab.study.session import Session
from searchlab.support.files import atomic_path
from searchlab.wind.backtesting.plan import BacktestPlan
from searchlab.wind.data.fleet import Fleet, sites_in
from searchlab.wind.folders.runs import Run
from searchlab.wind.forecasting.checks import source
from searchlab.wind.forecasting.forecaster import Forecaster, load
from searchlab.wind.forecasting.replacement import tried_replacement
from searchlab.wind.forecasting.training.refit import retraining
from searchlab.wind.notices import Notice, announce, as_records, from_records, noticing_failure
from searchlab.wind.results.forecasts import Forecasts, forecasts_from
from searchlab.wind.scheduling.refits import Period
from searchlab.wind.search.objective import USUAL_TIMEOUT

NOTES, CODES, IS_NEW = "notes", "codes", "is_new"


@dataclass(frozen=True, eq=False)
class WalkForward:
    """The data and the searches' winners, which every period of a backtest shares."""

    fleet: Fleet
    winners: Mapping[pd.Timestamp, Forecaster]
    """By the time of their search."""
    needs: Needs = Needs(threads=1, ignores_warnings=True)

    def prepare(self) -> None:
        pass


@dataclass(frozen=True, eq=False)
class RefitAndForecast:
    period: Period
    returns_model: bool
    cost: float
    timeout: float
    serving: Forecaster | None = None
    """In operation, the model of the period before, which a refit must beat."""

    def run(self, walk: WalkForward) -> tuple[pd.DataFrame, Forecaster | None]:
        """The forecasts beside the references', and the model if it is wanted."""
        fleet, (fitted_at, searched_at, cutoffs) = walk.fleet, self.period
        before = forecaster = self.serving or walk.winners[searched_at]
        notes = list[Notice]()
        if fitted_at != searched_at:
            what = f"The earlier model served on, because the refit at {fitted_at}"
            with noticing_failure(what, notes.append):
                forecaster, found = self._refitted(before, fleet)
                notes += [each.prefixed(f"The refit at {fitted_at}: ") for each in found]
        made = forecasts_from(forecaster, fleet, cutoffs, fleet.index.searchsorted(fitted_at) + 1)
        table = made.table
        if forecaster.encoding.first.known_ahead:
            table = table[table["time"] <= fleet.index[-1]]
        table.attrs[NOTES] = as_records([*notes, *made.notes])
        table.attrs[CODES] = made.codes
        table.attrs[IS_NEW] = fitted_at == searched_at or forecaster is not before
        return table, forecaster if self.returns_model else None

    def _refitted(self, model: Forecaster, fleet: Fleet) -> tuple[Forecaster, list[Notice]]:
        if self.serving:
            replacement = tried_replacement(model, fleet, self.period.fitted_at)
            return replacement.model or model, replacement.notes
        training = retraining(model, fleet, self.period.fitted_at)
        # The values that it learns from have been reviewed at the origins before it.
        found = [text for text in training.fleet.warnings if text not in fleet.warnings]
        return model.refitted(training, Progress()), found + source.of_training(model, training)


class PeriodsJob:
    is_asynchronous = False

    def __init__(
        self, walk: WalkForward, plan: BacktestPlan, run: Run, session: Session, is_strict: bool
    ) -> None:
        self.context, self._is_strict = walk, is_strict
        self._periods, self._run, self._session = plan.periods, run, session
        self._folder = run.folder / ".periods"
        # The latest come first: they have the most to learn from, and so take longest.
        self._waiting = [each for each in self._periods[::-1] if not self._is_done(each)]
        self._left, self._in_turn = len(self._waiting), plan.is_operation

    @property
    def finished(self) -> bool:
        return not self._left

    def next_tasks(self, workers: int, own_workers: int) -> list[RefitAndForecast]:
        waiting: list[Period] = []
        if not self._in_turn:
            waiting, self._waiting = self._waiting, []
        elif 0 < len(self._waiting) == self._left:
            waiting = [self._waiting.pop()]
        members = max(len(winner.candidates) for winner in self.context.winners.values())
        timeout = 60 + 3 * self._session.options.timeout(USUAL_TIMEOUT) * members
        return [
            RefitAndForecast(
                each, self._in_turn or each is self._periods[-1], 5.0, timeout, self._serving(each)
            )
            for each in waiting
        ]

    def _serving(self, period: Period) -> Forecaster | None:
        if not self._in_turn or period.fitted_at == period.searched_at:
            return None
        before = [each for each in self._periods if each.cutoffs[0] < period.cutoffs[0]][-1]
        family = self.context.winners[period.searched_at].family
        return load(self._path(before).with_suffix(""), model=family)

    def withdraw(self, tasks: Sequence[RefitAndForecast]) -> bool:
        return False

    def deliver(
        self, tasks: Sequence[RefitAndForecast], outcomes: Sequence[Outcome], worker: str
    ) -> None:
        for task, outcome in zip(tasks, outcomes, strict=True):
            if outcome.failure:
                raise SearchFailedError(
                    f"The refit at {task.period.fitted_at} failed: {outcome.failure}. The other "
                    f"periods are kept for --resume.\n{outcome.traceback or ''}".strip()
                )
            table, forecaster = outcome.value
            announce(from_records(table.attrs[NOTES]), self._is_strict)
            if forecaster:
                is_last = task.period.cutoffs[0] == self._periods[-1].cutoffs[0]
                place = (
                    self._run.folder / "model"
                    if is_last
                    else self._path(task.period).with_suffix("")
                )
                shutil.rmtree(place, ignore_errors=True)
                forecaster.save(place)
            with atomic_path(self._path(task.period)) as partial:
                table.to_parquet(partial, index=False)
            self._left -= 1
            done = len(self._periods) - self._left
            self._session.progress.step(f"{done} of {len(self._periods)} periods forecast")

    def results(self) -> tuple[Forecasts, list[pd.Timestamp]]:
        """All periods' forecasts, by site and then origin, and when a new model was fitted."""
        tables = [pd.read_parquet(self._path(period)) for period in self._periods]
        notes = [note for table in tables for note in from_records(table.attrs.pop(NOTES))]
        codes = {origin: own for table in tables for origin, own in table.attrs.pop(CODES).items()}
        pairs = zip(self._periods, tables, strict=True)
        fits = [period.fitted_at for period, table in pairs if table.attrs.pop(IS_NEW, True)]
        table = pd.concat(tables, ignore_index=True)
        order = pd.factorize(sites_in(table))[0].argsort(kind="stable")
        return Forecasts(table.iloc[order].reset_index(drop=True), notes, codes), fits

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _is_done(self, period: Period) -> bool:
        """A period from before format 4 lacks some columns, and is forecast again."""
        return (
            self._path(period).exists() and "mean" in parquet.read_schema(self._path(period)).names
        )

    def _path(self, period: Period) -> Path:
        return self._folder / f"{period.cutoffs[0]}.parquet"
