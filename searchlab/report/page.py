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

from searchlab.report.style import STYLE, Chart
from searchlab.support.files import atomic_path, write_text

TEMPLATES = Path(__file__).parent / "templates"
SCRIPT = "".join((TEMPLATES / name).read_text() for name in ("sorting.js", "stale.js"))
"""The only script that a page may run. Its hash is in the page's content security policy."""


def write_page(
    folder: Path,
    template: Path,
    draw: Callable[[], Iterable[Chart]],
    *,
    notice: str | None = None,
    name: str = "report.html",
    **content: Any,
) -> None:
    """Writes the page, and each figure again as a file under figures/.

    A `notice` stays in view, and its words before the colon stand on every figure.
    """
    marking = notice and notice.partition(":")[0]
    charts = []
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for chart in draw():
            if marking:
                chart.figure.suptitle(marking, color="#b00020", fontweight="bold")
            image = io.BytesIO()
            chart.figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
            with atomic_path(folder / "figures" / f"{chart.name}.png") as partial:
                partial.write_bytes(image.getvalue())
            charts.append((chart, base64.b64encode(image.getvalue()).decode()))
    script_hash = base64.b64encode(hashlib.sha256(SCRIPT.encode()).digest()).decode()
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader([template.parent, TEMPLATES]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    page = templates.get_template(template.name).render(
        charts=charts,
        notice=notice,
        marking=marking,
        script=SCRIPT,
        script_hash=script_hash,
        **content,
    )
    write_text(folder / name, page)
