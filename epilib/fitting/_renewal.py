"""The reproduction number day by day, from the renewal equation."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._support import checks
from ._counts import (
    FEW_CASES,
    as_reported,
    beside,
    by_report,
    daily_table,
    first_at,
    has_backlog,
    intake,
    known_share,
    named_as_new,
    scatter,
    trailing_sum,
    warn,
)

_PRIOR_SHAPE, _PRIOR_RATE = 1, 0.2  # EpiEstim's gamma prior on R: mean 5, sd 5
_MEMORY = 42  # reports over which the scatter is pooled


def estimate_r(
    cases: Any,
    serial_interval: Any,
    *,
    window: int = 7,
    level: float = 0.95,
    noise: str = "negative_binomial",
    imported: Any = None,
    cumulative: bool | None = None,
) -> pd.DataFrame:
    """Estimate the reproduction number on each day, by the method of Cori et al. (2013).

    R is a window's new cases over the number that earlier cases would have caused if each
    infected one other. It is dated as the cases are, so it lags the infections behind them.
    The interval allows for noise in the counts, but not for a wrong serial interval,
    superspreading or a change in testing.

    Parameters
    ----------
    cases : pandas.Series, pandas.DataFrame or list
        Cumulative cases by date or day, or a table with ``cases``, or with ``I`` and ``R``.
        The first total is the first day's cases, or in a weekly series the first week's.
    serial_interval : scipy distribution or list of float
        Days from a case to one that it causes: a distribution, which is rounded to whole
        days, or the chances of 0, 1, 2, … days. Anything below 1 day counts as 1.
    window : int
        Days over which R is taken to be constant.
    level : float
        The chance that the interval should have of holding R.
    noise : {"negative_binomial", "poisson"}
        The default widens the interval by the scatter of the last 42 reports. "poisson"
        gives EpiEstim's numbers, whose intervals are too narrow for most real counts.
    imported : pandas.Series or list, optional
        The part of `cases` that came from outside: they infect others, but nobody here
        infected them. They are running totals if `cases` are, unless named as new or daily.
    cumulative : bool, optional
        Whether the counts are running totals. By default they are, unless their name says
        that they are new or daily.

    Returns
    -------
    pandas.DataFrame
        A row for the window that ends on each reported day: ``r``, ``low`` and ``high``, NaN
        if no earlier case could have caused its cases; ``few_cases``, if it has under 12; and
        ``early``, if it starts before the serial interval has played out since the first
        case (or the first after a lull that long), which tends to make R too high.

    Warns
    -----
    UserWarning
        Once, saying what was done about gaps, falling totals, a backlog or serial intervals
        under a day, and if most windows have too few cases. Also if a distribution has a shift
        where a scale may be meant, as ``gamma(4, 1.2)`` has.

    Examples
    --------
    >>> totals = np.cumsum([100] * 30)
    >>> estimate_r(totals, [0, 0.25, 0.5, 0.25]).tail(1).round(2)  # doctest: +NORMALIZE_WHITESPACE
           r   low  high  few_cases  early
    day
    29   1.0  0.93  1.08      False  False
    """
    window = checks.whole("window", window, 1)
    level = checks.level(level)
    checks.one_of("noise", noise, ["negative_binomial", "poisson"])
    checks.distribution("serial_interval", serial_interval)
    notes: list[str] = []
    chances = _chances(serial_interval, notes)
    counts = intake(cases, cumulative, notes)
    reports = _reports(counts["cases"], window, notes)
    new = _spread(reports)
    if len(new) <= window:
        raise ValueError(f"the counts must span more than window={window} days, got {len(new)}")

    last_days = reports["days"].cumsum().to_numpy() - 1

    def in_window(daily: np.ndarray) -> np.ndarray:
        return trailing_sum(daily, window)[last_days]

    pressure = np.convolve(new, chances)[: len(new)]  # each day's expected cases if R were 1
    # Of a nowcast's counts only the known share is evidence, so compare it with that share.
    known = np.repeat(known_share(counts)[reports.index].to_numpy(), reports["days"])
    local, pressure = new * known, pressure * known
    if imported is not None:
        local *= np.repeat(_local_share(beside(imported, cases), counts, reports), reports["days"])
    seen, expected = in_window(local), in_window(pressure)
    expected[expected == 0] = np.nan
    shape, rate = _PRIOR_SHAPE + seen, _PRIOR_RATE + expected
    tail = (1 - level) / 2
    r = shape / rate
    low, high = special.gammaincinv(shape, tail) / rate, special.gammaincinv(shape, 1 - tail) / rate
    if noise == "negative_binomial":
        b, freedom = scatter(reports, window, _MEMORY)
        extra = b * in_window(pressure**2) / expected**2
        variance = 1 / shape + extra  # of log R: counting noise, and the scatter beyond it
        # Student's t, as far as the variance rests on an estimate.
        t = special.stdtrit(freedom / np.maximum(extra / variance, 1e-6), 1 - tail)
        factor = np.exp(t * np.sqrt(variance))
        low, high = np.minimum(low, r / factor), np.maximum(high, r * factor)
    few_cases, early = seen.round(6) < FEW_CASES, in_window(_too_soon(new, chances)) > 0
    columns = {"r": r, "low": low, "high": high, "few_cases": few_cases, "early": early}
    table = pd.DataFrame(columns, reports.index)
    table = table[last_days >= window]  # the first day's cases have no known cause
    if (few := table["few_cases"].sum()) > len(table) / 2:
        notes.append(
            f"{few} of {len(table)} windows have under {FEW_CASES} cases, too few to say much "
            "(see few_cases); a longer window holds more"
        )
    warn(notes)
    return table


def _local_share(imported: Any, counts: pd.DataFrame, reports: pd.DataFrame) -> np.ndarray:
    """Return the share of each report's cases that were not imported."""
    if np.ndim(imported) != 1:
        raise TypeError(f"imported must be one series, got {imported!r:.80}")
    days = counts["cases"].dropna().index
    if not isinstance(imported, pd.Series) or not isinstance(imported.index, type(days)):
        by_position = pd.Series(imported).index.equals(pd.RangeIndex(len(imported)))
        if by_position and len(imported) in (len(days), len(counts)):
            imported = pd.Series(imported).set_axis(
                days if len(imported) == len(days) else counts.index
            )
    if not isinstance(imported, pd.Series):
        raise ValueError(f"imported must have {len(days)} values as cases do, got {len(imported)}")
    cumulative = False if named_as_new(imported.name) else counts.attrs["cumulative"]
    table = as_reported(daily_table(imported.rename("cases"), cumulative))
    totals = table["cases"].dropna()
    if not totals.index.isin(counts.index).any():
        raise ValueError(f"imported must be indexed as cases are, got {totals.index[:3].tolist()}")
    if (totals.diff() < 0).any():
        raise ValueError("imported must add up to totals that never fall; if daily, name it so")
    totals = totals.reindex(days, method="ffill").fillna(0)
    outside = totals.diff().fillna(totals) * known_share(table).reindex(days, fill_value=1)
    outside, seen = outside[reports.index], reports["new"] * known_share(counts)[reports.index]
    if (over := outside > seen + 1e-6).any():
        raise ValueError(f"imported must be part of cases, but exceeds them, {first_at(over)}")
    return (1 - outside / seen).fillna(1).clip(0).to_numpy()


