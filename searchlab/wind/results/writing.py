"""Writing a search's or a backtest's test forecasts, and summarising them."""

from pathlib import Path
from typing import Any

import pandas as pd

from searchlab.wind.data.fleet import Fleet
from searchlab.wind.forecasting.forecaster import Forecaster
from searchlab.wind.notices import Notice
from searchlab.wind.results.forecasts import Forecasts
from searchlab.wind.results.scores import notes_on_unscored, scores
from searchlab.wind.results.worst_days import worst_days


def write_forecasts(
    folder: Path,
    forecasts: Forecasts,
    model: Forecaster,
    fleet: Fleet,
    penalties: pd.DataFrame | None,
    *,
    by_month: bool = False,
    **marking: bool,
) -> tuple[dict[str, Any], list[Notice]]:
    """Writes them on the market's terms. Returns their part of the summary, and the notices."""
    forecasts, market, own = (
        forecasts.published(model, penalties),
        model.recipe.market,
        model.encoding.first,
    )
    table = forecasts.predictions
    used = model.runs_used(fleet, pd.DatetimeIndex(table["origin"].unique()))
    forecasts.write(folder, used if fleet.has_names else used.drop(columns="site"), **marking)
    found = scores(forecasts, model, by_month=by_month) | {
        "worst_days": worst_days(table, fleet, model, forecasts.codes),
        "unit": market.unit(own),
        "step_seconds": market.step(own).total_seconds(),
        "period_hours": market.period_hours(own),
        "timezone": fleet.index.tz and str(fleet.index.tz),
    }
    return found, [*notes_on_unscored(found), *forecasts.notes]
