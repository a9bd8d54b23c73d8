"""Figures about how any search went. Each takes its table of candidates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from searchlab.report.style import HALF, MODEL, OBSERVED, WIDE, Chart, colour
from searchlab.strategies.results import on_front

Conditions = Mapping[str, Mapping[str, Sequence[Any]]]

FEWEST_FOR_IMPORTANCE = 12
RANKED_TOGETHER = 30
MOST_SLICES, MOST_CATEGORIES = 12, 12


def convergence(table: pd.DataFrame, column: str, sign: int, label: str, caption: str) -> Chart:
    """`sign` is 1 if lower values are better, and otherwise -1."""
    figure, counts = Figure(HALF), _counting(table)
    axes = figure.subplots()
    _scatter(axes, table, "evaluation", column)
    best = sign * (sign * table[column].where(counts)).cummin().ffill()
    axes.step(table["evaluation"], best, color=OBSERVED, where="post", label="best so far")
    _without_the_worst(axes, table[column], sign)
    axes.set(xlabel="Candidates tried", ylabel=label)
    axes.legend(loc="upper right" if sign > 0 else "lower right", frameon=True)
    better = f"{'Lower' if sign > 0 else 'Higher'} is better. The worst are off the scale."
    return Chart("convergence", "Convergence", f"{caption} {better}".strip(), figure)


def slices(
    table: pd.DataFrame, names: Sequence[str], column: str, sign: int, logs: Sequence[str]
) -> Chart:
    """The parameters in `logs` get a logarithmic axis."""
    shown = list(names)[:MOST_SLICES]
    rows = -(-len(shown) // 4)
    figure = Figure((WIDE[0], 2.8 * rows))
    grid = figure.subplots(rows, min(4, len(shown)), sharey=True, squeeze=False)
    for axes, name in zip(grid.flat, shown, strict=False):
        own = table.dropna(subset=name)
        if own[name].dtype.kind not in "if":
            own = own.assign(**{name: own[name].map(lambda value: str(value)[:18])})
            own = own[own[name].isin(own[name].value_counts().index[:MOST_CATEGORIES])]
            axes.tick_params(axis="x", labelrotation=30)
        elif name in logs:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
            axes.xaxis.set_minor_formatter(lambda *_: "")
        _scatter(axes, own, name, column)
        axes.set_xlabel(name)
    for axes in grid.flat[len(shown) :]:
        axes.set_visible(False)
    for axes in grid[:, 0]:
        axes.set_ylabel(column)
    _without_the_worst(grid[0, 0], table[column], sign)
    caption = "Each point is a candidate. The search gathers where the results are good."
    caption += f" These are the {MOST_SLICES} that mattered most." * (len(names) > MOST_SLICES)
    return Chart("parameters", "Each parameter against the result", caption, figure)


def front(
    table: pd.DataFrame, signs: Mapping[str, int], labels: Sequence[str], caption: str
) -> Chart:
    """With more than two columns in `signs`, each of the others stands against the first."""
    first, *others = signs
    counting = table[_counting(table)]
    best = counting.iloc[on_front((counting[list(signs)] * list(signs.values())).to_numpy(float))]
    figure = Figure(HALF if len(others) == 1 else WIDE)
    panels = figure.subplots(1, len(others), sharey=True, squeeze=False).flat
    for axes, other, label in zip(panels, others, labels[1:], strict=True):
        _scatter(axes, table, other, first)
        axes.scatter(best[other], best[first], s=26, color=colour(1), lw=0, label="front")
        axes.set(xlabel=label, ylabel=labels[0])
    _without_the_worst(axes, table[first], signs[first], best[first])
    axes.legend(frameon=True)
    return Chart("front", "The front", f"No candidate beats one on the front in {caption}.", figure)


def _counting(table: pd.DataFrame) -> pd.Series:
    """The candidates that ran to their end and are feasible."""
    finished = (
        table["dropped_after"].isna() if "dropped_after" in table else pd.Series(True, table.index)
    )
    return finished & table.get("feasible", True)


def _scatter(axes: Any, table: pd.DataFrame, x: str, y: str) -> None:
    counts = _counting(table)
    axes.scatter(
        table[x][counts], table[y][counts], s=10, color=MODEL, alpha=0.45, lw=0, label="candidate"
    )
    if not counts.all():
        label = "dropped early" + " or infeasible" * ("feasible" in table)
        axes.scatter(
            table[x][~counts],
            table[y][~counts],
            s=10,
            color="#999999",
            marker="x",
            lw=0.6,
            label=label,
        )


def _without_the_worst(axes: Any, values: pd.Series, sign: int, kept: Any = ()) -> None:
    losses = sign * values
    low, high = losses.min(), max([losses.quantile(0.85), *(sign * np.asarray(kept))])
    if high > low:
        axes.set_ylim(sorted(sign * (low + share * (high - low)) for share in (-0.08, 1.2)))


def importance(
    candidates: pd.DataFrame,
    names: list[str],
    conditions: Conditions | None = None,
    column: str = "fitness",
) -> pd.Series:
    """The share of the variance in the results' rank that each parameter explains alone.

    It is epsilon squared over five bins, which discounts what so many bins explain by chance, and
    is taken among the candidates in which the parameter is active. Ranks are within runs of about
    thirty candidates or a generation, or every gene of a good ancestor would take the credit.
    """
    order = candidates["generation"].rank(method="min") // RANKED_TOGETHER
    shares = {}
    for name in candidates.columns.intersection(names):
        own = candidates[_is_active(candidates, name, conditions or {}) & candidates[name].notna()]
        ranks, values = own[column].groupby(order).rank(pct=True), own[name]
        values = values.map(str) if values.dtype == object else values
        if values.nunique() > 5 and values.dtype.kind in "if":
            values = pd.qcut(values, 5, labels=False, duplicates="drop")
        if len(own) >= FEWEST_FOR_IMPORTANCE and 1 < values.nunique() < len(own) and ranks.var():
            within = ((ranks - ranks.groupby(values).transform("mean")) ** 2).sum()
            shares[name] = max(0.0, 1 - within / (len(ranks) - values.nunique()) / ranks.var())
    return pd.Series(shares, dtype=float).sort_values()


def _is_active(candidates: pd.DataFrame, name: str, conditions: Conditions) -> pd.Series:
    active = pd.Series(True, candidates.index)
    for controller, values in conditions.get(name, {}).items():
        active &= candidates[controller].isin(values) & _is_active(
            candidates, controller, conditions
        )
    return active


def importance_chart(shares: pd.Series) -> Chart:
    figure, top = Figure(HALF), shares.tail(12)
    axes = figure.subplots()
    axes.barh([name.replace("_", " ") for name in top.index], 100 * top, color=MODEL)
    axes.set_xlabel("Variance in rank explained (%)")
    leading = ", ".join(top[top > 0.05].index[::-1][:3]) or "none clearly"
    caption = (
        f"Most of all: {leading}. Each is taken alone, among the candidates tried, so this is an "
        "association and not proof of a cause."
    )
    return Chart("importance", "Which parameters mattered", caption, figure)


def why_no_importance(tried: int) -> list[tuple[str, str]]:
    """A fact for the page, where there are too few candidates for that chart."""
    text = (
        f"It takes {FEWEST_FOR_IMPORTANCE} candidates to tell which parameters mattered, "
        f"and this search has {tried}."
    )
    return [("Importance", text)] * (tried < FEWEST_FOR_IMPORTANCE)
