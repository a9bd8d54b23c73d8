"""Step 1 of a forecast: reading new data as the training data was read."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from searchlab.exceptions import CandidateError, InputError
from searchlab.support.wording import listed
from searchlab.wind.data.columns import kind_of
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.fleet_reader import FleetSource, read_fleet
from searchlab.wind.data.new_sites import read_new_sites, with_new_sites
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.outages_reader import with_outages
from searchlab.wind.data.series import Series, describe_step
from searchlab.wind.data.times.clock import fixed_zone, zone_named
from searchlab.wind.data.vendor import with_vendor
from searchlab.wind.data.weather.reader import latest_arrival, with_weather
from searchlab.wind.data.weather.runs import time_at
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.evaluation.fleet_data import FleetEncoding
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.predictors.new_sites import SharedModel
from searchlab.wind.forecasting.steps.conforming import conformed
from searchlab.wind.forecasting.training.training_data import check_inputs
from searchlab.wind.notices import Notice

Fitted = TypeVar("Fitted", bound=FittedModel)

LEAST_TO_SHARE = pd.Timedelta(days=30)


def read(
    model: FittedModel,
    data: FleetSource,
    weather: Any = None,
    outages: Any = None,
    new_sites: Any = None,
    vendor: Any = None,
    **options: Any,
) -> Fleet:
    """Reads `data` as the training data was read, and checks that it is of the same kind."""
    encoding, reading, own = model.encoding, model.reading, model.encoding.first
    lag = model.schedule.lag_seconds
    if own.weather_only and not own.known_ahead and weather is not None and data is None:
        if own.covariates:
            raise InputError(f"Give the data: the model needs {listed(own.covariates)}.")
        reading = reading.overridden(ReadOptions.cleaned(options))
        new = {**model.recipe.new_sites, **read_new_sites(new_sites, own.unit)}
        fleet = with_new_sites(without_measurements(encoding, reading), new)
        fleet = with_vendor(with_weather(fleet, weather), vendor).with_head_start(lag)
        # Its one row is the first that knows the newest run.
        origin = fleet.row_at(
            time_at(latest_arrival(fleet) + own.step_seconds - 1e-3, fleet.index[0])
        )
        fleet = fleet.on(pd.DatetimeIndex([origin], name="time"))
        return conformed(with_outages(fleet, outages), own, model.usual_runs)
    try:
        fleet = read_fleet(
            data,
            weather=weather,
            outages=outages,
            new_sites=new_sites,
            vendor=vendor,
            earlier_new_sites=model.recipe.new_sites,
            like=reading,
            may_be_empty=own.weather_only,
            **options,
        )
    except InputError as error:
        raise InputError(f"Give the data. {error}") if data is None else error from None
    if data is None and not _was_trained_on(fleet, encoding):
        raise InputError(
            "Give the data. The bundled sample stands in only for a model trained on it."
        )
    check_kind(fleet.first, own)
    return conformed(fleet.with_head_start(lag), own, model.usual_runs)


def _was_trained_on(fleet: Fleet, encoding: FleetEncoding) -> bool:
    """Whether each site's lowest and highest training values are among this data's."""
    return fleet.first.target == encoding.first.target and all(
        name in fleet.sites and np.isclose(fleet.sites[name].values, end, rtol=1e-9).any()
        for name, own in encoding.sites.items()
        for end in own.scale.undo(np.array([0.0, 1.0]))
    )


def without_measurements(encoding: FleetEncoding, reading: ReadOptions) -> Fleet:
    """The model's sites with one empty row, on its grid."""
    own = encoding.first
    anchor = pd.Timestamp(own.grid_phase_seconds, unit="s").as_unit("us")
    if own.utc_offset_seconds is not None:
        zone = zone_named(reading.timezone) if reading.timezone else None
        anchor = anchor.tz_localize("UTC").tz_convert(zone or fixed_zone(own.utc_offset_seconds))
    columns = dict.fromkeys([own.target, *own.covariates, *own.known_ahead], np.nan)
    frame = pd.DataFrame(columns, pd.DatetimeIndex([anchor], name="time"))
    empty = Series(frame=frame, target=own.target, step=own.step, unit=own.unit)
    return Fleet(sites=dict.fromkeys(encoding.sites, empty), name="weather", options=reading)


