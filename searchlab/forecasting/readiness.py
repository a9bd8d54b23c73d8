"""Whether the data at an origin is enough for a forecast, and what to tell the user if barely."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from searchlab.data.columns import counted, listed
from searchlab.data.fleet import Fleet
from searchlab.data.series import Series, describe_step
from searchlab.evaluation.dataset import Dataset
from searchlab.evaluation.encoding import Encoding
from searchlab.evaluation.fleet_data import FleetData
from searchlab.evaluation.windows import last_known
from searchlab.exceptions import InputError


def history_of(site: Dataset) -> int:
    """The steps from its first observation to its last row."""
    observed = np.flatnonzero(~np.isnan(site.observed))
    return len(site) - int(observed[0]) if len(observed) else 0


def check_enough(
    series: Series, site: Dataset, encoding: Encoding, needed: int, weather_margin: int
) -> None:
    """Raise InputError if the last row of `site` cannot be an origin."""
    if history_of(site) < needed and not encoding.weather_only:
        raise InputError(
            f"Too little history: the model needs {needed} steps of "
            f"{describe_step(series.step)} up to the last observation, and this data has "
            f"{history_of(site)}. Give a longer file."
        )
    for name in encoding.covariates:
        if series.column(name).iloc[: len(site)].isna().all():
            raise InputError(f"The model needs the covariate {name!r}, which is empty here.")
    origin = series.frame.index[len(site) - 1]
    times = pd.DatetimeIndex([origin + horizon * series.step for horizon in site.horizons])
    for name in encoding.known_ahead:
        if series.column(name).reindex(times).isna().any():
            raise InputError(
                f"The model needs {name!r} for the times it forecasts, "
                f"up to {times[-1] + weather_margin * encoding.hour * series.step}. "
                f"Add those rows to the file, leaving {series.target!r} empty."
            )


def notes_on_inputs(
    fleet: Fleet, data: FleetData, served: Sequence[str], memory: int | None
) -> list[str]:
    """On short histories, silent sites and missing weather, at the last row of `data`."""
    sites, notes = dict(zip(fleet.sites, data.sites, strict=True)), []

    def at(names: Sequence[str]) -> str:
        return f" at {listed(names, 10)}" if fleet.has_names else ""

    if data.sites[0].withheld is None:
        if short := [name for name in served if history_of(sites[name]) < (memory or 0)]:
            notes.append(
                f"The model remembers {memory:,} steps, and the history{at(short)} has "
                f"{min(history_of(sites[name]) for name in short):,}. A longer one can change "
                "the forecast a little."
            )
        ages = {name: last_known(site.observed)[1][-1] for name, site in sites.items()}
        if silent := [name for name in served if ages[name] > 0]:
            longest = counted(int(max(ages[name] for name in silent)), "step")
            notes.append(
                f"{fleet.first.target!r}{at(silent)} has been silent for up to {longest}. Its "
                "forecast rests on older values, with wider quantiles"
                + ", and its neighbours do without it" * (len(sites) > 1)
                + "."
            )
    if uncovered := [name for name in served if not sites[name].covered[-1].all()]:
        missing = ~np.array([sites[name].covered[-1] for name in uncovered]).all(axis=0)
        horizons = np.array(data.horizons)[missing]
        source = "the history" if data.sites[0].withheld is None else "the usual daily cycle"
        notes.append(
            f"No weather run covers {counted(len(horizons), 'horizon')} from {horizons[0]} to "
            f"{horizons[-1]}{at(uncovered)}, so those forecasts come from {source} alone."
        )
    return notes


def notes_on_providers(
    fleet: Fleet, encoding: Encoding, served: Sequence[str], origin: int
) -> list[str]:
    """On each provider that lacks target times which another one covers."""
    if len(encoding.weather) < 2:
        return []
    covered = np.array([encoding.covered_by_provider(fleet.sites[name], origin) for name in served])
    lacking = (covered.any(axis=1, keepdims=True) & ~covered).any(axis=0).sum(axis=1)
    return [
        f"The runs of provider {place + 1}, {fleet.first.runs[place].provider}, lack "
        f"{counted(lacking[place], 'horizon')}. Another provider's columns of the same names "
        "stand in, or else the training means."
        for place in np.flatnonzero(lacking)
    ]
