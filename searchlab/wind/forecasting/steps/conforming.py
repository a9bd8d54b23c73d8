"""A part of step 1: giving new data the order of providers, the names and the units of training."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.wording import listed
from searchlab.wind.data.columns import METRES_A_SECOND, find_column, unit_of, without_unit
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.weather.runs import WeatherRuns
from searchlab.wind.evaluation.channels import channels_of
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.forecasting.checks.usual_runs import UsualRuns
from searchlab.wind.notices import Notice

MOST_REORDERED = 6


def conformed(fleet: Fleet, own: Encoding, usual: Sequence[UsualRuns]) -> Fleet:
    """The fleet with the model's inputs under the names, and in the units, that it learnt."""
    if len(fleet.first.runs) != len(own.weather):
        text = (
            f"The model was trained with {len(own.weather)} --weather file(s), and got "
            f"{len(fleet.first.runs)}. Give the same providers"
            + f": {listed(each.provider for each in usual)}" * bool(usual)
            + "."
        )
        raise InputError(Notice("provider_absent", text))
    notes, order, sites = list[Notice](), _order(fleet.first.runs, own, usual), {}
    learnt = {name: unit_of(name) for name in (*own.covariates, *own.known_ahead)}
    for site, series in fleet.sites.items():
        frame = series.frame.assign(**_columns(series.frame, {}, learnt, "the data", notes))
        if absent := [name for name in learnt if name not in frame]:
            text = f"The model needs the covariate {absent[0]!r}, and the data has {listed(frame)}."
            raise InputError(Notice("input_absent", text))
        runs = [
            _runs(series.runs[given], place, own, usual, notes) for place, given in enumerate(order)
        ]
        sites[site] = replace(series, frame=frame, runs=tuple(runs))
    return replace(fleet, sites=sites, warnings=tuple(dict.fromkeys([*fleet.warnings, *notes])))


def _order(
    given: Sequence[WeatherRuns], own: Encoding, usual: Sequence[UsualRuns]
) -> Sequence[int]:
    """The place of each of the model's providers, by its columns and then by its file's name."""

    def likeness(order: Sequence[int]) -> tuple[int, int]:
        runs = [given[place] for place in order]
        pairs = zip(runs, own.weather, strict=True)
        columns = sum(bool(matching_column(r.values, name)) for r, names in pairs for name in names)
        return columns, sum(r.provider == u.provider for r, u in zip(runs, usual, strict=False))

    places = range(len(given))
    return max(permutations(places), key=likeness) if len(given) <= MOST_REORDERED else places


def _runs(
    runs: WeatherRuns, place: int, own: Encoding, usual: Sequence[UsualRuns], notes: list[Notice]
) -> WeatherRuns:
    names = own.weather[place]
    learnt = usual[place].units if usual else {name: unit_of(name) for name in names}
    columns = _columns(runs.values, runs.units, learnt, runs.provider, notes)
    values = pd.DataFrame({name: columns.get(name, np.nan) for name in names}, runs.values.index)
    if absent := [name for name in names if name not in columns]:
        main = channels_of(values, names)[own.main_channels[place]] if own.main_channels else None
        if main is None or np.isnan(main.values).all():
            text = (
                f"The model needs {listed(absent)} in {runs.provider}, which has "
                f"{listed(runs.values)}."
            )
            raise InputError(Notice("input_absent", text))
        text = f"{runs.provider} lacks {listed(absent)}, so the training mean stands in."
        notes.append(Notice("input_empty", text))
    return replace(runs, values=values, units=learnt)


def matching_column(table: pd.DataFrame, name: str) -> str | None:
    try:
        return find_column(table.columns, name)
    except InputError:
        alike = [each for each in table if without_unit(each) == without_unit(name)]
        return alike[0] if len(alike) == 1 else None


def _columns(
    table: pd.DataFrame,
    units: Mapping[str, str],
    learnt: Mapping[str, str],
    source: str,
    notes: list[Notice],
) -> dict[str, pd.Series]:
    """The `learnt` columns that `table` has, each in the unit that it was learnt in."""
    columns = {}
    for name, unit in learnt.items():
        if not (found := matching_column(table, name)):
            continue
        stated, factor = units.get(found) or unit_of(found), 1.0
        if {stated, unit or "m/s"} <= METRES_A_SECOND.keys():
            factor = METRES_A_SECOND[stated] / METRES_A_SECOND[unit or "m/s"]
            if not unit and factor != 1:
                text = (
                    f"{found!r} of {source} is in {stated}, and the training data's {name!r} "
                    "stated no unit. It was converted to m/s."
                )
                notes.append(Notice("unit_assumed", text))
        elif stated and unit and stated != unit:
            text = f"The model learnt {name!r}, and {source} has {found!r}. Convert it."
            raise InputError(Notice("other_kind", text))
        elif unit in METRES_A_SECOND.keys() - {"m/s"}:
            text = f"{found!r} of {source} states no unit, and was taken to be in {unit}."
            notes.append(Notice("unit_assumed", text))
        columns[name] = table[found] * factor
    return columns
