"""The check of a student's plot, which reads the drawn values back from the axes."""

import re
from typing import Any

import networkx as nx
import numpy as np

from .._support.types import Array
from ..experiments import ensemble
from ..models._cs575 import AgentSEIR
from . import _histories
from ._watching import Mistake, Watch

_RUNS, _DAYS = 20, 300
_LABELS = {"S": "s$|suscep", "E": "e$|expos", "I": "i$|infectious", "R": "r$|recov|remov"}


def check_plot(work: Any, watch: Watch) -> None:
    """Check that ``work(histories, ax, days)`` draws means or medians within quartiles."""
    from matplotlib.figure import Figure

    runs = ensemble(AgentSEIR(), nx.grid_2d_graph(10, 10), _RUNS, seed=0, workers=1)
    counts = [_histories.checked(rows, 100) for _, rows in runs.counts.groupby("run")]
    ax = Figure().add_subplot()
    histories = [rows.tolist() for rows in counts]
    watch(f"drawing {_RUNS} runs of different lengths", work, histories, ax, _DAYS)

    lines = [(str(line.get_label()), np.asarray(line.get_xydata())) for line in ax.lines]
    bands = [[path.vertices for path in shape.get_paths()] for shape in ax.collections]
    bands += [[patch.get_path().vertices] for patch in ax.patches]
    shaded = [np.concatenate(parts) for parts in bands if parts]
    hints = []
    if len(lines) < 4:
        hints.append("Draw a line for each of the four states on the `ax` that you are given.")
    if len(shaded) < 4:
        hints.append("Shade each state's interquartile range on the `ax` that you are given.")
    if not (lines and shaded):
        hints.append("Only what the methods of `ax` draw counts: `plt` draws on another figure.")
    if -np.inf < ax.dataLim.ymin < 0:  # empty axes have no finite limits
        hints.append("The plot goes below zero, which no mean or quartile of counts can.")
    if not (ax.get_xlabel() and ax.get_ylabel() and ax.get_legend()):
        hints.append("Label both axes, and add a legend.")
    if not _DAYS - 5 < ax.get_xlim()[1] < _DAYS + 20:
        hints.append("End the time axis at `days`, so that plots can be compared.")
    if hints := hints or _wrong_values(counts, lines, shaded):
        raise Mistake(*hints)


def _wrong_values(
    counts: list[Array], lines: list[tuple[str, Array]], bands: list[Array]
) -> list[str]:
    longest = max(map(len, counts))
    padded = np.array([np.pad(c, [(0, _DAYS + 1 - len(c)), (0, 0)], "edge") for c in counts])

    def traces(points: Array, low: Array, high: Array) -> bool:
        """Say whether there is a point from `low` to `high` on every day that should have one."""
        x, y = points[(points[:, 0] >= 0) & (points[:, 0] <= _DAYS)].T
        days = x.astype(int)
        close = (y > low[days] - 0.051) & (y < high[days] + 0.051)  # rounded to a tenth is fine
        return set(days[close]) >= set(days) | set(range(longest))

    def follows(points: Array, values: Array, quantile: float) -> bool:
        # Libraries interpolate differently, but always between the same two runs.
        low = np.quantile(values, quantile, axis=0, method="lower")
        return traces(points, low, np.quantile(values, quantile, axis=0, method="higher"))

    wrong_lines, wrong_bands = [], []
    for state, values in zip("SEIR", padded.transpose(2, 0, 1), strict=True):
        mean = values.mean(axis=0)
        labels = [name for name, xy in lines if traces(xy, mean, mean) or follows(xy, values, 0.5)]
        if not labels:
            wrong_lines.append(state)
        for label in labels:
            if any(re.match(_LABELS[other], label.lower()) for other in set("SEIR") - {state}):
                return [f"The line labelled {label!r} shows {state}. The columns are S, E, I, R."]
        if not any(follows(xy, values, 0.25) and follows(xy, values, 0.75) for xy in bands):
            wrong_bands.append(state)
    if wrong_lines:
        return [
            f"No line shows the mean (or the median) number in {', '.join(wrong_lines)} on every "
            "day from day 0. Every run counts on every day, and a finished one keeps its last "
            "counts."
        ]
    if wrong_bands:
        return [
            f"The lines are right, but no band runs between the quartiles of "
            f"{', '.join(wrong_bands)}. Those are 0.25 and 0.75 to np.quantile, or 25 and 75 to "
            "np.percentile, over the same runs as the lines."
        ]
    return []
