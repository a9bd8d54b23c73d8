"""What a provider's weather runs looked like in training, and the checks of new ones."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from searchlab.support.arrays import Floats, Mask
from searchlab.support.wording import listed
from searchlab.wind.data.columns import kind_of, unit_of
from searchlab.wind.data.series import Series
from searchlab.wind.data.weather.runs import WeatherRuns
from searchlab.wind.evaluation.channels import channels_of
from searchlab.wind.evaluation.encoding import Encoding, Scale
from searchlab.wind.forecasting.checks.finding import Finding

RARE = 0.02
"""What happened in fewer of the training runs than this is not usual."""
FEWEST_LEADS, FEWEST_REVISIONS = 6, 50
REVISION_MARGIN = 1.6


@dataclass(frozen=True, eq=False)
class UsualRuns:
    provider: str
    units: Mapping[str, str]
    """By column; empty where the file stated none."""
    longest_wait: float
    """The seconds within which nine in ten runs followed the one before."""
    fewest_values: Sequence[float]
    """By column, in a run."""
    may_be_frozen: Sequence[bool]
    """By column. Rain often is."""
    largest_revisions: Mapping[str, float] = field(default_factory=dict)
    """By wind input, how far a run may lie from the one before, on average over its times."""

    @classmethod
    def of(cls, runs: WeatherRuns, columns: Sequence[str], encoding: Encoding) -> "UsualRuns":
        counts, is_frozen = _by_run(runs, columns, encoding)
        fewest = counts.quantile(RARE, interpolation="lower").fillna(0)
        return cls(
            runs.provider,
            {name: runs.units.get(name) or unit_of(name) for name in columns},
            min(_longest_wait(runs.arrived), 1e12),
            # Where runs differ in length anyway, only one far shorter than the rest is unusual.
            fewest.where(fewest == counts.median(), fewest / 2).tolist(),
            (is_frozen.mean() > RARE).tolist(),
            {
                name: REVISION_MARGIN * float(own.quantile(0.995))
                for name, own in _revisions(runs, columns).items()
                if own.count() >= FEWEST_REVISIONS and own.median() > 0
            },
        )


def findings(
    series: Series, encoding: Encoding, usual: Sequence[UsualRuns], rows: int
) -> Iterator[Finding]:
    """Finds weather runs that are late, short, frozen or out of range. A model up to format 2 has
    no `usual`, and gets the checks that need none."""
    now = series.seconds[:rows]
    own = zip(series.runs, encoding.weather, encoding.run_scales(series), strict=True)
    for place, (runs, columns, scales) in enumerate(own):
        name = f"provider {place + 1}, {runs.provider}," if series.runs[1:] else runs.provider
        yield from _wild(runs, columns, scales, name, now)
        arrivals = np.unique(runs.arrived)
        newest = arrivals.searchsorted(now, "right") - 1
        age = now - np.r_[arrivals, np.nan][newest]
        wait = usual[place].longest_wait if usual else _longest_wait(arrivals[arrivals <= now[-1]])
        yield Finding(
            "run_overdue",
            age >= wait,
            f"The newest run of {name} is overdue, so {listed(columns)} came from an older one.",
        )
        if len(series.runs) > 1:
            yield Finding(
                "provider_uncovered",
                newest < 0,
                f"No run of {name} has arrived, with {listed(columns)}.",
            )
        if usual and len(arrivals):
            yield from _unusual(runs, columns, usual[place], encoding, name, newest)


def _unusual(
    runs: WeatherRuns,
    columns: Sequence[str],
    usual: UsualRuns,
    encoding: Encoding,
    provider: str,
    newest: np.ndarray,
) -> Iterator[Finding]:
    def at_rows(by_run: pd.Series) -> Mask:
        return np.asarray(np.r_[by_run, False][newest], bool)

    for name, revision in _revisions(runs, columns).items():
        yield Finding(
            "run_revised",
            at_rows(revision > usual.largest_revisions.get(name, np.inf)),
            f"{name!r} in the newest run of {provider} differs from the run before by far more "
            "than was usual in training. It was used as it is. Check its unit, clock and site.",
        )
    counts, is_frozen = _by_run(runs, columns, encoding)
    for name, fewest, may in zip(columns, usual.fewest_values, usual.may_be_frozen, strict=True):
        yield Finding(
            "run_incomplete",
            at_rows(counts[name] < fewest),
            f"The newest run of {provider} lacks values of {name!r} that the training runs had. "
            "Older runs stand in where they reach.",
        )
        yield Finding(
            "run_frozen",
            at_rows(is_frozen[name] & (not may)),
            f"{name!r} is frozen in the newest run of {provider}: it does not change, or repeats "
            "the run before lead for lead. It was used as it is. If it is faulty, leave it empty.",
        )


def _by_run(
    runs: WeatherRuns, columns: Sequence[str], encoding: Encoding
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The number of values up to the longest horizon, and whether they are frozen, by run and
    column."""
    values, leads = runs.values[list(columns)].reset_index(drop=True), runs.valid - runs.issued
    is_read = leads <= max(encoding.horizons) * encoding.step_seconds
    counts = (values.notna() & is_read[:, None]).groupby(runs.issued).sum()
    by_run = values.groupby(runs.issued)
    repeats = (values == values.groupby(leads).shift()).groupby(runs.issued).sum()
    is_still = (by_run.min() == by_run.max()) | (repeats == by_run.count())
    return counts, is_still & (by_run.count() >= FEWEST_LEADS)


def _revisions(runs: WeatherRuns, columns: Sequence[str]) -> dict[str, pd.Series]:
    """For each wind speed, each run's mean distance from the run before at the same times."""
    found = {}
    for name, values, is_level in channels_of(runs.values, columns):
        if is_level and (name not in columns or kind_of(name) == "speed"):
            changes = pd.Series(values).groupby(runs.valid).diff().abs().groupby(runs.issued)
            found[name] = changes.mean().where(changes.count() >= FEWEST_LEADS)
    return found


def _longest_wait(arrived: Floats) -> float:
    waits = np.diff(np.unique(arrived))
    return float(np.quantile(waits, 0.9, method="higher")) if len(waits) > 1 else np.inf


def _wild(
    runs: WeatherRuns, columns: Sequence[str], scales: Sequence[Scale], provider: str, now: Floats
) -> Iterator[Finding]:
    """Finds weather values far out of range, from their arrival until the time they are for."""
    for channel, scale in zip(channels_of(runs.values, columns), scales, strict=True):
        wild = scale.is_wild(channel.values) & (runs.arrived < runs.valid)
        begun, over = (
            np.sort(t[wild]).searchsorted(now, "right") for t in (runs.arrived, runs.valid)
        )
        yield Finding(
            "input_out_of_range",
            begun > over,
            f"The runs of {provider} have values of {channel.name!r} far outside their training "
            "range. They were treated as missing. Convert them if their unit has changed.",
        )
