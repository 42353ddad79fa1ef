"""What the rise and fall of new cases show without a fit."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from .._support import checks
from ._counts import FEW_CASES, are_counts, as_reported, by_report, running_totals, scatter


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
        If new cases have not yet peaked, or have fallen by no more than their noise could
        explain.

    Examples
    --------
    >>> int(turning_point([1, 2, 5, 12, 30, 38, 41, 42, 42], window=3))
    4
    """
    window = checks.whole("window", window, 1)
    new = running_totals(cases)["cases"].diff().rolling(window, center=True).mean().dropna()
    if new.empty or new.iloc[-1] >= new.max():
        raise ValueError(f"new cases must have passed their peak, got none in {len(new)} windows")
    if not _falls_clearly(new, as_reported(cases)["cases"], window):
        raise ValueError(
            f"new cases must have passed their peak, but the fall from {new.max():.4g} a day "
            f"to {new.loc[new.idxmax() :].min():.4g} could be noise"
        )
    return new.idxmax()


def _falls_clearly(new: pd.Series, totals: pd.Series, window: int) -> bool:
    """Test the highest window of new cases against the lowest stretches after it."""
    if new.max() <= 0:
        return False
    # A model's curve or a rate has no counting noise of known size: only its scatter can tell.
    scale = 1 if are_counts(totals) else 10_000 / new.max()
    reports = by_report(totals * scale).iloc[1:]  # the first may be a backlog
    b, freedom = (values[-1] for values in scatter(reports, window, len(reports)))
    size = 1 / max(b, 1e-6)
    # Peak and trough are picked as extremes, so the 5% is shared among all the pairs on offer.
    # Windows overlap, so there are fewer distinct pairs than pairs of days.
    pairs = 1 + math.comb(len(new), 2) / (window * reports["days"].median())
    needed = special.stdtrit(freedom, 0.05 / pairs) ** 2
    after = scale * new.loc[new.idxmax() :].to_numpy().clip(0)
    for windows in (1, 2, 4):  # a long lull says more than a short one
        span = (windows - 1) * window + 1
        if len(after) > span:
            lowest = sliding_window_view(after[1:], span)[:, ::window].mean(axis=1).min()
            means, days = np.array([after[0], lowest]), np.array([window, windows * window])
            # The negative binomial's deviance, if the two had the same mean.
            same = np.average(means, weights=days)
            terms = special.rel_entr(means, same) - special.rel_entr(means + size, same + size)
            if 2 * days @ terms > needed:
                return True
    return False


def windowed_r(cases: Any, *, q: float = 1 / 7, r: float = 1 / 14, window: int = 7) -> pd.Series:
    """Estimate the reproduction number on each day from the growth of new cases.

    If one window's new cases are λ^window times the last one's, the daily SEIR chain needs
    R = (λ − 1 + q)(λ − 1 + r) / (q·r). That assumes well-mixed contacts and steady growth.

    It also assumes 1/q + 1/r days between generations, 21 by default. Most diseases are much
    quicker, and their R then comes out far too far from 1. For real counts use `estimate_r`,
    which takes the serial interval and gives intervals.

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
        ``attrs["generation_time"]`` is 1/q + 1/r, in days.

    Warns
    -----
    UserWarning
        If a value rests on a window of under 12 cases. Totals that are not whole numbers are
        taken as a model's curve, and draw no warning.

    Examples
    --------
    >>> float(windowed_r(range(0, 300, 10)).dropna().iloc[0].round(6))
    1.0
    """
    q = checks.positive("q", checks.probability("q", q))
    r = checks.positive("r", checks.probability("r", r))
    window = checks.whole("window", window, 1)
    new = running_totals(cases)["cases"].diff(window).replace(0, np.nan)
    growth = (new.shift(-window) / new) ** (1 / window) - 1
    estimates = ((growth + q).clip(0) * (growth + r).clip(0) / (q * r)).rename("R")
    estimates.attrs["generation_time"] = generation_time = 1 / q + 1 / r
    few = estimates.notna() & (np.minimum(new, new.shift(-window)).round(6) < FEW_CASES)
    if few.any() and are_counts(as_reported(cases)["cases"]):
        warnings.warn(
            f"{few.sum()} of {estimates.count()} values of R rest on a window of under {FEW_CASES} "
            f"cases, and are mostly noise. All assume {generation_time:.3g} days between "
            "generations (1/q + 1/r); estimate_r takes a serial interval and gives intervals",
            stacklevel=2,
        )
    return estimates
