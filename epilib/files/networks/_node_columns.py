"""Which two columns of an edge list hold the nodes: by their names, or else by their values."""

import re
from collections.abc import Iterable
from itertools import combinations, permutations, product

import numpy as np

from ..._support.text import simplified
from ..common._cells import Kind, column_kind
from ..common._headings import WORDS, ends_with, has, is_just
from ..common._problems import FileProblem, Question
from ..common._table import Cells, HeaderTest, Table

Pair = tuple[int, int]

_NODE = WORDS["node"]
_NUMBERED = re.compile(rf"((?:{_NODE}|character|student|protein|gene)(?:id)?)([12ab])(?:id)?")

TWO_MODE = "if it lists people by groups (two-mode), join the members with networks.groups"
SENSOR_SECONDS = 20  # what one of SocioPatterns' records covers
_MOST_COLUMNS = 6  # whose values are compared, pair by pair
_MOST_NUMBERED = 8  # headings such as node1 that are compared
_FEW_ROWS = 10  # with fewer, a likeness may be chance
_STAR_NODES = 5  # the fewest that show a star
# The likeness of two columns is the share of their labels, or of their range, that is in both.
_SLIGHTLY_ALIKE = 0.1
_ALIKE = 0.25
_SAME_RANGE = 0.5
# One pair's likeness, loops or length, as a multiple of another's.
_NEARLY_AS_MUCH = 0.8
_CLEARLY_MORE = 2
_FAR_MORE = 4
# A loop is a row in which two columns agree. These are shares of the rows.
_HARDLY_ANY_LOOPS = 0.01
_MANY_LOOPS = 0.02
_LONG_SPELL = 0.15  # of the whole record


def is_time(name: str) -> bool:
    """Say whether a heading names a time."""
    return has(name, "clock", "when")


def is_tie(name: str) -> bool:
    """Say whether a heading names a weight, or a flag for a tie."""
    return not is_time(name) and ends_with(name, "tie")


def named_pairs(names: Cells) -> list[Pair]:
    """Find every pair of headings that is known to name two nodes."""
    keys = [simplified(name) for name in names]
    bare = [re.sub(rf"^({_NODE})|({_NODE})+$", "", key) for key in keys]
    pairs = [
        (cells.index(first), cells.index(second))
        for first, second in (pair.split("/") for pair in WORDS["pair"].split("|"))
        for cells in (keys, bare)
        if first in cells and second in cells
    ]
    numbered = [(i, match) for i, key in enumerate(keys) if (match := _NUMBERED.fullmatch(key))]
    for (i, a), (j, b) in permutations(numbered[:_MOST_NUMBERED], 2):
        if a[1] == b[1] and a[2] + b[2] in ("12", "ab"):
            pairs.append((i, j))
    return list(dict.fromkeys(pairs))


def header_test(columns: Iterable[int | str | None]) -> HeaderTest:
    """Know a header by the names that the user gave for its columns, if they gave any."""
    names = {simplified(column) for column in columns if isinstance(column, str)}
    if not names:
        return _is_header
    return lambda cells, _: names <= set(map(simplified, cells))


def _is_header(names: Cells, below: list[Cells]) -> bool:
    """Recognise an edge list's header, and tell it from an edge between "u" and "v"."""
    if names[:1] == [""] and len(names) > 2 and all(names[1:3]):
        return all(row[0] for row in below)  # above row numbers
    if names == [str(i) for i in range(len(names))]:  # pandas's own, or the edge from 0 to 1
        kinds = {column_kind([row[i] for row in below if i < len(row)]) for i in range(len(names))}
        seen = {cell for row in below for cell in row}
        return bool(kinds - {Kind.WHOLE, Kind.EMPTY}) and seen.isdisjoint(names[:2])
    from_r = _is_series(names) and names[0] in ("V1", "X1")
    pairs = [(0, 1)] if from_r or is_form(names) else named_pairs(names)
    if not pairs:
        return False
    cells = {cell for row in below if row != names for cell in row}
    return not any(_is_like_a_label(names[i], cells) for i in pairs[0])


def _is_like_a_label(name: str, cells: set[str]) -> bool:
    """Say whether a heading has its like below: "u" above "w", or "node1" above "node7"."""
    if len(name) == 1 and any(len(cell) == 1 and cell.isalpha() for cell in cells):
        return True
    same_stem = re.compile(re.escape(name[:-1]) + r"\d+")
    return name[-1].isdigit() and any(map(same_stem.fullmatch, cells))


def is_form(names: Cells) -> bool:
    """Recognise a nomination form's header: name, friend1, friend2 and so on."""
    return _is_series(names[1:]) and len(names[1]) > 3 and bool(names[0])


def _is_series(names: Cells) -> bool:
    """Say whether names are one word followed by 1, 2 and so on."""
    word = names[0].removesuffix("1") if len(names) > 1 else ""
    return word[:1].isalpha() and names == [f"{word}{i + 1}" for i in range(len(names))]


