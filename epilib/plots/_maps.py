"""Maps of the United States, in plain matplotlib."""

from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from .. import datasets
from .._support import checks
from ._style import axes


def state_map(
    values: Mapping[str, float] | pd.Series,
    *,
    label: str | None = None,
    cmap: str = "viridis",
    norm: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Colour the states by a value each.

    Parameters
    ----------
    values : dict or pandas.Series
        Values by the state's full name. A state with none is grey; territories are not drawn.
    label : str, optional
        The colour bar's label, with its unit. Without one there is no colour bar.
    cmap : str
        A matplotlib colour map.
    norm : matplotlib.colors.Normalize, optional
        The colour scale, to make it logarithmic or to share it between maps.
    ax : matplotlib.axes.Axes, optional
        Where to draw, in the coordinates of `datasets.us_states`; by default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    values = pd.Series(values, dtype=float)
    checks.known("state", values.index, datasets.us_states().index)
    names, rings = datasets.state_outlines()
    shades = np.ma.masked_invalid(values.reindex(names))
    colors = mpl.colormaps[cmap].with_extremes(bad="0.9")
    shapes = PolyCollection(rings, array=shades, cmap=colors, norm=norm, ec="0.55", linewidths=0.3)
    ax = axes(ax)
    ax.add_collection(shapes)
    ax.set(aspect="equal", xlim=(-60, 960), ylim=(-10, 605))
    ax.set_axis_off()
    if label is not None:
        ax.figure.colorbar(shapes, ax=ax, shrink=0.7).set_label(label, parse_math=False)
    return ax
