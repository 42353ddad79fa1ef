"""Pictures of networks and of their degrees."""

from __future__ import annotations

import io
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import matplotlib as mpl
import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from .._support import checks
from .._support.types import Array, NetworkLike
from ..networks._contacts import untimed
from ..networks._network import Network, edge_weights, edges
from ._style import COLORS, axes, ink, palette, state_key

Positions = Mapping[Hashable, Any] | None
_MOST_NODES = 5000


def network(
    network: NetworkLike,
    states: Any = None,
    *,
    pos: Positions = None,
    labels: bool = False,
    colorbar: str | bool = True,
    norm: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a network of up to 5,000 nodes.

    Parameters
    ----------
    network : network or Contacts
        The network to draw. Timed contacts are drawn as their aggregate, and a heavier edge
        is shorter and darker.
    states : dict or pandas.Series, optional
        Each node's state, such as `Outbreak.states_at` gives, to colour it by. Or a number
        for each node, such as a column of `risk`; NaN is grey.
    pos : dict, optional
        Each node's (x, y); by default, a spring layout that is the same every time.
    labels : bool
        Whether to write each node's label on it.
    colorbar : str or bool
        For numbers, the colour bar's label. True uses the Series' name, and False draws no bar.
    norm : matplotlib.colors.Normalize, optional
        For numbers, the colour scale, to make it logarithmic or to share it between pictures.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    network = untimed(network)
    values = None if states is None else _by_node(network, states)
    xy, ax = _layout(network, pos), axes(ax)
    colors: Any = None
    numeric = pd.api.types.is_numeric_dtype(values)
    if values is not None and numeric:
        numbers = np.ma.masked_invalid(values.to_numpy(float, na_value=np.nan))
        scale = ScalarMappable(norm, mpl.colormaps["viridis"].with_extremes(bad="0.8"))
        scale.set_array(numbers)
        if colorbar:  # it comes first because it widens a scale of one value
            title = str(values.name or "Value") if colorbar is True else colorbar
            ax.figure.colorbar(scale, ax=ax, shrink=0.7).set_label(title, parse_math=False)
        colors = scale.to_rgba(numbers)
    elif values is not None:
        every = list(values.astype("category").cat.categories)
        colors = list(map(palette(every).get, values))
        if not set(every) <= set(COLORS):  # nobody can know these colours without a key
            key = state_key(every, every, marker="o", ls="")
            ax.legend(handles=key, loc="center left", bbox_to_anchor=(1, 0.5))
    dots = _draw_network(ax, network, xy, colors, labels)
    if numeric:
        dots.set_edgecolor(np.where(np.ma.getmaskarray(numbers), "0.2", "white"))
        if not labels:  # a shade needs a larger dot to be read than a state does
            dots.set_sizes([min(110, 7200 / len(xy))])
    return ax


def _by_node(network: Network, given: Any) -> pd.Series:
    """Put states or numbers in the nodes' order, keeping a model's full list of states."""
    if isinstance(given, pd.DataFrame):
        raise TypeError(f"states must be one column, got a table with the columns {list(given)}")
    if isinstance(given, pd.Series):
        given, kind, name = given.to_dict(), given.dtype, given.name
    else:
        kind, name = None, None
    try:
        values = pd.Series([given[label] for label in network.labels], dtype=kind, name=name)
    except KeyError as error:
        raise KeyError(f"states must have a value for every node, got none for {error}") from None
    values = values.infer_objects()
    if not pd.api.types.is_numeric_dtype(values) and values.isna().any():
        raise ValueError("states must have a state for every node, got a missing one")
    return values


def _layout(network: Network, pos: Positions) -> Array:
    checks.whole("the number of nodes to draw", network.number_of_nodes(), 1, _MOST_NODES)
    if pos is None:
        graph = network.to_networkx()
        total = graph.size("weight")
        for *_, edge in graph.edges(data=True):  # the weights' unit must not change the picture
            edge["weight"] = edge.get("weight", 1) * network.number_of_edges() / total
        pos = nx.spring_layout(graph, seed=0)
    return np.array([pos[label] for label in network.labels], float)


def _draw_network(ax: Axes, network: Network, xy: Array, colors: Any, labels: bool) -> Any:
    """Draw the edges and the nodes, and return the nodes' dots."""
    ends = np.stack([xy[end] for end in edges(network)], axis=1)
    lines = LineCollection(list(ends), colors="0.65", linewidths=0.6, zorder=1)
    if (weights := edge_weights(network)) is not None and len(weights):
        lines.set_alpha(np.clip(weights / np.quantile(weights, 0.99), 0.01, 0.8))
    ax.add_collection(lines)
    dots, *_ = _draw_nodes(ax, network, xy, np.arange(len(xy)), colors, labels)
    ax.set_aspect("equal")
    ax.margins(0.08)
    ax.set_axis_off()
    return dots


def _draw_nodes(
    ax: Axes, network: Network, xy: Array, nodes: Array, colors: Any, labels: bool
) -> list[Any]:
    x, y = xy.T
    size = 260 if labels else min(110, 2400 / len(xy))
    fill = "0.3" if colors is None else colors
    drawn: list[Any] = [
        ax.scatter(x[nodes], y[nodes], size, fill, edgecolors="white", linewidths=0.5, zorder=2)
    ]
    for i, node in enumerate(nodes if labels else []):
        color = "white" if colors is None else ink(colors[i])
        style: Any = {"ha": "center", "va": "center_baseline", "size": 8, "parse_math": False}
        drawn.append(ax.text(x[node], y[node], str(network.labels[node]), color=color, **style))
    return drawn


@runtime_checkable
class Playable(Protocol):
    """What `animate` needs of an `Outbreak`, which imports this package and so stays out of it."""

    network: Network

    @property
    def counts(self) -> pd.DataFrame:
        """The number in each state, by day."""

    def states_at(self, day: float) -> pd.Series:
        """Return each node's state."""


def animate(
    outbreak: Playable | Sequence[Mapping[Any, str]],
    *,
    on: NetworkLike = None,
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

    if isinstance(outbreak, Playable) == (on is not None):
        raise TypeError("give either an Outbreak, or a list of daily states and their network, on=")
    if isinstance(outbreak, Playable):
        graph, states = outbreak.network, list(outbreak.counts)
        days = [outbreak.states_at(day) for day in outbreak.counts.index]
    else:
        graph = untimed(on)
        days = [_states_of(graph, day) for day in outbreak]
        checks.whole("the number of days to play", len(days), 1, checks.MAX_DAYS)
        seen = set().union(*days)
        own = sorted(seen - set(COLORS))
        usual = set() if own else set("SEIR")
        states = [state for state in COLORS if state in seen | usual] + own
    before, colors = days[0], palette(states)
    xy = _layout(graph, pos)
    figure = Figure(figsize=(5.2, 4), dpi=90, layout="constrained", facecolor="white")
    canvas, ax = FigureCanvasAgg(figure), figure.add_subplot()
    _draw_network(ax, graph, xy, [colors[state] for state in before], labels)
    figure.legend(handles=state_key(states, states, marker="o", ls=""), loc="outside right center")
    height = 0.8 if set(states) <= set(COLORS) else 0.94  # above a key that may be long
    clock = figure.text(0.76, height, "", size=13, backgroundcolor="white")
    canvas.draw()

    frames = []
    for day, now in enumerate(days):
        changed = np.flatnonzero(now != before)
        clock.set_text(f"Day {day}")
        fresh = [colors[state] for state in now.iloc[changed]]
        for artist in [*_draw_nodes(ax, graph, xy, changed, fresh, labels), clock]:
            ax.draw_artist(artist)  # paints over the last frame; the rest stays as it is
        frames.append(Picture.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
        before = now
    gif = io.BytesIO()
    frames[0].save(gif, "GIF", save_all=True, append_images=frames[1:], duration=300, loop=0)
    return Image(gif.getvalue(), format="gif")


def _states_of(graph: Network, day: Any) -> pd.Series:
    if not isinstance(day, Mapping) or set(day) != set(graph.labels):
        raise ValueError(f"each day must be a dict with a state for every node, got {day!r:.60}")
    if odd := [state for state in day.values() if not isinstance(state, str)]:
        raise ValueError(f"a state must be text, such as 'S', got {odd[0]!r}")
    return pd.Series([day[label] for label in graph.labels], graph.labels)


def degrees(network: NetworkLike, *, ax: Axes | None = None, **style: Any) -> Axes:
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
    share = untimed(network).degrees().value_counts(normalize=True).sort_index()
    at_least = share[::-1].cumsum().drop(0, errors="ignore")
    ax = axes(ax)
    dots: dict[str, Any] = {"marker": "o", "markersize": 4, "linestyle": ""}
    ax.plot(at_least.index, at_least.to_numpy(), **dots | style)
    ax.set(xscale="log", yscale="log", xlabel="Degree k", ylabel="Share of nodes with degree ≥ k")
    return ax