def daily_chances(name: str, delay: Any) -> np.ndarray:
    """Return the chances of 0, 1, 2, … days, from a distribution or a list."""
    if hasattr(delay, "cdf"):
        by_then = delay.cdf(np.arange(366) + 0.5)
        chances = np.diff(by_then[: np.searchsorted(by_then, 1 - 1e-6) + 1], prepend=0)
    elif np.ndim(delay) == 1:
        given = pd.Series(delay, dtype=float)
        if given.index.dtype.kind not in "iu" or (given.index < 0).any():
            raise ValueError(f"{name} must be indexed by whole days from 0 up")
        chances = np.bincount(given.index, weights=given)  # a Series may start at day 1
    else:
        raise TypeError(
            f"{name} must be a scipy distribution, such as stats.gamma(4, scale=1.2), "
            f"or a list of the chances of 0, 1, 2, … days, got {delay!r:.80}"
        )
    if not (chances >= 0).all() or abs(chances.sum() - 1) > 0.02:
        raise ValueError(
            f"{name}'s chances must not be negative and must sum to 1 within a year, "
            f"got {chances[:4].round(3).tolist()}… with a sum of {chances.sum():.3g}"
        )
    return chances / chances.sum()


def _chances(serial_interval: Any, notes: list[str]) -> np.ndarray:
    """Return the chances of 0, 1, 2, … days, with none on day 0."""
    chances = np.append(daily_chances("serial_interval", serial_interval), 0)
    if chances[0] > 0.02:
        notes.append(f"{chances[0]:.0%} of serial_interval is on day 0 or before: moved to day 1")
    chances[1] += chances[0]
    chances[0] = 0
    return chances


def _reports(totals: pd.Series, window: int, notes: list[str]) -> pd.DataFrame:
    """Return each report's new cases and days, noting whatever had to be mended."""
    reports = by_report(totals)
    usual = reports["days"].iloc[0]
    if window < usual:
        raise ValueError(f"window must be at least the {usual} days between reports, got {window}")
    if (gaps := reports["days"] > usual).any():
        notes.append(
            f"a gap comes before {gaps.sum()} of {len(gaps)} reports, {first_at(gaps)}: "
            "their cases were spread over the missing days, which have no rows"
        )
    return reports.iloc[1:] if has_backlog(reports) else reports


def _spread(reports: pd.DataFrame) -> np.ndarray:
    """Share each report's cases among its days, growing as the reports around it do."""
    new, days = reports["new"].to_numpy(), reports["days"].to_numpy()
    middles = days.cumsum() - (days + 1) / 2
    growth = np.zeros(len(new))
    if len(new) > 1:
        growth = np.gradient(np.log((new + 0.5) / days), middles)
    growth = growth.clip(-5 / days, 5 / days)  # a noisy neighbour must not empty a long gap
    report = np.repeat(np.arange(len(new)), days)
    weight = np.exp(growth[report] * (np.arange(days.sum()) - middles[report]))
    return new[report] * weight / np.bincount(report, weight)[report]


def _too_soon(new: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Mark the days on which cases from before the record, or a lull, could still be causes."""
    reach = int(np.searchsorted(chances.cumsum(), 0.95))
    marked = np.cumsum(new) == 0
    with_cases = np.flatnonzero(new)
    for day in with_cases[np.diff(with_cases, prepend=-np.inf) > reach]:
        marked[day : day + reach] = True
    return marked
