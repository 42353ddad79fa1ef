"""A diagram of a `Compartments` model, laid out from its rules. Lengths are in inches."""

from numbers import Real
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from .._support.types import Array
from ..models._changes import new_values, when
from ..models._rules import Infection, Stage
from ._style import ARROW, axes, ink, literal, palette

_ROW = 1.3
_BENDS = [0.2, 0.3, 0.4, 0.5, 0.6, 0.7]


def draw_rules(model: Any, ax: Axes | None) -> Axes:
    """Draw a box a state and an arrow a move."""
    moves, colors = _moves(model), palette(model.states)
    places = _places(model.states, moves)
    own_figure, ax = ax is None, axes(ax)
    boxes = {}
    for state, (x, y) in places.items():
        name = literal(state, 12)
        width, height = _size(name, 11) + np.array([0.2, 0.1])
        corner = x - width / 2, y - height / 2
        boxes[state] = FancyBboxPatch(corner, width, height, "round,pad=0.07", color=colors[state])
        ax.add_patch(boxes[state])
        ax.text(x, y, name, color=ink(colors[state]), size=11, ha="center", va="center")

    taken = list(places.values())
    for start, end in sorted(moves, key=lambda move: np.hypot(*places[move[0]] - places[move[1]])):
        a, b = places[start], places[end]
        if start == end:
            top = boxes[start].get_height() / 2 + 0.05
            a, b, middle = np.add(a, [(0.16, top), (-0.16, top), (0, top + 0.5)])
            bend = 1.8
        else:
            bend, middle = _route(a, b, taken, two_way=(end, start) in moves)
        arrow = dict(ARROW)
        if start != end:
            arrow |= {"patchA": boxes[start], "patchB": boxes[end]}
        arrow["connectionstyle"] = f"arc3,rad={bend}"
        ax.add_artist(FancyArrowPatch(tuple(a), tuple(b), **arrow))
        paper = {"facecolor": "white", "linewidth": 0, "pad": 1.5}
        x, y = middle
        ax.text(x, y, moves[start, end], size=8.5, ha="center", va="center", bbox=paper)
        taken.append(middle)

    low, high = np.min(taken, axis=0) - (0.75, 0.55), np.max(taken, axis=0) + np.array([0.75, 0.55])
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    figure: Any = ax.figure
    if own_figure:
        figure.set_size_inches(high - low)
    else:  # the text shrinks with the drawing
        room = ax.get_position(original=True).size * figure.bbox.size / figure.dpi
        scale = min(1, *(1.1 * room / (high - low)))
        for text in ax.texts:
            text.set_fontsize(scale * float(text.get_fontsize()))
    return ax


def _moves(model: Any) -> dict[tuple[str, str], str]:
    """Return the label of each (from, to) move."""
    labels: dict[tuple[str, str], list[str]] = {}
    later = [(new_values(change), f"({when(change)})") for change in model.changes]
    drawn = [(rule, "") for rule in model.rules]
    for values, note in later:
        known = {repr(rule) for rule, _ in drawn}  # two like distributions are not equal
        drawn += [(rule, note) for rule in values.get("rules", ()) if repr(rule) not in known]
        for pair in values.get("move", {}):
            labels.setdefault(pair, []).extend(["once", note])
    for rule, note in drawn:
        if not isinstance(rule, Stage):
            lines = [f"{rate:.3g} a day per {state}" for state, rate in rule.by.items()]
            if isinstance(rule, Infection) and rule.outside:
                lines.append(f"{rule.outside:.3g} a day from outside")
            elif not isinstance(rule, Infection) and (rule.rate or not lines):
                lines.append(f"{rule.rate:.3g} a day")
            labels.setdefault((rule.state, rule.becomes), []).extend([*lines, note])
            continue
        varies = not isinstance(rule.days, Real)
        days = rule.days.mean() if varies else rule.days
        period = f"{'mean ' if varies else ''}{days:.4g} {'day' if days == 1 else 'days'}"
        for state, chance in rule.chances.items():
            lines = [period] if chance == 1 else [period, f"{100 * chance:.3g}%"]
            labels.setdefault((rule.state, state), []).extend([*lines, note])
    return {move: "\n".join(literal(x, 24) for x in lines if x) for move, lines in labels.items()}


def _places(states: list[str], moves: dict[tuple[str, str], str]) -> dict[str, Array]:
    """Put each state to the right of those that lead to it, but for moves that close a loop."""
    graph, forward = nx.DiGraph(list(moves)), nx.DiGraph()
    forward.add_nodes_from(states)
    for start, end in nx.edge_bfs(graph, list(graph)):
        if not nx.has_path(forward, end, start):
            forward.add_edge(start, end)
    places, x = {}, 0.0
    for group in nx.topological_generations(forward):
        for row, state in enumerate(group):
            places[state] = np.array([x, ((len(group) - 1) / 2 - row) * _ROW])
        onward = list(forward.edges(group))
        boxes = [_size(literal(state, 12), 11)[0] for move in onward for state in move]
        labels = [_size(moves[move], 8.5)[0] for move in onward]
        x += max(boxes, default=0) + max(labels, default=0) + 0.9
    return places


def _size(text: str, points: float) -> Array:
    """Estimate the width and height of some text."""
    lines = text.split("\n")
    return np.array([0.58 * max(map(len, lines)), 1.2 * len(lines)]) * points / 72


def _route(a: Array, b: Array, taken: list[Array], two_way: bool) -> tuple[float, Array]:
    """Return the least bend that keeps an arrow off the boxes and labels, and its middle."""
    others = np.array([p for p in taken if p is not a and p is not b]).reshape(-1, 2)
    dx, dy = b - a
    along = np.linspace(0, 1, 41)[:, None]

    def curve(bend: float) -> Array:
        return a + along * (b - a) + 2 * along * (1 - along) * bend * np.array([dy, -dx])

    def clearance(bend: float) -> float:
        gaps = np.abs(curve(bend)[:, None] - others) / (0.7, 0.45)
        return float(gaps.max(axis=2).min(initial=1))

    either_side = [0, *(side * bend for bend in _BENDS for side in (1, -1))]
    bend = max(_BENDS if two_way else either_side, key=clearance)
    return bend, curve(bend)[len(along) // 2]
