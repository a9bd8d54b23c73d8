"""Bringing a file of runs up to date."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from filelock import FileLock, Timeout

from searchlab.exceptions import InputError, SearchlabError
from searchlab.progress import Progress
from searchlab.support.wording import counted
from searchlab.wind.data.options import moment
from searchlab.wind.data.weather.places import Places, read_places
from searchlab.wind.downloading.limits import DAY, LIMITS
from searchlab.wind.downloading.open_meteo import LimitReachedError, OpenMeteo, RunFailedError
from searchlab.wind.downloading.options import Download, DownloadOptions
from searchlab.wind.downloading.runs_file import RunsFile

FIRST_ARCHIVED = pd.Timestamp("2024-03-14")
SETTLED = pd.Timedelta(days=2)
"""A run that is absent for this long will not come, and is not asked for again."""
PLACES_AT_ONCE, MOST_FAILURES_IN_A_ROW, SECONDS_FOR_A_JOB = 50, 3, 120

Request = tuple[str, pd.Timestamp, Places]


class JobTime(NamedTuple):
    now: pd.Timestamp
    origin: pd.Timestamp | None = None
    """Of the forecast that a live job is about to make. A replay has none."""


@dataclass
class Downloaded:
    """Counts of runs."""

    fetched: int = 0
    absent: int = 0
    failures: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        fetched = counted(self.fetched, "run")
        return f"Fetched {fetched}, and skipped {self.absent:,} that do not exist."


def download(asked: Download, progress: Progress, job_time: JobTime | None = None) -> Downloaded:
    """Fetches the runs that the file lacks. If some could not be had, the rest is kept and an error
    says so. For a job at `job_time`, the newest come first and it does not wait long."""
    options, places = asked.options, read_places(asked.sites)
    if not options.out or Path(options.out).suffix.lower() != ".csv":
        raise InputError("Give --out the name of a CSV file, such as weather.csv.")
    Path(options.out).parent.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(f"{options.out}.lock", timeout=0):
            file = RunsFile(options, places)
            service = OpenMeteo(
                options,
                file.allowance,
                progress.step,
                cell=file.cell,
                in_a_hurry=job_time is not None,
            )
            requests = list(_requests(options, places, file, job_time))
            progress.step(_plan(requests, service))
            try:
                return _fetched(requests, service, file, progress, job_time)
            finally:
                file.close()
    except Timeout:
        raise InputError(f"Another download is writing to {options.out}. Wait for it.") from None


def _in_utc(time: pd.Timestamp) -> pd.Timestamp:
    return time.tz_convert("UTC").tz_localize(None) if time.tz else time


def _requests(
    options: DownloadOptions, places: Places, file: RunsFile, job_time: JobTime | None
) -> Iterator[Request]:
    now = _in_utc(job_time.now if job_time else pd.Timestamp.now("UTC"))
    # A live job takes whatever is served, and records when it got it.
    is_live = job_time and job_time.origin is not None
    waits = {m: pd.Timedelta(hours=1 if is_live else options.delay_of(m)) for m in options.models}
    last = now - min(waits.values())
    if options.start:
        first = _in_utc(moment(options.start, "--start"))
    elif file.newest or job_time:
        first = min(file.newest or last, last) - SETTLED
        # A job has no time for old runs.
        first = first if job_time else min(first, file.oldest_incomplete or first)
    else:
        raise InputError("Give --start, the first day to download.")
    if options.end:
        whole_day = pd.Timedelta(hours=23 * (len(options.end) <= 10))
        last = min(last, _in_utc(moment(options.end, "--end")) + whole_day)
    first = first if options.url else max(first, FIRST_ARCHIVED)
    if first > last and not job_time:
        raise InputError(
            f"No run has been published from {first} to {last}. Correct --start or --end; the "
            f"archive begins on {FIRST_ARCHIVED:%Y-%m-%d}."
        )
    hours = pd.date_range(first.ceil("h"), last, freq="h")
    for issued in hours[hours.hour.isin(options.cycles)][:: -1 if job_time else 1]:
        for model in (each for each in waits if issued <= now - waits[each]):
            sites = file.lacking(model, issued, list(places))
            for start in range(0, len(sites), PLACES_AT_ONCE):
                yield model, issued, {s: places[s] for s in sites[start : start + PLACES_AT_ONCE]}


def _plan(requests: list[Request], service: OpenMeteo) -> str:
    calls = round(sum(service.calls_for(len(places)) for *_, places in requests))
    text = f"It needs {counted(calls, 'call')}, in {counted(len(requests), 'request')}."
    if service.is_limited and calls > LIMITS[DAY]:
        return text + f" The free limit is {LIMITS[DAY]:,} a day, so run it again on later days."
    minutes = max(calls // LIMITS[60], 60 * (calls // LIMITS[3600])) * service.is_limited
    return text + f" The free limits make that at least {counted(minutes, 'minute')}." * bool(
        minutes
    )


def _fetched(
    requests: list[Request],
    service: OpenMeteo,
    file: RunsFile,
    progress: Progress,
    job_time: JobTime | None,
) -> Downloaded:
    done, in_a_row, began = Downloaded(), 0, time.monotonic()
    kept = "What it has is kept, and the same command continues."
    settled = _in_utc(job_time.now if job_time else pd.Timestamp.now("UTC")) - SETTLED
    for number, (model, issued, places) in enumerate(requests, start=1):
        try:
            run, in_a_row = service.run(model, issued, places), 0
        except LimitReachedError as error:
            raise SearchlabError(f"{error} {done} {kept}") from None
        except RunFailedError as error:
            done.failures.append(f"{model} of {issued}: {error}")
            in_a_row += 1
        else:
            is_settled, hours = issued < settled, None
            if job_time and job_time.origin is not None and not is_settled:
                # What the job gets after its origin still serves that forecast.
                got = _in_utc(min(job_time.now, job_time.origin))
                hours = max(0.0, (got - issued) / pd.Timedelta(hours=1))
            if run is None and is_settled and not file.has(model, issued):
                file.note_absent(model, issued)
            is_new = run is not None and file.add(
                model, issued, run, is_settled=is_settled, arrived_hours=hours
            )
            done.fetched += is_new
            done.absent += not (is_new or file.has(model, issued))
        if number == 1 or not number % 20:
            file.write_log()
        if not job_time and number * 10 // len(requests) > (number - 1) * 10 // len(requests):
            progress.step(f"{number:,} of {len(requests):,} requests, up to {issued}")
        is_late = job_time and time.monotonic() - began > SECONDS_FOR_A_JOB
        if in_a_row == MOST_FAILURES_IN_A_ROW or is_late:
            break
    if done.failures:
        failed = counted(len(done.failures), "run")
        raise SearchlabError(f"{failed} failed, first {done.failures[0]}. {done} {kept}")
    if not file.path.exists():
        raise InputError(
            "The service has none of those runs. Check --start, --models and --cycles."
        )
    return done
