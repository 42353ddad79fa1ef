"""Telling a 0 that means "no tie" from a contact at time 0."""

import re

import numpy as np

from ..._support.text import counted, words
from ..._support.types import Array
from ..common._cells import Kind
from ..common._problems import Choice, Guess, Question
from ..common._table import Table
from ._node_columns import Pair, as_argument, is_tie, is_time

_TRAITS = re.compile(
    r"id|key|index|unnamed|same|type|kind|layer|directed|label|class|group|age|sex|gender|censored"
)


def possible_flags(table: Table, pair: Pair) -> list[int]:
    """Find the columns in which a 0 might mean that there is no tie."""
    found = []
    for i in sorted(set(range(table.width)) - set(pair)):
        name = table.names[i] if _is_named(table, i) else ""
        innocent = is_time(name) or any(map(_TRAITS.fullmatch, words(name)))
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

    def zeros_in(column: int) -> str:
        return f"{counted((values[column] == 0).sum(), 'row')} with 0 in {_called(table, column)}"

    everything = Choice({"columns": as_argument(table, (*pair, None))}, "every row is a tie")
    sure, doubtful = [], []
    for column, numbers in values.items():
        zero = numbers == 0
        signed = _is_named(table, column) and not is_tie(table.names[column]) and numbers.min() < 0
        if table.names and is_tie(table.names[column]) and (blank := np.isnan(numbers).sum()):
            fate = "no tie" if zero.any() and _is_flag(numbers) else "ties"
            notes.append(f"{counted(blank, 'blank')} in {_called(table, column)} counted as {fate}")
        if signed or not zero.any():
            continue
        meaning = None if zero.all() else _meaning(table, pair, column, ends, numbers)
        if meaning == "no tie":
            sure.append(column)
        elif not zero.all() and _same_pairs(ends, zero):
            continue
        elif meaning == "doubtful" and ask:
            doubtful.append(column)
        else:
            advice = None if zero.all() else _choice(table, pair, column)
            notes.append(Guess(f"{zeros_in(column)} counted as ties", advice))
    if len(sure) > 1 or (doubtful and not sure):
        choices = [_choice(table, pair, column) for column in (sure or doubtful)[:3]]
        doubt = f"0 in {_called(table, (sure or doubtful)[0])} may or may not mean a tie"
        raise Question(doubt, [*choices, everything])
    if not sure:
        return None
    numbers = values[sure[0]]
    notes.append(Guess(f"{zeros_in(sure[0])} counted as no tie", everything))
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


def _called(table: Table, column: int) -> str:
    [name] = as_argument(table, (column,))
    return f"column {name!r}"


def _choice(table: Table, pair: Pair, column: int) -> Choice:
    return Choice({"columns": as_argument(table, (*pair, column))}, "0 there means no tie")
