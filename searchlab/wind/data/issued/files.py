"""The files in a job's folder `issued`: their names, and which revision of a forecast counts."""

import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

ISSUED = "issued"
OWN_HEADER = re.compile(rb"(site,)?origin,horizon,time,(observed,)?forecast,q")
NAME = re.compile(r"(\d{8}T\d{4}Z?)(?:-r(\d+)(-late)?)?\.csv")


class IssuedFile(NamedTuple):
    """They sort by origin and then by revision."""

    stamp: str
    """The origin, in UTC where there is a zone, so that none comes twice."""
    revision: int = 1
    is_late: bool = False
    """Whether it is a revision that came after the deadline."""

    @classmethod
    def of(cls, origin: pd.Timestamp) -> "IssuedFile":
        utc = origin.tz_convert("UTC") if origin.tz else origin
        return cls(f"{utc:%Y%m%dT%H%M}" + "Z" * bool(origin.tz))

    @property
    def name(self) -> str:
        revision = f"-r{self.revision}" * (self.revision > 1) + "-late" * self.is_late
        return f"{self.stamp}{revision}.csv"


def issued_files(folder: Path) -> list[IssuedFile]:
    """The files that are named as a job names its forecasts, oldest first."""
    names = (NAME.fullmatch(path.name) for path in folder.glob("*.csv"))
    found = (IssuedFile(m[1], int(m[2] or 1), bool(m[3])) for m in names if m)
    return sorted(each for each in found if pd.notna(pd.to_datetime(each.stamp, errors="coerce")))


def is_whole(path: Path) -> bool:
    """Whether the file has a forecast's header and rows, and ends with a whole line."""
    try:
        content = path.read_bytes()
    except OSError:
        return False
    return bool(OWN_HEADER.match(content)) and content.count(b"\n") > 1 and content[-1:] == b"\n"


def counted_files(folder: Path, files: list[IssuedFile]) -> tuple[list[Path], list[Path]]:
    """Each origin's last whole revision before the deadline, and the files that are damaged."""
    whole = [each for each in files if is_whole(folder / each.name)]
    counted = {each.stamp: folder / each.name for each in whole if not each.is_late}
    return list(counted.values()), [folder / each.name for each in sorted({*files} - {*whole})]
