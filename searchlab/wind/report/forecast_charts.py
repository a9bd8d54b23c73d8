"""Figures about the test forecasts of one search."""

from collections.abc import Iterator
from typing import Any

import matplotlib.dates as dates
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from searchlab.report.style import HALF, MODEL, OBSERVED, WIDE, Chart, colour
from searchlab.wind.forecasting.quantiles.intervals import quantile_name
from searchlab.wind.results.wording import Summary, in_unit, lead_time

SHOWN_STEPS = 240


def horizon_axis(step_seconds: float, longest: int = 1) -> tuple[float, str]:
    """What to multiply horizons by, and the axis's label."""
    length, name = (86400, "days") if step_seconds >= 86400 else (3600, "h")
    length, name = (
        (60, "min")
        if step_seconds < 1800 and longest * step_seconds <= 3 * 3600
        else (length, name)
    )
    return step_seconds / length, f"Horizon ({name})"


class ForecastCharts:
    def __init__(
        self, summary: Summary, predictions: pd.DataFrame, references: pd.DataFrame, site: str = ""
    ) -> None:
        self._site = f", {site}" if site else ""
        self._summary, self._unit = summary, summary["unit"] or "data's unit"
        self._table = predictions.join(references)
        self._names = list(references)
        self._test = pd.DataFrame(summary["test"]).set_index("horizon").astype(float)
        self._best = summary["versus_best_reference"]["reference"]
        counts = predictions.groupby("horizon")["observed"].count()
        self._longest = int(counts.index[counts >= counts.max() / 4].max())
        self._lead = lead_time(self._longest, summary["step_seconds"])
        self._rows = self._table[self._table["horizon"] == self._longest].dropna(subset="observed")

    def details(self) -> Iterator[Chart]:
        yield self._scatter()
        yield self._cumulative_error()
        yield self._taylor()

    def _colour(self, reference: str) -> str:
        return colour(1 + self._names.index(reference))

    def against_observed(self) -> Chart:
        horizons = sorted({int(self._test.index[0]), self._longest})
        levels = self._summary["settings"]["quantiles"]
        low, high = quantile_name(levels[0]), quantile_name(levels[-1])
        step = pd.Timedelta(seconds=self._summary["step_seconds"])
        times = pd.date_range(end=self._rows["time"].iloc[-1], periods=SHOWN_STEPS, freq=step)
        times = times[times >= self._rows["time"].iloc[0]]
        figure = Figure((WIDE[0], 0.9 + 2.1 * len(horizons)))
        panels = figure.subplots(len(horizons), sharex=True, sharey=True, squeeze=False)[:, 0]
        for axes, horizon in zip(panels, horizons, strict=True):
            rows = self._table[self._table["horizon"] == horizon].set_index("time").reindex(times)
            clock = times.tz_localize(None)
            band = f"{levels[-1] - levels[0]:.0%} interval"
            axes.fill_between(
                clock, rows[low], rows[high], color=MODEL, alpha=0.18, lw=0, label=band
            )
            axes.plot(clock, rows["observed"], color=OBSERVED, lw=1, label="Observed")
            axes.plot(clock, rows["forecast"], color=MODEL, lw=1.5, label="Forecast")
            if "vendor" in rows:
                axes.plot(clock, rows["vendor"], color=colour(1), lw=1, ls="--", label="Vendor")
            axes.set_title(f"{lead_time(horizon, step.total_seconds())} ahead", loc="left", size=10)
            axes.set_ylabel(short_label(self._summary["target"], self._unit))
            axes.margins(x=0)
        date_axis(panels[-1], times.tz)
        panels[0].legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 0.97))
        caption = f"The last {len(times)} steps of the test period, which the search never saw."
        return Chart("forecast", f"Forecast against observed{self._site}", caption, figure)

    def by_horizon(self) -> Chart:
        figure, test = Figure(WIDE), self._test
        error, gain = figure.subplots(1, 2)
        factor, label = horizon_axis(self._summary["step_seconds"], self._longest)
        if len(test) == 1:
            names = [name.replace("_", " ") for name in self._names]
            colours = [self._colour(name) for name in self._names]
            maes = test.iloc[0][["mae", *(f"{name}_mae" for name in self._names)]].astype(float)
            gains = test.iloc[0][[f"gain_over_{name}" for name in self._names]].astype(float)
            bars = error.barh([self._summary["model"], *names], maes, color=[MODEL, *colours])
            error.bar_label(bars, fmt="%.4g", padding=3)
            gain.bar_label(gain.barh(names, gains, color=colours), fmt="%+.1f", padding=3)
            error.set_xlabel(in_unit(f"MAE {self._lead} ahead", self._unit))
            gain.set_xlabel("Gain over the reference (%)")
            for axes in (error, gain):
                axes.invert_yaxis()
                axes.margins(x=0.15)
        else:
            lead, line = test.index * factor, {"marker": "o", "markersize": 3}
            error.plot(lead, test["mae"], color=MODEL, lw=2.5, label=self._summary["model"], **line)
            for name in self._names:
                style = {"color": self._colour(name), "lw": 1, **line}
                error.plot(lead, test[f"{name}_mae"], label=name.replace("_", " "), **style)
                gain.plot(lead, test[f"gain_over_{name}"].astype(float), **style)
            gain.axhline(0, color=OBSERVED, lw=0.8)
            error.set(xlabel=label, ylabel=in_unit("MAE", self._unit), ylim=(0, None))
            gain.set(xlabel=label, ylabel="Gain over the reference (%)")
            figure.legend(loc="outside right center")
            for axes in (error, gain):
                axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 3, 6, 10]))
        caption = "Lower error is better. A gain above zero means the model beats that reference."
        return Chart("by_horizon", "Error and gain by horizon", caption, figure)

    def _scatter(self) -> Chart:
        figure, rows = Figure(HALF), self._rows.iloc[:: 1 + len(self._rows) // 5000]
        axes, opacity = figure.subplots(), 0.25 if len(rows) > 300 else 0.8
        axes.scatter(rows["forecast"], rows["observed"], s=7, color=MODEL, alpha=opacity, lw=0)
        values = rows[["forecast", "observed"]].to_numpy()
        axes.plot(*[[values.min(), values.max()]] * 2, color=OBSERVED, lw=1)
        axes.set(xlabel=in_unit("Forecast", self._unit), ylabel=in_unit("Observed", self._unit))
        caption = "An unbiased forecast has its points spread evenly above and below the line."
        return Chart("scatter", f"Scatter, {self._lead} ahead", caption, figure)

    def _cumulative_error(self) -> Chart:
        figure, rows = Figure(HALF), self._rows
        axes = figure.subplots()
        shown = [name for name in self._names if name in ("persistence", "vendor", self._best)]
        lines = {"forecast": (self._summary["model"], MODEL)}
        lines |= {n: (n.replace("_", " "), self._colour(n)) for n in shown}
        for name, (label, own) in lines.items():
            total = ((rows[name] - rows["observed"]) ** 2).cumsum()
            axes.plot(rows["time"].dt.tz_localize(None), total, color=own, label=label)
        axes.set_ylabel(f"Sum of squared errors, ({self._unit})²")
        date_axis(axes, rows["time"].dt.tz)
        axes.legend()
        caption = "A steady slope is steady skill; a jump marks weather that a forecast missed."
        return Chart(
            "cumulative_error", f"Cumulative squared error, {self._lead} ahead", caption, figure
        )

    def _taylor(self) -> Chart:
        own = next(row for row in self._summary["test"] if row["horizon"] == self._longest)
        points = [(self._summary["model"], MODEL, own)] + [
            (row["reference"].replace("_", " "), self._colour(row["reference"]), row)
            for row in self._summary["references"]
            if row["horizon"] == self._longest and row["n"]
        ]
        observed = own["observed_std"]
        reach = 1.2 * max(observed, *(row["forecast_std"] for *_, row in points)) or 1.0
        negative = any((row["correlation"] or 0) < 0 for *_, row in points)
        ticks = np.array([-0.9, -0.5] * negative + [0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99])
        figure = Figure(HALF)
        axes: Any = figure.add_subplot(projection="polar")
        angles, radii = np.meshgrid(np.linspace(0, np.pi, 120), np.linspace(0, reach, 60))
        rmsd = np.hypot(radii * np.cos(angles) - observed, radii * np.sin(angles))
        axes.contour(angles, radii, rmsd, 6, colors="#999999", linewidths=0.6, linestyles="dashed")
        axes.plot(0, observed, "*", color=OBSERVED, markersize=12, label="observed", clip_on=False)
        for (label, tint, row), shape in zip(points, "osD^vPXh", strict=False):
            angle = np.arccos(np.clip(row["correlation"] or 0, -1, 1))
            # Hollow, since two references often make the same forecast.
            look = {"ms": 9, "zorder": 4} if row is own else {"ms": 7, "mfc": "none", "mew": 1.5}
            axes.plot(angle, row["forecast_std"], shape, color=tint, label=label, **look)
        axes.set_thetagrids(np.degrees(np.arccos(ticks)), [f"{tick:g}" for tick in ticks])
        axes.set(thetamin=0, thetamax=180 if negative else 90, rlim=(0, reach))
        axes.yaxis.set_major_locator(MaxNLocator(4))
        axes.set_title("Correlation", loc="right", size=10)
        axes.set_xlabel(in_unit("Standard deviation", self._unit), labelpad=-20 if negative else 20)
        figure.legend(loc="outside right upper", fontsize=8.5, handletextpad=0.1)
        caption = "Nearer the star is better: the dashed arcs join equal centred RMS differences."
        return Chart("taylor", f"Taylor diagram, {self._lead} ahead", caption, figure)


def short_label(target: str, unit: str) -> str:
    name = target.split("(")[0].strip().replace("_", " ").removesuffix(f" {unit.lower()}")
    return in_unit(name if len(name) <= 18 else "Value", unit)


def date_axis(axes: Any, zone: object) -> None:
    locator = dates.AutoDateLocator(minticks=3, maxticks=11)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    axes.set_xlabel(in_unit("Time", str(zone or "")))
