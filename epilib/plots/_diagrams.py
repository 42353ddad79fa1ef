"""A model's states and arrows, and an outbreak's tree of infections."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch

from .._support import checks
from .._support.types import Array
from .._tree import tree_of
from ._rules import draw_rules
from ._style import ARROW, COLORS, axes, ink, literal, palette, state_key

if TYPE_CHECKING:  # these draw themselves with this package, so it cannot import them
    from ..models._compartments import Compartments
    from ..results import Outbreak

_RADIUS = 0.17
_MOST_CASES = 20_000


def compartments(
    places: Compartments | Mapping[str, tuple[float, float]],
    arrows: Mapping[tuple[str, str], str] | None = None,
    *,
    bend: Mapping[tuple[str, str], float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a model's states, and the moves between them.

    Parameters
    ----------
    places : Compartments or dict
        A model, which is laid out and labelled from its rules. Or, to draw a diagram of your
        own with `arrows`, each state's (x, y). Neighbours look best one unit apart.
    arrows : dict, optional
        The label of each (from, to) move. It may hold ``$math$``.
    bend : dict, optional
        How far to curve an arrow to its right, as a share of its length.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    is_model = hasattr(places, "rules")
    if is_model and arrows is None and bend is None:
        return draw_rules(places, ax)
    if is_model or arrows is None:
        raise TypeError("give either a Compartments model alone, or a dict of places and arrows")
    places = cast("Mapping[str, tuple[float, float]]", places)
    checks.known("state", [state for move in arrows for state in move], places)
    ax, circles, colors = axes(ax), {}, palette(places)
    for state, (x, y) in places.items():
        circles[state] = ax.add_patch(Circle((x, y), _RADIUS, color=colors[state]))
        name = f"${state}$" if state in COLORS else literal(state, 8)
        ax.text(x, y, name, color=ink(colors[state]), size=14, ha="center", va="center_baseline")
    for (start, end), label in arrows.items():
        a, b, curve = places[start], places[end], (bend or {}).get((start, end), 0)
        ax.add_artist(
            FancyArrowPatch(
                a,
                b,
                patchA=circles[start],
                patchB=circles[end],
                connectionstyle=f"arc3,rad={curve}",
                **ARROW,
            )
        )
        dx, dy = np.subtract(b, a)
        along = 0.33 if dx and dy else 0.5  # diagonals may cross at their middles
        middle = (a[0] + along * dx + curve / 2 * dy, a[1] + along * dy - curve / 2 * dx)
        if dy:
            ha, va, offset = "left", "center", (5, -4 * np.sign(dx * dy))
        else:
            ha, va, offset = "center", "bottom", (0, 4)
        ax.annotate(label, middle, offset, textcoords="offset points", ha=ha, va=va)
        ax.update_datalim([middle])
    ax.set_aspect("equal")
    ax.margins(0.04, 0.15)
    ax.set_axis_off()
    return ax


def transmission_tree(outbreak: Outbreak, *, labels: bool = False, ax: Axes | None = None) -> Axes:
    """Draw who infected whom: a row a case, coloured by state, and a dotted line a transmission.

    Parameters
    ----------
    outbreak : Outbreak
        One run of any network model, with up to 20,000 cases.
    labels : bool
        Whether to name each row's node.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    checks.whole("the number of cases to draw", int(outbreak.summary()["infected"]), 0, _MOST_CASES)
    tree, ax = tree_of(outbreak), axes(ax)
    row = _rows(tree.parent)
    in_case = tree.case_of_event >= 0
    events, case = outbreak.events[in_case], tree.case_of_event[in_case]
    next_move = events["time"].groupby(tree.node[case]).shift(-1)
    events = events.assign(until=next_move.fillna(len(outbreak.counts) - 1), row=row[case])
    every = list(outbreak.counts)
    states, colors = [state for state in every if state in tree.active], palette(every)
    for state in states:
        spells = events[events["state"] == state]
        width = np.clip(220 / max(len(row), 1), 0.5, 5)
        ax.hlines(spells["row"], spells["time"], spells["until"], colors[state], linewidth=width)
    caused = tree.parent >= 0
    ends = row[tree.parent[caused]], row[caused]
    dots = ax.vlines(tree.infected[caused], *ends, "0.3", "dotted", label="Transmission", lw=0.8)
    names = [str(label) for label in outbreak.network.labels[tree.node]] if labels else []
    ax.set_yticks(row[: len(names)], names, parse_math=False)
    ax.set(xlabel="Day", ylabel="Cases, each above its infector")
    key = [*state_key(states, every, linewidth=3), dots]
    columns = 4 if len(key) < 5 else 3
    ax.legend(handles=key, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns)
    return ax


def _rows(parent: Array) -> Array:
    """Stack the cases depth first, latest child first, so that no dotted line crosses a row."""
    children: list[list[int]] = [[] for _ in range(len(parent) + 1)]
    for case, above in enumerate(parent):
        children[above].append(case)  # the first cases go in the spare last list
    row, waiting = np.zeros(len(parent), int), children[-1]
    for place in range(len(parent)):
        case = waiting.pop()
        row[case] = place
        waiting += children[case]
    return row
