"""Writing a finished backtest's files. Its folder reads like that of a search."""

import shutil
from collections.abc import Mapping

import pandas as pd

from searchlab.support.files import write_json
from searchlab.wind.backtesting.periods import PeriodsJob, WalkForward
from searchlab.wind.backtesting.plan import BacktestPlan
from searchlab.wind.decisions.backtest_scores import Questions, decision_scores
from searchlab.wind.folders.runs import Run
from searchlab.wind.notices import as_records, from_records, noticing_failure
from searchlab.wind.results.scores import outside_training
from searchlab.wind.results.writing import write_forecasts


def write_backtest(
    run: Run,
    searches: Mapping[pd.Timestamp, Run],
    walk: WalkForward,
    plan: BacktestPlan,
    periods: PeriodsJob,
    questions: Questions,
    penalties: pd.DataFrame | None,
    mlflow_run_id: str | None,
) -> None:
    """The winner and the candidates that it names are those of the latest search."""
    latest, fleet = plan.searches[-1], walk.fleet
    forecaster, (forecasts, fits) = run.load(walk.winners[latest].family), periods.results()
    lag = forecaster.schedule.lag
    shutil.copyfile(searches[latest].folder / "candidates.csv", run.folder / "candidates.csv")
    first, summary = int(plan.periods[0].cutoffs[0]), searches[latest].summary
    scores, notes = write_forecasts(
        run.folder, forecasts, forecaster, fleet, penalties, by_month=True
    )
    summary |= scores
    with noticing_failure("Scoring the decisions", notes.append):
        # The first model's dependence, since later ones have seen part of what is scored.
        summary["decisions"] = decision_scores(
            walk.winners[plan.searches[0]], fleet, forecasts.predictions, first, questions
        )
    stored = (search.summary for search in searches.values())
    earlier = [n for each in stored for n in from_records(each.get("notices", each["warnings"]))]
    notes = list(dict.fromkeys([*earlier, *notes]))
    summary |= {
        "training_period": searches[plan.searches[0]].summary["training_period"],
        "test_period": fleet.index[[first, -1]].tolist(),
        "outside_training": outside_training(fleet, first + 1),
        "fits": [time + lag for time in fits],
        "searches": [time + lag for time in plan.searches],
        "warnings": notes,
        "notices": as_records(notes),
        "left_out": forecaster.left_out,
        "data_fingerprint": run.settings["data_fingerprint"],
        "settings": run.settings,
        "mlflow_run_id": mlflow_run_id,
    }
    write_json(run.folder / "summary.json", summary)
    periods.clear()
