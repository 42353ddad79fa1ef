"""A user's counts, made ready for any estimator: by day, as totals, or as reports that scatter."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from .._support import checks

FEW_CASES = 12  # below this, counting noise alone is about 30% of a window's cases
BY_ONSET = (
    "the counts are dated by onset, so their last days may be incomplete, which looks like a "
    "fall: nowcast makes up for late reports"
)
_COLUMNS = ["cases", "deaths", "recovered", "active", "I", "R"]
_NEW = re.compile(
    r"\b(daily|incidence|new$|new (cases?|confirmed|infections|positives?|counts?))\b"
)
_EPIESTIM = "if I holds new cases, as in EpiEstim, pass cumulative=False"


def intake(observed: Any, cumulative: Any, notes: list[str], states: bool = False) -> pd.DataFrame:
    """Return the `daily_table` for any estimator, adding to `notes` what its user should hear.

    Without `states` it is cut to ``cases`` and perhaps ``removed``.
    """
    table = daily_table(observed, cumulative)
    if unused := table.attrs["unused_dates"]:
        notes.append(
            f"the index was taken as days, since {unused} is not one column of dates such as "
            "2020-03-31; read_cases reads other forms"
        )
    if table.attrs["by_onset"] and not table.attrs["known"]:
        notes.append(BY_ONSET)
    if "cases" in table and table["cases"].notna().any():
        _check_totals(table["cases"], table.attrs["cumulative"], notes, states)
    elif states and "dates" in getattr(observed, "columns", []) and list(table) == ["I"]:
        notes.append(f"I was taken as the people ill; {_EPIESTIM}")
    return table if states else as_reported(table)


def warn(notes: list[str]) -> None:
    """Give an estimator's caller one warning, if there is anything to say."""
    if notes:
        warnings.warn("; ".join(notes), stacklevel=3)


def _check_totals(totals: pd.Series, cumulative: Any, notes: list[str], fitted: bool) -> None:
    """Refuse totals that look like daily counts, and note falls and a backlog."""
    steps = totals.dropna().diff().dropna()
    falls = steps < -1e-9 * totals.max()
    often = falls.sum() >= max(3, (steps != 0).sum() / 5)
    # A curve can be fitted through noisy totals, unless they collapse.
    collapses = totals.dropna().iloc[-1] < totals.max() / 2
    if often and cumulative is None and (collapses or not fitted):
        raise ValueError(
            f"cases must be running totals, but these fall in {falls.sum()} of {len(steps)} "
            "steps, as daily counts would; if they are, pass cumulative=False"
        )
    if falls.any():
        notes.append(
            f"the total falls in {falls.sum()} of {len(steps)} steps, {first_at(falls)}, by up to "
            f"{-steps.min():,.0f}, so estimates are unsure near there"
        )
    if has_backlog(reports := by_report(totals)):
        notes.append(
            f"the first total, {reports['new'].iloc[0]:,.0f}, is far above the new cases that "
            "follow, as in a backlog or a slice of a longer series: those are not one day's cases"
        )


def has_backlog(reports: pd.DataFrame) -> bool:
    """Tell whether the first total is over ten times the rate of the next reports."""
    daily = (reports["new"] / reports["days"]).to_numpy()
    return len(daily) > 1 and bool(daily[0] > 10 * max(daily[1:8].mean(), 2))


def first_at(where: pd.Series) -> str:
    """Name the first day on which something is true."""
    return f"first at {where.idxmax()}".removesuffix(" 00:00:00")


def known_share(table: pd.DataFrame) -> pd.Series:
    """Return the share of each day's cases that was counted, not made up by `nowcast`."""
    known = table.attrs.get("known", {})
    return pd.Series([known.get(day, 1.0) for day in table.index], table.index)


def _words(name: Any) -> list[str]:
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name)).lower())


def named_as_new(name: Any) -> bool:
    """Tell "new_cases" and "Daily" from "New York cases" and "renewed"."""
    text = " ".join(_words(name))
    return bool(_NEW.search(text)) and not re.search(r"\b(total|cumulative|cum)\b", text)


