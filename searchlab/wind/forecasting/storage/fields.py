"""The fields of a saved model. This list is the format, whatever the classes call their attributes.

A stored name never changes. If an attribute is renamed, write it as `stored_name:attribute`.
"""

from collections.abc import Mapping, Sequence
from operator import attrgetter
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from searchlab.wind.data.options import ReadOptions
from searchlab.wind.evaluation.encoding import Encoding, Scale
from searchlab.wind.evaluation.fleet_data import FleetEncoding
from searchlab.wind.forecasting.checks.baseline import Baseline
from searchlab.wind.forecasting.checks.usual_errors import UsualErrors
from searchlab.wind.forecasting.checks.usual_inputs import UsualInputs
from searchlab.wind.forecasting.checks.usual_runs import UsualRuns
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.market.terms import Market
from searchlab.wind.forecasting.predictors.drift import Drift
from searchlab.wind.forecasting.predictors.ensemble import Member
from searchlab.wind.forecasting.predictors.new_sites import SharedModel
from searchlab.wind.forecasting.predictors.out_of_fold import HeldOutForecasts
from searchlab.wind.forecasting.predictors.scaled_model import Model
from searchlab.wind.forecasting.predictors.second_stage import SecondStage
from searchlab.wind.forecasting.quantiles.intervals import Intervals
from searchlab.wind.forecasting.quantiles.paths import Dependence
from searchlab.wind.forecasting.quantiles.total import Total
from searchlab.wind.forecasting.training.recipe import Recipe
from searchlab.wind.scheduling.schedule import Schedule

Kind = TypeVar("Kind")

FIELDS: dict[type, str] = {
    FittedModel: """
        family:family.name encoding recipe reading model candidates fallback total dependence
        left_out baseline shared
    """,
    FleetEncoding: "sites neighbours",
    Encoding: """
        target unit step_seconds utc_offset_seconds horizons covariates known_ahead fill
        published weather main_channels older_runs weather_only hour grid_phase_seconds capacity
        longest_flat scales
    """,
    Scale: "low span mean",
    Recipe: """
        folds fold_scheme quantiles capacity fitness total origin_every:schedule.every
        origin_anchor:schedule.anchor learnt_every fitted_horizons timetable:schedule
        has_outages has_vendor new_sites market
    """,
    Market: "step_seconds energy penalties",
    SharedModel: "network winds",
    Schedule: "issue_at deliver zone delay_seconds lag_seconds every_days first_day",
    ReadOptions: """
        target time where resample stamps step start end timezone date_order time_format twelve_hour
        missing sheet encoding separator decimal header site site_columns issued lead valid
        weather_delay weather_timezone coordinates
    """,
    Model: "second_stage intervals held_out gap_variances memory members:ensemble.members",
    Member: "candidate state shares",
    SecondStage: """
        networks other_horizons drift error_days fading_hours references linear spreads
    """,
    Drift: "weights",
    Intervals: "levels knots usual_error weights is_pooled",
    HeldOutForecasts: "steps points observed spreads is_whole",
    Total: "scale intervals",
    Dependence: "sites horizons",
    Baseline: "errors inputs runs",
    UsualErrors: "by_horizon forecasts factors limits",
    UsualInputs: "names scales relations usual kept first_step last_step",
    UsualRuns: "provider units longest_wait fewest_values may_be_frozen largest_revisions",
}


def stored_fields(value: Any) -> dict[str, Any] | None:
    """A part of a model by its stored names; None if it is of no kind in the list."""
    kind = next((each for each in type(value).__mro__ if each in FIELDS), None)
    if kind is None:
        return None
    return {name: attrgetter(own)(value) for name, own in _attributes(kind).items()}


def rebuilt(kind: type[Kind], content: Mapping[str, Any], **given: Any) -> Kind:
    """The inverse of `stored_fields`, with each attribute in the type that its class declares.

    An attribute that is `given` needs no stored field, and one that an earlier format lacks keeps
    its default.
    """
    types = get_type_hints(kind)
    stored = {
        attribute: _as_type(types[attribute], content[name])
        for name, attribute in _attributes(kind).items()
        if name in content and attribute in types.keys() - given.keys()
    }
    return kind(**stored, **given)


def _as_type(declared: Any, value: Any) -> Any:
    container, items = get_origin(declared), get_args(declared)
    if value is None:
        return None
    if declared in FIELDS:
        return rebuilt(declared, value)
    if container is UnionType:
        return _as_type(items[0], value)
    if container is Mapping:
        return {key: _as_type(items[1], item) for key, item in value.items()}
    if container in (tuple, Sequence):
        return tuple(_as_type(items[0], item) for item in value)
    return value


def _attributes(kind: type) -> dict[str, str]:
    pairs = (field.partition(":") for field in FIELDS[kind].split())
    return {name: attribute or name for name, _, attribute in pairs}
