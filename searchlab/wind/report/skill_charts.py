"""Figures about where a model's skill lies, and whether its quantiles hold."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from searchlab.report.style import HALF, MODEL, OBSERVED, WIDE, Chart, colour
from searchlab.wind.data.issued.reading import VENDOR
from searchlab.wind.evaluation.quantiles import quantile_name
from searchlab.wind.report.forecast_charts import date_axis, short_label
from searchlab.wind.results.wording import REFERENCE_NAMES, Summary, in_unit

FAN_STEPS = 200
MOST_BANDS = 5
MOST_NAMED_SITES = 30


def fan(summary: Summary, predictions: pd.DataFrame, site: str) -> Chart:
    """Successive whole forecasts, from origins far enough apart that they do not overlap."""
    step = pd.Timedelta(seconds=summary["step_seconds"])
    known = predictions.dropna(subset="observed")
    reach = step * int(predictions["horizon"].max())
    end = (known if len(known) else predictions)["time"].max()
    levels, figure = summary["settings"]["quantiles"], Figure(WIDE)
    lows = np.unique(np.linspace(0, len(levels) // 2 - 1, MOST_BANDS + 1).astype(int)[:MOST_BANDS])
    axes, start, vendor = figure.subplots(), end - max(FAN_STEPS * step, reach), []
    drawn_until = start = min(start, predictions["origin"][predictions["origin"] < end].max())
    for origin, rows in predictions[predictions["origin"] >= start].groupby("origin"):
        if rows["time"].min() <= drawn_until or origin >= end:
            continue
        drawn_until, clock = rows["time"].max(), rows["time"].dt.tz_localize(None)
        for low in lows:
            band = (rows[quantile_name(levels[k])] for k in (low, -1 - low))
            if len(rows) > 1:
                axes.fill_between(clock, *band, color=MODEL, alpha=0.14, lw=0)
            else:
                axes.vlines(clock, *band, color=MODEL, alpha=0.2, lw=6)
        (forecast,) = axes.plot(clock, rows["forecast"], ".-", color=MODEL, lw=1.5, ms=3)
        if VENDOR in rows:
            vendor = axes.plot(clock, rows[VENDOR], color=colour(1), lw=1, ls="--")
    start = predictions["time"][predictions["origin"] >= start].min()
    observed = known[known["time"] >= start].groupby("time")["observed"].first()
    (line,) = axes.plot(observed.index.tz_localize(None), observed, color=OBSERVED, lw=1)
    axes.legend(
        [line, forecast, *vendor],
        ["Observed", "Forecast", *["Vendor"] * len(vendor)],
        ncols=3,
        loc="lower right",
        bbox_to_anchor=(1, 0.97),
    )
    axes.set_ylabel(short_label(summary["target"], summary["unit"]))
    date_axis(axes, observed.index.tz)
    shown = ", ".join(f"{levels[-1 - low] - levels[low]:.0%}" for low in lows)
    caption = (
        f"The last forecasts, each from its own origin. The bands should hold {shown} of the "
        "observations."
    )
    return Chart("fan", "Fan chart" + f", {site}" * bool(site), caption, figure)


def by_month(summary: Summary) -> Chart:
    figure, months = Figure(WIDE), pd.DataFrame(summary["months"]).set_index("month").astype(float)
    error, gain = figure.subplots(1, 2)
    error.plot(months["mae"], "o-", color=MODEL, lw=2.5, ms=3, label=summary["model"])
    for number, name in enumerate([n for n in REFERENCE_NAMES if f"{n}_mae" in months], start=1):
        style = {"color": colour(number), "lw": 1, "ms": 3}
        error.plot(months[f"{name}_mae"], "o-", label=name.replace("_", " "), **style)
        gain.plot(months[f"gain_over_{name}"].astype(float), "o-", **style)
    gain.axhline(0, color=OBSERVED, lw=0.8)
    error.set(ylabel=in_unit("MAE", summary["unit"]), ylim=(0, None))
    gain.set_ylabel("Gain over the reference (%)")
    for axes in (error, gain):
        axes.set_xticks(months.index[:: 1 + len(months) // 5])
    figure.legend(loc="outside right center")
    return Chart("by_month", "Error and gain by month", "By the month of the origin.", figure)


def by_site(summary: Summary) -> Chart:
    gains = pd.DataFrame(summary["sites"]).set_index("site")["gain_over_best_reference"]
    figure, gains = Figure(HALF), gains.astype(float).sort_values()
    axes = figure.subplots()
    if len(gains) <= MOST_NAMED_SITES:
        axes.barh(range(len(gains)), gains, color=MODEL, tick_label=[n[:20] for n in gains.index])
        axes.tick_params("y", labelsize=8)
    else:
        axes.hist(gains.dropna(), bins=25, color=MODEL)
        axes.set_ylabel("Sites")
    axes.axvline(0, color=OBSERVED, lw=0.8)
    axes.set_xlabel("Gain in MAE (%)")
    return Chart("by_site", "Gain by site", "Each against its own best reference.", figure)


def reliability(summary: Summary, predictions: pd.DataFrame) -> Chart:
    levels, rows = summary["settings"]["quantiles"], predictions.dropna(subset="observed")
    figure, wanted = Figure(HALF), 100 * np.array(levels)
    below, at_most = (
        [100 * compare(rows["observed"], rows[quantile_name(level)]).mean() for level in levels]
        for compare in (np.less, np.less_equal)
    )
    axes = figure.subplots()
    axes.plot([0, 100], [0, 100], color=OBSERVED, lw=0.8)
    axes.fill_between(wanted, below, at_most, color=MODEL, alpha=0.2, lw=0)
    axes.plot(wanted, np.add(below, at_most) / 2, "o-", color=MODEL, ms=2 + 3 * (len(levels) < 20))
    axes.set(xlabel="Quantile (%)", ylabel="Observations below it (%)")
    caption = "Honest quantiles lie on the diagonal. Shading marks ties, as at zero output."
    return Chart("reliability", "Reliability", caption, figure)


def reliance(summary: Summary) -> Chart:
    figure, rises = Figure(HALF), pd.Series(summary["reliance"], dtype=float).head(12)[::-1]
    axes = figure.subplots()
    axes.barh(range(len(rises)), rises, color=MODEL, tick_label=[n[:32] for n in rises.index])
    axes.set_xlabel("Rise in held-out MAE (%)")
    caption = (
        "Each input permuted in turn on held-out folds, for the model's largest member. Inputs "
        "that stand in for one another can each look small."
    )
    return Chart("reliance", "Which inputs it relies on", caption, figure)
