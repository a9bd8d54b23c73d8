"""One run of a job: issue the forecast, score the earlier ones, and refit if that is due.

Each step can be repeated, and finds what an earlier run finished. So a run that was killed is
completed by running it again.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from searchlab.exceptions import SearchlabError
from searchlab.files import plain, write_json
from searchlab.progress import Progress
from searchlab.threads import limited_threads
from searchlab.tracking.store import Store
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.downloading.download import download
from searchlab.wind.forecasting import timing
from searchlab.wind.forecasting.checks import new_data, source
from searchlab.wind.forecasting.checks.review import Review
from searchlab.wind.forecasting.forecaster import Forecaster
from searchlab.wind.forecasting.options import ForecastOptions
from searchlab.wind.forecasting.renewing import is_due, renewed
from searchlab.wind.models.registry import is_built_in
from searchlab.wind.operation import status as judging
from searchlab.wind.operation.archive import Archive
from searchlab.wind.operation.inputs import Inputs
from searchlab.wind.operation.job import Job
from searchlab.wind.operation.models import Models
from searchlab.wind.report.issued_pages import write_status_page
from searchlab.wording import listed


class Morning:
    def __init__(self, job: Job, replayed: str | None, progress: Progress) -> None:
        self._job, self._replayed, self._progress = job, replayed, progress
        self._archive, self._alerts = Archive(job.out), list[str]()
        self._recent: pd.DataFrame | None = None
        self._status: dict[str, Any] = {
            "job": job.name,
            "now": replayed or f"{pd.Timestamp.now():%Y-%m-%d %H:%M}",
        }

    def run(self) -> dict[str, Any]:
        """The status. An error is raised only if there is no forecast."""
        try:
            self._deliver()
        except Exception as error:
            self._alerts.append(_described(error))
            self._write_status("failed")
            raise
        with self._alerting("Scoring the earlier forecasts"):
            self._score()
        self._write_status()
        before = len(self._alerts), len(self._models.entries)
        with self._alerting("The refit"):
            self._refit_if_due()
        with self._alerting("Logging to MLflow"):
            self._track()
        if before != (len(self._alerts), len(self._models.entries)):
            self._write_status()
        return self._status

    def _deliver(self) -> None:
        self._models = models = Models(self._job)
        notes = self._download()
        self._inputs = Inputs(self._job, models.first)
        fleet = self._inputs.fleet
        self._now = self._moment(fleet)
        self._issue = issue = timing.due_at(models.first, fleet, self._now)
        self._model, identity = models.serving(issue)
        if not self._archive.path(issue).exists():
            table, found = self._forecast(self._model)
            self._archive.add(
                issue, table, identity, [*models.notes, *notes, *self._inputs.notes, *found]
            )
        self._archive.update_latest()
        identity, warnings = self._archive.issued_with(issue)
        self._alerts += [*warnings, *models.notes, *notes, *self._inputs.notes]
        self._status |= {"now": str(self._now), "origin": str(issue), "model": identity}
        self._status |= {"file": self._archive.path(issue), "warnings": warnings}

    def _moment(self, fleet: Fleet) -> pd.Timestamp:
        if self._replayed:
            return fleet.moment(self._replayed, "--now")
        return pd.Timestamp.now(fleet.index.tz).floor("s", ambiguous=True)

    def _download(self) -> list[str]:
        if not (asked := self._job.download):
            return []
        model = self._models.first
        now = self._moment(new_data.without_measurements(model.encoding, model.reading))
        try:
            download(asked, self._progress, now)
        except (SearchlabError, OSError) as error:
            return [f"The download failed: {error} The forecast fell back on the runs that it had."]
        return []

    def _known(self, fleet: Fleet) -> tuple[Fleet, pd.Timestamp]:
        asked = ForecastOptions(origin=self._issue, now=self._replayed)
        return timing.as_known(self._models.first, fleet, asked)

    def _forecast(self, model: Forecaster) -> tuple[pd.DataFrame, list[str]]:
        given = self._inputs.fleet
        notes = source.of_source(model, given, self._job.reading)
        if unseen := [name for name in given.sites if name not in model.encoding.sites]:
            notes.append(f"The model has not learnt {listed(unseen, 10)}, which has no forecast.")
        fleet = new_data.with_the_models_sites(given, model.encoding, unseen)
        if not fleet.index[0] <= self._issue <= fleet.index[-1] + timing.FARTHEST_ORIGIN:
            # Measurements of quite another time are of no use, but the weather still is.
            fleet = fleet.on(
                pd.DatetimeIndex(
                    [fleet.row_at(self._issue - model.recipe.timetable.lag)], name="time"
                )
            )
        fleet, last_row = self._known(fleet)
        row = fleet.index.searchsorted([last_row])
        with limited_threads(1):
            review = Review(model, fleet, row)
        table = model.issued(fleet, review.prediction, row)
        if table["forecast"].isna().any():
            raise SearchlabError(
                "The model's forecasts are not finite. Search again to replace it."
            )
        return table, notes + review.for_a_delivery()

    def _score(self) -> None:
        fleet, now = self._inputs.fleet, self._now
        if self._replayed:
            fleet = fleet.replayed(now, self._model.recipe.timetable.delay_seconds, ())
        files = self._archive.between(self._issue - judging.RECENT, self._issue)
        scores, self._recent = judging.recent_scores(files, fleet, now)
        self._status |= scores | {"feeds": judging.feeds(fleet, now)}
        self._status["backtest"] = judging.backtest_scores(self._job.model)
        self._alerts += judging.score_alerts(self._status)

    def _refit_if_due(self) -> None:
        """A refit waits for a morning on which every input could be read."""
        models, timetable = self._models, self._model.recipe.timetable
        if self._inputs.has_fallen_back or self._job.refit_every == "never":
            return
        fleet, last_row = self._known(self._inputs.fleet)
        tried = models.last_tried
        since = (
            models.first.trained_until(fleet)
            if tried is None
            else fleet.row_at(tried - timetable.lag)
        )
        if since is None or is_due(timetable, since, last_row, self._job.refit_every):
            self._progress.step("The forecast is out. Refitting.")
            renewal = renewed(self._model, fleet, last_row)
            models.record(self._issue, renewal)
            self._alerts += [f"The refit: {text}" for text in renewal.notes]

    def _track(self) -> None:
        if (store := Store(self._job.tracking_uri)).is_off:
            return
        from searchlab.tracking.operation import Version, log_operation
        from searchlab.wind.serving.pyfunc import save_pyfunc

        models, week = self._models, self._status.get("week", {})
        metrics = {
            f"week_{name}": week.get(name)
            for name in ("mae", "rmse", "bias", "pinball", "coverage")
        }
        versions = [
            Version(each["model"], each["reason"], models.folder / each["folder"])
            for each in models.entries
            if each["folder"] and is_built_in(self._model.family)
        ]
        step = self._archive.files().index(self._archive.path(self._issue))
        log_operation(
            store,
            self._job.experiment,
            self._job.name,
            self._job.out,
            (step, self._issue.timestamp(), metrics | {"alerts": len(set(self._alerts))}),
            versions,
            save_pyfunc,
        )

    @contextmanager
    def _alerting(self, what: str) -> Iterator[None]:
        """For the steps after the forecast, which must not undo its success."""
        try:
            yield
        except Exception as error:
            self._alerts.append(f"{what} failed, but the forecast is out. {_described(error)}")

    def _write_status(self, state: str | None = None) -> None:
        def write() -> None:
            alerts = list(dict.fromkeys(" ".join(text.split()) for text in self._alerts))
            chosen = state or ("warned" if alerts else "clean")
            entries = self._models.entries if hasattr(self, "_models") else []
            self._status = plain(
                self._status | {"state": chosen, "alerts": alerts, "models": entries}
            )
            write_json(self._job.out / "status.json", self._status)

        write()
        count = len(self._alerts)
        with self._alerting("Writing status.html"):
            write_status_page(self._job.out, self._status, self._recent)
        if len(self._alerts) > count:
            write()


def _described(error: Exception) -> str:
    is_ours = isinstance(error, SearchlabError)
    return str(error) if is_ours else f"{type(error).__name__}: {error}"
