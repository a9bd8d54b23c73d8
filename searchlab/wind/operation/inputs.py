"""Reading a job's inputs, so that whichever of them is broken, a forecast can still be made."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.wind.data.finer_readings import in_periods_of
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.fleet_reader import read_fleet
from searchlab.wind.data.new_sites import read_new_sites, with_new_sites
from searchlab.wind.data.outages_reader import with_outages
from searchlab.wind.data.prices import read_penalties
from searchlab.wind.data.vendor import with_vendor
from searchlab.wind.data.weather.reader import with_weather
from searchlab.wind.data.weather.runs import WeatherRuns
from searchlab.wind.data.weather.sources import files_in
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.steps import reading
from searchlab.wind.forecasting.steps.conforming import conformed, matching_column
from searchlab.wind.operation.feed import Feed, Sources, joined
from searchlab.wind.operation.job import Job

UNREADABLE = ("input_fell_back", "input_cut")
"""A refit waits for a morning without these."""
NO_PENALTIES = pd.DataFrame({"short": [np.nan], "long": [np.nan]})
"""With these, each bid is the median."""


class Inputs:
    """A morning's inputs. `fleet` has all the model's sites, and `notes` name each fallback."""

    def __init__(self, job: Job, model: FittedModel) -> None:
        self._job, self._model = job, model
        own, options = model.encoding.first, model.reading.overridden(job.reading)
        if not (job.data or own.weather_only):
            raise InputError("The job needs `data`, the file of measurements.")
        if bool(job.weather) != bool(own.weather):
            needs = "needs `weather`" if own.weather else "has `weather`, but must not"
            raise InputError(f"The job {needs}: its model has {len(own.weather)} providers.")
        self._provider_of = {
            file: each for each in job.weather for file in files_in(each) or [each]
        }
        is_folder = len(self._provider_of) > len(job.weather) == 1
        delivered = [file for each in job.vendor for file in files_in(each) or [each]]
        tables = [job.delivery.penalties] * job.delivery.has_table
        self._feeds = data, weather, outages, vendor, new_sites, penalties = (
            Feed("data", job.data, job.out, is_series=True),
            Feed("weather", list(self._provider_of), job.out, is_series=is_folder),
            Feed("outages", job.outages, job.out, is_series=False),
            Feed("vendor", delivered, job.out, is_series=True),
            Feed("new sites", job.new_sites, job.out, is_series=False),
            Feed("penalties", tables, job.out, is_series=False),
        )
        empty = reading.without_measurements(model.encoding, options)
        stated = new_sites.read(lambda files, _: _with_stated_sites(empty, *files.values()))
        self._new_sites = {**model.recipe.new_sites, **(stated or empty).new_sites}
        measured = data.read(self._measurements, _with_later_rows)
        fleet = with_new_sites(measured or empty, self._new_sites)
        with_runs = weather.read(partial(self._weather, fleet), _with_newer_runs)
        fleet = with_runs or self._runs(fleet, [])
        fleet = outages.read(lambda files, _: with_outages(fleet, *files.values())) or fleet
        fleet = vendor.read(lambda f, to: with_vendor(fleet, joined([*f.values()], to))) or fleet
        self.fleet = fleet.with_head_start(model.schedule.lag_seconds)
        self.penalties = NO_PENALTIES if tables else None
        """Where the job gives them by time."""
        penalties.read(self._penalties)
        self.notes = [notice for feed in self._feeds for notice in feed.notices]
        learnt = (n for feed in (data, weather, outages, new_sites) for n in feed.notices)
        self.can_be_learnt = not any(each.code in UNREADABLE for each in learnt)

    def keep_copies(self) -> None:
        for feed in self._feeds:
            feed.keep_copies()

    def _measurements(self, sources: Sources, scratch: Path) -> Fleet:
        model, own = self._model, self._model.encoding.first
        files = joined(list(sources.values()), scratch)
        read = partial(read_fleet, files, like=model.reading, may_be_empty=own.weather_only)
        read = partial(read, earlier_new_sites=self._new_sites)
        options = self._job.reading
        fleet = in_periods_of(own.step, read(**options), lambda s: read(**{**options, "step": s}))
        reading.check_kind(fleet.first, own)
        known = reading.with_the_models_sites(fleet, model, list(fleet.sites))
        inputs = (*own.covariates, *own.known_ahead)
        absent = {name: np.nan for name in inputs if not matching_column(fleet.first.frame, name)}
        sites = {**known.sites, **fleet.sites}
        fleet = replace(
            fleet, sites={n: replace(s, frame=s.frame.assign(**absent)) for n, s in sites.items()}
        )
        # This refuses a covariate in another unit while a copy can still stand in.
        self._runs(fleet, [])
        return fleet

    def _penalties(self, sources: Sources, scratch: Path) -> Fleet:
        self.penalties = read_penalties(next(iter(sources.values())), self.fleet)
        return self.fleet

    def _weather(self, fleet: Fleet, sources: Sources, scratch: Path) -> Fleet:
        """The files that are used of a provider's folder are gathered in one of the same name."""
        providers = []
        for place, provider in enumerate(dict.fromkeys(map(self._provider_of.get, sources))):
            files = [own for file, own in sources.items() if self._provider_of[file] == provider]
            if provider and provider.is_dir():
                (folder := scratch / str(place) / provider.name).mkdir(parents=True)
                (parts := scratch / f"joined{place}").mkdir()
                for number, file in enumerate(joined(files, parts)):
                    (folder / f"{number:06}").mkdir()
                    (folder / f"{number:06}" / file.name).symlink_to(file)
                files = [folder]
            providers += files
        return self._runs(fleet, providers)

    def _runs(self, fleet: Fleet, files: list[Path]) -> Fleet:
        """The fleet with the runs in these files, and no runs from the model's other providers."""
        columns, usual = self._model.encoding.first.weather, self._model.usual_runs
        fleet = with_weather(fleet, files, self._model.reading.where)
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
        none.sort(key=lambda runs: runs.provider in given)
        absent = none[: max(0, len(none) - len(given))]
        sites = {name: replace(s, runs=(*s.runs, *absent)) for name, s in fleet.sites.items()}
        return conformed(replace(fleet, sites=sites), self._model.encoding.first, usual)


def _with_stated_sites(fleet: Fleet, file: Path) -> Fleet:
    return replace(fleet, new_sites=read_new_sites(file, fleet.first.unit))


def _with_later_rows(new: Fleet, old: Fleet) -> Fleet | None:
    """The new measurements, continued at each site by old ones from after its last."""
    new, sites, has_added = new.reaching(old.index[-1]), {}, False
    for name, series in new.sites.items():
        sites[name] = series
        if name in old.sites:
            earlier = old.sites[name].frame.reindex(new.index, columns=series.frame.columns)
            is_after = series.metered[::-1].notna().cumsum()[::-1] == 0
            if earlier[series.target][is_after].notna().any():
                frame = series.frame.fillna(earlier[is_after])
                sites[name], has_added = replace(series, frame=frame), True
    return replace(new, sites=sites) if has_added else None


def _with_newer_runs(new: Fleet, old: Fleet) -> Fleet | None:
    """The new runs, continued at each site by old rows from after its last."""
    sites = {
        name: replace(s, runs=tuple(map(WeatherRuns.continued_by, s.runs, old.sites[name].runs)))
        for name, s in new.sites.items()
    }
    sizes = [[len(r.issued) for s in own.values() for r in s.runs] for own in (sites, new.sites)]
    return replace(new, sites=sites) if sizes[0] != sizes[1] else None
