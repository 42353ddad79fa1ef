"""Forecasts from the counts alone, and a test of them on a series' own past."""

from typing import Any

import numpy as np
import pandas as pd

from .._support import checks
from ._counts import by_report, first_at, intake, named_as_new, warn
from ._trend import daily_rates, quantiles

_HISTORY = 84  # days; older counts make next to no difference
_TESTED = 28  # days ahead
_SCORED = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])


def forecast(
    cases: Any,
    days: int = 14,
    step: int | None = None,
    level: float = 0.95,
    *,
    cumulative: bool | None = None,
) -> pd.DataFrame:
    """Forecast new cases by carrying recent growth forward, and letting it fade.

    The band is as wide as the method's recent errors on this series. It foresees no peak.

    Parameters
    ----------
    cases : pandas.Series, pandas.DataFrame or list
        As for `estimate_r`: at least two weeks of counts, reported weekly or more often.
    days : int
        How many days to look ahead, rounded up to whole steps.
    step : int, optional
        The days in each row. By default, the usual days between reports.
    level : float
        The chance that a step's count falls in its band.
    cumulative : bool, optional
        Whether the counts are running totals. By default they are, unless named as new or daily.

    Returns
    -------
    pandas.DataFrame
        ``median``, ``low`` and ``high`` of the new cases in each step, dated by its last day.

    Examples
    --------
    >>> forecast([100] * 28, step=7, cumulative=False)["median"].round().tolist()
    [700.0, 700.0]
    """
    notes: list[str] = []
    totals, steps, step = _prepare(cases, days, step, level, cumulative, notes)
    recent = totals.to_numpy()[-_HISTORY - 1 :]
    if not _is_enough(recent):
        raise ValueError(
            f"a forecast needs 14 days of counts within the last {_HISTORY} days; "
            "index weekly counts by date or by day"
        )
    if (silent := len(recent) - 1 - len(daily_rates(recent))) > 2:
        notes.append(f"the last {silent} days have no cases, and were taken as not yet reported")
    elif recent[-1] <= np.nanmax(recent[:-7]):
        notes.append(
            "the last week added no cases: if reports have stopped, the forecast is too low"
        )
    warn(notes)
    bands = quantiles(recent, steps, step, np.array([0.5, (1 - level) / 2, (1 + level) / 2]))
    ahead: Any = step * np.arange(1, steps + 1)
    if isinstance(totals.index, pd.DatetimeIndex):
        ahead = pd.to_timedelta(ahead, unit="D")
    index = pd.Index(totals.index[-1] + ahead, name=totals.index.name)
    return pd.DataFrame(bands, index, ["median", "low", "high"])


def backtest(
    cases: Any,
    days: int = 14,
    step: int | None = None,
    level: float = 0.95,
    *,
    cumulative: bool | None = None,
) -> pd.DataFrame:
    """Forecast from each earlier report, with only the counts up to it, and score the results.

    The rival is a flat line: the last step again, in a band made of the past changes.
    Counts that were revised later make the test easier than forecasting was at the time.

    Parameters
    ----------
    cases, days, step, level, cumulative
        As for `forecast`.

    Returns
    -------
    pandas.DataFrame
        By days ahead: the number of ``forecasts``, the share ``inside`` the band, and ``score``,
        the weighted interval score on logarithms over the flat line's. Below 1 is better.
    """
    notes: list[str] = []
    totals, steps, step = _prepare(cases, days, step, level, cumulative, notes)
    values = totals.to_numpy()
    chances = np.append(_SCORED, [(1 - level) / 2, (1 + level) / 2])
    rows = []
    for end in np.flatnonzero(~np.isnan(values[:-step])):
        known = values[max(end - _HISTORY, 0) : end + 1]
        if not _is_enough(known) or len(known) <= step or not known[-1] > 0:
            continue
        bands = quantiles(known, steps, step, chances)
        for ahead, new in enumerate(np.diff(values[end::step][: steps + 1]), start=1):
            if new >= 0:  # neither unreported nor a correction
                *ours, low, high = bands[ahead - 1]
                inside = round(low) <= round(new) <= round(high)
                flat = _flat_line(known, step, ahead)
                rows.append((ahead * step, inside, _score(ours, new), _score(flat, new)))
    if not rows:
        raise ValueError(f"a backtest needs 14 days with some cases, then a step of {step} more")
    table = pd.DataFrame(rows, columns=["days ahead", "inside", "ours", "flat"])
    groups = table.groupby("days ahead")
    means = groups.mean()
    if len(means) < steps:
        notes.append(f"the counts could test only {len(means)} of the {steps} steps")
    warn(notes)
    score = means["ours"] / means["flat"]
    return pd.DataFrame({"forecasts": groups.size(), "inside": means["inside"], "score": score})


