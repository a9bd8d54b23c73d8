"""Pictures of scenarios, ramps and maintenance windows. Of a fleet they show its last site, which
is the total where there is one."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from searchlab.report.style import HALF, MODEL, OBSERVED, STYLE, WIDE, Chart, colour
from searchlab.support.files import atomic_path
from searchlab.wind.data.fleet import sites_in
from searchlab.wind.report.forecast_charts import date_axis
from searchlab.wind.results.wording import Summary

MOST_DRAWN_PATHS = 60


def write_picture(
    path: Path, draw: Callable[[Any, pd.DataFrame], Any], table: pd.DataFrame, target: str
) -> None:
    site = sites_in(table).iloc[-1]
    with matplotlib.rc_context(STYLE), warnings.catch_warnings(), atomic_path(path) as partial:
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(WIDE)
        axes = figure.subplots()
        date_axis(axes, draw(axes, table[sites_in(table) == site]))
        axes.set_title(", ".join(filter(None, (target, site))), loc="left", size=10)
        axes.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 0.97))
        figure.savefig(partial, format="png", dpi=130)


def scenarios(axes: Any, table: pd.DataFrame) -> Any:
    """Like the next two, it draws on `axes` and returns the times' zone."""
    clock, paths = table["time"].dt.tz_localize(None), table.filter(regex=r"^scenario\d")
    lines = axes.plot(clock, paths.iloc[:, :MOST_DRAWN_PATHS], color=MODEL, alpha=0.25, lw=0.8)
    lines[0].set_label("Scenarios")
    axes.plot(clock, table["forecast"], color=OBSERVED, lw=2, label="Forecast")
    return table["time"].dt.tz


def ramps(axes: Any, table: pd.DataFrame) -> Any:
    for number, name in enumerate(("rise", "fall")):
        clock = table["time"].dt.tz_localize(None)
        axes.plot(
            clock, 100 * table[name], "o-", ms=3, color=colour(number), label=name.capitalize()
        )
    axes.set(ylabel="Probability (%)", ylim=(0, 100))
    return table["time"].dt.tz


def windows(axes: Any, table: pd.DataFrame) -> Any:
    name = "probability" if "probability" in table else "energy_lost"
    starts, values = table["start"].dt.tz_localize(None), table[name]
    axes.plot(starts, values, "o", color=MODEL, label="A window, at its start")
    axes.axvspan(
        starts.iloc[0],
        table["end"].iloc[0].tz_localize(None),
        color=colour(2),
        alpha=0.15,
        label="The best",
    )
    axes.set(
        ylabel="Chance of staying below" if name == "probability" else "Expected energy lost",
        ylim=(0, None),
    )
    return table["start"].dt.tz


def ramp_reliability(scores: Summary) -> Chart:
    figure, bins = Figure(HALF), pd.DataFrame(scores["reliability"])
    axes = figure.subplots()
    axes.plot([0, 100], [0, 100], color=OBSERVED, lw=0.8)
    axes.plot(100 * bins["chance"], 100 * bins["happened"], color=MODEL)
    areas = 10 + 200 * np.sqrt(bins["count"] / bins["count"].sum())
    axes.scatter(100 * bins["chance"], 100 * bins["happened"], areas, color=MODEL)
    axes.set(xlabel="Forecast probability (%)", ylabel="Share that happened (%)")
    caption = (
        f"A change of {scores['size']} within {scores['within']}. "
        "Larger dots stand for more forecasts."
    )
    return Chart("ramp_reliability", "Reliability of ramp forecasts", caption, figure)
