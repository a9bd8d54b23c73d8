"""A search's results in words and tables, the same in the terminal and on the page."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from searchlab.support import wording
from searchlab.support.wording import Summary, TextTable, listed, number
from searchlab.wind.data.fleet import TOTAL
from searchlab.wind.data.series import describe_duration, describe_step
from searchlab.wind.evaluation.significance import ALPHA

BAND_TOLERANCE = 5
"""In points of per cent."""
UNUSUAL_SHARE = 0.05
"""Of the test part, beyond a value that only 1% of the training part passed."""
REFERENCE_NAMES = {
    "persistence": "persistence",
    "seasonal_persistence": "seasonal persistence",
    "moving_average": "the moving average",
    "climatology": "climatology",
    "nielsen": "Nielsen's",
    "weather_regression": "the regression on the weather",
    "vendor": "the vendor's forecast",
}
LOOK_AHEAD_NOTICE = (
    "SEES THE FUTURE: the published protocol lets models read values after the forecast origin. "
    "These errors cannot be reached in operation."
)
NOTHING_SCORED = (
    "None of the times that were forecast has been observed, so nothing was scored. The forecasts "
    "are in predictions.csv."
)


def percent(value: float | None, sign: str = "") -> str:
    return "n/a" if value is None else f"{value:{sign}.1f}%"


def p_value(value: float | None) -> str:
    return "n/a" if value is None else "< 0.001" if value < 0.001 else f"{value:.3f}"


def lead_time(horizon: int, step_seconds: float) -> str:
    seconds = horizon * step_seconds
    if step_seconds < 86400:
        return describe_duration(seconds)
    return describe_step(pd.Timedelta(seconds=seconds))


def in_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def winner(summary: Summary) -> str:
    best = summary["best"]
    shown = [name for name in best if name in summary["active"] or name == "weight_seed"]
    genes = ", ".join(f"{name}={number(best[name], 3)}" for name in shown)
    blend = f", a blend of {len(summary['blend'])}; best alone" * (len(summary["blend"]) > 1)
    return f"{summary['model']}{blend}" + f": {genes}" * bool(genes)


def effort(summary: Summary) -> str:
    others = {**summary, "failed": summary["failed"] - summary.get("unstable", 0)}
    return f"{wording.effort(others)}; fitness {number(summary['fitness'])}"


def rejections(summary: Summary) -> list[tuple[str, str]]:
    text = (
        f"{summary.get('unstable', 0):,} of them, on purpose: their reservoirs diverged or never "
        "forgot their start, so their forecasts could not be trusted"
    )
    return [("Rejected", text)] * bool(summary.get("unstable"))


def significance(p: float | None, test: str) -> str:
    if p is None:
        return "there are too few forecasts to test that"
    shown = p_value(p) if p < 0.001 else f"= {p_value(p)}"
    return f"the difference is {'' if p < ALPHA else 'not '}significant ({test}, p {shown})"


def against(gain: float | None) -> str:
    if abs(gain or 0) < 0.05:
        return "level with"
    return f"{abs(gain or 0):.1f}% {'better' if (gain or 0) > 0 else 'worse'} than"


def is_scored(summary: Summary) -> bool:
    return any(row["n"] for row in summary["test"])


def search_verdicts(summary: Summary) -> list[str]:
    """The verdict, then whatever explains a poor one and what to try next."""
    if not summary["test"]:
        return ["It has no test part of its own; the backtest that it belongs to holds the errors."]
    if not is_scored(summary):
        return [NOTHING_SCORED]
    verdicts = list(filter(None, [_headline(summary), search_verdict(summary) + _band(summary)]))
    return [
        *(verdicts if summary.get("sites") else [" ".join(verdicts)]),
        *filter(None, (f(summary) for f in (_sites, _outside, _advice))),
    ]


def amount(value: float | None, unit: str) -> str:
    return f"{number(value)} {unit}".strip()


def _headline(summary: Summary) -> str:
    """The error of all that is sold together. A lone series without a capacity needs none."""
    own = summary.get("portfolio", {})
    if not own.get("reference") or not (summary.get("sites") or own["nmae"] or own["vendor_mae"]):
        return ""
    unit, whose = summary["unit"], "portfolio's" if summary.get("sites") else "forecast's"
    text = f"The {whose} mean absolute error is {amount(own['mae'], unit)}"
    text += f", or {percent(own['nmae'])} of capacity" * bool(own["nmae"])
    # For a lone series, the verdict that follows names the best reference.
    gains, best = [], own["reference"]
    if summary.get("sites"):
        error = amount(own["reference_mae"], unit)
        gains.append(
            f"{against(own['gain'])} the best reference, {REFERENCE_NAMES[best]} ({error})"
        )
    if own["vendor_mae"] is not None and best != "vendor":
        gains.append(f"{against(own['gain_over_vendor'])} {REFERENCE_NAMES['vendor']}")
    return text + f". That is {', and '.join(gains)}" * bool(gains) + "."


def _band(summary: Summary) -> str:
    levels, held = summary["settings"]["quantiles"], summary.get("overall", {}).get("coverage")
    return "" if held is None else band_verdict(levels[-1] - levels[0], held)


def band_verdict(promised: float, held: float) -> str:
    """A sentence to add, if the share `promised` is far from the per cent `held`."""
    if abs(held - 100 * promised) < BAND_TOLERANCE:
        return ""
    only, fault = ("only ", "narrow") if held < 100 * promised else ("", "wide")
    return f" Its {promised:.0%} band held {only}{held:.0f}% of what happened: it is too {fault}."


def _sites(summary: Summary) -> str:
    sites = [row for row in summary.get("sites", ()) if row["n"] and not _is_total(row, summary)]
    ahead = sum((row["gain_over_best_reference"] or 0) > 0 for row in sites)
    left_out = summary.get("left_out", {})
    text = f"It beats the site's own best reference at {ahead} of {len(sites)} sites." * bool(sites)
    return text + f" Left out: {listed(left_out, 10)}." * bool(left_out)


def _is_total(row: Summary, summary: Summary) -> bool:
    return row["site"] == TOTAL and bool(summary["settings"].get("total"))


def _outside(summary: Summary) -> str:
    rows = summary.get("outside_training", ())
    # Summaries of format 2 have no "far".
    beyond = [r for r in rows if r.get("far", max(r["below"], r["above"])) > UNUSUAL_SHARE]
    if not beyond:
        return ""
    worst = max(beyond, key=lambda row: max(row["below"], row["above"]))
    side = "below" if worst["below"] > worst["above"] else "above"
    where = f" at {listed([row['site'] for row in beyond], 5)}" if worst["site"] else ""
    whose = f"{worst['site']}'s" if len(beyond) > 1 else "its"
    return (
        f"The test part lies outside what was trained on{where}: {worst[side]:.0%} of {whose} "
        f"values are {side} {number(worst['low' if side == 'below' else 'high'])}, against 1% in "
        "training."
    )


def _advice(summary: Summary) -> str:
    """The next thing to try, when the winner loses to a reference."""
    if (summary["versus_best_reference"]["gain"] or 0) > -0.05 or summary["sees_the_future"]:
        return ""
    settings = summary["settings"]
    if settings.get("weather_only"):
        return "Next, try without --weather-only: the references see the live measurements."
    if summary["model"] != "auto":
        why = "follows a changing level" if _outside(summary) else "blends many models"
        return f"Next, try --model auto, which {why}."
    if _outside(summary) and "first_origin" not in settings:
        return (
            "Next, try `searchlab backtest`, whose refits follow the change, or a longer history."
        )
    if not (settings["known_ahead"] or settings.get("weather")):
        return "Next, add weather forecasts (--weather or --known-ahead) or neighbours (--site)."
    return "Next, try a longer history or a larger --budget; until then, use the reference."


def search_verdict(summary: Summary) -> str:
    versus = summary["versus_best_reference"]
    fleet = " over the fleet" * bool(summary.get("sites"))
    return (
        f"In test MAE{fleet}, {summary['model']} is {against(versus['gain'])} the best reference "
        f"({REFERENCE_NAMES[versus['reference']]}), and "
        f"{significance(versus['p_value'], 'Diebold-Mariano')}."
    )


def error_table(summary: Summary, *, full: bool = False) -> TextTable:
    first = {"Horizon": lambda row: lead_time(row["horizon"], summary["step_seconds"])}
    return _errors(summary, summary["test"], first, full)


def site_table(summary: Summary, *, full: bool = False) -> TextTable:
    """The total comes first."""
    rows = sorted(summary.get("sites", ()), key=lambda row: not _is_total(row, summary))
    return _errors(summary, rows, {"Site": lambda row: row["site"]}, full)


def month_table(summary: Summary) -> TextTable:
    return _errors(summary, summary.get("months", ()), {"Month": lambda row: row["month"]}, True)


def issue_time_table(summary: Summary, *, full: bool = True) -> TextTable:
    first = {"Issued at": lambda row: row["issue_time"]}
    return _errors(summary, summary.get("issue_times", ()), first, full)


def worst_day_table(summary: Summary) -> TextTable:
    """Columns that are empty on all of the days are left out."""
    days, unit = summary.get("worst_days", ()), summary["unit"]
    columns: dict[str, Any] = {
        "Day": lambda row: row["day"],
        "Issued": lambda row: (row["origin"] or "")[:16],
        in_unit("MAE", unit): lambda row: number(row["mae"]),
        "Mean forecast": lambda row: number(row["forecast"]),
        "Mean observed": lambda row: number(row["observed"]),
        "Weather run": lambda row: "; ".join(row["weather_runs"]),
        "Its main input": lambda row: _if_known(row.get("wind_forecast")),
        "In later runs": lambda row: _if_known(row.get("wind_later")),
        "Outages": lambda row: ", ".join(row["outages"]),
        "Notices": lambda row: ", ".join(row["notices"]),
    }
    columns = {name: cell for name, cell in columns.items() if any(map(cell, days))}
    return list(columns), [[cell(row) for cell in columns.values()] for row in days]


def _if_known(value: float | None) -> str:
    return "" if value is None else number(value, 3)


def _errors(summary: Summary, rows: Sequence[Summary], first: Summary, full: bool) -> TextTable:
    levels = summary["settings"]["quantiles"]
    columns: dict[str, Any] = {
        **first,
        in_unit("Test MAE", summary["unit"]): lambda row: number(row["mae"]),
        "Persistence": lambda row: number(row["persistence_mae"]),
        "Gain": lambda row: percent(row["gain_over_persistence"], "+"),
        "Nielsen": lambda row: number(row["nielsen_mae"]),
        "Gain ": lambda row: percent(row["gain_over_nielsen"], "+"),
    }
    if rows and "weather_regression_mae" in rows[0]:
        del columns["Nielsen"], columns["Gain "]
        columns["Weather regression"] = lambda row: number(row["weather_regression_mae"])
        columns["Gain "] = lambda row: percent(row["gain_over_weather_regression"], "+")
    if rows and "vendor_mae" in rows[0]:
        columns["Vendor"] = lambda row: number(row["vendor_mae"])
        columns["Gain  "] = lambda row: percent(row["gain_over_vendor"], "+")
    columns[f"In {levels[-1] - levels[0]:.0%} interval"] = lambda row: percent(row["coverage"])
    if summary["settings"]["capacity"]:
        columns["NMAE"] = lambda row: percent(row["nmae"])
    if full or summary["settings"]["fitness"] == "pinball":
        columns["Pinball"] = lambda row: number(row["pinball"])
        columns["CRPS"] = lambda row: number(row.get("crps"))
    if full or summary["settings"]["fitness"] == "rmse":
        columns["RMSE"] = lambda row: number(row["rmse"])
    if full:
        columns |= {
            "Bias": lambda row: number(row["bias"], 2),
            "R²": lambda row: number(row["r2"], 2),
            "Forecasts": lambda row: f"{row['n']:,}",
        }
    return list(columns), [[cell(row) for cell in columns.values()] for row in rows]


def decision_facts(summary: Summary) -> list[tuple[str, str]]:
    """What a backtest found about paths, ramps and maintenance windows."""
    found, facts = summary.get("decisions", {}), []
    if paths := found.get("paths"):
        gains = [percent(paths[f"{name}_gain"], "+") for name in ("energy", "variogram")]
        facts.append(
            (
                "Scenarios",
                "Against independent draws: energy score {}, variogram score {}".format(*gains),
            )
        )
    if ramps := found.get("ramps"):
        text = (
            f"Brier score {number(ramps['brier'], 3)} for {ramps['size']} within {ramps['within']}"
        )
        facts.append(("Ramps", f"{text}, {against(ramps['gain'])} the frequency by time of day"))
    if (windows := found.get("windows")) and windows["saving"] is not None:
        text = f"The best {windows['hours']:g} h lost {percent(windows['saving'])} less energy"
        facts.append(("Maintenance", f"{text} than a fixed start at {windows['fixed_start']}"))
    return facts
