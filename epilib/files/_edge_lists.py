"""Edge lists: working out the delimiter, the header, and which columns hold the nodes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, islice

import pandas as pd

from ._edge_rows import NUMBER, Layout, Rows, is_comment, lines
from ._edges import Edges, check_declared
from ._loading import simplified, split
from ._problems import FileProblem

_DELIMITERS = "\t;,| "
_HEADERS = [  # in order of trust, since "from" and "to" may also be times
    ("source", "target"),
    ("source", "destination"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("ego", "alter"),
    ("from", "to"),
    ("i", "j"),
    ("u", "v"),
]
_KINDS = "node|vertex|person|user|name|id|individual|participant|actor|agent"
_PAIRED = re.compile(rf"((?:{_KINDS}|character|student|protein|gene)(?:id)?)([12ab])(?:id)?")
_ASK = "say which two hold the nodes, as in columns=(0, 1), or columns=(1, 2) if time comes first"
_SAMPLE = 3000  # lines from the start, and as many again from across the file


def parse(text: str, columns: Sequence[int | str] | None, notes: list[str]) -> Edges:
    """Read an edge list."""
    head = [line for line in islice(lines(text), _SAMPLE) if line[1].strip(_DELIMITERS + '"')]
    remarks = "\n".join(line for _, line, _ in head if line.startswith(("%", "#")))
    if re.match(r"%\s*bip\b", remarks):
        raise FileProblem("it is bipartite, and numbers its two kinds of node alike", 1)
    nodes, edges = _declared_size(remarks)
    check_declared(nodes, edges, next((k for k, line, _ in head if str(nodes) in line), 1))
    layout, start = _from_header(head, columns) or _from_rows(text, head, columns, remarks, notes)
    sample = _sample(text, start, layout)
    labels = (row[i] for row in sample for i in layout.columns if i < len(row))
    rows = Rows(replace(layout, words=not all(map(NUMBER.fullmatch, labels))))
    ends, found = rows.numbered(rows.read(text, start))
    if found.dtype == object and 2 * len(rows.words) <= len(found):
        notes.append(
            f"most labels are plain integers, but {len(rows.words):,} such as "
            f"{rows.words[0]!r:.40} are not, so all were kept as text"
        )

    if rows.count < edges:
        problem = f"it is truncated: {edges:,} edges are declared, and there are {rows.count:,}"
        raise FileProblem(problem, text.count("\n"))
    if nodes > len(found) > 0:  # isolated nodes, which only the declaration shows
        first = 0 if 0 in found else 1
        if found.dtype != object and found.min() >= 0 and found.max() < first + nodes:
            return found.to_numpy()[ends] - first, pd.RangeIndex(first, first + nodes)
        notes.append(f"{nodes:,} nodes are declared, but only {len(found):,} are named")
    return ends, found


def _declared_size(remarks: str) -> tuple[int, int]:
    """Read SNAP's or KONECT's comment on the numbers of nodes and edges."""
    snap = re.search(r"^#\s*Nodes:\s*(\d+)\s+Edges:\s*(\d+)", remarks, re.M)
    konect = re.match(r"%\s*a?sym.*\n%\s*(\d+)\s+(\d+)\s+\2\b", remarks)
    nodes, edges = map(int, snap.groups() if snap else konect.groups()[::-1] if konect else (0, 0))
    return nodes, edges


def _from_header(
    head: list[tuple[int, str, int]], columns: Sequence[int | str] | None
) -> tuple[Layout, int] | None:
    """Find a header that names the nodes' columns, under any title or inside a comment."""
    named = columns is not None and isinstance(columns[0], str)
    for k, (_, line, after) in enumerate(head[:50]):
        commented = line.startswith(("%", "#"))
        body = [text for _, text, _ in head[k + 1 :] if not text.startswith(("%", "#"))]
        for delimiter in _DELIMITERS:
            names = split(line.lstrip("%# ") if commented else line, delimiter)
            pair = _named_pair([simplified(name) for name in names], columns if named else None)
            if pair is None:
                continue
            if commented and body and len(split(body[0], delimiter)) != len(names):
                continue  # a remark that happens to say "from" and "to"
            others = (text for _, text, _ in head if text != line and text[0] not in "%#")
            cells = {cell for text in others for cell in split(text, delimiter)}
            if not named and not commented and _is_data(names, pair, cells, delimiter, body):
                continue
            if columns is not None and not named:
                pair = int(columns[0]), int(columns[1])
            width = max(i + 1 for i, name in enumerate(names) if name)
            return Layout(delimiter, width, pair, ragged=columns is not None), after
    if named:
        raise FileProblem(f"no header has the columns {columns}; it begins {head[:1]!r:.80}", 1)
    return None


def _is_data(
    names: list[str], pair: tuple[int, int], cells: set[str], delimiter: str, body: list[str]
) -> bool:
    """Tell a title, or an edge between nodes called "u" and "v", from a header."""
    if delimiter == " " and body and len(split(body[0], " ")) != len(names):
        return True
    doubtful = [name for i in pair if len(name := names[i]) == 1 or name[-1].isdigit()]
    numbered = re.compile("|".join(re.escape(name[:-1]) + r"\d+" for name in doubtful if name[1:]))
    letters = len(names[pair[0]]) == 1 and any(len(c) == 1 and c.isalpha() for c in cells)
    return bool(doubtful) and (
        letters or any(c in doubtful or (c and numbered.fullmatch(c)) for c in cells)
    )