def _as_table(observed: Any) -> tuple[pd.DataFrame, list[Any]]:
    """Return a table, indexed by its column of dates, and any such columns that were of no use."""
    if not isinstance(observed, pd.DataFrame):
        if np.ndim(observed) != 1:
            raise TypeError(f"the counts must be a DataFrame or one series, got {observed!r:.80}")
        return pd.Series(observed).to_frame(), []
    if observed.index.inferred_type in ("date", "datetime64"):
        return observed, []
    names = [name for name in observed if {"date", "dates"} & set(_words(name))]
    if len(names) == 1:
        dates = pd.to_datetime(observed[names[0]].astype(str), format="ISO8601", errors="coerce")
        if dates.notna().all():
            return observed.drop(columns=names).set_axis(pd.DatetimeIndex(dates)), []
    return observed, names


def beside(values: Any, observed: Any) -> Any:
    """Give values that stand row by row beside the counts their dates, which may be unsorted."""
    rows = _as_table(observed)[0].index
    if np.ndim(values) != 1 or len(values) != len(rows):
        return values
    if isinstance(values, pd.Series) and not values.index.equals(getattr(observed, "index", None)):
        return values
    return pd.Series(values).set_axis(rows)


def daily_table(observed: Any, cumulative: Any = None) -> pd.DataFrame:
    """Return running totals or states with a row for every day, NaN where none was given.

    A lone series is taken as cumulative ``cases``, unless its name or `cumulative` says otherwise.
    """
    cumulative = checks.flag("cumulative", cumulative)
    given, unused = _as_table(observed)
    names = [name for name in _COLUMNS if name in given]
    table = given[names]
    if not {"cases", "active", "I"} & set(names):
        lone = not isinstance(observed, pd.DataFrame)
        new = [name for name in given if named_as_new(name) and "deaths" not in _words(name)]
        if not lone and len(new) != 1:
            raise ValueError(f"the counts need a column cases, active or I, got {list(given)}")
        name = given.columns[0] if lone else new[0]
        table, names = given[[name]].set_axis(["cases"], axis=1), [name]
        if cumulative is None and named_as_new(name):
            cumulative = False
    elif names == ["I"] and cumulative is not None:  # EpiEstim's name for new cases
        table = table.set_axis(["cases"], axis=1)
    if table.empty:
        raise ValueError("the counts must hold at least one day, got none")
    table = _by_day(table.astype(float))
    if cumulative is False:
        summed = table.columns.intersection(["cases", "deaths", "recovered"])
        table[summed] = table[summed].cumsum()
    if len(bad := table.to_numpy()[((table < 0) | np.isinf(table)).to_numpy()]):
        raise ValueError(f"the counts must be finite and not negative, got {bad[0]}")
    said = getattr(observed, "attrs", {})
    labels = [*names, given.index.name, said.get("dated_by")]
    by_onset = any({"onset", "onsets"} & set(_words(label)) for label in labels)
    table.attrs = {"cumulative": cumulative, "by_onset": by_onset, "known": said.get("known", {})}
    table.attrs["unused_dates"] = unused
    return table


def _by_day(table: pd.DataFrame) -> pd.DataFrame:
    """Return a row for every date or day, in order."""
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


def running_totals(table: pd.DataFrame) -> pd.DataFrame:
    """Return cumulative cases, and removals if known, with gaps bridged by straight lines."""
    table = table.interpolate(limit_area="inside")
    table = table.dropna(subset="cases").dropna(axis=1)  # removals count only if they are whole
    return table.apply(never_falling, raw=True)


def never_falling(totals: np.ndarray) -> np.ndarray:
    """Take a total that fell to have been too high before."""
    return np.minimum.accumulate(totals[::-1])[::-1]


def as_reported(table: pd.DataFrame) -> pd.DataFrame:
    """Return cumulative cases, and removals if known, with NaN on days without a report."""
    if "cases" not in table and {"I", "R"} <= set(table):
        table = table.assign(cases=table["I"] + table["R"], recovered=table["R"], deaths=0)
    if "cases" not in table or table["cases"].isna().all():
        got = list(table.dropna(axis=1, how="all"))
        hint = f"; {_EPIESTIM}" if "I" in got else ""
        raise ValueError(f"the counts need cumulative cases, or I and R; got {got}{hint}")
    if "recovered" in table:
        table = table.assign(removed=removed(table))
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
