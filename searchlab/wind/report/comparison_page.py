"""report.html for a comparison."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from searchlab.report.page import write_page
from searchlab.report.style import OBSERVED, WIDE, Chart, colour
from searchlab.wind.report.forecast_charts import horizon_axis
from searchlab.wind.report.sources import Results
from searchlab.wind.results import comparison_wording, wording

ENTRANT = ["model", "searcher"]


def write_comparison_report(comparison: Results) -> None:
    summary = comparison.summary
    results, curves = pd.DataFrame(summary["results"]), pd.DataFrame(summary["curves"])

    def draw() -> Iterator[Chart]:
        for number, (name, data) in enumerate(summary["data"].items(), start=1):
            unit = data["unit"] or "data's unit"
            errors = _errors(results[results["data"] == name], unit, data["step_seconds"])
            caption = "Each dot is one seed's winner, averaged over the horizons."
            yield Chart(f"errors_{number}", f"Test error on {name}", caption, errors)
            convergence = _convergence(curves[curves["data"] == name], unit)
            caption = (
                "The best cross-validated fitness so far: the median and quartiles over seeds."
            )
            yield Chart(f"convergence_{number}", f"Convergence on {name}", caption, convergence)

    write_page(
        comparison.folder,
        Path(__file__).parent / "templates" / "comparison.html",
        draw,
        notice=wording.LOOK_AHEAD_NOTICE if summary["sees_the_future"] else None,
        title="Comparison of models and searchers",
        verdicts=comparison_wording.comparison_verdicts(summary),
        context=f"{results['folder'].nunique()} searches, each choosing its winner on the training "
        "period alone.",
        groups=comparison_wording.group_table(summary),
        tests=comparison_wording.test_table(summary),
        genes=comparison_wording.gene_table(summary),
        warnings=[
            f"{name}: {w}" for name, data in summary["data"].items() for w in data["warnings"]
        ]
        + [f"{name} was left out. {cause}" for name, cause in summary["failed"].items()],
    )


def _entrants(table: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    for index, (names, rows) in enumerate(table.groupby(ENTRANT, sort=False)):
        yield " / ".join(names), colour(index), rows


def _errors(results: pd.DataFrame, unit: str, step_seconds: float) -> Figure:
    entrants = list(_entrants(results))
    figure = Figure((WIDE[0], max(2.6, 1.2 + 0.32 * len(entrants))))
    panels = figure.subplots(1, 1 + (results["horizon"].nunique() > 1), squeeze=False)[0]
    factor, horizon_label = horizon_axis(step_seconds)
    for position, (_, tint, rows) in enumerate(entrants):
        by_seed = rows.groupby("seed")["mae"].mean()
        panels[0].scatter(by_seed, np.full(len(by_seed), position), color=tint, alpha=0.6, lw=0)
        panels[0].plot(by_seed.mean(), position, "|", color=OBSERVED, markersize=16)
        for axes in panels[1:]:
            gains = rows.groupby("horizon")["gain_over_persistence"].mean()
            axes.plot(gains.index * factor, gains, "o-", color=tint, markersize=3)
            axes.set(xlabel=horizon_label, ylabel="Gain over persistence (%)")
    panels[0].set_yticks(range(len(entrants)), [label for label, *_ in entrants])
    panels[0].set(xlabel=wording.in_unit("Test MAE", unit), ylim=(len(entrants) - 0.5, -0.5))
    return figure


def _convergence(curves: pd.DataFrame, unit: str) -> Figure:
    figure = Figure(WIDE)
    panels = figure.subplots(1, 2, sharey=True)
    lines: dict[str, Any] = {}
    for axes, along in zip(panels, ("evaluation", "clock"), strict=True):
        for label, tint, rows in _entrants(curves):
            best = rows.pivot_table("fitness", along, "seed", aggfunc="min").ffill().dropna()
            low, median, high = best.quantile([0.25, 0.5, 0.75], axis=1).to_numpy()
            axes.fill_between(best.index, low, high, color=tint, alpha=0.15, lw=0, step="post")
            (lines[label],) = axes.step(best.index, median, color=tint, where="post")
            axes.plot(best.index[-1], median[-1], ".", color=tint)
    # The first few candidates can be far off, and would flatten the rest.
    settled = curves[curves["evaluation"] > 0.03 * curves["evaluation"].max()]["fitness"]
    if (spread := settled.max() - settled.min()) > 0:
        panels[0].set_ylim(settled.min() - 0.05 * spread, settled.max() + 0.1 * spread)
    panels[0].set(xlabel="Candidates fitted", ylabel=wording.in_unit("Best fitness", unit))
    panels[1].set_xlabel("Time (s)")
    figure.legend(list(lines.values()), list(lines), loc="outside right center")
    return figure
