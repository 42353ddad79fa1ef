"""Telling a 0 that means "no tie" from a contact at time 0."""

import re

import numpy as np

from ..._support.text import counted, listed
from ..._support.types import Array
from ..common._cells import Kind
from ..common._headings import has
from ..common._problems import Question
from ..common._table import Table
from ._node_columns import Pair, is_tie, is_time


def possible_flags(table: Table, pair: Pair) -> list[int]:
    """Find the columns in which a 0 might mean that there is no tie."""
    found = []
    for i in sorted(set(range(table.width)) - set(pair)):
        name = table.names[i] if _is_named(table, i) else ""
        innocent = is_time(name) or has(name, "trait")
        numeric = table.kinds[i] in (Kind.WHOLE, Kind.NUMBER, Kind.FLAG)
        initials = {cell.lower() for cell in table.column(i) if cell} in ({"y", "n"}, {"t", "f"})
        if (numeric or initials) and not innocent and (name or i > max(pair)):
            found.append(i)
    return found


def real_ties(
    table: Table, pair: Pair, ends: Array, values: dict[int, Array], ask: bool, notes: list[str]
) -> Array | None:
    """Mark the rows that are ties, or return None if all are.

    `values` holds the numbers in the `possible_flags`. Without `ask`, a doubtful row is kept.
    """
    nodes = f"columns=({table.called(pair[0])!r}, {table.called(pair[1])!r}"
    everything = f"{nodes}, None) if every row is a tie"

    def advice(columns: list[int]) -> str:
        names = listed([table.called(column) for column in columns], 3)
        form = f"{nodes}, {names})" if len(columns) == 1 else f"{nodes}, ...) with one of {names}"
        return f"{form} if a 0 there means no tie"

    found: dict[str, list[int]] = {"no tie": [], "doubtful": [], "a value": []}
    for column, numbers in values.items():
        zero, tie = numbers == 0, _is_named(table, column) and is_tie(table.names[column])
        if tie and (blanks := np.isnan(numbers).sum()):
            fate = "no tie" if zero.any() and _is_flag(numbers) else "ties"
            where = f"column {table.called(column)!r}"
            notes.append(f"{counted(blanks, 'blank')} in {where} counted as {fate}")
        signed = _is_named(table, column) and not tie and numbers.min() < 0
        if zero.any() and not signed:
            meaning = "a value" if zero.all() else _meaning(table, pair, column, ends, numbers)
            if meaning == "no tie" or not _same_pairs(ends, zero):
                found[meaning].append(column)
    sure, doubtful = found["no tie"], found["doubtful"]
    if len(sure) > 1 or (ask and doubtful and not sure):
        argument = f"{advice(sure or doubtful)}, or {everything}"
        raise Question("a 0 may or may not mean no tie", argument)
    if kept := doubtful + found["a value"]:
        notes.append(f"rows with a 0 beside their nodes counted as ties (pass {advice(kept)})")
    if not sure:
        return None
    numbers = values[sure[0]]
    zeros = f"{counted((numbers == 0).sum(), 'row')} with 0 in column {table.called(sure[0])!r}"
    notes.append(f"{zeros} counted as no tie (pass {everything})")
    return numbers == 1 if _is_flag(numbers) else numbers != 0


def _meaning(table: Table, pair: Pair, column: int, ends: Array, numbers: Array) -> str:
    """Say what a column's zeros mean: "no tie", "a value" or "doubtful"."""
    named, rising = _is_named(table, column), bool((np.diff(numbers) >= 0).all())
    if named and is_tie(table.names[column]):
        return "no tie"
    if _is_trait(table, pair, column) and not _lists_every_pair(ends):
        return "a value" if table.width > 3 else "doubtful"
    if _is_flag(numbers):
        only_extra = not named and column == table.width - 1 and table.width < 5
        if (only_extra or _lists_every_pair(ends)) and not rising:
            return "no tie"
        return "doubtful"
    some = ends[:100_000].tolist()
    repeats = len(set(map(tuple, some))) < len(some)
    wide = np.nanmax(numbers) > 1000 and (numbers == 0).mean() < 0.05
    return "a value" if named or rising or repeats or wide else "doubtful"


def _is_named(table: Table, column: int) -> bool:
    return not re.fullmatch(r"[vx]?\d*", table.keys[column])


def _is_flag(numbers: Array) -> bool:
    return bool(((numbers == 0) | (numbers == 1) | np.isnan(numbers)).all())


def _is_trait(table: Table, pair: Pair, column: int) -> bool:
    """Say whether a column describes one of the two people, as their sex would."""
    for node in pair:
        facts = {(row[node], row[column]) for row in table.sample}
        varied = len({value for _, value in facts}) > 1
        one_value_each = len(dict(facts)) == len(facts)
        if varied and one_value_each and len(table.sample) - len(facts) >= 10:
            return True
    return False


def _keys(ends: Array) -> Array:
    """Give each pair of nodes one number."""
    first, second = ends.T.astype(np.int64)
    return np.minimum(first, second) * 2**31 + np.maximum(first, second)


def _same_pairs(ends: Array, zero: Array) -> bool:
    """Say whether the network is the same with and without the rows that hold 0."""
    keys = _keys(ends)
    return bool(np.isin(keys[zero & (ends[:, 0] != ends[:, 1])], keys[~zero]).all())


def _lists_every_pair(ends: Array) -> bool:
    n = int(ends.max()) + 1
    pairs = n * (n - 1) // 2
    if len(ends) < pairs:
        return False
    loopless = ends[ends[:, 0] != ends[:, 1]]
    return len(np.unique(_keys(loopless))) == pairs
