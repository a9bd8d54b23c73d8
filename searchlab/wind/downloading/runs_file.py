"""The file of downloaded runs. Each run is added as it arrives, so a download can be cut off."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.files import read_json, safe_for_spreadsheets, without_apostrophe, write_json
from searchlab.support.wording import listed
from searchlab.wind.data.weather.places import Places
from searchlab.wind.data.weather.rows import DELAY, PROVIDER
from searchlab.wind.downloading.limits import Allowance
from searchlab.wind.downloading.options import DownloadOptions

DELAY_HOURS = 6
"""A global model's run is published four to six hours after its own time."""
STAMP = "%Y-%m-%dT%H:%MZ"


class RunsFile:
    """Beside it lies FILE.json: the coordinates, the runs that do not exist, and recent calls."""

    def __init__(self, asked: DownloadOptions, places: Places) -> None:
        self.path, self._log = Path(asked.out), Path(f"{asked.out}.json")
        self._columns = ["site", "issued", "lead", *asked.variables, PROVIDER, DELAY]
        log = read_json(self._log) if self._log.exists() else {}
        self.allowance = Allowance(log.get("calls", ()))
        self._sites: dict[tuple[str, str], set[str]] = {}
        """By model and run."""
        if self.path.exists() and self.path.stat().st_size:
            self._read()
        else:
            log = {}
        earlier, self.absent = (
            log.get("places", {}),
            {tuple(each) for each in log.get("absent", ())},
        )
        if moved := [name for name, at in places.items() if tuple(earlier.get(name, at)) != at]:
            raise InputError(
                f"{self.path} has {listed(moved, 5)} at other coordinates. Choose another --out."
            )
        self._places = earlier | dict(places)

    def _read(self) -> None:
        with self.path.open("rb") as file:
            header = file.readline(10_000).decode(errors="replace").strip()
        if header != ",".join(self._columns):
            raise InputError(
                f"{self.path} has other columns than this download: {header[:300]}. Give the same "
                "--variables, or another --out."
            )
        self._cut_last_lines(0)
        keys = pd.read_csv(
            self.path, usecols=[PROVIDER, "issued", "site"], dtype=str, keep_default_na=False
        )
        sizes = keys.groupby([PROVIDER, "issued", "site"], sort=False).size()
        if len(sizes) > 1 and sizes.iloc[-1] < sizes.iloc[-2]:
            self._cut_last_lines(sizes.iloc[-1])
            sizes = sizes.iloc[:-1]
        for model, issued, site in sizes.index:
            self._sites.setdefault((model, issued), set()).add(without_apostrophe(site))

    def _cut_last_lines(self, count: int) -> None:
        """And any line that was not finished."""
        content = self.path.read_bytes()
        end = len(content) + 1
        for _ in range(count + 1):
            end = content.rfind(b"\n", 0, end - 1) + 1
        if 0 < end < len(content):
            os.truncate(self.path, end)

    @property
    def newest(self) -> pd.Timestamp | None:
        stamps = [issued for _, issued in self._sites]
        return pd.Timestamp(max(stamps)).tz_localize(None) if stamps else None

    def lacking(self, model: str, issued: pd.Timestamp, sites: Sequence[str]) -> list[str]:
        key = model, f"{issued:{STAMP}}"
        return [] if key in self.absent else [s for s in sites if s not in self._sites.get(key, ())]

    def note_absent(self, model: str, issued: pd.Timestamp) -> None:
        self.absent.add((model, f"{issued:{STAMP}}"))

    def add(self, model: str, issued: pd.Timestamp, run: pd.DataFrame) -> None:
        table = run.assign(issued=f"{issued:{STAMP}}", **{PROVIDER: model, DELAY: DELAY_HOURS})
        with self.path.open("ab") as file:
            text = safe_for_spreadsheets(table[self._columns]).to_csv(
                index=False, header=not file.tell(), lineterminator="\n", float_format="%g"
            )
            file.write(text.encode())

    def write_log(self) -> None:
        log = {"places": self._places, "absent": sorted(self.absent), "calls": self.allowance.spent}
        write_json(self._log, log)
