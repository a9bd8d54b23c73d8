"""The look that all figures share."""

from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

MODEL, OBSERVED = "#0b63a8", "#222222"
PALETTE = (MODEL, "#d9730d", "#2a8c5a", "#9b4f96", "#b5323c", "#8a6d1d", "#4b9cb5", "#6b6b6b")
WIDE, HALF = (11.0, 3.6), (5.4, 4.2)
STYLE: dict[Any, Any] = {
    # A column's name may hold dollar signs; it is text, not mathematics.
    "text.parse_math": False,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "font.size": 10,
    "figure.constrained_layout.use": True,
}


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    caption: str
    figure: Figure

    @property
    def wide(self) -> bool:
        return self.figure.get_figwidth() > HALF[0]


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]
