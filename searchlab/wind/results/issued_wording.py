"""The scores of issued forecasts in words and tables."""

from searchlab.support.wording import Summary, TextTable, counted, number
from searchlab.wind.results.wording import (
    against,
    band_verdict,
    in_unit,
    lead_time,
    percent,
    significance,
)

FEWEST_JUDGED_DAYS = 28
"""Over fewer, a band's coverage is too much a matter of chance to call it wrong."""


def verdicts(summary: Summary) -> list[str]:
    if not summary["n"]:
        return ["None of the times that were forecast has been observed, so nothing was scored."]
    unit, levels = f" {summary['unit']}" * bool(summary["unit"]), summary["quantiles"]
    text = (
        f"Over {counted(summary['n'], 'value')} on {counted(len(summary['days']), 'day')}, "
        f"the mean absolute error is {number(summary['mae'])}{unit}."
    )
    if summary["coverage"] is not None:
        promised, held = levels[-1] - levels[0], summary["coverage"]
        judged = band_verdict(promised, held) * (len(summary["days"]) >= FEWEST_JUDGED_DAYS)
        text += judged or f" Its {promised:.0%} band held {held:.0f}%."
    return [text, *map(_comparison, summary.get("against", ()))]


def _comparison(other: Summary) -> str:
    if not other["n"]:
        return f"It has no observed time in common with {other['name']}."
    text = (
        f"On the {counted(other['n'], 'value')} that both forecast, it is {against(other['gain'])} "
        f"{other['name']} ({number(other['own_mae'])} against {number(other['mae'])}), and "
        f"{significance(other['p_value'], 'Diebold-Mariano')}."
    )
    if later := other["issued_hours_later"]:
        text += f" That was issued {abs(later):g} h {'later' if later > 0 else 'earlier'}."
    return text


def table_by(summary: Summary, group: str) -> TextTable:
    """`group` is day, horizon or site."""
    header = [group.capitalize(), in_unit("MAE", summary["unit"]), "RMSE", "Bias", "Pinball"]
    rows = [
        [
            lead_time(row[group], summary["step_seconds"]) if group == "horizon" else row[group],
            *(number(row[name]) for name in ("mae", "rmse", "bias", "pinball")),
            percent(row["coverage"]),
            f"{row['n']:,}",
        ]
        for row in summary[f"{group}s"]
    ]
    return [*header, "In the band", "Values"], rows
