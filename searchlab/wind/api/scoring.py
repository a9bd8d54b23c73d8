"""`searchlab.score`: issued forecasts against what happened."""

import os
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
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.forecasting.storage.files import stored_reading
from searchlab.wind.issued import alignment, errors
from searchlab.wind.issued import reading as issued
from searchlab.wind.notices import Notice, as_records
from searchlab.wind.operation.models import newest_model
from searchlab.wind.operation.state import stored_state


@explained(ReadOptions)
def score(
    forecasts: Any,
    data: FleetSource,
    *,
    against: Any = None,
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
        out: A folder to write report.html and scores.json to.

    Example:
        >>> import searchlab
        >>> run = searchlab.search(model="nielsen", horizon=1, workers=0, report=False)
        >>> found = searchlab.score(run.predictions, searchlab.read_series())
        >>> round(found["mae"], 1), len(found["days"])
        (1.1, 91)
    """
    if data is None or not _several(forecasts):
        raise InputError("Give the forecasts, and the measurements with --data.")
    like = _models_reading(_several(forecasts)[0])
    fleet, notes = _measurements(data, options, like), list[Notice]()
    (name, own), *others = _providers(_several(forecasts), fleet, notes)
    others += [each for source in _several(against) for each in _providers([source], fleet, notes)]
    if (seconds := alignment.step_of(own)) > 0:
        step = pd.Timedelta(seconds=seconds)
        fleet = in_periods_of(
            step, fleet, lambda s: _measurements(data, options | {"step": s}, like)
        )
    fleet, padding = alignment.without_padding(fleet)
    others = [(label, alignment.at_step(other, fleet)) for label, other in others]
    table, series = errors.with_observed(alignment.at_step(own, fleet), fleet), fleet.first
    notes = [*fleet.warnings, *notes, *padding, *alignment.moved_stamps(table, fleet)]
    unknown = set(table["site"]) - {*fleet.sites, TOTAL}
    lacking = Notice("unknown_site", f"The data lacks {listed(sorted(unknown), 10)}.")
    notes = [lacking] * bool(unknown) + notes
    summary = plain(
        errors.errors_by_group(table)
        | {"name": name, "target": series.target, "unit": series.unit}
        | {
            "step_seconds": fleet.step.total_seconds(),
            "against": [
                {"name": label} | errors.against(table, errors.with_observed(other, fleet))
                for label, other in others
            ],
            "warnings": notes,
            "notices": as_records(notes),
        }
    )
    if out is not None:
        from searchlab.wind.report.issued_pages import write_score_report

        write_json(Path(out) / "scores.json", summary)
        write_score_report(Path(out), summary, table)
    return summary


def _several(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [] if given is None else [given]


def _models_reading(source: Any) -> ReadOptions | None:
    """The options with which a job or a run read its data. None for any other source."""
    folder = getattr(source, "folder", source)
    if not isinstance(folder, str | os.PathLike):
        return None
    try:
        own = stored_reading(newest_model(Path(folder)) or Path(folder))
        return own.overridden(ReadOptions.cleaned(stored_state(Path(folder)).get("reading", {})))
    except InputError:
        return None


def _measurements(data: FleetSource, options: dict[str, Any], like: ReadOptions | None) -> Fleet:
    """A fleet needs no --site if its column has the name that forecasts give it."""
    try:
        return read_fleet(data, like=like, **options)
    except InputError as error:
        if options.get("site") or options.get("site_columns") or "--site site" not in str(error):
            raise
    return read_fleet(data, **dict[str, Any](options, site="site"))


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
        layout = {str(c) for c in tables[0].frame} - {"observed", "model", "warnings"}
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
