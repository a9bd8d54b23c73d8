"""How a site's inputs behaved in training, to tell which of them has changed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from searchlab.support.arrays import Floats
from searchlab.wind.data.series import Series
from searchlab.wind.data.weather.runs import seconds_of
from searchlab.wind.evaluation.channels import Channel, channels_of
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.evaluation.validation import mean_of_known

WINDOW_DAYS, KEPT_DAYS = 3, 14
FEWEST_STEPS = 24
LEAST_DEVIATION = 0.15
CHANGED = 0.25
"""History that differs from the kept one by this many deviations, on average, is another."""


def input_channels(series: Series, encoding: Encoding, rows: int) -> list[Channel]:
    """The target and every input, a value a row, named for a message. A weather column has what
    the newest run had said of each row by then."""
    frame = series.frame.iloc[:rows]
    own = [Channel(encoding.target, series.values.to_numpy(float)[:rows], True)]
    own += [*channels_of(frame, encoding.covariates), *channels_of(frame, encoding.known_ahead)]
    found = [each._replace(name=repr(each.name)) for each in own]
    for number, (runs, columns) in enumerate(zip(series.runs, encoding.weather, strict=False), 1):
        places = np.ceil((runs.valid - seconds_of(frame.index[0])) / encoding.step_seconds)
        is_used = (places >= 0) & (places < rows) & (runs.arrived <= runs.valid)
        whose = f" of provider {number}" * (len(encoding.weather) > 1)
        for channel in channels_of(runs.values, columns):
            newest = pd.Series(channel.values[is_used]).groupby(places[is_used]).last()
            values = newest.reindex(np.arange(rows, dtype=float)).to_numpy()
            found.append(Channel(f"{channel.name!r}{whose}", values, channel.is_level))
    return found


@dataclass(frozen=True, eq=False)
class UsualInputs:
    """The usual level and movement of a site's inputs, a column for each of `input_channels`."""

    names: Sequence[str]
    scales: Floats
    """The mean and the deviation."""
    relations: Floats
    """The weights by which the other inputs and the time of day explain each."""
    usual: Floats
    """The mean and the deviation of each trait."""
    kept: Floats
    """The last rows of the training data."""
    first_step: int
    last_step: int
    """Both of the training data, in steps since 1970."""

    @classmethod
    def of(cls, series: Series, encoding: Encoding, rows: int) -> "UsualInputs":
        channels = input_channels(series, encoding, rows)
        names, table = [c.name for c in channels], np.column_stack([c.values for c in channels])
        scales, first = _mean_and_deviation(table, 1e-9), encoding.step_of(series.frame.index[0])
        table = (table - scales[0]) / scales[1]
        design = _design(table, first, encoding)
        gram = design.T @ design + 0.01 * len(design) * np.eye(design.shape[1])
        relations = np.zeros((design.shape[1], len(names)))
        for place, name in enumerate(names):
            others = np.r_[np.array(names) != name, np.ones(len(gram) - len(names), bool)]
            relations[others, place] = np.linalg.solve(gram[others][:, others], gram[others, place])
        usual = _mean_and_deviation(_traits(table, relations, first, encoding), LEAST_DEVIATION)
        kept = table[-_steps(KEPT_DAYS, encoding) :].astype(np.float32)
        return cls(names, scales, relations, usual, kept, first, first + rows - 1)

    def table(self, series: Series, encoding: Encoding, rows: int) -> Floats:
        """The inputs in deviations from their training means."""
        channels = input_channels(series, encoding, rows)
        return (np.column_stack([c.values for c in channels]) - self.scales[0]) / self.scales[1]

    def shifts(self, table: Floats, first_step: int, encoding: Encoding) -> Floats:
        """How many deviations the last days lie from the usual, by row, statistic and input."""
        traits = _traits(table, self.relations, first_step, encoding)
        shifts = np.nan_to_num((traits - self.usual[0]) / self.usual[1])
        return np.stack([*np.abs(shifts[:, :2]).swapaxes(0, 1), shifts[:, 2].clip(0)], axis=1)

    def rewritten(self, table: Floats, first_step: int) -> list[str]:
        """The inputs whose values differ from those that training had for the same times."""
        rows = np.arange(-len(self.kept), 0) + self.last_step + 1 - first_step
        inside = (rows >= 0) & (rows < len(table))
        gaps = np.abs(table[rows[inside]] - self.kept[inside])
        differs = ((~np.isnan(gaps)).sum(axis=0) >= FEWEST_STEPS) & (
            mean_of_known(gaps, axis=0) > CHANGED
        )
        return list(dict.fromkeys(np.array(self.names)[differs].tolist()))


def _steps(days: int, encoding: Encoding) -> int:
    return max(FEWEST_STEPS, round(days * 86400 / encoding.step_seconds))


def _mean_and_deviation(values: Floats, least: float) -> Floats:
    mean = np.nan_to_num(mean_of_known(values, axis=0))
    deviation = np.sqrt(np.nan_to_num(mean_of_known((values - mean) ** 2, axis=0)))
    return np.array([mean, np.maximum(deviation, least)])


def _design(table: Floats, first_step: int, encoding: Encoding) -> Floats:
    angle = 2 * np.pi * (first_step + np.arange(len(table))) * encoding.step_seconds / 86400
    filled = pd.DataFrame(table).ffill(limit=6 * encoding.hour).fillna(0).to_numpy()
    return np.column_stack([filled, np.sin(angle), np.cos(angle)])


def _traits(table: Floats, relations: Floats, first_step: int, encoding: Encoding) -> Floats:
    """Three statistics of each input over the last days, by row: its level, the logarithm of how
    fast it moves, and the logarithm of how much of its movement the other inputs leave
    unexplained."""
    steps, frame = _steps(WINDOW_DAYS, encoding), pd.DataFrame(table)

    def recent(values: pd.DataFrame) -> "pd.api.typing.Rolling":
        return values.rolling(steps, min_periods=steps // 4)

    changes = (frame - frame.ffill().shift()).abs()
    unexplained = frame - _design(table, first_step, encoding) @ relations
    # The target explains most of a wind input, so without it nothing can be said.
    unexplained[np.isnan(table[:, 0])] = np.nan
    sizes = [np.log(each + 0.01) for each in (recent(changes).mean(), recent(unexplained).std())]
    return np.stack([recent(frame).mean(), *sizes], axis=1)
