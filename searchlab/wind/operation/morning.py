"""One run of a job: issue the forecast, score the earlier ones, and refit if that is due.

Each step can be repeated, and finds what an earlier run finished. So a run that was killed is
completed by running it again.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from searchlab.exceptions import SearchlabError
from searchlab.progress import Progress
from searchlab.support.files import plain, write_json
from searchlab.support.threads import limited_threads
from searchlab.tracking.store import Store
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.downloading.download import download
from searchlab.wind.forecasting.issuing import issue_one
from searchlab.wind.forecasting.options import ForecastOptions
from searchlab.wind.forecasting.replacement import tried_replacement
from searchlab.wind.forecasting.steps import reading
from searchlab.wind.forecasting.steps.known import known_at_origin
from searchlab.wind.models.registry import is_built_in
from searchlab.wind.notices import Notice, as_records, without
from searchlab.wind.operation import status as judging
from searchlab.wind.operation.archive import Archive, on_one_line
from searchlab.wind.operation.inputs import Inputs
from searchlab.wind.operation.job import Job
from searchlab.wind.operation.models import Models
from searchlab.wind.report.issued_pages import write_status_page
from searchlab.wind.scheduling.refits import is_refit_due


class Morning:
    def __init__(self, job: Job, replayed: str | None, progress: Progress) -> None:
        self._job, self._replayed, self._progress = job, replayed, progress
        self._archive, self._alerts = Archive(job.out), list[Notice]()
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
            self._alerts.append(Notice("no_forecast", _described(error)))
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
        self._issue = issue = models.first.schedule.due_at(fleet, self._now)
        self._model, identity = models.serving(issue)
        if not self._archive.path(issue).exists():
            with limited_threads(1):
                _, table = issue_one(
                    self._model, fleet, self._asked, self._job.reading, must_deliver=True
                )
            found = table.attrs["notes"]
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

    def _download(self) -> list[Notice]:
        if not (asked := self._job.download):
            return []
        model = self._models.first
        now = self._moment(reading.without_measurements(model.encoding, model.reading))
        try:
            download(asked, self._progress, now)
        except (SearchlabError, OSError) as error:
            return [
                Notice(
                    "download_failed",
                    f"The download failed: {error} The forecast fell back on the runs that it had.",
                )
            ]
        return []

    @property
    def _asked(self) -> ForecastOptions:
        return ForecastOptions(origin=self._issue, now=self._replayed)

    def _score(self) -> None:
        fleet, now = self._inputs.fleet, self._now
        if self._replayed:
            fleet = fleet.replayed(now, self._model.schedule.delay_seconds, ())
        files = self._archive.between(self._issue - judging.RECENT, self._issue)
        scores, self._recent = judging.recent_scores(files, fleet, now)
        self._status |= scores | {"feeds": judging.feeds(fleet, now)}
        self._status["backtest"] = judging.backtest_scores(self._job.model)
        self._alerts += judging.score_alerts(self._status)

    def _refit_if_due(self) -> None:
        """Refits the model if that is due, and every input could be read this morning."""
        models, schedule = self._models, self._model.schedule
        if self._inputs.has_fallen_back or self._job.refit_every == "never":
            return
        fleet, rows, _ = known_at_origin(models.first, self._inputs.fleet, self._asked)
        cutoff = fleet.index[rows[0]]
        tried = models.last_tried
        since = (
            models.first.trained_until(fleet)
            if tried is None
            else fleet.row_at(tried - schedule.lag)
        )
        if since is None or is_refit_due(schedule, since, cutoff, self._job.refit_every):
            self._progress.step("The forecast is out. Refitting.")
            replacement = tried_replacement(self._model, fleet, cutoff)
            models.record(self._issue, replacement)
            self._alerts += [each.prefixed("The refit: ") for each in replacement.notes]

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
            (step, self._issue.timestamp(), metrics | {"alerts": len(self._status["alerts"])}),
            versions,
            save_pyfunc,
        )

    @contextmanager
    def _alerting(self, what: str) -> Iterator[None]:
        """Turns an error in the block into an alert, since the forecast is already out."""
        try:
            yield
        except Exception as error:
            self._alerts.append(
                Notice(
                    "step_failed", f"{what} failed, but the forecast is out. {_described(error)}"
                )
            )

    def _write_status(self, state: str | None = None) -> None:
        def write() -> None:
            alerts = without(dict.fromkeys(map(on_one_line, self._alerts)), self._job.ignore)
            chosen = state or ("warned" if alerts else "clean")
            entries = self._models.entries if hasattr(self, "_models") else []
            self._status = plain(
                self._status
                | {
                    "state": chosen,
                    "alerts": alerts,
                    "notices": as_records(alerts),
                    "models": entries,
                }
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
