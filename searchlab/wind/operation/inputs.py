"""Reading a job's inputs, so that whichever of them is broken, a forecast can still be made.

An input that cannot be used gives way to the last copy that could, or else to nothing.
"""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.files import atomic_path
from searchlab.support.wording import listed
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.fleet_reader import read_fleet
from searchlab.wind.data.outages_reader import with_outages
from searchlab.wind.data.weather.reader import with_weather
from searchlab.wind.data.weather.runs import WeatherRuns
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.steps import reading
from searchlab.wind.forecasting.steps.conforming import conformed, matching_column
from searchlab.wind.notices import Notice
from searchlab.wind.operation.job import Job

Reader = Callable[[Sequence[Path]], Fleet]


class Inputs:
    """A morning's inputs. `fleet` has all the model's sites, and `notes` name each fallback."""

    def __init__(self, job: Job, model: FittedModel) -> None:
        self._job, self._model, self.notes = job, model, list[Notice]()
        self.has_fallen_back = False
        own, options = model.encoding.first, model.reading.overridden(job.reading)
        if not (job.data or own.weather_only):
            raise InputError("The job needs `data`, the file of measurements.")
        if bool(job.weather) != bool(own.weather):
            needs = "needs `weather`" if own.weather else "has `weather`, but must not"
            raise InputError(f"The job {needs}: its model has {len(own.weather)} providers.")
        empty = reading.without_measurements(model.encoding, options)
        fleet = self._read("data", job.data, self._measurements) or empty
        with_runs = self._read("weather", job.weather, lambda files: self._runs(fleet, files))
        fleet = with_runs or self._runs(fleet, [])
        limited = self._read("outages", job.outages, lambda files: with_outages(fleet, files[0]))
        self.fleet = (limited or fleet).with_head_start(model.schedule.lag_seconds)

    def _read(self, kind: str, files: Sequence[Path], read: Reader) -> Fleet | None:
        if not files:
            return None
        folder = self._job.out / ".inputs" / kind
        copies = [folder / str(place) / file.name for place, file in enumerate(files)]
        try:
            fleet = read(files)
        except InputError as error:
            problem, self.has_fallen_back = f"The {kind} cannot be used. {error}", True
        else:
            for file, copy in zip(files, copies, strict=True):
                _keep(file, copy)
            return fleet
        for chosen, how in _alternatives(files, copies):
            try:
                fleet = read(chosen)
            except InputError:
                continue
            self.notes.append(
                Notice("input_fell_back", f"{problem} The forecast fell back on {how}.")
            )
            return fleet
        self.notes.append(
            Notice(
                "input_fell_back", f"{problem} The forecast fell back on doing without the {kind}."
            )
        )
        return None

    def _measurements(self, files: Sequence[Path]) -> Fleet:
        model, own = self._model, self._model.encoding.first
        fleet = read_fleet(
            list(files), like=model.reading, may_be_empty=own.weather_only, **self._job.reading
        )
        reading.check_kind(fleet.first, own)
        known = reading.with_the_models_sites(fleet, model.encoding, list(fleet.sites))
        inputs = (*own.covariates, *own.known_ahead)
        absent = {name: np.nan for name in inputs if not matching_column(fleet.first.frame, name)}
        sites = {**known.sites, **fleet.sites}
        fleet = replace(
            fleet, sites={n: replace(s, frame=s.frame.assign(**absent)) for n, s in sites.items()}
        )
        self._runs(
            fleet, []
        )  # Refuses a covariate in another unit while a copy can still stand in.
        return fleet

    def _runs(self, fleet: Fleet, files: Sequence[Path]) -> Fleet:
        """The fleet with the runs in these files, and no runs from the model's other providers."""
        columns, usual = self._model.encoding.first.weather, self._model.usual_runs
        fleet = with_weather(fleet, list(files), self._model.reading.where)
        given = [runs.provider for runs in fleet.first.runs]
        none = [
            WeatherRuns(
                provider=usual[place].provider if usual else "the weather",
                issued=np.empty(0),
                valid=np.empty(0),
                values=pd.DataFrame(columns=list(names), dtype=float),
                delay=0.0,
                units=usual[place].units if usual else {},
            )
            for place, names in enumerate(columns)
        ]
        absent = sorted(none, key=lambda runs: runs.provider in given)[
            : max(0, len(none) - len(given))
        ]
        sites = {name: replace(s, runs=(*s.runs, *absent)) for name, s in fleet.sites.items()}
        return conformed(replace(fleet, sites=sites), self._model.encoding.first, usual)


def _alternatives(files: Sequence[Path], copies: Sequence[Path]) -> list[tuple[list[Path], str]]:
    """Other files to read, best first, and what to call them."""
    found = []
    for place, file in enumerate(files):
        before, after = list(files[:place]), list(files[place + 1 :])
        found.append(([*before, copies[place], *after], f"the last good copy of {file.name}"))
    found.append((list(copies), "the last good copies"))
    for place in range(len(files) if files[1:] else 0):
        rest = [*files[:place], *files[place + 1 :]]
        found.append((rest, f"{listed((each.name for each in rest), 5)} alone"))
    return found


def _keep(file: Path, copy: Path) -> None:
    def version(path: Path) -> tuple[int, int]:
        return path.stat().st_size, path.stat().st_mtime_ns

    if file.is_file() and not (copy.exists() and version(copy) == version(file)):
        with atomic_path(copy) as partial:
            shutil.copy2(file, partial)
            partial.chmod(0o600)