def find(table: Table, notes: list[str], taken: list[int]) -> Pair:
    """Choose the nodes' columns, or ask. Those in `taken` are known to hold something else."""
    if pairs := named_pairs(table.names):
        return _among_named(table, pairs)
    free = [i for i in range(table.width) if not _is_row_number(table, i) and i not in taken]
    if len(free) == 2 and table.names and table.sample:
        others = [i for i in free if is_time(table.names[i]) or is_just(table.keys[i], "weight")]
        if len(others) == 1 and table.keys[others[0]][1:] and table.kinds[others[0]] != Kind.TEXT:
            raise _question(table, f"{table.names[others[0]]!r} does not seem to hold nodes")
    if len(free) <= 2 or not table.sample:
        return (free[0], free[1]) if len(free) == 2 else (0, 1)
    possible = [i for i in free if _may_hold_nodes(table, i)]
    pair = _by_values(table, (possible if len(possible) > 1 else free)[:_MOST_COLUMNS])
    if len(possible) != 2 and (len(table.sample) < _FEW_ROWS or _shared(table, pair) < _ALIKE):
        notes.append(f"the columns {tuple(map(table.called, pair))} were taken as the nodes")
    return pair


def _among_named(table: Table, pairs: list[Pair]) -> Pair:
    """Take the most trusted pair, unless it is a "from" and "to" that may be times."""
    first, *others = pairs
    if table.keys[first[0]] != "from" or not others or table.kinds[first[0]] is Kind.TEXT:
        return first
    if table.kinds[first[0]] in (Kind.TIME, Kind.NUMBER):
        return others[0]
    if is_span(table, first) and not _describes(table, others[0], first):
        raise _question(table)
    return first


def check(table: Table, pair: Pair, notes: list[str]) -> None:
    """Catch columns that hold no people, or half of each, whoever chose them."""
    names = [table.names[i] if table.names else "" for i in pair]
    flags = [i for i in range(1, table.width) if set(table.column(i)) <= {"0", "1"}]
    if len(flags) == table.width - 1 > 2 and set(pair) & set(flags) and len(table.sample) > 5:
        raise FileProblem(f"its columns hold 0s and 1s, not nodes; {TWO_MODE}", table.first_line)
    if len(groups := [name for name in names if has(name, "group")]) == 1:
        notes.append(f"the values in {groups[0]!r} became people (networks.groups joins members)")
    if len(table.sample) < _FEW_ROWS:
        return
    rest = [i for i in range(table.width) if i not in pair and _may_hold_nodes(table, i)]
    for other in combinations(rest[:_MOST_COLUMNS], 2):
        stems = {re.sub(r"\d", "", table.keys[i]) for i in other}
        shares_a_group = len(stems) == 1 and all(stems) and _loops(table, other) > 0.5
        if shares_a_group and not _describes(table, other, pair):
            both = tuple(map(table.called, other))
            notes.append(f"one label goes with several values in {both}: is a person two columns?")
    usual = _shared(table, pair) * (1 if _loops(table, pair) > _MANY_LOOPS else _CLEARLY_MORE)
    for (kept, doubted), rival in product(permutations(pair), rest[:_MOST_COLUMNS]):
        better = _shared(table, (kept, rival)) > max(_SAME_RANGE, usual)
        if better and _loops(table, (kept, rival)) < _HARDLY_ANY_LOOPS:
            wrong, right = table.called(doubted), table.called(rival)
            notes.append(f"column {wrong!r} may be an id or a time, and {right!r} the people")


def _is_row_number(table: Table, column: int) -> bool:
    return bool(table.names) and column == 0 and table.keys[0] in ("", "unnamed0")


def _may_hold_nodes(table: Table, column: int) -> bool:
    name = table.names[column] if table.names else ""
    if table.kinds[column] is Kind.TEXT:
        return not is_time(name)
    return table.kinds[column] is Kind.WHOLE and not (is_time(name) or is_just(name, "weight"))


def _by_values(table: Table, columns: list[int]) -> Pair:
    """Take the first two columns unless others rival them. Nodes' columns share their values."""
    a, b, *rest = columns
    likeness = {pair: _shared(table, pair) for pair in combinations(columns, 2)}
    if max(likeness.values()) < _SLIGHTLY_ALIKE:  # a large network seldom shows a node twice
        likeness = {pair: _common_range(table, pair) for pair in likeness}
        likeness = {pair: alike if alike > _SAME_RANGE else 0 for pair, alike in likeness.items()}
    usual = likeness[a, b]
    if rest and _is_clock(table, a, b, rest[0]):
        following = (b, rest[0])
        loopless = _loops(table, following) < _HARDLY_ANY_LOOPS
        if loopless and likeness[following] > _FAR_MORE * usual:
            return following
        alike = len(table.sample) >= _FEW_ROWS and likeness[following] > _ALIKE
        if usual < _ALIKE or (loopless and (alike or _loops(table, (a, b)))):
            raise _question(table)
    rivals = [pair for pair in likeness if _rivals(table, pair, (a, b), likeness[pair], usual)]
    if rivals and not usual and rivals == [(a, rest[0])] and table.kinds[a] is Kind.TEXT:
        return rivals[0]  # a relation's name stands between the two
    if rivals or (rest and len(set(table.column(a) + table.column(b))) <= 2 < len(table.sample)):
        raise _question(table)
    return a, b


