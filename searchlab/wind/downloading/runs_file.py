"""The file of downloaded runs. Each run is added as it arrives, so a download can be cut off."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.files import (
    read_json,
    safe_for_spreadsheets,
    without_apostrophe,
    write_json,
    write_text,
)
from searchlab.support.wording import listed
from searchlab.wind.data.weather.places import Places
from searchlab.wind.data.weather.rows import ARRIVED, DELAY, PROVIDER
from searchlab.wind.downloading.limits import Allowance
from searchlab.wind.downloading.options import DownloadOptions

STAMP = "%Y-%m-%dT%H:%MZ"
KEYS = [PROVIDER, "issued", "site"]
Run = tuple[str, str]
"""A model and a stamp."""


class RunsFile:
    """Beside it lies FILE.json: the coordinates, the runs that are final, and recent calls."""

    def __init__(self, asked: DownloadOptions, places: Places) -> None:
        self.path, self._log, self._asked = Path(asked.out), Path(f"{asked.out}.json"), asked
        self._columns = ["site", "issued", "lead", *asked.variables, PROVIDER, DELAY]
        log = read_json(self._log) if self._log.exists() else {}
        self.allowance = Allowance(log.get("calls", ()))
        self._values: dict[Run, dict[str, int]] = {}
        """The number of values at the wanted leads, by run and site."""
        self._replaced = False
        if has_runs := self.path.exists() and self.path.stat().st_size:
            self._read()
        elif not log.get("empty"):
            log = {}
        self.absent = {tuple(each) for each in log.get("absent", ())}
        self._empty = {tuple(each) for each in log.get("empty", ())}
        """The runs that were served without any value."""
        is_same = tuple(log.get("leads", asked.leads)) == asked.leads
        self._final = {tuple(each) for each in log.get("final", ()) if is_same}
        """The runs that are incomplete, and have stayed so."""
        # An earlier release left the choice of cell to the service, which takes one on land.
        kept = log.get("cell", "land") if has_runs else None
        self.cell = asked.cell or kept or "nearest"
        earlier = log.get("places", {}) if has_runs else {}
        if moved := [name for name, at in places.items() if tuple(earlier.get(name, at)) != at]:
            raise InputError(
                f"{self.path} has {listed(moved, 5)} at other coordinates. Choose another --out."
            )
        if kept and self.cell != kept:
            raise InputError(f"{self.path} has --cell {kept}. Keep that, or choose another --out.")
        self._places = earlier | dict(places)

    def _read(self) -> None:
        with self.path.open("rb") as file:
            header = file.readline(10_000).decode(errors="replace").strip()
        if header.removesuffix(f",{ARRIVED}") != ",".join(self._columns):
            raise InputError(
                f"{self.path} has other columns than this download: {header[:300]}. Give the same "
                "--variables, or another --out."
            )
        self._columns = header.split(",")
        content = self.path.read_bytes()
        os.truncate(self.path, content.rfind(b"\n") + 1)  # A kill may have left half a line.
        table = self._table()
        self._replaced = bool(table.duplicated([*KEYS, "lead"]).any())
        table = table.drop_duplicates([*KEYS, "lead"], keep="last")
        counts = self._counted(table.assign(lead=table["lead"].astype(float)).replace("", None))
        for (model, issued, site), count in counts.groupby([table[k] for k in KEYS]).sum().items():
            self._values.setdefault((model, issued), {})[without_apostrophe(site)] = count

    def _table(self) -> pd.DataFrame:
        return pd.read_csv(self.path, dtype=str, keep_default_na=False)

    def _counted(self, rows: pd.DataFrame) -> pd.Series:
        """Each row's wanted values. Hour 0 does not count, since gusts have no value there."""
        first, last = self._asked.leads
        is_wanted = rows["lead"].between(max(first, 1), last)
        return rows[list(self._asked.variables)].notna().sum(axis=1) * is_wanted

    @property
    def _whole(self) -> int:
        first, last = self._asked.leads
        return (last - max(first, 1) + 1) * len(self._asked.variables)

    @property
    def newest(self) -> pd.Timestamp | None:
        return max((_time(stamp) for _, stamp in self._values), default=None)

    @property
    def oldest_incomplete(self) -> pd.Timestamp | None:
        short = {run for run, own in self._values.items() if min(own.values()) < self._whole}
        pending = (short | self._empty) - self._final
        return min(
            (_time(at) for model, at in pending if model in self._asked.models), default=None
        )

    def has(self, model: str, issued: pd.Timestamp) -> bool:
        return (model, f"{issued:{STAMP}}") in self._values

    def lacking(self, model: str, issued: pd.Timestamp, sites: Sequence[str]) -> list[str]:
        """The sites for which this run is still to be fetched, or to be completed."""
        run = model, f"{issued:{STAMP}}"
        known, least = self._values.get(run, {}), 0 if run in self._final else self._whole
        return [] if run in self.absent else [s for s in sites if known.get(s, -1) < least]

    def note_absent(self, model: str, issued: pd.Timestamp) -> None:
        self.absent.add(run := (model, f"{issued:{STAMP}}"))
        self._final.add(run)

    def add(
        self,
        model: str,
        issued: pd.Timestamp,
        rows: pd.DataFrame,
        *,
        is_settled: bool,
        arrived_hours: float | None,
    ) -> bool:
        """Keeps the sites that have more values than before, and says whether there were any.

        An incomplete run is final once it `is_settled` and has come no more complete than before.
        """
        run, counts = (model, f"{issued:{STAMP}}"), self._counted(rows).groupby(rows["site"]).sum()
        known = self._values.get(run, {})
        better = {site: count for site, count in counts.items() if count > known.get(site, 0)}
        if not better:
            if is_settled and (known or run in self._empty):
                self._final.add(run)
                self.absent |= set() if known else {run}
            self._empty |= set() if known else {run}
            return False
        self._replaced |= bool(better.keys() & known.keys())
        self._values[run] = known | better
        self._empty.discard(run)
        if arrived_hours is not None and ARRIVED not in self._columns:
            self._columns.append(ARRIVED)
            self._rewrite()
        own = {PROVIDER: model, DELAY: self._asked.delay_of(model), ARRIVED: arrived_hours}
        table = rows[rows["site"].isin(better)].assign(issued=run[1], **own)[self._columns]
        with self.path.open("ab") as file:
            text = safe_for_spreadsheets(table).to_csv(
                index=False, header=not file.tell(), lineterminator="\n", float_format="%g"
            )
            file.write(text.encode())
        return True

    def write_log(self) -> None:
        runs = {"absent": self.absent, "empty": self._empty - self.absent, "final": self._final}
        log = {"places": self._places, "cell": self.cell, "leads": self._asked.leads}
        log |= {name: sorted(own) for name, own in runs.items()}
        write_json(self._log, log | {"calls": self.allowance.spent})

    def close(self) -> None:
        """Drops the rows that a more complete run has replaced."""
        self.write_log()
        if self._replaced:
            self._rewrite()

    def _rewrite(self) -> None:
        if self.path.exists() and self.path.stat().st_size:
            table = self._table().drop_duplicates([*KEYS, "lead"], keep="last")
            text = table.reindex(columns=self._columns).to_csv(index=False, lineterminator="\n")
            write_text(self.path, text)


def _time(stamp: str) -> pd.Timestamp:
    return pd.Timestamp(stamp).tz_localize(None)
