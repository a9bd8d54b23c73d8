"""One run of a job: issue the forecast, score the earlier ones, and refit if that is due.

Each step can be repeated, and finds what an earlier run finished. So a run that was killed is
completed by running it again. Whatever the forecast can do without comes after it.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError, SearchlabError
from searchlab.progress import Progress
from searchlab.support.threads import limited_threads
from searchlab.support.wording import listed
from searchlab.tracking.store import Store
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.issued.files import IssuedFile
from searchlab.wind.downloading.download import JobTime, download
from searchlab.wind.forecasting.issuing import RUNS_USED, issue_one
from searchlab.wind.forecasting.options import ForecastOptions
from searchlab.wind.forecasting.replacement import tried_replacement
from searchlab.wind.forecasting.steps import reading
from searchlab.wind.forecasting.steps.known import known_at_origin
from searchlab.wind.forecasting.steps.publishing import publish
from searchlab.wind.models.registry import is_built_in
from searchlab.wind.notices import Notice, without
from searchlab.wind.operation import health, punctuality
from searchlab.wind.operation.archive import Archive, Issued
from searchlab.wind.operation.capacity import has_other_capacity, within_capacity
from searchlab.wind.operation.commands import run_command
from searchlab.wind.operation.inputs import Inputs
from searchlab.wind.operation.job import Job
from searchlab.wind.operation.models import Models
from searchlab.wind.operation.state import JobState
from searchlab.wind.operation.status import Status, described
from searchlab.wind.scheduling.refits import is_refit_due
from searchlab.wind.scheduling.schedule import HOUR

FEED_FAULTS = ("meter_silent", "meter_gap", "sensor_flat", "input_empty", "weather_uncovered")
"""A new model that loses on a morning with one of these is tried again on the next."""


class FutureError(InputError):
    """A time to replay that has not come yet. The job's own status is left as it is."""


