"""Timed contacts: a row for each spell, or for each record of a sensor."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._support.text import simplified, words
from ..._support.types import Array
from ..common._cells import Cell, Kind, amounts, dates
from ..common._problems import Choice, FileProblem, Guess, Question
from ..common._table import Cells, Table, find_table
from . import _node_columns
from ._edge_rows import Rows
from ._node_columns import SENSOR_SECONDS

Columns = Mapping[str, int | str]
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "milliseconds": 0.001}
TIMINGS = (["time"], ["start", "end"], ["start", "duration"])

_UNIT_WORDS = {
    "seconds": "s|secs?|seconds?",
    "minutes": "mins?|minutes?",
    "hours": "h|hrs?|hours?",
    "days": "days?",
    "milliseconds": "ms|milliseconds?",
}
_ROLE_WORDS = {
    "start": "start|begin|onset|from",
    "end": "end|stop|terminus|to",
    "duration": "duration|length",
}
_CLOCK_WORDS = "t|ts|time|timestamp|date|datetime"
_CLOCK = re.compile(r"(?:T|,?\s+)(\d{1,2}:\d\d.*)$")
_TIME_OF_DAY = re.compile(
    r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)? ?(Z|UTC|[-+]\d\d(?::?\d\d)?)?", re.I
)


def parse(
    text: str,
    notes: list[str],
    columns: Columns | None,
    unit: str | None,
    record_seconds: float | None,
    dayfirst: bool | None,
) -> tuple[Array, pd.Index, Array, Array]:
    """Return each row's two node numbers, the labels, and each row's start and end in seconds."""
    table = find_table(text, _node_columns.header_test((columns or {}).values()), notes)
    if not table.sample or table.width < 3:
        raise FileProblem("it holds no rows with two people and a time")
    if columns:
        place = {role: table.locate(column) for role, column in columns.items()}
        if len(set(place.values())) < len(place):
            raise FileProblem(f"columns must all be different, got {columns!r}")
    else:
        place = _by_names(table, notes) if table.names else _by_values(table, notes)
    if table.kinds[0] is Kind.TEXT:
        table = replace(table, hash_labels=True)
    people = Rows(table, (place.pop("source"), place.pop("target")))
    ends, labels = people.numbered(people.read()[0], notes)
    rows = list(table.rows())
    _refuse_any(ends.min(axis=1) < 0, "a person is missing", rows)

    cells = {role: [Cell(row[i], line) for line, row in rows] for role, i in place.items()}
    if unit is None and sorted(filter(None, table.keys)) == ["end", "source", "start", "target"]:
        unit = "days"  # the table that Contacts takes
    dated = [
        role for role, i in place.items() if table.kinds[i] is Kind.TIME and role != "duration"
    ]
    if len(dated) == 1 and "end" in place:
        raise FileProblem("the start and the end must both be dates, or both be numbers")
    moments = _moments([cell for role in dated for cell in cells[role]], dayfirst)
    seconds = dict(zip(dated, moments.reshape(len(dated), len(rows)), strict=True))
    for role in (role for role in place if role not in dated):
        numbers = amounts(cells[role], f"the {role}")
        shown = _unit_in(table.names[place[role]]) if table.names else None
        if shown and unit and shown != unit:
            notes.append(f"the {role} was read in {shown}, as its heading says")
        its_unit = shown or unit or _guess_unit(role, numbers, notes)
        seconds[role] = numbers * SECONDS[its_unit]

    if "time" in seconds:
        end = seconds["time"]
        return ends, labels, end - (record_seconds or _guess_record(end, notes)), end
    if record_seconds is not None:
        raise FileProblem("record_seconds= applies to rows with one time, and these are spells")
    # Count from the first, so that adding a duration to a large clock time loses no digits.
    origin = seconds["start"].min()
    start = seconds["start"] - origin
    end = seconds["end"] - origin if "end" in seconds else start + seconds["duration"]
    _refuse_any(end < start, "a contact ends before it starts", rows)
    return ends, labels, start, end


def _refuse_any(bad: Array, problem: str, rows: list[tuple[int, Cells]]) -> None:
    if bad.any():
        line, cells = rows[bad.argmax()]
        raise FileProblem(f"{problem} in {cells!r:.80}", line)


def _unit_in(heading: str) -> str | None:
    """Find the unit that a heading such as ``duration_min`` gives."""
    for unit, spellings in _UNIT_WORDS.items():
        if any(re.fullmatch(spellings, word) for word in words(heading)):
            return unit
    return None


def _role(heading: str) -> str | None:
    """Say which kind of time a heading names, if any."""
    general = "|".join([_CLOCK_WORDS, "in|at|contact", *_UNIT_WORDS.values()])
    rest = " ".join(word for word in words(heading) if not re.fullmatch(general, word))
    for role, spellings in _ROLE_WORDS.items():
        if re.fullmatch(rf"({spellings})(time|date)?", rest):
            return role
    if not rest and simplified(heading) in SECONDS:
        return "duration"
    is_clock = any(re.fullmatch(_CLOCK_WORDS, word) for word in words(heading))
    return "time" if not rest and (is_clock or _unit_in(heading)) else None


def _by_names(table: Table, notes: list[str]) -> dict[str, int]:
    """Choose the columns by their headings, or ask."""
    pairs = _node_columns.named_pairs(table.names)
    pairs.sort(key=lambda pair: table.keys[pair[0]] == "from")  # which may be a time
    roles = {i: _role(name) for i, name in enumerate(table.names) if table.keys[i]}
    others = [i for i, role in roles.items() if role is None]
    people = pairs[0] if pairs else others[:2]
    found = {
        role: [i for i in roles if roles[i] == role and i not in people]
        for role in ("time", *_ROLE_WORDS)
    }
    times, starts = found["time"], found["start"] or found["time"]
    timings = [{"start": i, "end": j} for i in starts for j in found["end"]]
    timings = timings or [{"start": i, "duration": j} for i in starts for j in found["duration"]]
    timings = timings or [{"time": i} for i in times]
    if len(people) < 2 or not timings:
        raise FileProblem(
            f"its headings {table.names!r:.120} do not show two people and when they met; pass "
            "columns={'source': ..., 'target': ..., 'start': ..., 'end': ...}, "
            "or with 'duration' for 'end', or with 'time' for both",
            table.header_line,
        )
    layouts = [{"source": people[0], "target": people[1]} | timing for timing in timings]
    # A further time may be the day to which the start belongs.
    if len(layouts) > 1 or (times and found["start"]) or (not pairs and len(others) > 2):
        raise _question(table, layouts)
    if times and "start" in layouts[0]:
        notes.append(f"{table.names[times[0]]!r} was taken as each contact's start")
    return layouts[0]


def _by_values(table: Table, notes: list[str]) -> dict[str, int]:
    """Recognise SocioPatterns' ``t i j`` and ``i j t`` by the clock's steps, or ask."""
    time_first = {"time": 0, "source": 1, "target": 2}
    time_last = {"source": 0, "target": 1, "time": 2}

    def ticks(cells: Cells) -> bool:
        return all(map(str.isdecimal, cells)) and _is_sensor_clock(np.array(cells, float))

    ticking = [i for i in range(min(table.width, 4)) if ticks(table.column(i))]
    fourth_is_time = table.width > 3 and table.kinds[3] in (Kind.WHOLE, Kind.NUMBER, Kind.TIME)
    # In "start end i j", the second column never falls below the first.
    if ticking == [0] and not (fourth_is_time and _node_columns.is_span(table, (0, 1))):
        notes.append("its columns were taken as a time and two people")
        return time_first
    if ticking == [2] and not fourth_is_time:
        notes.append("its columns were taken as two people and a time")
        return time_last
    spells = [
        {"source": 0, "target": 1, "start": 2, "end": 3},
        {"start": 0, "end": 1, "source": 2, "target": 3},
        {"source": 0, "target": 1, "start": 2, "duration": 3},
    ]
    records = [time_first, time_last]
    raise _question(table, spells + records if fourth_is_time else records)


def _question(table: Table, layouts: list[dict[str, int]]) -> Question:
    choices = []
    for layout in layouts:
        columns = _node_columns.as_argument(table, tuple(layout.values()))
        choices.append(Choice({"columns": dict(zip(layout, columns, strict=True))}))
    doubt = "it does not show which columns hold the people and the times"
    return Question(doubt, choices, table.first_line)


def _is_sensor_clock(times: Array) -> bool:
    """Say whether times are never less than 20 apart, and mostly a multiple of that."""
    steps = np.diff(np.unique(times))
    return min(steps, default=0) == SENSOR_SECONDS and np.mean(steps % SENSOR_SECONDS == 0) > 0.9


def _guess_unit(role: str, numbers: Array, notes: list[str]) -> str:
    if role != "time" or not _is_sensor_clock(numbers):
        choices = [Choice({"unit": unit}) for unit in SECONDS]
        raise Question(f"it does not show the unit of the {role}", choices)
    assumption = "its times step by 20, so they were taken as seconds"
    notes.append(Guess(assumption, "unit= if they are not"))
    return "seconds"


def _guess_record(seconds: Array, notes: list[str]) -> float:
    if not _is_sensor_clock(seconds):
        step = min(np.diff(np.unique(seconds)), default=SENSOR_SECONDS)
        choice = Choice({"record_seconds": float(f"{step:.12g}")}, "a row lasts that long")
        raise Question("it does not show how long each row's contact lasts", [choice])
    assumed = "each row was taken as the 20 seconds up to its time, as SocioPatterns records them"
    notes.append(Guess(assumed, "record_seconds= for another length"))
    return SENSOR_SECONDS


def _moments(cells: list[Cell], dayfirst: bool | None) -> Array:
    """Read dates with times of day, as seconds from the first."""
    if not cells:
        return np.empty(0)
    days = dates([Cell(_CLOCK.sub("", text), line) for text, line in cells], dayfirst)
    stamps, zoned = [], set()
    for day, (text, line) in zip(days.astype(str), cells, strict=True):
        clock = _CLOCK.search(text)
        time = _TIME_OF_DAY.fullmatch(clock[1] if clock else "00:00")
        zoned.add(bool(time and time[1]))
        if len(zoned) > 1 and time:
            raise FileProblem("some times have a time zone, and some have none", line)
        stamps.append(f"{day} {time[0]}" if time else "")
    moments = pd.to_datetime(stamps, format="mixed", utc=True, errors="coerce")
    if moments.hasnans:
        text, line = cells[moments.isna().argmax()]
        raise FileProblem(f"expected a time such as 2020-03-31 14:05:00, got {text!r:.40}", line)
    return (moments - moments.min()).total_seconds().to_numpy()