def _named_pair(names: list[str], wanted: Sequence[int | str] | None) -> tuple[int, int] | None:
    pairs = [(simplified(str(wanted[0])), simplified(str(wanted[1])))] if wanted else _HEADERS
    bare = [re.sub(rf"^({_KINDS})|({_KINDS})+$", "", name) for name in names]
    for first, second in pairs:
        for cells in [names] if wanted else [names, bare]:
            if first in cells and second in cells:
                return cells.index(first), cells.index(second)
    paired = [(i, match) for i, name in enumerate(names) if (match := _PAIRED.fullmatch(name))]
    for (i, a), (j, b) in combinations(paired[:8], 2):
        if not wanted and a[1] == b[1] and a[2] + b[2] in ("12", "ab"):
            return i, j
    return None


def _from_rows(
    text: str,
    head: list[tuple[int, str, int]],
    columns: Sequence[int | str] | None,
    remarks: str,
    notes: list[str],
) -> tuple[Layout, int]:
    """Work out the layout of a file with no header, or with one that we do not know."""
    body = [line for line in head if not is_comment(line[1])]
    if not body:
        raise FileProblem("it holds no edges", text.count("\n"))
    delimiter = _delimiter([line for _, line, _ in body])
    table = [Layout(delimiter, 2).fields(line) for _, line, _ in body]
    lengths = Counter(
        max((i + 1 for i, cell in enumerate(row) if cell), default=0) for row in table
    )
    width = max(lengths, key=lambda length: (length > 1, lengths[length]))
    if width < 2:
        raise FileProblem(f"an edge needs two nodes, got {body[0][1]!r:.60}", body[0][0])

    def numbers(row: list[str]) -> int:
        return sum(bool(NUMBER.fullmatch(cell)) for cell in row[:width])

    # Lines of words above rows with numbers are a title or a header.
    skipped = next((k for k, row in enumerate(table[:10]) if numbers(row)), 0)
    counted = [i for i in range(width) if all(numbers(row[i : i + 1]) for row in table[skipped:])]
    titled = all(sum(map(bool, row)) != width for row in table[: max(skipped - 1, 0)])
    if not (titled and (len(counted) > 1 or any(i > 1 for i in counted))):
        skipped = int(bool(re.fullmatch(r"sep=.", body[0][1])))
    if skipped:
        notes.append(f"line {body[skipped - 1][0]} was taken as a heading")
    start = body[skipped - 1][2] if skipped else 0
    if columns is not None:
        return Layout(delimiter, width, (int(columns[0]), int(columns[1])), ragged=True), start

    layout, line = Layout(delimiter, width), body[skipped][0]
    sample = [row for row in _sample(text, start, layout) if len(row) >= width]
    if any(cell.count("(") > cell.count(")") for row in sample[:1] for cell in row):
        raise FileProblem("labels that hold the delimiter, such as (0, 1), need quotes", line)
    if width == 2 or re.match(r"%\s*a?sym\b", remarks) or not sample:
        return layout, start
    cells = {cell for row in sample[1:] for cell in row[1:width]}
    cells |= {row[0] for row in sample[1:] if row[0].isdecimal()}
    if len(sample) in (width, width - 1) and (
        width > 5 or (len(sample) > 2 and cells <= {"0", "1"})
    ):
        raise FileProblem(f"it looks like an adjacency matrix; if it is not, {_ASK}", line)
    if (pair := _node_columns(sample)) is None:
        raise FileProblem(f"its {width} columns are ambiguous; {_ASK}", line)
    return replace(layout, columns=pair), start


def _delimiter(body: list[str]) -> str:
    def most(test: list[bool]) -> bool:
        return 2 * sum(test) > len(test) or (test[-1] and len(test) < 4)

    starts = [line.split()[:2] for line in body]
    if most([len(two) == 2 and all(cell.isdigit() for cell in two) for two in starts]):
        return " "  # before the comma, which may then be a decimal one
    return next((d for d in _DELIMITERS if most([len(split(line, d)) > 1 for line in body])), " ")


def _sample(text: str, start: int, layout: Layout) -> list[list[str]]:
    """Return rows from the start and from across the file, in their order."""
    head = list(islice(lines(text, start), _SAMPLE))
    rest = head[-1][2] if head else len(text)
    stride = max((len(text) - rest) // _SAMPLE, 1)
    ends = sorted({text.index("\n", offset) + 1 for offset in range(rest, len(text), stride)})
    later = [text[end : text.index("\n", end)] for end in ends if end < len(text)]
    return [row for line in [line for _, line, _ in head] + later if (row := layout.fields(line))]


def _node_columns(sample: list[list[str]]) -> tuple[int, int] | None:
    """Tell ``i j extra`` from ``time i j``: the nodes' two columns share their values."""
    a, b, c = ([row[i] for row in sample] for i in range(3))

    def shared(x: list[str], y: list[str]) -> float:
        return len(set(x) & set(y)) / len(set(x) | set(y))

    first, later = shared(a, b), shared(b, c)
    loops = sum(x == y for x, y in zip(b, c, strict=True)) / len(b)
    if all(cell.isdecimal() for cell in a):
        times = [int(cell[:30]) for cell in a]
        ordered = times == sorted(times)
        beyond = max((int(cell[:30]) for cell in b + c if cell.isdecimal()), default=0)
        clock = times[0] < times[-1] and (times[0] > beyond or not any(t % 20 for t in times))
    else:
        ordered = clock = all(re.match(r"\d+[-/:.,]\d", cell) for cell in a)
    if ordered and clock and later > 4 * first and loops < 0.01:
        return 1, 2
    if clock and first == 0:
        return None
    if later < 0.1 or later < first / 2 or (later <= first and (loops or not ordered)):
        return 0, 1
    return None
