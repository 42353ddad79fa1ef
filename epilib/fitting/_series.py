"""Checking a series that is about to be fitted."""

from typing import Any

import numpy as np
import pandas as pd

from .._support import checks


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


def fitted_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Return the columns to fit, from the first case on: I and perhaps R, or else cases."""
    if "active" in table and "I" not in table:
        table = table.assign(I=table["active"])
        if "cases" in table:
            table = table.assign(R=table["cases"] - table["I"])
    elif "I" not in table and "recovered" in table:
        removed = table["recovered"] + table.get("deaths", 0)
        table = table.assign(I=table["cases"] - removed, R=removed)
    table = table.filter(["I", "R"]) if "I" in table else table[["cases"]]
    if not (started := table.iloc[:, 0] > 0).any():
        raise ValueError("the counts must hold at least one case, got none")
    return table.iloc[started.argmax() :]
