"""Rendering a page with its figures inside it."""

import base64
import hashlib
import io
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import jinja2
import matplotlib

from searchlab.files import atomic_path, write_text
from searchlab.report.style import STYLE, Chart
from searchlab.runs.folder import LOOK_AHEAD_NOTICE

TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
)
SORTING = (Path(__file__).parent / "templates" / "sorting.js").read_text()
"""The only script that a page may run. Its hash is in the page's content security policy."""


def write_page(
    folder: Path,
    template: str,
    draw: Callable[[], Iterable[Chart]],
    *,
    sees_the_future: bool,
    **content: Any,
) -> None:
    """Writes report.html, and each figure again as a file under figures/."""
    charts = []
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for chart in draw():
            if sees_the_future:
                chart.figure.suptitle("SEES THE FUTURE", color="#b00020", fontweight="bold")
            image = io.BytesIO()
            chart.figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
            with atomic_path(folder / "figures" / f"{chart.name}.png") as partial:
                partial.write_bytes(image.getvalue())
            charts.append((chart, base64.b64encode(image.getvalue()).decode()))
    script_hash = base64.b64encode(hashlib.sha256(SORTING.encode()).digest()).decode()
    notice = LOOK_AHEAD_NOTICE if sees_the_future else None
    page = TEMPLATES.get_template(template).render(
        charts=charts, notice=notice, script=SORTING, script_hash=script_hash, **content
    )
    write_text(folder / "report.html", page)