def _prepare(
    cases: Any, days: int, step: int | None, level: float, cumulative: Any, notes: list[str]
) -> tuple[pd.Series, int, int]:
    """Return the totals up to the last report, the number of steps, and the days in each."""
    checks.whole("days", days, 1, _HISTORY)
    checks.level(level)
    table = intake(*_lifted(cases, cumulative, notes), notes)
    totals = table["cases"].loc[: table["cases"].last_valid_index()]
    if len(totals) < len(table):
        notes.append(f"the last {len(table) - len(totals)} days are blank, so it starts earlier")
    reports = by_report(totals)
    spacing = int(reports["days"].iloc[0])
    if spacing > 7:
        raise ValueError(f"a forecast needs a report each week, but these are {spacing} days apart")
    gaps = reports["days"].tail(21 // spacing) > spacing
    if gaps.any() and table.attrs["cumulative"] is False:
        notes.append(
            f"the new cases have a gap before a recent report, {first_at(gaps)}: unless that "
            "report includes the missing ones, the forecast is too low"
        )
    step = spacing if step is None else step
    checks.whole("step", step, spacing, _HISTORY)
    steps = -(-int(days) // int(step))
    if steps * step > _TESTED:
        notes.append(f"forecasts were tested only to {_TESTED} days ahead")
    # The first count is new cases only if it is in line with the next ones.
    totals = totals.loc[reports.index[0] :]
    new = reports["new"].to_numpy()[: 14 // spacing]
    if len(new) > 1 and new[0] <= 3 * max(new[1:8].mean(), 2):
        day = pd.Timedelta(days=1) if isinstance(totals.index, pd.DatetimeIndex) else 1
        before = pd.Index([totals.index[0] - back * day for back in range(spacing, 0, -1)])
        index = before.append(totals.index).rename(totals.index.name)
        totals = pd.Series(np.r_[0, np.full(spacing - 1, np.nan), totals], index)
    return totals, steps, int(step)


def _lifted(cases: Any, cumulative: Any, notes: list[str]) -> tuple[Any, Any]:
    """Raise totals that a correction took below zero, since only their changes matter here."""
    if not isinstance(cases, pd.Series) or cases.dtype.kind not in "if":
        return cases, cumulative
    daily = named_as_new(cases.name) if cumulative is None else not cumulative
    totals = cases.sort_index().cumsum() if daily else cases
    if not (totals < 0).any():
        return cases, cumulative
    notes.append(f"the total goes down to {totals.min():,.0f}, which was taken as a correction")
    return totals - totals.min(), True if daily else cumulative


def _is_enough(totals: np.ndarray) -> bool:
    """Tell whether the reports span two weeks."""
    return bool(np.ptp(np.flatnonzero(~np.isnan(totals))) >= 14)


def _flat_line(totals: np.ndarray, step: int, ahead: int) -> np.ndarray:
    """Return quantiles for the last step again, spread as a random walk of its past changes."""
    reported = np.flatnonzero(~np.isnan(totals))
    filled = np.interp(np.arange(len(totals)), reported, totals[reported])
    new = (filled[step:] - filled[:-step]).clip(0)
    changes = np.append(np.log1p(new[step:]) - np.log1p(new[:-step]), 0)
    reach = np.quantile(np.append(changes, -changes), _SCORED) * np.sqrt(ahead)
    return np.expm1(np.log1p(new[-1]) + reach).clip(0)


def _score(predicted: Any, new: float) -> float:
    """Return the weighted interval score on logarithms: twice the mean quantile loss."""
    error = np.log1p(new) - np.log1p(predicted)
    return float(2 * np.maximum(_SCORED * error, (_SCORED - 1) * error).mean())
