"""A morning's status: status.json, status.html, and the command that tells somebody of it."""

import json
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import pandas as pd

from searchlab.exceptions import SearchlabError
from searchlab.support.files import plain, write_json
from searchlab.wind.notices import Notice, as_records, without
from searchlab.wind.operation.archive import on_one_line
from searchlab.wind.operation.commands import run_command
from searchlab.wind.operation.job import Contacts
from searchlab.wind.report.issued_pages import write_status_page


class Status:
    def __init__(
        self, contacts: Contacts, replayed: str | None, ignored: Collection[str] = ()
    ) -> None:
        self._contacts, self._ignored = contacts, ignored
        now = replayed or f"{pd.Timestamp.now():%Y-%m-%d %H:%M}"
        self.fields: dict[str, Any] = {"job": contacts.name, "now": now, "models": []}
        self.alerts: list[Notice] = []
        self.recent: pd.DataFrame | None = None
        """The recent forecasts beside what was observed."""
        self._has_failed = False
        self._written: dict[str, Any] = {}
        self._notified: list[Notice] = []

    def told_alerts(self) -> list[Notice]:
        return without(dict.fromkeys(map(on_one_line, self.alerts)), self._ignored)

    def fail(self, error: Exception) -> None:
        self._has_failed = True
        self.alerts.append(Notice("no_forecast", described(error)))
        self.publish()

    def publish(self) -> dict[str, Any]:
        """Writes what has changed, and notifies if there are alerts that have not been sent."""
        self._write()
        contacts = self._contacts
        if contacts.notify and self.told_alerts() != self._notified:
            given = json.dumps(self._content(), ensure_ascii=False)
            self.alerts += run_command(
                "notify", contacts.notify, contacts.folder, contacts.time_limit, given
            )
            self._notified = self.told_alerts()
            self._write()
        return self._content()

    def _content(self) -> dict[str, Any]:
        alerts = self.told_alerts()
        state = "failed" if self._has_failed else "warned" if alerts else "clean"
        return plain(
            self.fields | {"state": state, "alerts": alerts, "notices": as_records(alerts)}
        )

    def _write(self) -> None:
        if not (out := self._contacts.out) or self._content() == self._written:
            return
        try:
            write_json(out / "status.json", self._content())
            write_status_page(out, self._content(), self.recent)
        except Exception as error:
            text = f"Writing the status failed. {described(error)}"
            self.alerts.append(Notice("step_failed", text))
            with suppress(OSError):
                # An old page would go on saying that all is well.
                (out / "status.html").unlink(missing_ok=True)
                write_json(out / "status.json", self._content())
        self._written = self._content()


def described(error: Exception) -> str:
    return str(error) if isinstance(error, SearchlabError) else f"{type(error).__name__}: {error}"
