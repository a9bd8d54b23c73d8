"""Checks of one site's recent values against what its model was trained on."""

from collections.abc import Iterator

import numpy as np

from searchlab.support.arrays import Floats
from searchlab.wind.data.columns import kind_of
from searchlab.wind.data.series import Series
from searchlab.wind.evaluation.channels import channels_of
from searchlab.wind.evaluation.dataset import BEHIND_HOURS, delayed
from searchlab.wind.evaluation.encoding import FLAT_BAND, Encoding, Scale
from searchlab.wind.evaluation.windows import flat_for, trailing_sum
from searchlab.wind.forecasting.checks.finding import Finding

HIGH = 1.35
"""A target this far up the scale, on which training ran from 0 to 1, has outgrown the model."""
HIGH_DAYS, HIGH_VALUES = 14, 3
TINY = 0.02
FLAT_HOURS = {"speed": (12, 24), "other": (24, 72)}
"""A flat spell is suspect once it is longer than any in training, within these bounds."""


def findings(series: Series, encoding: Encoding, weather_margin: int) -> Iterator[Finding]:
    day = max(1, round(86400 / encoding.step_seconds))
    flats = iter(encoding.longest_flat)
    target, scales = series.values.to_numpy(float), iter(encoding.scales[1:])
    longest = next(flats, 0)
    if not encoding.weather_only:
        yield from _level(target, encoding, day)
        yield _flat(target, encoding.target, encoding.scale, longest, day)
        yield _after_a_gap(series.metered.to_numpy(float), encoding.target, day)
    for (name, values, is_level), scale in zip(
        channels_of(series.frame, encoding.covariates), scales, strict=False
    ):
        longest = next(flats, 0)
        # Where the whole feed was down, the warning about the target says so.
        own = np.where(
            np.isnan(target) & np.isnan(values) & (not encoding.weather_only), scale.mean, values
        )
        yield from _unusable(own, name, scale, day, behind=0, ahead=0)
        # Some covariates, such as rain, are flat most of the time.
        if is_level and longest < 14 * day:
            yield _flat(values, name, scale, longest, day, may_outlast_bounds=True)
    reach = max(encoding.horizons) + weather_margin * encoding.hour
    for (name, values, is_level), scale in zip(
        channels_of(series.frame, encoding.known_ahead), scales, strict=False
    ):
        if (longest := next(flats, 14 * day)) < 14 * day and is_level:
            flat = _flat(values, name, scale, longest, day, may_outlast_bounds=True)
            padded = np.r_[flat.cutoffs, np.zeros(reach, bool)]
            yield flat._replace(cutoffs=trailing_sum(padded, reach + 1)[reach:] > 0)
        yield from _unusable(
            values, name, scale, day, behind=BEHIND_HOURS * encoding.hour, ahead=reach
        )


def _level(target: Floats, encoding: Encoding, day: int) -> Iterator[Finding]:
    scale, name = encoding.scale, encoding.target
    highest = scale.low + scale.span
    limit = min(scale.low + HIGH * scale.span, 1.1 * (encoding.capacity or np.inf))
    is_high = target > max(limit, highest)
    yield Finding(
        "target_out_of_range",
        (trailing_sum(is_high, HIGH_DAYS * day) >= HIGH_VALUES) | (trailing_sum(is_high, day) > 0),
        f"{name!r} has passed {max(limit, highest):.4g}, where training ended at {highest:.4g}. It "
        f"was used as it is, and forecasts stop at {encoding.bounds[1]:.4g}. Convert it if its "
        "unit has changed, or if the site has grown, refit with the new --capacity.",
    )
    # A stopped turbine is near zero too, but it does not keep changing.
    size = max(abs(highest), abs(scale.low))
    is_alive = (target > 0) & (target != delayed(target, 1))
    yield Finding(
        "target_out_of_range",
        (trailing_sum(np.abs(target) > TINY * size, 2 * day) == 0)
        & (trailing_sum(is_alive, 2 * day) > 1.2 * day),
        f"{name!r} has stayed below {TINY * size:.3g} for two days, where training reached "
        f"{highest:.4g}. It was used as it is. Convert it if its unit has changed.",
    )


def _flat(
    values: Floats,
    name: str,
    scale: Scale,
    longest: int,
    day: int,
    may_outlast_bounds: bool = False,
) -> Finding:
    least, most = (hours * day / 24 for hours in FLAT_HOURS.get(kind_of(name), FLAT_HOURS["other"]))
    steps = int(
        max(
            6,
            least,
            longest + 1 if may_outlast_bounds else min(most, longest + 1 if longest else most),
        )
    )
    return Finding(
        "sensor_flat",
        flat_for(values, FLAT_BAND * scale.span) >= steps,
        f"{name!r} has hardly moved for {steps} steps or more, as a dead sensor would. It was used "
        "as it is. If it is faulty, leave those values empty.",
    )


def _after_a_gap(target: Floats, name: str, day: int) -> Finding:
    window, has_begun = max(4, day // 2), np.cumsum(~np.isnan(target)) > 0
    return Finding(
        "meter_gap",
        (trailing_sum(np.isnan(target) & has_begun, window) > window / 2) & ~np.isnan(target),
        f"{name!r} is missing for most of the last {window} steps. They were filled from the past, "
        "and the quantiles widened.",
    )


def _unusable(
    values: Floats, name: str, scale: Scale, day: int, behind: int, ahead: int
) -> Iterator[Finding]:
    """Finds empty or wild values among the rows that a forecast reads, which lie from `behind` its
    cutoff to `ahead` of it. It also finds a long spell of older empty ones."""
    padded = np.r_[values, np.full(ahead, np.nan)]
    where = (
        f"from {behind} steps before the origin to {ahead} after it" if ahead else "at the origin"
    )
    is_wild, is_empty = scale.is_wild(padded), np.isnan(padded)
    yield Finding(
        "input_out_of_range",
        trailing_sum(is_wild, behind + ahead + day)[ahead:] > 0,
        f"{name!r} has a value far outside its training range, {scale.low:.4g} to "
        f"{scale.low + scale.span:.4g}. It was treated as missing, "
        "and filled from the value before.",
    )
    yield Finding(
        "input_empty",
        trailing_sum(is_empty, behind + ahead + 1 if ahead else 1)[ahead:] > 0,
        f"{name!r} has empty rows {where}, which the model reads. "
        "They were filled from the value before.",
    )
    yield Finding(
        "input_empty",
        (trailing_sum(is_empty, day) > day / 2)[: len(values)]
        | (trailing_sum(is_empty, 7 * day) > 3.5 * day)[: len(values)],
        f"{name!r} is empty for most of the last day or week. It was filled from older values.",
    )
