"""A notice: something about the data, a model or a job that the user should hear of.

Readers, checks, searches and the morning job all say what they have to say in this one type. Code
branches on a notice's code or severity, never on its text. docs/checks.md lists the codes.
"""

import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from enum import StrEnum
from typing import Any

from searchlab.exceptions import ForecastWarning, InputError, noting_failure, unknown_name


class Severity(StrEnum):
    INFO = "info"
    """A fact about a file's history. A forecast does not repeat it."""
    WARNING = "warning"
    """The result may be affected."""
    ERROR = "error"
    """A forecast is refused. The morning job delivers one all the same, where it can."""


_CODES = {
    Severity.INFO: """
        gaps ends_empty step_changes marked_missing may_be_stuck nearest_point
        target_from_components other_stamps vendor_undated
    """,
    Severity.WARNING: """
        rows_left_out duplicates times_assumed times_moved column_left_out source_chosen
        mixed_sites unknown_site site_left_out weather_looks_ahead weather_incomplete
        other_target unit_assumed other_station other_clock availability_absent
        short_history meter_silent meter_gap site_absent site_retired total_incomplete
        target_out_of_range sensor_flat output_stopped above_available
        input_empty input_out_of_range input_changed history_rewritten errors_grown
        weather_uncovered provider_uncovered run_overdue run_incomplete run_frozen run_revised
        vendor_absent vendor_untried vendor_unusual penalties_absent prices_absent
        origin_in_training origin_off_schedule never_forgets
        sites_changed scale_changed mostly_outages warm_start_looks_ahead looks_measured unscored
        input_fell_back model_fell_back download_failed band_too_narrow errors_above_backtest
        input_cut old_file_left_out off_grid resampled unknown_column late forecasts_missed
        command_failed state_repaired stray_file stamps_moved step_failed uncoded
    """,
    Severity.ERROR: """
        too_little_history input_absent known_ahead_absent provider_absent other_kind
        site_not_learnt unreadable no_forecast
    """,
}
SEVERITIES = {code: severity for severity, codes in _CODES.items() for code in codes.split()}


class Notice(str):
    """A warning, an alert or the cause of a refusal. It is its own text, with three attributes.

    Args:
        code: A short name for its kind, which stays the same when the wording changes.
        text: What happened, and what to do.
        sites: The sites of a fleet that it is about, if it is not about all.

    Example:
        >>> notice = Notice("meter_silent", "'power' has been silent.", ["north"])
        >>> notice.code, str(notice.severity), notice.site
        ('meter_silent', 'warning', 'north')
    """

    code: str
    severity: Severity
    sites: tuple[str, ...]

    def __new__(cls, code: str, text: str, sites: Iterable[str] = ()) -> "Notice":
        notice = super().__new__(cls, text)
        notice.code, notice.severity = code, SEVERITIES[code]
        notice.sites = tuple(filter(None, sites))
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, (self.code, self.text, self.sites)

    @property
    def text(self) -> str:
        return str.__str__(self)

    @property
    def site(self) -> str | None:
        """The site that it is about, if that is exactly one."""
        return self.sites[0] if len(self.sites) == 1 else None

    def prefixed(self, prefix: str, sites: Iterable[str] = ()) -> "Notice":
        return Notice(self.code, prefix + self, tuple(sites) or self.sites)


def as_records(notices: Iterable[Notice]) -> list[dict[str, Any]]:
    """The notices in JSON's types. One about several sites has a record for each."""
    return [
        {"code": each.code, "severity": each.severity.value, "site": site, "text": each.text}
        for each in notices
        for site in each.sites or [None]
    ]


def from_records(records: Iterable[Mapping[str, Any] | str]) -> list[Notice]:
    """The inverse of `as_records`. Earlier releases stored texts alone."""
    sites: dict[tuple[str, str], list[str]] = {}
    for each in records:
        own: Any = (
            {"code": "uncoded", "text": each, "site": None} if isinstance(each, str) else each
        )
        sites.setdefault((own["code"], own["text"]), []).append(own["site"])
    return [Notice(code, text, own) for (code, text), own in sites.items()]


def checked_codes(codes: Iterable[str]) -> tuple[str, ...]:
    for code in (codes := tuple(codes)):
        if code not in SEVERITIES:
            raise unknown_name("code of a notice", code, SEVERITIES)
    return codes


def without(notices: Iterable[Notice], ignored: Collection[str]) -> list[Notice]:
    """An error cannot be ignored."""
    return [each for each in notices if each.code not in ignored or each.severity == Severity.ERROR]


def announce(notices: Sequence[Notice], strict: bool) -> None:
    """Raises each as a ForecastWarning, or with `strict` all as one error."""
    if strict and notices:
        text = "Refused, because of --strict:\n" + "\n".join(notices)
        raise InputError(Notice(notices[0].code, text, notices[0].sites))
    for notice in notices:
        warnings.warn(ForecastWarning(notice), stacklevel=4)


def noticing_failure(what: str, add: Callable[[Notice], None]) -> AbstractContextManager[None]:
    """For a step that the results can do without. If it fails, that becomes a notice."""
    return noting_failure(what, lambda text: add(Notice("step_failed", text)))
