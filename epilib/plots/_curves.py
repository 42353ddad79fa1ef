"""Counts against time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes

from .._support import checks
from ._style import COLORS, axes, legend_name, palette

_NOT_STATES = ("contact", "cases", "day", "run")


def curves(
    counts: pd.DataFrame,
    states: Sequence[str] | None = None,
    *,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw a line for each state.

    Parameters
    ----------
    counts : pandas.DataFrame
        A row a day and a column a state, from an outbreak or from ``solve``.
    states : list of str, optional
        The states to draw; by default, all. Columns such as ``contact`` and ``cases``, which
        are no part of the population, are drawn only if named here.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    **style
        Passed to ``Axes.plot``, such as ``linestyle="--"``.

    Returns
    -------
    matplotlib.axes.Axes
    """
    present = _state_columns(counts)
    columns = present + [name for name in counts if name not in present]
    wanted = present if states is None else states
    ax = draw_states(lambda state: counts[[state]], columns, wanted, "mean", None, ax, **style)
    fractions = np.isclose(counts[present].iloc[0].sum(), 1)
    ax.set_ylabel("Fraction of the population" if fractions else "People")
    return ax


def _state_columns(counts: pd.DataFrame) -> list[str]:
    """Tell states from other columns: the states add up to the same population every day."""
    numeric = list(counts.select_dtypes("number"))
    likely = [name for name in counts if name in COLORS or name in numeric]
    likely = [name for name in likely if name not in _NOT_STATES]
    for columns in (likely, numeric, [name for name in counts if name in COLORS]):
        total = counts[columns].to_numpy(float).sum(axis=1)
        if len(columns) > 1 and np.allclose(total, total[:1], rtol=1e-9, atol=0):
            return columns
    return likely


def band(
    runs: pd.DataFrame,
    *,
    center: str = "mean",
    band: tuple[float, float] | None = (0.25, 0.75),
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw any one daily quantity from many runs, as a line within a band.

    Parameters
    ----------
    runs : pandas.DataFrame
        A row a day and a column a run, such as ``ensemble.counts["I"].unstack("run")``.
    center : {"mean", "median"}
        What the line shows.
    band : (float, float) or None
        The quantiles that bound the band; by default, the quartiles.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    **style
        Passed to ``Axes.plot``, such as ``color`` and ``label``.

    Returns
    -------
    matplotlib.axes.Axes
    """
    checks.one_of("center", center, ["mean", "median"])
    if band is not None:
        if np.shape(band) != (2,) or not 0 <= band[0] <= band[1] <= 1:
            raise ValueError(f"band must be two rising quantiles or None, got {band!r}")
        values = runs.to_numpy(float)
        quantile = np.nanquantile if np.isnan(values).any() else np.quantile
        low, high = quantile(values, band, axis=1)
    ax = axes(ax)
    [line] = ax.plot(runs.index, getattr(runs, center)(axis=1).to_numpy(), **style)
    if band is not None:
        ax.fill_between(runs.index, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.set(xlabel=ax.get_xlabel() or "Day", ylabel=ax.get_ylabel() or "People")
    ax.margins(x=0)
    return ax


def r_by_day(estimates: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw R day by day within its interval, and a line at R = 1.

    Windows that are early or have few cases are grey and dotted, and do not set the scale.
    A triangle marks each one that lies above it.

    Parameters
    ----------
    estimates : pandas.DataFrame
        From `epilib.fitting.estimate_r`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    columns = ["r", "low", "high", "few_cases", "early"]
    if not isinstance(estimates, pd.DataFrame) or not set(columns) <= set(estimates):
        raise ValueError(f"estimates must be a table from estimate_r, with the columns {columns}")
    marked = estimates["few_cases"] | estimates["early"]
    joined = marked | marked.shift(1, fill_value=False) | marked.shift(-1, fill_value=False)
    ax = axes(ax)
    parts: list[tuple[pd.Series, dict[str, Any]]] = [
        (~marked, {"label": "R and its interval", "marker": ".", "markersize": 3}),
        (joined, {"label": "Early, or few cases", "color": "0.5", "linestyle": ":"}),
    ]
    for rows, style in parts:
        if rows.any():
            part = estimates[["r", "low", "high"]].where(rows)
            [line] = ax.plot(part.index, part["r"], **style)
            color = line.get_color()
            ax.fill_between(part.index, part["low"], part["high"], color=color, alpha=0.2, lw=0)
    ax.axhline(1, color="black", linestyle="--", linewidth=1)
    trusted = estimates if marked.all() else estimates[~marked]
    usual = estimates.loc[~estimates["few_cases"], "r"].quantile(0.8)
    top = np.nanmax([1.5, usual, trusted["r"].max(), trusted["high"].quantile(0.95)])
    top = np.nanmax([top, *estimates["r"].tail(1)])  # the latest value is the one most wanted
    if len(above := estimates.index[estimates["r"] > 1.15 * top]):
        ax.plot(above, np.full(len(above), 1.12 * top), "^", color="0.5", label="Above the scale")
    dated = isinstance(estimates.index, pd.DatetimeIndex)
    if dated:
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    ax.set(xlabel="Last day of the window", ylabel="Reproduction number, R", ylim=(0, 1.15 * top))
    ax.margins(x=0)
    ax.legend()
    return ax


def draw_states(
    by_day: Callable[[str], pd.DataFrame],
    present: Sequence[str],
    wanted: Sequence[str] | None,
    center: str,
    quantiles: tuple[float, float] | None,
    ax: Axes | None,
    **style: Any,
) -> Axes:
    """Draw the wanted states in their colours, with one legend entry each."""
    if wanted is None:
        wanted = present
    elif isinstance(wanted, str):  # one state's name, or several of a letter each, such as "EI"
        wanted = [wanted] if wanted in present else list(wanted)
    checks.known("state", wanted, present)
    colors = palette(present)
    for state in wanted:
        name = legend_name(state, present)
        named = ax is not None and name in _legend_labels(ax)
        own = {"color": colors[state], "label": None if named else name}
        ax = band(by_day(state), center=center, band=quantiles, ax=ax, **own | style)
    ax = axes(ax)
    if _legend_labels(ax):
        ax.legend()
    return ax


def _legend_labels(ax: Axes) -> list[str]:
    _, labels = ax.get_legend_handles_labels()
    return labels
