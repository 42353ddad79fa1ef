"""A user's counts, made ready for any estimator: by day, as totals, or as reports that scatter."""

from typing import Any

import numpy as np
import pandas as pd

from .._support import checks

FEW_CASES = 12  # below this, counting noise alone is about 30% of a window's cases


def daily_table(observed: Any) -> pd.DataFrame:
    """Return counts with a row for every day, NaN where none was given.

    A lone series is taken as cumulative ``cases``, unless its name says otherwise.
    """
    if not isinstance(observed, pd.DataFrame):
        if np.ndim(observed) != 1:
            raise TypeError(f"the counts must be a DataFrame or one series, got {observed!r:.80}")
        series = pd.Series(observed)
        observed = series.to_frame(series.name if series.name in ("I", "active") else "cases")
    names = ["cases", "deaths", "recovered", "active", "I", "R"]
    table = observed[[name for name in names if name in observed]].astype(float)
    if not {"cases", "active", "I"} & set(table) or table.empty:
        raise ValueError(f"the counts need a column cases, active or I, got {list(observed)}")
    index = table.index
    if index.inferred_type == "date":
        index = pd.DatetimeIndex(index)
    dated = isinstance(index, pd.DatetimeIndex)
    if dated:
        index = index.tz_localize(None).normalize()
    if not (dated or index.dtype.kind in "iu") or not index.is_unique or index.hasnans:
        raise ValueError(
            f"the counts must be indexed by distinct dates or whole days, got {index[:3].tolist()}"
        )
    span = index.max() - index.min()
    checks.whole("the days that the counts span", span.days if dated else span, 0, checks.MAX_DAYS)
    if len(bad := table.to_numpy()[((table < 0) | np.isinf(table)).to_numpy()]):
        raise ValueError(f"the counts must be finite and not negative, got {bad[0]}")
    first, last = index.min(), index.max()
    days = pd.date_range(first, last) if dated else pd.RangeIndex(first, last + 1)
    return table.set_axis(index).reindex(days).rename_axis("date" if dated else "day")


def removed(table: pd.DataFrame) -> pd.Series:
    """Return the people who have recovered or died."""
    return table["recovered"] + table.get("deaths", 0)


def fitted_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Return the columns to fit, from the first case on: I and perhaps R, or else cases."""
    if "active" in table and "I" not in table:
        table = table.assign(I=table["active"])
        if "cases" in table:
            table = table.assign(R=table["cases"] - table["I"])
    elif "I" not in table and "recovered" in table:
        table = table.assign(I=table["cases"] - removed(table), R=removed(table))
    table = table.filter(["I", "R"]) if "I" in table else table[["cases"]]
    if not (started := table.iloc[:, 0] > 0).any():
        raise ValueError("the counts must hold at least one case, got none")
    return table.iloc[started.argmax() :]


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
        table["removed"] = removed(table)
    return table.filter(["cases", "removed"])


def are_counts(totals: pd.Series) -> bool:
    """Tell counts of people from a model's curve or a rate."""
    return bool(np.allclose(totals.dropna(), totals.dropna().round(), rtol=0, atol=1e-9))


def by_report(totals: pd.Series) -> pd.DataFrame:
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
