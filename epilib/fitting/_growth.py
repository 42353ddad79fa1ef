"""What the rise and fall of new cases show without a fit."""

from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from ._totals import running_totals


def turning_point(cases: Any, window: int = 7) -> Any:
    """Find the day on which new cases peak, so that the total's curve turns over.

    Parameters
    ----------
    cases : pandas.Series or pandas.DataFrame
        Cumulative cases by date or day, or a table with ``cases``, or with ``I`` and ``R``.
    window : int
        Days in the centred moving average.

    Returns
    -------
    date or int
        The first such day, from the index of `cases`.

    Raises
    ------
    ValueError
        If new cases have not yet peaked.

    Examples
    --------
    >>> int(turning_point([1, 2, 5, 12, 30, 38, 41, 42, 42], window=3))
    4
    """
    window = _checks.whole("window", window, 1)
    new = running_totals(cases)["cases"].diff().rolling(window, center=True).mean().dropna()
    if new.empty or new.iloc[-1] >= new.max():
        raise ValueError(f"new cases must have passed their peak, got none in {len(new)} windows")
    return new.idxmax()


def windowed_r(cases: Any, *, q: float = 1 / 7, r: float = 1 / 14, window: int = 7) -> pd.Series:
    """Estimate the reproduction number on each day from the growth of new cases.

    If one window's new cases are λ^window times the last one's, the daily SEIR chain needs
    R = (λ − 1 + q)(λ − 1 + r) / (q·r). That assumes well-mixed contacts and steady growth.

    Parameters
    ----------
    cases : pandas.Series or pandas.DataFrame
        As for `turning_point`.
    q, r : float
        Daily chances of turning infectious and of removal.
    window : int
        Days in each of the two windows.

    Returns
    -------
    pandas.Series
        R on the day where the two windows meet; NaN where either has no cases.

    Examples
    --------
    >>> float(windowed_r(range(0, 300, 10)).dropna().iloc[0].round(6))
    1.0
    """
    q, r = (_checks.positive(n, _checks.probability(n, x)) for n, x in {"q": q, "r": r}.items())
    window = _checks.whole("window", window, 1)
    new = running_totals(cases)["cases"].diff(window).replace(0, np.nan)
    growth = (new.shift(-window) / new) ** (1 / window) - 1
    return ((growth + q).clip(0) * (growth + r).clip(0) / (q * r)).rename("R")
