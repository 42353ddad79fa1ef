"""What the two differential-equation models share."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._support import checks
from .._support.types import Array


def initial_values(initial: Any, states: Sequence[str]) -> Array:
    """Check a dict of starting amounts, and return them in the order of `states`."""
    if not isinstance(initial, Mapping | pd.Series):
        raise TypeError(f"initial must be a dict such as {{'S': 0.99, 'E': 0.01}}, got {initial!r}")
    checks.known("state", initial.keys(), states)
    values = np.array([checks.non_negative(f"initial[{s!r}]", initial.get(s, 0)) for s in states])
    if not values.any():
        raise ValueError(f"initial must hold somebody, got {dict(initial)}")
    return values


def integrate(
    derivative: Callable[[float, Array], Any], start: Array, times: Array, rough: float = 0
) -> Array:
    """Return the solution at each time, stiff or not: to nine digits, or to a `rough` tolerance."""
    from scipy.integrate import ODEintWarning, odeint

    if times[0] == times[-1]:
        return np.tile(start, (len(times), 1))
    # An outbreak can shrink far below its first cases and still come back.
    smallest = max(start[start > 0].min(initial=start.max()), 1e-24 * start.max())
    limits = {"rtol": rough or 1e-11, "atol": (rough or 1e-16) * smallest, "mxstep": 50_000}
    with warnings.catch_warnings():
        warnings.simplefilter("error", ODEintWarning)
        try:
            path = odeint(derivative, start, times, tfirst=True, **limits)
        except ODEintWarning:
            raise ValueError("the equations cannot be solved at rates this extreme") from None
    return np.maximum(path, 0)


def frame(rows: Any, states: Sequence[str]) -> pd.DataFrame:
    """Lay out a solution like an outbreak's ``counts``."""
    return pd.DataFrame(rows, columns=list(states), dtype=float).rename_axis("day")