class Morning:
    def __init__(self, job: Job, replayed: str | None, reissue: bool, progress: Progress) -> None:
        self._job, self._replayed, self._reissue, self._progress = job, replayed, reissue, progress
        self._archive, self._state = Archive(job.out), JobState(job)
        self._status = Status(job.contacts, replayed, job.ignore)

    def run(self) -> dict[str, Any]:
        """The status. An error is raised only if there is no forecast."""
        self._state.free_reserve()
        try:
            self._deliver()
        except FutureError:
            raise
        except Exception as error:
            self._status.fail(error)
            raise
        with self._alerting("Keeping the job's state"):
            self._archive.update_latest()
            self._state.save()
        with self._alerting("Scoring the earlier forecasts"):
            self._score()
        self._status.publish()
        with self._alerting("Keeping copies of the inputs and the model"):
            self._inputs.keep_copies()
            self._models.keep_first()
        with self._alerting("The refit"):
            self._refit_if_due()
        with self._alerting("Logging to MLflow"):
            self._track()
        with self._alerting("Keeping room on the disk for the next forecast"):
            self._state.make_reserve()
        self._status.fields["models"] = self._models.entries
        return self._status.publish()

    def _deliver(self) -> None:
        job, status = self._job, self._status
        self._models = models = Models(job)
        status.fields["models"], schedule = models.entries, models.first.schedule
        # Before the inputs are read, the model's own zone tells the time.
        empty = reading.without_measurements(models.first.encoding, models.first.reading)
        self._check_is_past(empty)
        notes = [*models.notes, *self._before(), *self._download(empty)]
        self._inputs = Inputs(job, models.first)
        fleet = self._inputs.fleet
        self._now, started = self._moment(fleet), time.monotonic()
        self._origin = origin = schedule.due_at(fleet, self._now)
        self._model, identity = models.serving(origin)
        notes = self._state.news([*notes, *models.notes, *self._inputs.notes], origin)
        file = self._archive.current(origin)
        if self._reissue or not file:
            file = self._issue(identity, list(dict.fromkeys(notes)), started)
        issued = self._archive.read(file)
        status.alerts += [*issued.warnings, *notes, *issued.of_the_job]
        status.fields |= {"now": str(self._now), "origin": str(origin), "model": issued.model}
        status.fields |= {"file": self._archive.folder / file.name, "revision": file.revision}
        status.fields |= {"warnings": issued.warnings, RUNS_USED: issued.weather_runs}
        status.fields["stale_at"] = str(punctuality.stale_at(origin, schedule, job.deadline))

    def _issue(self, identity: str, notes: list[Notice], started: float) -> IssuedFile:
        job, fleet, origin, archive = self._job, self._inputs.fleet, self._origin, self._archive
        schedule, levels = self._model.schedule, job.delivery.quantiles
        with limited_threads(1):
            model, known, table = issue_one(
                self._model, fleet, self._asked, job.reading, levels, must_deliver=True
            )
        found = self._state.news(table.attrs["notes"], origin)
        table = within_capacity(table, model, fleet, job.capacity)
        market = model.recipe.market.overridden(job.delivery, model.encoding.first)
        table, on_bids = publish(model, table, market, levels, self._inputs.penalties)
        taken = pd.Timedelta(seconds=0 if self._replayed else int(time.monotonic() - started))
        deadline = punctuality.deadline_of(origin, schedule, job.deadline)
        of_the_job = late = punctuality.lateness(origin, deadline, self._now + taken)
        if not archive.revisions(origin):
            previous = archive.previous_origin(origin)
            of_the_job = late + punctuality.missed(origin, previous, schedule, known.index[-1])
        elif not archive.current(origin):
            text = f"The file of the forecast of {origin} was damaged, and was issued again."
            of_the_job = [*late, Notice("state_repaired", text)]
        warnings = without([*notes, *found, *on_bids], job.ignore)
        issued = Issued(identity, warnings, of_the_job, table.attrs.get(RUNS_USED, []))
        return archive.add(origin, table, issued, is_late=bool(late))

    def _moment(self, fleet: Fleet) -> pd.Timestamp:
        return fleet.moment(self._replayed, "--now") if self._replayed else _clock(fleet)

    def _check_is_past(self, fleet: Fleet) -> None:
        # A job may be up to an hour early for its gate, and so may its replay.
        if self._replayed and self._moment(fleet) > _clock(fleet) + HOUR:
            raise FutureError(
                f"--now {self._replayed} lies in the future; the clock shows {_clock(fleet)}."
            )

    def _before(self) -> list[Notice]:
        job = self._job
        return run_command("before", job.before, job.folder, job.time_limit) if job.before else []

    def _download(self, empty: Fleet) -> list[Notice]:
        if not (asked := self._job.download):
            return []
        now = self._moment(empty)
        origin = None if self._replayed else self._models.first.schedule.due_at(empty, now)
        try:
            download(asked, self._progress, JobTime(now, origin))
        except (SearchlabError, OSError) as error:
            text = f"The download failed: {error} The forecast fell back on the runs that it had."
            return [Notice("download_failed", text)]
        return []

    @property
    def _asked(self) -> ForecastOptions:
        return ForecastOptions(origin=self._origin, now=self._replayed)

    def _score(self) -> None:
        status, now = self._status, self._now
        files, damaged = self._archive.counted(self._origin - health.RECENT, self._origin)
        if damaged:
            text = f"{listed((each.name for each in damaged), 5)} is damaged, and was not scored."
            status.alerts += self._state.news([Notice("stray_file", text)], self._origin)
            self._state.save()
        # A feed may hold zeros for times that have not been measured yet.
        fleet = self._inputs.fleet.replayed(now, self._model.schedule.delay_seconds, ())
        model = replace(self._model, recipe=replace(self._model.recipe, new_sites=fleet.new_sites))
        scores, status.recent, notices = health.recent_scores(
            files, fleet, now, self._job.prices, model
        )
        status.fields |= scores | {"feeds": health.feeds(fleet, now)}
        status.fields["backtest"] = health.backtest_scores(self._job.model)
        status.alerts += [*notices, *health.score_alerts(status.fields)]

    def _refit_if_due(self) -> None:
        """Refits the model if that is due, and its inputs could be read this morning."""
        job, models, schedule = self._job, self._models, self._model.schedule
        if (
            not self._inputs.can_be_learnt
            or job.refit_every == "never"
            or models.has_tried(self._origin)
        ):
            return
        fleet, rows, _ = known_at_origin(models.first, self._inputs.fleet, self._asked)
        cutoff, tried = fleet.index[rows[0]], models.last_tried
        since = fleet.row_at(tried - schedule.lag) if tried else models.first.trained_until(fleet)
        is_due = since is None or is_refit_due(schedule, since, cutoff, job.refit_every)
        is_due |= bool(self._model.encoding.sites.keys() - fleet.active.keys())
        if is_due or has_other_capacity(self._model, fleet, job.capacity):
            self._progress.step("The forecast is out. Refitting.")
            outcome = tried_replacement(self._model, fleet, cutoff, job.capacity)
            is_faulty = any(each.code in FEED_FAULTS for each in self._status.fields["warnings"])
            counts = bool(outcome.model) or (outcome.was_judged and not is_faulty)
            models.record(self._origin, outcome, counts=counts)
            self._status.alerts += [each.prefixed("The refit: ") for each in outcome.notes]

    def _track(self) -> None:
        if (store := Store(self._job.tracking_uri)).is_off:
            return
        from searchlab.tracking.operation import Version, log_operation
        from searchlab.wind.serving.pyfunc import save_pyfunc

        models, week = self._models, self._status.fields.get("week", {})
        names = ("mae", "rmse", "bias", "pinball", "coverage")
        metrics = {f"week_{name}": week.get(name) for name in names}
        metrics["alerts"] = len(self._status.told_alerts())
        versions = [
            Version(each["model"], each["reason"], models.folder / each["folder"])
            for each in models.entries
            if each["folder"] and is_built_in(self._model.family)
        ]
        own = IssuedFile.of(self._origin).stamp
        step = len({each.stamp for each in self._archive.files() if each.stamp < own})
        job, scores = self._job, (step, self._origin.timestamp(), metrics)
        log_operation(store, job.experiment, job.name, job.out, scores, versions, save_pyfunc)

    @contextmanager
    def _alerting(self, what: str) -> Iterator[None]:
        """Turns an error in the block into an alert, since the forecast is already out."""
        try:
            yield
        except Exception as error:
            text = f"{what} failed, but the forecast is out. {described(error)}"
            self._status.alerts.append(Notice("step_failed", text))


def _clock(fleet: Fleet) -> pd.Timestamp:
    return pd.Timestamp.now(fleet.index.tz).floor("s", ambiguous=True)
