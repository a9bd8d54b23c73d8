"""Spotting a known-ahead column that is really a measurement."""

import numpy as np
import pandas as pd

from searchlab.wind.notices import Notice
from searchlab.wind.search.problem import Problem

SUSPECT_CORRELATION = 0.7
"""Weather forecasts follow the hourly changes of wind or power with about 0.2 to 0.3."""
SUSPECT_AT_LONG_STEPS = 0.95
LONG_STEP = pd.Timedelta(hours=3)


def measurement_warnings(problem: Problem) -> list[Notice]:
    """A forecast follows the target's slow swings; a measurement follows every step's change."""
    limit = SUSPECT_CORRELATION if problem.fleet.step < LONG_STEP else SUSPECT_AT_LONG_STEPS
    warnings = []
    for name in problem.encoding.known_ahead:
        changes = [site.frame[[site.target, name]].diff() for site in problem.fleet.sites.values()]
        correlations = np.nan_to_num([own.corr("spearman").iloc[0, 1] for own in changes])
        if (correlation := np.abs(correlations).max()) > limit:
            text = (
                f"{name!r} looks like a measurement: its changes from step to step follow those of "
                f"{problem.encoding.target!r} with a correlation of {correlation:.2f}. Unless it "
                "really is known in advance, move it from --known-ahead to --covariates."
            )
            warnings.append(Notice("looks_measured", text))
    return warnings
