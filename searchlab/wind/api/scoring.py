"""`searchlab.score`: issued forecasts against what happened."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.options.declaring import explained
from searchlab.support.files import plain, write_json
from searchlab.support.wording import listed
from searchlab.wind.data.finer_readings import in_periods_of
from searchlab.wind.data.fleet import TOTAL, Fleet
from searchlab.wind.data.fleet_reader import FleetSource, read_fleet
from searchlab.wind.data.formats.table import distinct_names
from searchlab.wind.data.issued import reading as issued
from searchlab.wind.data.issued.reading import several
from searchlab.wind.data.issued.steps import at_step, step_of
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.prices import read_prices
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.forecaster import load
from searchlab.wind.forecasting.storage.files import stored_reading
from searchlab.wind.issued import alignment, errors
from searchlab.wind.notices import Notice, as_records
from searchlab.wind.results.issued_scores import summarised

ADDED_COLUMNS = {"observed", "model", "mean", *issued.OTHER_NUMBERS, *issued.TEXTS}
"""Files that differ only in these may be one provider's."""


@explained(ReadOptions)
def score(
    forecasts: Any,
    data: FleetSource,
    *,
    against: Any = None,
    prices: Any = None,
    out: str | os.PathLike[str] | None = None,
    **options: Any,
) -> dict[str, Any]:
    """The errors of issued forecasts: over all observed rows, and by day, horizon and site.

    Args:
        forecasts: A file, a folder, a pandas table, or a list of them. One with other columns than
            the first, or with other values for the same forecasts, is another provider's.
        data: The measurements: a file, a list of files or a pandas object. Where `forecasts` is a
            job's folder or a run's, they are read with its model's options, unless you give others.
        against: Another provider's forecasts, or a list with an entry for each provider.
        prices: A file or table with time, day_ahead, and either imbalance or short and long, each
            for a MWh. It adds `revenue`, and `money` with every seller's, in total and by day.
        out: A folder to write report.html and scores.json to.

    Example:
        >>> import searchlab
        >>> run = searchlab.search(model="nielsen", horizon=1, workers=0, report=False)
        >>> found = searchlab.score(run.predictions, searchlab.read_series())
        >>> round(found["mae"], 1), len(found["days"])
        (1.1, 91)
    """
    if data is None or not several(forecasts):
        raise InputError("Give the forecasts, and the measurements with --data.")
    like, model = _made_by(several(forecasts)[0])
    fleet, notes = _measurements(data, options, like), list[Notice]()
    (name, own), *others = _providers(several(forecasts), fleet, notes)
    others += [each for source in several(against) for each in _providers([source], fleet, notes)]
    if (seconds := step_of(own)) > 0:
        step = pd.Timedelta(seconds=seconds)
        fleet = in_periods_of(
            step, fleet, lambda s: _measurements(data, options | {"step": s}, like)
        )
    fleet, padding = alignment.without_padding(fleet)
    table, *theirs = (
        errors.with_observed(at_step(t, fleet), fleet) for t in (own, *(t for _, t in others))
    )
    labels = distinct_names([label for label, _ in others], len(others))
    prices = None if prices is None else read_prices(prices, fleet)
    found, on_money = summarised(
        table, dict(zip(labels, theirs, strict=True)), fleet, prices, model
    )
    notes = [*fleet.warnings, *notes, *padding, *alignment.moved_stamps(table, fleet), *on_money]
    unknown = set(table["site"]) - {*fleet.sites, TOTAL}
    lacking = Notice("unknown_site", f"The data lacks {listed(sorted(unknown), 10)}.")
    notes = [lacking] * bool(unknown) + notes
    summary = plain(found | {"name": name, "warnings": notes, "notices": as_records(notes)})
    if out is not None:
        from searchlab.wind.report.issued_pages import write_score_report

        write_json(Path(out) / "scores.json", summary)
        write_score_report(Path(out), summary, table)
    return summary


def _made_by(source: Any) -> tuple[ReadOptions | None, FittedModel | None]:
    """The options with which a job or a run read its data, and its model if that can be loaded."""
    folder, like, model = getattr(source, "folder", source), None, None
    if isinstance(folder, str | os.PathLike):
        with suppress(InputError):
            like = stored_reading(Path(folder))
            model = load(folder)
    return like, model


def _measurements(data: FleetSource, options: dict[str, Any], like: ReadOptions | None) -> Fleet:
    """A fleet needs no --site if its column has the name that forecasts give it."""
    try:
        return read_fleet(data, like=like, **options)
    except InputError:
        if not (options.get("site") or options.get("site_columns")):
            with suppress(InputError):
                return read_fleet(data, like=like, **dict[str, Any](options, site="site"))
        raise


def _providers(
    sources: list[Any], fleet: Fleet, notes: list[Notice]
) -> list[tuple[str, pd.DataFrame]]:
    """Each source joins the first provider that has its columns and does not contradict it."""
    providers: list[tuple[str, pd.DataFrame]] = []
    layouts: list[set[str]] = []
    for source in sources:
        tables = issued.tables_in(source)
        own, name = issued.forecasts_in(tables, fleet), tables[0].source
        notes += [each.prefixed(f"{table.source}: ") for table in tables for each in table.warnings]
        layout = {str(c) for c in tables[0].frame} - ADDED_COLUMNS
        for place in (k for k, each in enumerate(layouts) if each == layout):
            label, earlier = providers[place]
            try:
                providers[place] = label, issued.without_repeats(pd.concat([earlier, own]), name)
            except InputError:
                continue
            break
        else:
            named = source if isinstance(source, str | os.PathLike) else f"table {len(layouts) + 1}"
            providers.append((Path(named).name or str(named), own))
            layouts.append(layout)
    return providers
