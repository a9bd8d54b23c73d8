"""`searchlab.ramps` and `searchlab.windows`: decisions from a model's scenarios."""

from typing import Any

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.options.declaring import explained
from searchlab.wind.data.columns import kind_of
from searchlab.wind.data.fleet import TOTAL
from searchlab.wind.data.fleet_reader import FleetSource
from searchlab.wind.decisions.power_curves import Turbine, check_is_speed
from searchlab.wind.decisions.ramps import Ramp, check_has_every_step, full_size, history_for
from searchlab.wind.decisions.windows import period_starts, ranked, steps_in
from searchlab.wind.forecasting.forecaster import Forecaster
from searchlab.wind.forecasting.options import FORECAST_OPTIONS
from searchlab.wind.forecasting.steps.delivering import measured

PATHS = 2000


@explained(*FORECAST_OPTIONS)
def ramps(
    model: Forecaster,
    data: FleetSource = None,
    *,
    size: float | str = "30%",
    within: str = "4h",
    **options: Any,
) -> pd.DataFrame:
    """For each step ahead, the probability that a `rise`, a `fall` or `either` has just happened.

    Args:
        model: A model that forecasts every step, from `searchlab.load`.
        data: A file, a list of files or a pandas object, with the latest history.
        size: A change in the data's unit, or a share such as "30%" of the capacity. Without a
            capacity it is a share of the training range.
        within: The longest time that the change may take.

    Example:
        >>> import searchlab
        >>> model = searchlab.search(model="nielsen", horizon="1-6", workers=0, report=False).load()
        >>> list(searchlab.ramps(model, size=4, within="3h"))
        ['origin', 'horizon', 'time', 'rise', 'fall', 'either']
    """
    own = model.encoding.first
    check_has_every_step(own)
    ramp, (fleet, table) = Ramp.of(size, within, own), model.at_origin(data, **options)
    model = model.serving(fleet)
    encodings = model.served.sites
    sizes = {TOTAL: sum(map(full_size, encodings.values()))} | {
        n: full_size(e) for n, e in encodings.items()
    }
    histories, chances = measured(fleet, list(encodings), bool(model.total)), []
    for name, paths in model.paths(table, PATHS).items():
        history = history_for(histories[name], own, model.places_of(table["horizon"].to_numpy())[0])
        rise, fall = ramp.events(history, paths, sizes[name])
        chances.append([each.mean(axis=0) for each in (rise, fall, rise | fall)])
    return table.loc[:, :"time"].assign(
        **dict(zip(("rise", "fall", "either"), np.hstack(chances), strict=True))
    )


@explained(*FORECAST_OPTIONS)
def windows(
    model: Forecaster,
    data: FleetSource = None,
    *,
    hours: float = 6,
    below: float | None = None,
    between: str | None = None,
    turbine: Turbine | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The spans for maintenance within the horizons, best first.

    They are ranked by the expected energy lost, in the data's unit times hours, or with `below`
    by the probability that the target stays under it throughout.

    Args:
        model: A model that forecasts every step, from `searchlab.load`.
        data: A file, a list of files or a pandas object, with the latest history.
        hours: The length of a span.
        below: A limit in the data's unit, such as the wind speed at which a crane may work.
        between: The hours of the day that a span must lie within, such as "07:00-18:00".
        turbine: For a model of wind speed, what turns it into power.

    Example:
        >>> import searchlab
        >>> model = searchlab.search(model="nielsen", horizon="1-6", workers=0, report=False).load()
        >>> searchlab.windows(model, hours=4, below=9)["rank"].tolist()
        [1, 2, 3]
    """
    own = model.encoding.first
    check_has_every_step(own)
    steps, is_speed = steps_in(hours, own), kind_of(own.target, own.unit) == "speed"
    if turbine:
        check_is_speed(own.target, own.unit)
    elif is_speed and below is None:
        raise InputError(
            f"{own.target!r} is a speed. Give a --below limit, or a --power-curve for the energy."
        )
    fleet, table = model.at_origin(data, **options)
    model = model.serving(fleet)
    times, parts = period_starts(pd.DatetimeIndex(table["time"].unique()), fleet), {}
    if steps > len(times):
        raise InputError(f"A window of {hours} hours is longer than this forecast. Lower --hours.")
    for name, paths in model.paths(table, PATHS).items():
        if name != TOTAL or not is_speed:
            power = turbine.power(paths, own.unit) if turbine else None if is_speed else paths
            parts[name] = ranked(
                times, own.step, steps, between, power, None if below is None else paths < below
            )
    whole = (
        pd.concat(parts, names=["site", None])
        .reset_index("site", drop=not model.sites)
        .reset_index(drop=True)
    )
    whole.attrs = table.attrs
    return whole
