"""Figures about how one search went, and about its winner."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from searchlab.report.style import HALF, MODEL, OBSERVED, Chart
from searchlab.runs.columns import parameter_column
from searchlab.runs.wording import Summary, in_unit

Conditions = Mapping[str, Mapping[str, Sequence[Any]]]

FEWEST_FOR_IMPORTANCE = 12
RANKED_TOGETHER = 30


def search_charts(summary: Summary, candidates: pd.DataFrame) -> Iterator[Chart]:
    fitted = candidates.dropna(subset="fitness")
    if len(fitted) > 1:
        yield _convergence(fitted, summary["unit"] or "data's unit")
    names = [parameter_column(name) for name in summary["best"] if name != "weight_seed"]
    shares = importance(fitted, names, summary.get("conditions"))
    if len(shares):
        yield _importance(shares)
    if summary["eigenvalues"]:
        yield _eigenvalues(summary)


def importance(
    candidates: pd.DataFrame, names: list[str], conditions: Conditions | None = None
) -> pd.Series:
    """The share of the variance in fitness rank that each parameter explains alone.

    It is epsilon squared over five bins, which discounts what so many bins explain by chance, and
    is taken among the candidates in which the parameter is active. Ranks are within runs of about
    thirty candidates or a generation, or every gene of a good ancestor would take the credit.
    """
    order = candidates["generation"].rank(method="min") // RANKED_TOGETHER
    shares = {}
    for name in candidates.columns.intersection(names):
        own = candidates[_is_active(candidates, name, conditions or {})]
        ranks, values = own["fitness"].groupby(order).rank(pct=True), own[name]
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


def _convergence(fitted: pd.DataFrame, unit: str) -> Chart:
    figure, fitness = Figure(HALF), fitted["fitness"]
    axes = figure.subplots()
    axes.scatter(
        fitted["evaluation"], fitness, s=8, color=MODEL, alpha=0.35, lw=0, label="candidate"
    )
    axes.step(
        fitted["evaluation"], fitness.cummin(), color=OBSERVED, where="post", label="best so far"
    )
    if (spread := fitness.quantile(0.85) - fitness.min()) > 0:
        axes.set_ylim(fitness.min() - 0.08 * spread, fitness.min() + 1.2 * spread)
    axes.set(xlabel="Candidates fitted", ylabel=in_unit("Fitness", unit))
    axes.legend(loc="upper right", frameon=True)
    caption = (
        "Cross-validated on the training period; lower is better. The worst are off the scale."
    )
    return Chart("convergence", "Convergence", caption, figure)


def _importance(shares: pd.Series) -> Chart:
    figure, top = Figure(HALF), shares.tail(12)
    axes = figure.subplots()
    axes.barh([name.replace("_", " ") for name in top.index], 100 * top, color=MODEL)
    axes.set_xlabel("Variance in fitness rank explained (%)")
    leading = ", ".join(top[top > 0.05].index[::-1][:3]) or "none clearly"
    caption = (
        f"Most of all: {leading}. Each is taken alone, among the candidates tried, so this is an "
        "association and not proof of a cause."
    )
    return Chart("importance", "Which parameters mattered", caption, figure)


def _eigenvalues(summary: Summary) -> Chart:
    figure, angles = Figure(HALF), np.linspace(0, 2 * np.pi, 200)
    axes = figure.subplots()
    axes.plot(np.cos(angles), np.sin(angles), color=OBSERVED, lw=0.8)
    real, imaginary = np.array(summary["eigenvalues"]).T
    axes.scatter(real, imaginary, s=16, color=MODEL, alpha=0.7, lw=0)
    axes.set(xlabel="Real part", ylabel="Imaginary part", aspect="equal")
    caption = (
        f"The spectral radius is {summary['spectral_radius']:.2f}. Nearer the unit circle, "
        "the reservoir remembers for longer."
    )
    return Chart("eigenvalues", "The reservoir's eigenvalues", caption, figure)
