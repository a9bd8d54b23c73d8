"""Figures about issued forecasts."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from searchlab.report.style import MODEL, OBSERVED, WIDE, Chart, colour
from searchlab.support.wording import Summary
from searchlab.wind.data.issued.reading import VENDOR
from searchlab.wind.evaluation.quantiles import quantile_name
from searchlab.wind.report.forecast_charts import date_axis, short_label
from searchlab.wind.results.wording import in_unit

SHOWN = pd.Timedelta(days=10)
ROLLING_DAYS = 7
MOST_PANELS, PANELS_ACROSS = 12, 3


def newest(summary: Summary, table: pd.DataFrame) -> Chart:
    rows = table[table["origin"] == table["origin"].max()].sort_values(
        "is_total", ascending=False, kind="stable"
    )
    sites = list(rows["site"].unique()[:MOST_PANELS])
    across = min(len(sites), PANELS_ACROSS)
    down = -(-len(sites) // across)
    figure = Figure((WIDE[0], 1 + 2.0 * down))
    for place, site in enumerate(sites):
        axes = figure.add_subplot(down, across, place + 1)
        _draw(axes, summary, rows[rows["site"] == site].sort_values("time"))
        axes.set_title(site[:40], loc="left", size=10)
        if across > 1:
            # A narrow panel has no room for both a label and the date.
            axes.tick_params("x", labelsize=8)
            axes.xaxis.get_offset_text().set_fontsize(8)
            axes.set_xlabel("")
    if across > 1:
        figure.supxlabel(in_unit("Time", str(rows["time"].dt.tz or "")), size=10)
    dashed = "The dashed line is the vendor's. " * (VENDOR in rows)
    return Chart(
        "newest", "The newest forecast", "It is in latest.csv. " + dashed + _band(summary), figure
    )


def against_observed(summary: Summary, table: pd.DataFrame) -> Chart:
    known = table.dropna(subset="observed")
    sizes = known.groupby("site")["observed"].mean()
    site = sizes.idxmax()
    rows = table[
        (table["site"] == site)
        & table["time"].between(known["time"].max() - SHOWN, known["time"].max())
    ]
    rows = rows.sort_values("origin").drop_duplicates("time", keep="last").sort_values("time")
    figure = Figure(WIDE)
    axes = figure.subplots()
    _draw(axes, summary, rows)
    axes.plot(
        rows["time"].dt.tz_localize(None), rows["observed"], color=OBSERVED, lw=1, label="Observed"
    )
    axes.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 0.97))
    title = "Recent days against what happened" + f", {site}" * bool(site)
    return Chart("recent", title, _band(summary) + "Each time has its newest forecast.", figure)


def by_day(summary: Summary, usual: Summary) -> Chart:
    days = pd.DataFrame(summary["days"])
    days = days.set_index(pd.to_datetime(days.pop("day"))).astype(float)
    levels, figure = summary["quantiles"], Figure(WIDE)
    panels = {"mae": in_unit("MAE", summary["unit"])}
    panels |= {"coverage": "In the band (%)"} if len(levels) > 1 else {}
    for axes, name in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        sums = pd.DataFrame([days[name] * days["n"], days["n"]]).T.rolling(f"{ROLLING_DAYS}D").sum()
        axes.plot(days[name], "o", color=MODEL, ms=3, alpha=0.5, label="Each day")
        axes.plot(
            sums.iloc[:, 0] / sums.iloc[:, 1], color=MODEL, lw=2, label=f"Last {ROLLING_DAYS} days"
        )
        if name == "mae" and "vendor_mae" in days:
            axes.plot(days["vendor_mae"], "x", color=colour(2), ms=4, label="Vendor")
            axes.legend(
                handles=axes.lines[-1:], loc="lower left", bbox_to_anchor=(0, 0.99), fontsize=9
            )
        if usual.get(name) is not None:
            axes.axhline(usual[name], color=colour(1), lw=1.2, label="Backtest")
        if name == "coverage":
            axes.axhline(
                100 * (levels[-1] - levels[0]), color=OBSERVED, lw=0.8, ls="--", label="Promised"
            )
        axes.set(ylabel=panels[name], ylim=(0, 102 if name == "coverage" else None))
        margin = pd.Timedelta(days=1)
        axes.set_xlim(
            min(days.index[0], days.index[-1] - 5 * margin) - margin, days.index[-1] + margin
        )
        date_axis(axes, None)
    axes.legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 0.99), fontsize=9, columnspacing=1)
    return Chart("by_day", "Error and coverage by day", "Over all sites.", figure)


def _band(summary: Summary) -> str:
    levels = summary["quantiles"]
    return (
        f"The band should hold {levels[-1] - levels[0]:.0%} of what happens. " if levels[1:] else ""
    )


def _draw(axes: Any, summary: Summary, rows: pd.DataFrame) -> None:
    clock, levels = rows["time"].dt.tz_localize(None), summary["quantiles"]
    if len(levels) > 1:
        low, high = (rows[quantile_name(levels[k])] for k in (0, -1))
        axes.fill_between(clock, low, high, color=MODEL, alpha=0.18, lw=0)
    axes.plot(
        clock,
        rows["forecast"],
        ".-" if len(rows) < 4 else "-",
        color=MODEL,
        lw=1.5,
        label="Forecast",
    )
    if VENDOR in rows:
        axes.plot(clock, rows[VENDOR], color=colour(1), lw=1, ls="--", label="Vendor")
    axes.set_ylabel(short_label(summary["target"], summary["unit"]))
    axes.margins(x=0)
    date_axis(axes, rows["time"].dt.tz)
