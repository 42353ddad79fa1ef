"""Making a running total fit for differencing, and measuring the noise in its differences."""

from typing import Any

import numpy as np
import pandas as pd

from ._series import daily_table

FEW_CASES = 12  # below this, counting noise alone is about 30% of a window's cases


def running_totals(cases: Any) -> pd.DataFrame:
    """Return cumulative cases, and removals if known, with gaps bridged by straight lines."""
    table = as_reported(cases).interpolate(limit_area="inside")
    table = table.dropna(subset="cases").dropna(axis=1)  # removals count only if they are whole
    return table.apply(never_falling, raw=True)


def never_falling(totals: np.ndarray) -> np.ndarray:
    """Take a total that fell to have been too high before."""
    return np.minimum.accumulate(totals[::-1])[::-1]


def as_reported(cases: Any) -> pd.DataFrame:
    """Return cumulative cases, and removals if known, with NaN on days without a report."""
    table = daily_table(cases)
    if "cases" not in table and "R" in table:
        table = pd.DataFrame({"cases": table["I"] + table["R"], "recovered": table["R"]})
    if "cases" not in table or table["cases"].isna().all():
        got = list(table.dropna(axis=1, how="all"))
        raise ValueError(f"the counts need cumulative cases, or I and R; got {got}")
    if "recovered" in table:
        table["removed"] = table["recovered"] + table.get("deaths", 0)
    return table.filter(["cases", "removed"])


def are_counts(totals: pd.Series) -> bool:
    """Tell counts of people from a model's curve or a rate."""
    return bool(np.allclose(totals.dropna(), totals.dropna().round(), rtol=0, atol=1e-9))


def periods(totals: pd.Series) -> pd.DataFrame:
    """Return each report's `new` cases and the `days` that it covers.

    The first report is taken to cover as many days as most of them do.
    """
    reported = np.flatnonzero(totals.notna())
    total = never_falling(totals.to_numpy()[reported])
    days = np.diff(reported)
    usual = np.bincount(days).argmax() if len(days) else 1
    columns = {"new": np.diff(total, prepend=0), "days": np.append(usual, days)}
    return pd.DataFrame(columns, totals.index[reported])


def trailing_sum(values: np.ndarray, length: int) -> np.ndarray:
    """Add each value to those just before it, `length` in all."""
    return np.convolve(values, np.ones(min(length, len(values))))[: len(values)]


def scatter(reports: pd.DataFrame, window: int, memory: int) -> tuple[np.ndarray, np.ndarray]:
    """Estimate b in a day's variance, mean + b·mean², and its degrees of freedom.

    Steady growth is a straight line on a log scale, so noise is how far a report lies from the
    line between its neighbours. Each report pools the last `memory` reports, and no later one.
    """
    new, days = reports["new"].to_numpy(float), reports["days"].to_numpy(float)
    level = np.log((new + 0.5) / days)
    middle, first = _back(days, 1), _back(days, 2)
    share = (days + middle) / (days + 2 * middle + first)
    miss = _back(level, 1) - share * _back(level, 2) - (1 - share) * level
    miss /= np.sqrt(1 / middle + share**2 / first + (1 - share) ** 2 / days)
    three = trailing_sum(new, 3)
    poisson = trailing_sum(days, 3) / np.where(three >= 6, three, np.nan)  # logs need a few cases

    def pooled(miss: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        def total(values: np.ndarray) -> np.ndarray:
            return trailing_sum(np.where(np.isnan(miss + poisson), 0, values), memory)

        weight = 1 / (poisson + 0.1) ** 2  # large counts say more about b
        with np.errstate(invalid="ignore"):
            variance = total(weight * miss**2) / total(weight)
            counting = total(weight * poisson) / total(weight)
            return variance, counting, total(weight) ** 2 / total(weight**2)

    variance, counting, used = pooled(miss)
    if window % 7 == 0 and np.median(days) == 1:
        # A pattern that repeats each week cancels in whole weeks, so it is not their noise.
        rest, _, pairs = pooled((miss - _back(miss, 7)) / np.sqrt(2))
        patterned = (rest < variance / 3) & (pairs >= 7)
        variance, used = np.where(patterned, rest, variance), np.where(patterned, pairs / 1.5, used)
    extra = np.maximum(variance - counting, 0)
    b = extra / (1 + extra / (2 * days))  # from the variance of a log to that of the count
    # Neighbouring misses share reports, so two are worth one. With none, assume wide scatter.
    return np.nan_to_num(b, nan=0.5), 2 + np.nan_to_num(used) / 2


def _back(values: np.ndarray, steps: int) -> np.ndarray:
    """Return the values from `steps` reports earlier."""
    return np.append(np.full(steps, np.nan), values)[: len(values)]