def _rivals(table: Table, pair: Pair, first: Pair, likeness: float, usual: float) -> bool:
    """Say whether another pair of columns could be the nodes as well as the first two."""
    if pair == first or likeness < max(_SLIGHTLY_ALIKE, usual / _CLEARLY_MORE):
        return False
    loops, usual_loops = _loops(table, pair), _loops(table, first)
    if loops > _CLEARLY_MORE * usual_loops and (usual or loops > _MANY_LOOPS):
        return False  # unrelated columns agree now and then, but people do not meet themselves
    fewer_loops = usual_loops > _CLEARLY_MORE * loops
    if pair[0] == first[0]:
        return likeness > _FAR_MORE * usual or fewer_loops
    if pair[0] == first[1]:
        few = len(table.sample) < _FEW_ROWS and not _is_sorted(table, first[0])
        return fewer_loops or likeness > (usual if few else _NEARLY_AS_MUCH * usual)
    if usual < _SLIGHTLY_ALIKE or fewer_loops:
        return True
    if _describes(table, pair, first) or not is_span(table, first):
        return False
    # Two people's numbers lie far apart, and a contact's start and end do not.
    far_apart = _length(table, first) > max(_LONG_SPELL, _CLEARLY_MORE * _length(table, pair))
    return not (far_apart and is_span(table, pair))


def _question(table: Table, doubt: str = "its columns are ambiguous") -> Question:
    return Question(doubt, "columns=(..., ...) with the two that hold the nodes", table.first_line)


def _shared(table: Table, pair: Pair) -> float:
    """Return the share of two columns' labels that are in both. A star's hub counts for all."""

    def labels(column: int) -> set[str]:
        return {re.sub(r"\.0+$", "", cell) for cell in table.column(column)}

    x, y = map(labels, pair)
    both, either = x & y, x | y
    rows = ({row[i] for i in pair} for row in table.sample)
    is_star = len(both) == 1 and len(either) >= _STAR_NODES and all(both < row for row in rows)
    return 1 if is_star else len(both) / max(len(either), 1)


def _loops(table: Table, pair: Pair) -> float:
    """Return the share of rows in which two columns agree."""
    return float(np.mean([row[pair[0]] == row[pair[1]] for row in table.sample]))


def _numbers(table: Table, column: int) -> np.ndarray:
    """Return a column as numbers, or as NaN if it holds anything else."""
    try:
        return np.array(table.column(column), float).clip(-1e30, 1e30)
    except ValueError:
        return np.full(len(table.sample), np.nan)


def _common_range(table: Table, pair: Pair) -> float:
    x, y = (_numbers(table, i) for i in pair)
    whole = max(x.max(), y.max()) - min(x.min(), y.min())
    both = min(x.max(), y.max()) - max(x.min(), y.min())
    return float(both / whole) if whole > 0 and np.isfinite(x + y).all() else 0


def _is_sorted(table: Table, column: int) -> bool:
    return bool((np.diff(_numbers(table, column)) >= 0).all())


def _is_clock(table: Table, column: int, *others: int) -> bool:
    """Say whether a column numbers the rows, or rises by 20 s or beyond the others' numbers."""
    times = _numbers(table, column)
    if len(times) > 2 and times[0] in (0, 1) and (np.diff(times[: len(table.head)]) == 1).all():
        return len({tuple(row[i] for i in others) for row in table.sample}) == len(times)
    largest = np.nan_to_num([_numbers(table, i) for i in others]).max()
    rises = _is_sorted(table, column) and times[0] < times[-1]
    return rises and (times[0] > largest or not (times % SENSOR_SECONDS).any())


def is_span(table: Table, pair: Pair) -> bool:
    """Say whether two columns could be a start and an end."""
    return bool((_numbers(table, pair[0]) <= _numbers(table, pair[1])).all())


def _length(table: Table, pair: Pair) -> float:
    """Return a span's mean length, as a share of the whole time."""
    start, end = (_numbers(table, i) for i in pair)
    return float(np.mean(end - start) / max(end.max() - start.min(), 1))


def _describes(table: Table, pair: Pair, nodes: Pair) -> bool:
    """Say whether two columns give each node one value, as its class or name would."""
    facts = {(row[i], row[j]) for row in table.sample for i, j in zip(nodes, pair, strict=True)}
    one_value_each = len(dict(facts)) == len(facts)
    return one_value_each and len(facts) < 2 * len(table.sample) - 1  # some nodes must recur
