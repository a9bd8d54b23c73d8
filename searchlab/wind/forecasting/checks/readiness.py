"""Whether the data at an origin is enough for a forecast, and what to tell the user if barely."""

from collections.abc import Iterator

import numpy as np

from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.support.wording import counted, listed
from searchlab.wind.data.series import Series, describe_step
from searchlab.wind.evaluation.dataset import Dataset, futures
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.evaluation.windows import last_known
from searchlab.wind.forecasting.checks.finding import Finding


def _metered(series: Series, site: Dataset) -> Floats:
    """The meter's readings. Unlike the observations, they go on through a planned stop."""
    return series.metered.to_numpy(float)[: len(site)]


def _history(series: Series, site: Dataset) -> Ints:
    """The number of steps since the first observation, at each row."""
    return np.cumsum(np.cumsum(~np.isnan(_metered(series, site))) > 0)


def refusals(
    series: Series,
    site: Dataset,
    encoding: Encoding,
    cutoffs: Ints,
    delivered: Mask,
    needed: int,
    margin: int,
) -> Iterator[Finding]:
    """Finds the cutoffs at which the history or an input is too little for a forecast.

    `needed` is the fewest steps of history, and `margin` the family's `weather_margin`. `delivered`
    says, by row and horizon, what the forecasts cover.
    """
    history = _history(series, site)
    yield Finding(
        "too_little_history",
        (history < needed) & (not encoding.weather_only),
        f"Too little history of {encoding.target!r}: the model needs {needed} steps of "
        f"{describe_step(series.step)} up to the last observation, and this data has "
        f"{history[cutoffs[0]]}. Give a longer file.",
    )
    for name in encoding.covariates:
        is_empty = series.column(name).notna().cumsum().to_numpy()[: len(site)] == 0
        text = f"The model needs the covariate {name!r}, which is empty here."
        yield Finding("input_absent", is_empty, text)
    for name in encoding.known_ahead:
        values = series.column(name).to_numpy(float)
        lacks = (np.isnan(futures(values, encoding.horizons)[: len(site)]) & delivered).sum(
            axis=1
        ) > 0
        steps = max(site.horizons) + margin * encoding.hour
        until = series.frame.index[cutoffs[lacks[cutoffs].argmax()]] + steps * series.step
        yield Finding(
            "known_ahead_absent",
            lacks,
            f"The model needs {name!r} for the times it forecasts, up to {until}. "
            f"Add those rows to the file, leaving {series.target!r} empty.",
        )


def of_history(
    series: Series, site: Dataset, encoding: Encoding, cutoffs: Ints, memory: int
) -> Iterator[Finding]:
    """Finds a history that is shorter than the model's memory, and a silent meter."""
    if site.withheld is None:
        history, age = _history(series, site), last_known(_metered(series, site))[1]
        yield Finding(
            "short_history",
            (history > 0) & (history < memory),
            f"The model remembers {memory:,} steps, and the history has {history[cutoffs[0]]:,}. A "
            "longer one can change the forecast a little.",
        )
        yield Finding(
            "meter_silent",
            history == 0,
            f"{encoding.target!r} has no observation up to the origin, so its forecast rests on "
            "the other inputs alone.",
        )
        longest = counted(int(np.nan_to_num(age[cutoffs], posinf=0).max()), "step")
        yield Finding(
            "meter_silent",
            (history > 0) & (age > 0),
            f"{encoding.target!r} has been silent for up to {longest}. Its forecast rests on older "
            "values, with wider quantiles"
            + ", and its neighbours do without it" * (site.neighbours is not None)
            + ".",
        )


def of_coverage(
    site: Dataset, encoding: Encoding, cutoffs: Ints, delivered: Mask, lag: int
) -> Iterator[Finding]:
    """Finds horizons that no weather run covers. `lag` is the steps from cutoff to origin."""
    if encoding.weather and (missing := (delivered & ~site.covered)[cutoffs].any(axis=0)).any():
        horizons = np.array(site.horizons)[missing] - lag
        source = "the history" if site.withheld is None else "the usual daily cycle"
        columns = listed(dict.fromkeys(name for own in encoding.weather for name in own), 8)
        yield Finding(
            "weather_uncovered",
            np.asarray((delivered & ~site.covered).any(axis=1)),
            f"No weather run covers {counted(len(horizons), 'horizon')} from {horizons[0]} to "
            f"{horizons[-1]}, so those forecasts come from {source} alone, without {columns}.",
        )


def of_providers(series: Series, encoding: Encoding, delivered: Mask) -> Iterator[Finding]:
    """Finds each provider that lacks target times which another one covers."""
    if len(encoding.weather) < 2:
        return
    covered = encoding.covered_by_provider(series, len(delivered))
    for place, lacking in enumerate((covered.any(axis=0) & ~covered & delivered).sum(axis=2) > 0):
        yield Finding(
            "provider_uncovered",
            lacking,
            f"The runs of provider {place + 1}, {series.runs[place].provider}, lack some horizons "
            f"of {listed(encoding.weather[place], 8)}. Another provider's columns of the same "
            "names stand in, or else the training means.",
        )
