"""The states' colours and names, and helpers that every plot uses."""

import io
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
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
# For other states: first the colours above that the model leaves free, then more of Tol's.
_SPARE = [COLORS[state] for state in ("D_I", "D_E", "Q", "E", "S", "I", "R", "F")]
_SPARE += ["#999933", "#882255", "#BBBBBB", "#117733", "#CC6677", "#EE7733"]
DPI = 110
ARROW: Mapping[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 14, "color": "0.25"}


def axes(ax: Axes | None) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1] if ax is None else ax


def palette(states: Iterable[str]) -> dict[str, str]:
    """Give a colour to each of a model's states. Pass them all, so that its plots agree."""
    states = list(states)
    known = {state: COLORS[state] for state in states if state in COLORS}
    others = [state for state in states if state not in COLORS]
    spare = [color for color in _SPARE if color not in known.values()]
    short = len(others) - len(spare)
    spare += [to_hex(colormaps["cividis"]((i + 0.5) / short)) for i in range(short)]
    return known | dict(zip(others, spare, strict=False))


def literal(text: str, width: int = 28) -> str:
    """Wrap a user's text, and keep matplotlib from reading it as maths or as a hidden label."""
    text = textwrap.fill(str(text), width).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + text if text.startswith("_") else text


def legend_name(state: str, states: Iterable[str]) -> str:
    """Spell out a known state, unless another of the model's states has that very name."""
    return NAMES[state] if state in NAMES and NAMES[state] not in states else literal(state)


def ink(color: Any) -> str:
    """Return a colour for text on `color`."""
    red, green, blue = to_rgb(color)
    return "black" if 0.3 * red + 0.59 * green + 0.11 * blue > 0.55 else "white"


def state_key(shown: Iterable[str], states: Sequence[str], **style: Any) -> list[Line2D]:
    """Return legend entries for some of a model's states."""
    colors = palette(states)
    return [Line2D([], [], color=colors[s], label=legend_name(s, states), **style) for s in shown]


def png(figure: Figure) -> bytes:
    """Render a figure. The same figure always gives the same bytes."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DPI, metadata={"Software": None})
    return buffer.getvalue()
