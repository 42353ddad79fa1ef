"""Reading a case series: from a table of any layout to one region's running totals."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from ..._support import checks
from ..._support.text import counted
from ..common._loading import Source
from ..common._problems import Choice, FileProblem, Question, read_or_ask
from ..common._table import Table, filled_width, find_table
from . import _case_columns, _case_layouts, _dates
from ._case_layouts import Counts, Request

_NEW = Choice({"cumulative": False}, "they are new counts")
_TOTALS = Choice({"cumulative": True}, "they are running totals")
_FOOTNOTE = re.compile(r"\*|(sources?|notes?)\b|[^\W\d].*:", re.I)


def parse(source: Source, notes: list[str], **options: Any) -> pd.DataFrame:
    """Return a row a day, and a column for each measure."""
    checks.fits_in_memory("reading it", 30 * len(source.text))
    table = find_table(source.text, _case_columns.is_header, notes)
    request = Request(source.name, table, _all_cells(table, notes), **options)
    return read_or_ask(lambda notes, **changes: _series(replace(request, **changes), notes), notes)


def _all_cells(table: Table, notes: list[str]) -> pd.DataFrame:
    if not table.names:
        if any(_dates.is_when(cell) for _, row in table.head for cell in row):
            raise FileProblem("it needs a header row, such as date,cases", table.first_line)
        raise FileProblem(_case_columns.NO_DATES, 1)
    rows = dict(table.rows())
    for line, cells in reversed(list(rows.items())):
        if table.width == 1 or filled_width(cells) > 1 or not _FOOTNOTE.match(cells[0]):
            break
        notes.append(f"line {line} was taken as a footnote")
        del rows[line]
    if not rows:
        raise FileProblem("it has a header and no data", table.header_line)
    for line, cells in rows.items():
        table.check_width(line, cells)
    return pd.DataFrame([cells[: table.width] for cells in rows.values()], list(rows), dtype=object)


def _series(request: Request, notes: list[str]) -> pd.DataFrame:
    if across := _case_columns.dates_across(request.table):
        found = _case_layouts.wide(request, across, notes)
    else:
        found = _case_layouts.long(request, notes)
    totals = {counts.measure.kind: _running_total(counts, request, notes) for counts in found}
    kinds = [k for k in _case_columns.MEASURES if k in totals and totals[k].notna().any()]
    if not kinds:
        raise FileProblem("it holds no counts")
    table = pd.concat(totals, axis=1, sort=True)[kinds]
    return table.reindex(_dates.every_day(table.index))


def _running_total(counts: Counts, request: Request, notes: list[str]) -> pd.Series:
    """Add up a region's parts, and daily counts, into one number for every day."""
    kind, parts = counts.measure.kind, counts.parts
    cumulative = counts.measure.cumulative if request.cumulative is None else request.cumulative
    daily = cumulative is False and kind != "active" and not counts.lines.empty
    if not daily and (negative := (parts < 0).any(axis=1)).any():
        choices = [] if kind == "active" else [_NEW]
        doubt = f"a total cannot be negative, got {parts[negative].iloc[0].min():g}"
        raise Question(doubt, choices, counts.lines[negative.idxmax()])

    days = _dates.every_day(parts.index)
    if parts.shape[1] > 1:
        started = parts.notna().cummax()  # a county has no rows before its first case
        parts = parts.mask(~started | (daily & parts.isna()), 0)[parts.notna().any(axis=1)]
    total = parts.sum(axis=1, skipna=False).reindex(days)
    unit, step = ("week", 7) if _dates.is_weekly(counts.parts.index) else ("day", 1)

    def when(dates: pd.Index) -> str:
        return f"{counted(len(dates), unit)}, first {str(dates[0])[:10]}"

    due = total.iloc[::step]
    if due.notna().any() and due.hasnans:
        effect = ", which add nothing to the total" if daily else ""
        notes.append(f"no count on {when(due.index[due.isna()])}{effect}")
    total = total.cumsum() if daily else total
    if kind == "active":
        return total
    changes = total.dropna().diff().dropna()
    falls = changes.index[changes < 0]
    if cumulative is None and len(falls):
        collapses = total.dropna().iloc[-1] < total.max() / 2
        if collapses or len(falls) > max(1, len(changes) / 7):
            doubt = f"the {kind} fall on {when(falls)}"
            raise Question(doubt, _meanings(counts, request, not collapses), counts.lines[falls[0]])
    if cumulative is None and _case_columns.may_be_new(counts.heading):
        doubt = f"'new' in {counts.heading!r} may be part of a name"
        raise Question(doubt, [_TOTALS, _NEW])
    if len(falls):
        notes.append(f"the total of {kind} falls on {when(falls)}, and was left as reported")
    return total


def _meanings(counts: Counts, request: Request, may_be_totals: bool) -> list[Choice]:
    """List what counts that rise and fall may be."""
    choices = [_NEW, _TOTALS] if may_be_totals else [_NEW]
    if counts.measure.kind == "cases":
        others = {kind: name for kind, name in request.columns.items() if kind != "cases"}
        ill = (
            {"columns": others | {"active": counts.heading}}
            if counts.heading
            else {"measure": "active"}
        )
        choices.append(Choice(ill, "they are the people ill now"))
    return choices
