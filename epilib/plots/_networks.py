"""Pictures of networks and of their degrees."""

import io
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from .. import _checks
from .._compiled import Array
from ..networks._network import Network, as_network, edges
from ..results import Outbreak
from ._style import COLORS, axes, ink, state_key

Positions = Mapping[Hashable, Any] | None
_MOST_NODES = 5000


def network(
    network: Any,
    states: Any = None,
    *,
    pos: Positions = None,
    labels: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw a network of up to 5,000 nodes.

    Parameters
    ----------
    network : network
        The network to draw.
    states : dict or pandas.Series, optional
        Each node's state, such as `Outbreak.states_at` gives, to colour it by.
    pos : dict, optional
        Each node's (x, y); by default, a spring layout that is the same every time.
    labels : bool
        Whether to write each node's label on it.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    network = as_network(network)
    xy, ax = _layout(network, pos), axes(ax)
    ends = np.stack([xy[end] for end in edges(network)], axis=1)
    ax.add_collection(LineCollection(list(ends), colors="0.65", linewidths=0.6, zorder=1))
    shown = None if states is None else [states[label] for label in network.labels]
    _draw_nodes(ax, network, xy, np.arange(len(xy)), shown, labels)
    ax.set_aspect("equal")
    ax.margins(0.08)
    ax.set_axis_off()
    return ax


def _layout(network: Network, pos: Positions) -> Array:
    _checks.whole("the number of nodes to draw", network.number_of_nodes(), 1, _MOST_NODES)
    pos = nx.spring_layout(network.to_networkx(), seed=0) if pos is None else pos
    return np.array([pos[label] for label in network.labels], float)


def _draw_nodes(
    ax: Axes, network: Network, xy: Array, nodes: Array, states: list[str] | None, labels: bool
) -> list[Any]:
    colors = "0.3" if states is None else [COLORS[state] for state in states]
    x, y = xy.T
    size = 260 if labels else min(110, 2400 / len(xy))
    drawn: list[Any] = [
        ax.scatter(x[nodes], y[nodes], size, colors, edgecolors="white", linewidths=0.5, zorder=2)
    ]
    for i, node in enumerate(nodes if labels else []):
        color = ink(states[i]) if states else "white"
        style: Any = {"ha": "center", "va": "center_baseline", "size": 8, "parse_math": False}
        drawn.append(ax.text(x[node], y[node], str(network.labels[node]), color=color, **style))
    return drawn


def animate(
    outbreak: Outbreak | Sequence[Mapping[Any, str]],
    *,
    on: Any = None,
    pos: Positions = None,
    labels: bool = False,
) -> Any:
    """Play an outbreak a day at a time, redrawing only the nodes that changed.

    Parameters
    ----------
    outbreak : Outbreak or list of dict
        The run to play, on its starting network; or, from your own simulator, a dict of each
        node's state for each day from day 0.
    on : network, optional
        The network, which only a list of dicts needs.
    pos, labels
        As for `network`.

    Returns
    -------
    IPython.display.Image
        A GIF, which a notebook shows. Its ``data`` are the file's bytes.
    """
    from IPython.display import Image
    from PIL import Image as Picture

    if isinstance(outbreak, Outbreak) == (on is not None):
        raise TypeError("give either an Outbreak, or a list of daily states and their network, on=")
    if isinstance(outbreak, Outbreak):
        graph, states = outbreak.network, list(outbreak.counts)
        days = [outbreak.states_at(day) for day in outbreak.counts.index]
    else:
        graph = as_network(on)
        days = [_states_of(graph, day) for day in outbreak]
        _checks.whole("the number of days to play", len(days), 1, _checks.MAX_DAYS)
        seen = set("SEIR").union(*days)
        states = [state for state in COLORS if state in seen]
    before = days[0]
    xy = _layout(graph, pos)
    figure = Figure(figsize=(5.2, 4), dpi=90, layout="constrained", facecolor="white")
    canvas, ax = FigureCanvasAgg(figure), figure.add_subplot()
    network(graph, before, pos=dict(zip(graph.labels, xy, strict=True)), labels=labels, ax=ax)
    figure.legend(handles=state_key(states, marker="o", ls=""), loc="outside right center")
    clock = figure.text(0.76, 0.8, "", size=13, backgroundcolor="white")
    canvas.draw()

    frames = []
    for day, now in enumerate(days):
        changed = np.flatnonzero(now != before)
        clock.set_text(f"Day {day}")
        for artist in [
            *_draw_nodes(ax, graph, xy, changed, list(now.iloc[changed]), labels),
            clock,
        ]:
            ax.draw_artist(artist)  # paints over the last frame; the rest stays as it is
        frames.append(Picture.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
        before = now
    gif = io.BytesIO()
    frames[0].save(gif, "GIF", save_all=True, append_images=frames[1:], duration=300, loop=0)
    return Image(gif.getvalue(), format="gif")


def _states_of(graph: Network, day: Any) -> pd.Series:
    if not isinstance(day, Mapping) or set(day) != set(graph.labels):
        raise ValueError(f"each day must be a dict with a state for every node, got {day!r:.60}")
    _checks.known("state", day.values(), COLORS)
    return pd.Series([day[label] for label in graph.labels], graph.labels)


def degrees(network: Any, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw the share of nodes with each degree or more, on log-log axes.

    A power law is a straight line here, and no choice of bins is needed.

    Parameters
    ----------
    network : network
        The network whose degrees to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    **style
        Passed to ``Axes.plot``, such as ``label``.

    Returns
    -------
    matplotlib.axes.Axes
    """
    share = as_network(network).degrees().value_counts(normalize=True).sort_index()
    at_least = share[::-1].cumsum().drop(0, errors="ignore")
    ax = axes(ax)
    dots: dict[str, Any] = {"marker": "o", "markersize": 4, "linestyle": ""}
    ax.plot(at_least.index, at_least.to_numpy(), **dots | style)
    ax.set(xscale="log", yscale="log", xlabel="Degree k", ylabel="Share of nodes with degree ≥ k")
    return ax
