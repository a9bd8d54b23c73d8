"""Figures about a wind search and its winner."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from searchlab.report.search_charts import convergence, front, importance, importance_chart
from searchlab.report.style import HALF, MODEL, OBSERVED, Chart
from searchlab.wind.results.wording import Summary, in_unit


def search_charts(summary: Summary, candidates: pd.DataFrame) -> Iterator[Chart]:
    fitted = candidates.dropna(subset="fitness")
    if len(fitted) > 1:
        label = in_unit("Fitness", summary["unit"] or "data's unit")
        yield convergence(fitted, "fitness", 1, label, "Cross-validated on the training period.")
        labels = [label, "Seconds to cross-validate"]
        yield front(fitted, {"fitness": 1, "seconds": 1}, labels, "both error and fitting time")
    columns = summary.get("parameter_columns", {})
    names = [columns.get(name, name) for name in summary["best"] if name != "weight_seed"]
    conditions = {
        columns.get(name, name): {
            columns.get(other, other): values for other, values in own.items()
        }
        for name, own in summary.get("conditions", {}).items()
    }
    if len(shares := importance(fitted, names, conditions)):
        yield importance_chart(shares)
    if summary["eigenvalues"]:
        yield _eigenvalues(summary)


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
