"""Choosing the folder for a command's results."""

import re
from datetime import datetime
from pathlib import Path

from searchlab.exceptions import InputError
from searchlab.runs.claim import SETTINGS

RUNS = Path("runs")


def folder_name(text: str) -> str:
    return re.sub(r"[^\w.-]+", "_", text).strip(".")[:80]


def output_folder(out: str | None, stem: str, *, resume: bool) -> Path:
    """`--out`, or a new folder under runs/; when resuming, the newest one like it."""
    stem = folder_name(stem)
    if out:
        return Path(out).expanduser()
    if resume:
        earlier = sorted(RUNS.glob(f"{stem}-[0-9]*/{SETTINGS}"))
        if not earlier:
            raise InputError(f"There is no run like this one in {RUNS} to resume. Give its --out.")
        return earlier[-1].parent
    stamp = f"{stem}-{datetime.now():%Y%m%d-%H%M%S}"
    for attempt in range(1, 1000):
        folder = RUNS / (stamp if attempt == 1 else f"{stamp}-{attempt}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"Cannot write to {RUNS} ({error.strerror}). Give --out.") from None
        break
    return folder