def check_kind(series: Series, encoding: Encoding) -> None:
    if series.step != encoding.step:
        finer = describe_step(encoding.step).replace(" ", "")
        remedy = f"Average it with --resample {finer}." if series.step < encoding.step else ""
        text = (
            f"The model was fitted on steps of {describe_step(encoding.step)}, but this data "
            f"has steps of {describe_step(series.step)}. {remedy or 'Give data at that step.'}"
        )
        raise InputError(Notice("other_kind", text))
    kinds = {kind_of(each.target, each.unit) for each in (series, encoding)}
    if len({series.unit, encoding.unit} - {""}) > 1 or kinds == {"speed", "power"}:
        text = (
            f"The model forecasts {encoding.target!r} {encoding.unit}, but this data holds "
            f"{series.target!r} {series.unit}. Convert it, or choose a column with --target."
        )
        raise InputError(Notice("other_kind", text))


def knowing_new_sites(model: Fitted, fleet: Fleet) -> Fitted:
    """The model as it serves `fleet`: with its new sites, and without its retired ones."""
    check_inputs(fleet, model.encoding.first)
    if not (stated := {**model.recipe.new_sites, **fleet.new_sites}):
        return model
    left_out = {name: why for name, why in model.left_out.items() if name not in stated}
    model = replace(model, recipe=replace(model.recipe, new_sites=stated), left_out=left_out)
    if model.shared or model.every_site.keys() == model.encoding.sites.keys():
        return model
    # A model of an earlier format learns this part now, from the days that it was trained on.
    whole = model.prepared(with_the_models_sites(fleet, model, list(fleet.sites)))
    end = model.trained_until(fleet)
    rows = 0 if end is None else int(whole.index.searchsorted(end, "right"))
    if whole.observed[:rows].sum() * whole.step >= LEAST_TO_SHARE:
        with suppress(CandidateError):
            shared = SharedModel.trained(model.encoded(whole, rows, rows - 1), model.encoding)
            model = replace(model, shared=shared)
    if not model.shared:
        text = "This model has learnt nothing that a new site can use. Refit it, with its weather."
        raise InputError(Notice("site_not_learnt", text))
    return model


def with_the_models_sites(fleet: Fleet, model: FittedModel, left_out: list[str]) -> Fleet:
    """Exactly the model's sites, those absent from `fleet` empty. Others are refused by name,
    unless the model itself left them out."""
    encoding, sites = model.encoding, model.every_site
    if fleet.has_names == ("" in encoding.sites):
        raise InputError(
            "The model is of one series, so it takes neither --site nor --site-columns."
            if fleet.has_names
            else "The model is of a fleet. Name the data's sites with --site or --site-columns."
        )
    if unseen := [
        name for name in fleet.sites if name not in {*sites, *left_out, *fleet.new_sites}
    ]:
        text = (
            f"The model has not seen the site{'s' * (len(unseen) > 1)} {listed(unseen, 10)}; "
            f"it knows {listed(encoding.sites, 10)}. Leave them out, or add them with "
            "--new-sites or `searchlab refit`."
        )
        raise InputError(Notice("site_not_learnt", text, unseen))
    if not fleet.sites.keys() & encoding.sites.keys():
        text = f"The model left out {listed(fleet.sites, 10)}. Add it with `searchlab refit`."
        raise InputError(Notice("site_not_learnt", text, fleet.sites))
    empty = fleet.first.emptied()
    return replace(fleet, sites={name: fleet.sites.get(name, empty) for name in sites})
