"""Opening a folder of results, and saying where results are."""

import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from searchlab.cli.terminal import say
from searchlab.optimizing.study import Study
from searchlab.options.config import with_config
from searchlab.runs.claim import SETTINGS
from searchlab.runs.run_folder import RunFolder
from searchlab.support.files import read_json
from searchlab.tracking import UI_HOST, UI_PORT
from searchlab.tracking.links import page_of
from searchlab.tracking.store import Store


def opened(folder: str) -> Any:
    """The Study, Run or Comparison that the folder holds."""
    if "objective" in read_json(Path(folder) / SETTINGS):
        return Study(folder)
    from searchlab.wind.folders import runs as folders

    return folders.opened(folder)


def say_where(folder: Path, runs: Sequence[RunFolder], given: Mapping[str, Any]) -> None:
    uri = with_config(given).get("tracking_uri")
    store = Store(uri)
    command = "searchlab ui" + (f" --tracking-uri {shlex.quote(str(store))}" if uri else "")
    report = folder / "report.html"
    say(f"Results  {report if report.exists() else folder}")
    if store.is_off:
        return
    page = page_of(
        str(store).rstrip("/") if store.is_server else f"http://{UI_HOST}:{UI_PORT}", runs
    )
    if store.is_server:
        click.echo(f"MLflow   {page or store}")
    else:
        # Unwrapped, so that the link stays whole.
        click.echo(f"MLflow   {command}" + f", then {page}" * bool(page))
