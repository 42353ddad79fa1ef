"""Settling whether counts are running totals or new ones, and making totals of them."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._support.text import counted
from ..common import _cells
from ..common._problems import FileProblem, Question
from . import _dates
from ._case_columns import Measure, may_be_new, measure

_SHORT = 8  # steps; so few new counts may well never fall
_MANY_REGIONS = 0.2  # below this share, those that often fall are taken to have corrections


class Counts(NamedTuple):
    """One measure of one region, as the file reports it."""

    measure: Measure
    heading: str  # empty where the measure has no column of its own
    parts: pd.DataFrame  # a row for each date or day, and a column for each part to be added
    lines: pd.Series | None  # where each date first comes in the file
    dated_by: str  # the heading of the dates
    in_file: pd.Series | None  # every region's cells, by series and date


def running_total(
    counts: Counts, cumulative: bool | None, decimal: str | None, notes: list[str]
) -> pd.Series:
    """Add up a region's parts, and new counts, into one number for every day."""
    kind, parts, lines = counts.measure.kind, counts.parts, counts.lines
    if kind == "active" or lines is None:
        cumulative = True  # there is nothing to add up
    elif cumulative is None:
        cumulative = counts.measure.cumulative is not False and _are_totals(counts, decimal, notes)
    if cumulative and lines is not None and (negative := (parts < 0).any(axis=1)).any():
        doubt = f"a total cannot be negative, got {parts[negative].iloc[0].min():g}"
        raise Question(doubt, "cumulative=False if they are new counts", lines[negative.idxmax()])

    if parts.shape[1] > 1:
        started = parts.notna().cummax()  # a county has no rows before its first case
        parts = parts.mask(~started if cumulative else parts.isna(), 0)[parts.notna().any(axis=1)]
    total = parts.sum(axis=1, skipna=False).reindex(_dates.every_day(counts.parts.index))
    unit, step = ("week", 7) if _dates.is_weekly(counts.parts.index) else ("day", 1)

    def when(dates: pd.Index) -> str:
        return f"{counted(len(dates), unit)}, first {str(dates[0])[:10]}"

    due = total.iloc[::step]
    if due.notna().any() and due.hasnans:
        effect = "" if cumulative else ", which add nothing to the total"
        notes.append(f"no count on {when(due.index[due.isna()])}{effect}")
    total = total if cumulative else total.cumsum()
    changes = total.dropna().diff()
    if kind != "active" and len(falls := changes.index[changes < 0]):
        notes.append(f"the total of {kind} falls on {when(falls)}, and was left as reported")
    return total


def _are_totals(counts: Counts, decimal: str | None, notes: list[str]) -> bool:
    """Judge by every region in the file, since one region's new counts may never fall."""
    kind, heading = counts.measure.kind, counts.heading
    series = _every_value(counts, decimal).groupby("series")
    steps = series.diff().dropna()
    falls, moves = (kept.groupby("series").sum() for kept in (steps < 0, steps != 0))
    like_new = falls > np.maximum(2, moves / 3)  # enough to doubt even a heading that says "total"
    if counts.measure.cumulative is None:
        like_new |= falls > np.maximum(1, (series.size() - 1)[falls.index] / 7)
        like_new |= (series.last() < series.max() / 2)[falls.index]
    if like_new[moves > 0].mean() >= _MANY_REGIONS:
        if may_be_new(heading):
            return False
        argument = "cumulative=False if they are new counts (True keeps them as totals)"
        if kind == "cases" and not measure(heading):
            ill = "columns={'active': ...}" if heading else "measure='active'"
            argument += f", or {ill} if they are the people ill now"
        raise Question(f"the {kind} fall in {falls.sum():,} of {len(steps):,} steps", argument)
    if counts.measure.cumulative is None and may_be_new(heading):
        argument = "cumulative=True if they are running totals, or cumulative=False if not"
        raise Question(f"{heading!r} may mean new counts, or be a name", argument)
    if counts.measure.cumulative is None and moves.any() and len(steps) < _SHORT:
        advice = "pass cumulative=False if they are new counts"
        notes.append(f"so few counts could be either, and were taken as running totals ({advice})")
    return True


def _every_value(counts: Counts, decimal: str | None) -> pd.Series:
    """Return the file's counts in order, by series. The region's own do if those cannot be read."""
    values = counts.parts.T.stack()
    if counts.in_file is not None:
        texts = counts.in_file.unique()
        with suppress(FileProblem):
            numbers = _cells.counts([_cells.Cell(text, 0) for text in texts], decimal)
            values = counts.in_file.map(pd.Series(numbers, texts))
    usable = ~values.index.duplicated(keep=False)  # rows that share a date have no order
    return values[usable].rename_axis(["series", "date"]).dropna().sort_index()
