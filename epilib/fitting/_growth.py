"""What the rise and fall of new cases show without a fit."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from .._support import checks
from ._counts import (
    FEW_CASES,
    are_counts,
    by_report,
    intake,
    known_share,
    running_totals,
    scatter,
    warn,
)

_CATCH_UP = 20  # a report this large after a day of none shows that the day went unreported


def turning_point(cases: Any, window: int = 7, *, cumulative: bool | None = None) -> Any:
    """Find the day on which new cases peak, so that the total's curve turns over.

    Parameters
    ----------
    cases : pandas.Series or pandas.DataFrame
        Cumulative cases by date or day, or a table with ``cases``, or with ``I`` and ``R``.
    window : int
        Days in the centred moving average.
    cumulative : bool, optional
        Whether the counts are running totals. By default they are, unless their name says
        that they are new or daily.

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
    notes: list[str] = []
    table = intake(cases, cumulative, notes)
    warn(notes)
    return peak_of(table, window)


def peak_of(table: pd.DataFrame, window: int = 7) -> Any:
    """Find the turning point of counts that have been through the intake."""

    def averaged(daily: pd.Series) -> pd.Series:
        return daily.rolling(window, center=True).mean().dropna()

    new = averaged(running_totals(table)["cases"].diff())
    if new.empty or new.iloc[-1] >= new.max():
        raise ValueError(f"new cases must have passed their peak, got none in {len(new)} windows")
    sure = 1 / averaged(1 / known_share(table))  # made-up counts weigh only as those behind them
    if _falls_clearly(new, table["cases"], window, sure):
        return new.idxmax()
    # Days without a report look like wild noise. Try again with the next report spread over them.
    steps = table["cases"].dropna().diff()
    silent = (steps == 0) & ~(steps.where(steps != 0).bfill() < _CATCH_UP)
    mended = table.assign(cases=table["cases"].drop(steps.index[silent]))
    spread = averaged(running_totals(mended)["cases"].diff())
    if len(spread) and _falls_clearly(spread, mended["cases"], window, sure):
        return spread.idxmax()
    raise ValueError(
        f"new cases must have passed their peak, but the fall from {new.max():.4g} a day "
        f"to {new.loc[new.idxmax() :].min():.4g} could be noise"
    )


def _falls_clearly(new: pd.Series, totals: pd.Series, window: int, sure: pd.Series) -> bool:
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
    weight = sure.loc[new.idxmax() :].to_numpy()
    for windows in (1, 2, 4):  # a long lull says more than a short one
        span = (windows - 1) * window + 1
        if len(after) > span:
            stretches = sliding_window_view(after[1:], span)[:, ::window].mean(axis=1)
            lowest = stretches.argmin()
            means = np.array([after[0], stretches[lowest]])
            days = window * np.array([weight[0], weight[1 + lowest :][:span:window].sum()])
            # The negative binomial's deviance, if the two had the same mean.
            same = np.average(means, weights=days)
            terms = special.rel_entr(means, same) - special.rel_entr(means + size, same + size)
            if 2 * days @ terms > needed:
                return True
    return False


def windowed_r(
    cases: Any,
    *,
    q: float = 1 / 7,
    r: float = 1 / 14,
    window: int = 7,
    cumulative: bool | None = None,
) -> pd.Series:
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
    cumulative : bool, optional
        Whether the counts are running totals. By default they are, unless their name says
        that they are new or daily.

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
    notes: list[str] = []
    table = intake(cases, cumulative, notes)
    new = running_totals(table)["cases"].diff(window).replace(0, np.nan)
    growth = (new.shift(-window) / new) ** (1 / window) - 1
    estimates = ((growth + q).clip(0) * (growth + r).clip(0) / (q * r)).rename("R")
    estimates.attrs["generation_time"] = generation_time = 1 / q + 1 / r
    counted = new * known_share(table).rolling(window).mean().reindex(new.index)
    few = estimates.notna() & (np.minimum(counted, counted.shift(-window)).round(6) < FEW_CASES)
    if few.any() and are_counts(table["cases"]):
        notes.append(
            f"{few.sum()} of {estimates.count()} values of R rest on a window of under {FEW_CASES} "
            f"cases, and are mostly noise. All assume {generation_time:.3g} days between "
            "generations (1/q + 1/r); estimate_r takes a serial interval and gives intervals"
        )
    warn(notes)
    return estimates
