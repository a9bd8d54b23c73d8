"""What was usual in a model's training data. New data is checked against it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from searchlab.support.arrays import Floats, Ints
from searchlab.wind.data.series import Series
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.forecasting.checks.finding import Finding
from searchlab.wind.forecasting.checks.usual_errors import UsualErrors
from searchlab.wind.forecasting.checks.usual_inputs import UsualInputs
from searchlab.wind.forecasting.checks.usual_runs import UsualRuns
from searchlab.wind.forecasting.training.training_data import Training

FAR = 6.0
"""An input whose movement lies this many deviations from the usual is named, whatever the errors.
Its level is not enough, since that follows the seasons."""


@dataclass(frozen=True, eq=False)
class Baseline:
    """The usual errors, inputs and weather runs in training, with an entry for each site."""

    errors: Sequence[UsualErrors]
    inputs: Sequence[UsualInputs]
    runs: Sequence[Sequence[UsualRuns]]

    @classmethod
    def of(cls, out_of_fold: Floats, training: Training) -> "Baseline":
        data, rows = training.data, training.rows
        fleet = training.fleet.known_at(training.fleet.index[rows - 1])
        sites = [(fleet.sites[name], own) for name, own in training.encoding.sites.items()]
        return cls(
            [
                UsualErrors.of(p, data.cutoffs, s, len(sites))
                for p, s in zip(out_of_fold, data.sites, strict=True)
            ],
            [UsualInputs.of(series, own, rows) for series, own in sites],
            [
                [UsualRuns.of(*each, own) for each in zip(series.runs, own.weather, strict=False)]
                for series, own in sites
            ],
        )

    @property
    def first_step(self) -> int:
        return self.inputs[0].first_step

    @property
    def last_step(self) -> int:
        """The end of the training data, in steps since 1970."""
        return self.inputs[0].last_step

    def findings(
        self, place: int, series: Series, encoding: Encoding, cutoffs: Ints, error_ratios: Floats
    ) -> Iterator[Finding]:
        """Whether one site's inputs are still what they were, and still explain its output."""
        usual, rows = self.inputs[place], int(cutoffs[-1]) + 1
        table, first = usual.table(series, encoding, rows), encoding.step_of(series.frame.index[0])
        if changed := usual.rewritten(table, first):
            yield Finding(
                "history_rewritten",
                np.ones(rows, bool),
                f"The history of {' and of '.join(changed)} differs from what the model learnt for "
                "the same times. It was used as it is. Check its unit, clock, site and provider, "
                "or refit if it has been corrected.",
            )
        shifts = usual.shifts(table, first, encoding)
        # The target may be still for days in a calm, and its errors say more.
        for name, moved in zip(usual.names[1:], shifts[:, 1:, 1:].max(axis=1).T, strict=True):
            yield Finding(
                "input_changed",
                moved > FAR,
                f"{name} has moved quite unlike it did in training, over the last three days. It "
                "was used as it is. Check its unit, clock and source.",
            )
        has_grown = np.zeros(rows, bool)
        has_grown[cutoffs] = (error_ratios > self.errors[place].limits).any(axis=1)
        if has_grown.any():
            scores = shifts[has_grown].max(axis=1).mean(axis=0)
            others = [usual.names[k] for k in scores.argsort()[::-1] if k]
            suspect = f" Of its inputs, {others[0]} has shifted most" if others else ""
            suspect += (
                ", but less than the target itself." if scores.argmax() == 0 else "."
            ) * bool(others)
            worst = error_ratios[has_grown[cutoffs]].max()
            yield Finding(
                "errors_grown",
                has_grown,
                f"The recent errors of {encoding.target!r} are {worst:.1f} "
                f"times those of cross-validation, which is beyond chance.{suspect} The forecast "
                "may be far off. Check units and clocks, and whether the site itself has changed.",
            )
