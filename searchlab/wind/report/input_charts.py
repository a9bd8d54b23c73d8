"""The picture that `searchlab inspect` draws: the target against the forecast wind."""

from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from searchlab.report.style import MODEL, OBSERVED, STYLE, WIDE
from searchlab.support.files import atomic_path
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.series import Series
from searchlab.wind.evaluation.channels import channels_of
from searchlab.wind.report.forecast_charts import short_label
from searchlab.wind.results.wording import in_unit

SHIFT_HOURS, MOST_POINTS = range(-12, 13), 4000


def write_weather_picture(path: Path, fleet: Fleet) -> list[str]:
    """A row for each provider, at the site with most measurements. Returns its gist in words."""
    site, series = max(fleet.sites.items(), key=lambda each: each[1].values.count())
    shown = [own for place in range(len(series.runs)) if (own := _wind_and_fit(series, place))]
    if not shown:
        return ["No run is for a time that was measured, so there is no picture."]
    sentences = []
    with matplotlib.rc_context(STYLE):
        figure = Figure((WIDE[0], WIDE[1] * len(shown)))
        for (left, right), (wind, fit) in zip(
            figure.subplots(len(shown), 2, squeeze=False), shown, strict=True
        ):
            pairs = pd.DataFrame({"wind": wind, "target": _target(series)}).dropna()
            left.scatter(
                *pairs[:: 1 + len(pairs) // MOST_POINTS].T.to_numpy(),
                s=5,
                color=MODEL,
                alpha=0.25,
                lw=0,
            )
            left.set(
                xlabel=f"{wind.name}, newest run",
                ylabel=short_label(series.target, series.unit),
                title=site,
            )
            right.plot(fit, "o-", color=MODEL, ms=3)
            right.axvline(0, color=OBSERVED, lw=0.8)
            right.set(xlabel=in_unit("Weather moved later by", "h"), ylabel="Rank correlation")
            text = f"{wind.name} follows the target with a rank correlation of {fit[0]:.2f}."
            if abs(best := fit.idxmax()) > 1 and fit[best] > fit[0] + 0.01:
                text += f" Moved by {best:+} h it has {fit[best]:.2f}, so check both clocks."
            sentences.append(text)
        with atomic_path(path) as partial:
            figure.savefig(partial, format="png", dpi=110)
    return [*sentences, f"Written to {path}."]


def _target(series: Series) -> pd.Series:
    return pd.Series(series.values.to_numpy(float), series.seconds)


def _wind_and_fit(series: Series, place: int) -> tuple[pd.Series, pd.Series] | None:
    """The amount that follows the target best, and how well it does at each shift."""
    runs, target = series.runs[place], _target(series)
    winds = [
        pd.Series(each.values, runs.valid, name=f"{each.name} of {runs.provider}")
        .groupby(level=0)
        .last()
        for each in channels_of(runs.values, list(runs.values))
        if each.is_level
    ]

    def fit(wind: pd.Series, hours: int) -> float:
        moved = wind.set_axis(wind.index + 3600 * hours)
        pairs = pd.concat([moved, target], axis=1, join="inner").dropna()
        return float(pairs.corr("spearman").iloc[0, 1]) if len(pairs) > 2 else np.nan

    fits = pd.Series([fit(wind, 0) for wind in winds], dtype=float).dropna()
    if fits.empty:
        return None
    best = winds[fits.idxmax()]
    return best, pd.Series({hours: fit(best, hours) for hours in SHIFT_HOURS})
