"""The states' colours and names, and helpers that every plot uses."""

import io
from collections.abc import Iterable
from types import MappingProxyType
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

# From Okabe and Ito's and Paul Tol's palettes for colour-blind readers.
COLORS = MappingProxyType(
    {
        "S": "#0072B2",
        "E": "#DDAA33",
        "I": "#CC3311",
        "Q": "#332288",
        "D_E": "#88CCEE",
        "D_I": "#AA4499",
        "R": "#009988",
        "F": "#333333",
    }
)
NAMES = {
    "S": "Susceptible",
    "E": "Exposed",
    "I": "Infectious",
    "Q": "Quarantined",
    "D_E": "Detected exposed",
    "D_I": "Detected infectious",
    "R": "Recovered",
    "F": "Dead",
}
DPI = 110


def axes(ax: Axes | None) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1] if ax is None else ax


def ink(state: str) -> str:
    """Return a colour for text on a state's colour."""
    return "black" if state in ("E", "D_E") else "white"


def state_key(states: Iterable[str], **style: Any) -> list[Line2D]:
    """Return legend entries for some states."""
    return [Line2D([], [], color=COLORS[state], label=NAMES[state], **style) for state in states]


def png(figure: Figure) -> bytes:
    """Render a figure. The same figure always gives the same bytes."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DPI, metadata={"Software": None})
    return buffer.getvalue()
