"""The scores of issued forecasts in words and tables."""

from searchlab.support.wording import Summary, TextTable, counted, number
from searchlab.wind.issued.money import PERFECT
from searchlab.wind.results.wording import (
    against,
    amount,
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
    own, levels = summary.get("portfolio", {}), summary["quantiles"]
    is_fleet, unit = len(summary["sites"]) > 1, summary["unit"]
    share = f", or {percent(own['nmae'])} of capacity" if own.get("nmae") else ""
    portfolio = f"The portfolio's mean absolute error is {amount(own.get('mae'), unit)}{share}."
    text = (
        f"Over {counted(summary['n'], 'value')} on {counted(len(summary['days']), 'day')}, the "
        f"mean absolute error is {amount(summary['mae'], unit)}"
        f"{' at a site' if is_fleet else share}."
    )
    if summary["coverage"] is not None:
        promised, held = levels[-1] - levels[0], summary["coverage"]
        judged = band_verdict(promised, held) * (len(summary["days"]) >= FEWEST_JUDGED_DAYS)
        text += judged or f" Its {promised:.0%} band held {held:.0f}%."
    return [
        *[portfolio] * bool(is_fleet and own.get("n")),
        text,
        *map(_comparison, summary.get("against", ())),
        *_money(summary),
    ]


def _money(summary: Summary) -> list[str]:
    if summary.get("revenue") is None:
        return []
    costs = summary["money"]["imbalance_cost"]
    sold = "bid" if "bid" in costs else "forecast"
    return [
        f"Selling the {sold} earned {summary['revenue']:,.0f}, after imbalances that cost "
        f"{costs[sold]:,.0f}."
    ]


def money_table(summary: Summary) -> TextTable:
    money, rows = summary.get("money", {"revenue": {}}), []
    for name, revenue in money["revenue"].items():
        cost, energy = money["imbalance_cost"][name], money["energy"]
        rows.append(
            [name, f"{revenue:,.0f}", f"{cost:,.0f}", number(cost / energy if energy else None)]
        )
    return ["Selling", "Revenue", "Imbalance cost", "Cost a MWh"], rows


def money_by_day(summary: Summary) -> TextTable:
    money = summary.get("money", {"revenue": {}, "days": []})
    cells = [("revenue", name) for name in money["revenue"]]
    cells += [("imbalance_cost", name) for name in money["revenue"] if name != PERFECT]
    header = [f"{kind.replace('_', ' ').capitalize()}, {name}" for kind, name in cells]
    rows = [[day["day"], *(f"{day[k][name]:,.0f}" for k, name in cells)] for day in money["days"]]
    return ["Day", *header], rows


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
    """`group` is day, horizon, issue_time or site."""
    columns = {"mae": in_unit("MAE", summary["unit"]), "vendor_mae": "Vendor's MAE"}
    columns |= {"rmse": "RMSE", "bias": "Bias", "pinball": "Pinball"}
    columns = {name: label for name, label in columns.items() if name in summary}
    header = [group.replace("_", " ").capitalize(), *columns.values()]
    rows = [
        [
            lead_time(row[group], summary["step_seconds"]) if group == "horizon" else row[group],
            *(number(row[name]) for name in columns),
            percent(row["coverage"]),
            f"{row['n']:,}",
        ]
        for row in summary.get(f"{group}s", ())
    ]
    return [*header, "In the band", "Values"], rows
