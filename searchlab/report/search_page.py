"""report.html for one search."""

from collections.abc import Iterator

import pandas as pd

from searchlab.data.series import describe_step
from searchlab.report import wording
from searchlab.report.forecast_charts import ForecastCharts
from searchlab.report.page import write_page
from searchlab.report.search_charts import search_charts
from searchlab.report.style import Chart
from searchlab.runs.folder import Run


def write_search_report(run: Run) -> None:
    summary = run.summary
    settings, versus, unit = summary["settings"], summary["versus_best_reference"], summary["unit"]

    def draw() -> Iterator[Chart]:
        forecasts = ForecastCharts(summary, run.predictions, run.references)
        yield from forecasts.overview()
        yield from forecasts.details()
        yield from search_charts(summary, run.candidates)

    def days(period: list[str]) -> str:
        return " to ".join(time[:10] for time in period)

    horizons = [wording.lead_time(h, summary["step_seconds"]) for h in settings["horizon"]]
    span = f"at {horizons[0]}" if len(horizons) == 1 else f"from {horizons[0]} to {horizons[-1]}"
    inputs = [summary["target"], *settings["covariates"]]
    inputs += [f"{name} (known ahead)" for name in settings["known_ahead"]]
    write_page(
        run.folder,
        "search.html",
        draw,
        sees_the_future=summary["sees_the_future"],
        title=f"Forecasts of {summary['target']}, {summary['data']}",
        verdicts=[wording.search_verdict(summary)],
        context=f"Mean absolute error {span}: {wording.number(versus['mae'])} {unit} against "
        f"{wording.number(versus['reference_mae'])} {unit}. Chosen and trained on "
        f"{days(summary['training_period'])}, then tested once on {days(summary['test_period'])}.",
        errors=wording.error_table(summary, full=True),
        facts=[
            ("Winner", wording.winner(summary)),
            ("Inputs", "; ".join(inputs)),
            ("Time step", describe_step(pd.Timedelta(seconds=summary["step_seconds"]))),
            ("Search", wording.effort(summary)),
            ("Validation", "{folds} {fold_scheme} folds, {fitness} fitness".format(**settings)),
            (
                "Provenance",
                f"seed {summary['seed']}, data {summary['data_fingerprint']}, "
                f"searchlab {summary['versions']['searchlab']}",
            ),
        ],
        warnings=summary["warnings"],
    )
