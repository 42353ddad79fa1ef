"""Timed contacts: a row for each spell, or for each record of a sensor."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._support.text import listed, simplified, words
from ..._support.types import Array
from ..common._cells import CLOCK, Cell, Kind, amounts, dates
from ..common._headings import has, is_just
from ..common._problems import FileProblem, Question
from ..common._table import Cells, Table
from . import _node_columns
from ._edge_rows import Rows
from ._node_columns import SENSOR_SECONDS

Columns = Mapping[str, int | str]
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "milliseconds": 0.001}
TIMINGS = (["time"], ["start", "end"], ["start", "duration"])
ROLES = (
    "columns={'source': ..., 'target': ..., 'start': ..., 'end': ...}, "
    "or with 'duration' for 'end', or with 'time' for both"
)

_WHICH = "it does not show which columns hold the people and the times"
_DECADE = 3652 * SECONDS["days"]
_MANY_TICKS = 30  # enough steps of 20 to be sure of SocioPatterns' sensors
_LENGTH = re.compile(r"(\d+ days?,? )?\d+:\d\d:\d\d(\.\d+)?")  # as spreadsheets and pandas write
_TIME_OF_DAY = re.compile(
    r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)? ?(Z|UTC|[-+]\d\d(?::?\d\d)?)?", re.I
)


def parse(
    table: Table,
    notes: list[str],
    columns: Columns | None,
    unit: str | None,
    record_seconds: float | None,
    dayfirst: bool | None,
) -> tuple[Array, pd.Index, Array, Array]:
    """Return each row's two node numbers, the labels, and each row's start and end in seconds."""
    if not table.sample or table.width < 3:
        raise FileProblem("it holds no rows with two people and a time")
    if columns:
        place = {role: table.position(column) for role, column in columns.items()}
        if len(set(place.values())) < len(place):
            raise FileProblem(f"columns must all be different, got {columns!r}")
    elif any(key and not key.isdecimal() for key in table.keys):
        place = _by_names(table, notes)
    else:
        place = _by_values(table)
    if table.kinds[0] is Kind.TEXT:
        table = replace(table, hash_labels=True)
    people = Rows(table, (place.pop("source"), place.pop("target")))
    _node_columns.check(table, people.pair, notes)
    ends, labels = people.numbered(people.read()[0], notes)
    rows = list(table.rows())
    _refuse_any(ends.min(axis=1) < 0, "a person is missing", rows)

    cells = {role: [Cell(row[i], line) for line, row in rows] for role, i in place.items()}
    is_ours = sorted(filter(None, table.keys)) == ["end", "source", "start", "target"]
    dated = [role for role in place if role != "duration" and table.kinds[place[role]] is Kind.TIME]
    if len(dated) == 1 and "end" in place:
        raise FileProblem("the start and the end must both be dates, or both be numbers")
    moments = _moments([cell for role in dated for cell in cells[role]], dayfirst, notes)
    seconds = dict(zip(dated, moments.reshape(len(dated), len(rows)), strict=True))
    for role in [role for role in place if role not in dated]:
        if all(_LENGTH.fullmatch(text) for text, _ in cells[role]):
            seconds[role] = pd.to_timedelta([c.text for c in cells[role]]).total_seconds().values
            continue
        numbers = amounts(cells[role], f"the {role}")
        heading = table.names[place[role]] if table.names else ""
        shown = next((each for each in SECONDS if has(heading, each)), None)
        if shown and unit and shown != unit:
            notes.append(f"the {role} was read in {shown}, as its heading says")
        # The table that Contacts takes is in days, but a million must be a computer's clock.
        its_unit = shown or unit or ("days" if is_ours and numbers.max() < 1e6 else None)
        if not (its_unit or (role == "time" and _is_sensor_clock(numbers))):
            argument = f"unit=... with one of {listed(list(SECONDS))}"
            raise Question(f"it does not show the unit of the {role}", argument)
        seconds[role] = numbers * SECONDS[its_unit or "seconds"]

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
    if (end - start).min() > _DECADE:
        raise Question("every contact would last over ten years", f"unit=..., or {ROLES}")
    if (end - start).max() > _DECADE:
        notes.append(f"the contact on line {rows[(end - start).argmax()][0]} lasts over ten years")
    return ends, labels, start, end


def _refuse_any(bad: Array, problem: str, rows: list[tuple[int, Cells]]) -> None:
    if bad.any():
        line, cells = rows[bad.argmax()]
        raise FileProblem(f"{problem} in {cells!r:.80}", line)


def _role(heading: str) -> str | None:
    """Say which kind of time a heading names, if any."""
    general = [word for word in words(heading) if is_just(word, "clock", *SECONDS)]
    rest = [word for word in words(heading) if word not in [*general, "in", "at", "contact"]]
    if len(rest) == 1:
        return next((role for role in ("start", "end", "duration") if is_just(rest[0], role)), None)
    if simplified(heading) in SECONDS:
        return "duration"
    return "time" if general and not rest else None


def _by_names(table: Table, notes: list[str]) -> dict[str, int]:
    """Choose the columns by their headings, or ask."""
    pairs = _node_columns.named_pairs(table.names)
    pairs.sort(key=lambda pair: table.keys[pair[0]] == "from")  # which may be a time
    roles = {i: _role(name) for i, name in enumerate(table.names) if table.keys[i]}
    people = pairs[0] if pairs else [i for i, role in roles.items() if role is None]
    timing = [(role, i) for i, role in roles.items() if role and i not in people]
    if "end" in dict(timing):
        timing = [(role, i) for role, i in timing if role != "duration"]
    place = dict(timing)
    if len(place) == 2 and "time" in place and "start" not in place:
        place["start"] = place.pop("time")
        notes.append(f"{table.names[place['start']]!r} was taken as each contact's start")
    # A further time may be the day to which the start belongs.
    if len(people) != 2 or len(place) < len(timing) or set(place) not in map(set, TIMINGS):
        raise Question(_WHICH, ROLES, table.first_line)
    return {"source": people[0], "target": people[1]} | place


def _by_values(table: Table) -> dict[str, int]:
    """Recognise KONECT's ``i j weight t``, and SocioPatterns' ``t i j`` and ``i j t``, or ask."""

    def ticks(cells: Cells) -> bool:
        return all(map(str.isdecimal, cells)) and _is_sensor_clock(np.array(cells, float))

    if re.match(r"\s*%\s*a?sym\b", table.text) and table.width == 4:
        return {"source": 0, "target": 1, "time": 3}
    ticking = [i for i in range(min(table.width, 4)) if ticks(table.column(i))]
    fourth_is_time = table.width > 3 and table.kinds[3] in (Kind.WHOLE, Kind.NUMBER, Kind.TIME)
    # In "start end i j", the second column never falls below the first.
    if ticking == [0] and not (fourth_is_time and _node_columns.is_span(table, (0, 1))):
        return {"time": 0, "source": 1, "target": 2}
    if ticking == [2] and not fourth_is_time:
        return {"source": 0, "target": 1, "time": 2}
    raise Question(_WHICH, ROLES, table.first_line)


def _is_sensor_clock(times: Array) -> bool:
    """Say whether times mostly step by a multiple of 20. A few sensors may be out of phase."""
    steps = np.diff(np.unique(times))
    return SENSOR_SECONDS in steps and np.mean(steps % SENSOR_SECONDS == 0) > 0.9


def _guess_record(seconds: Array, notes: list[str]) -> float:
    steps = pd.Series(np.diff(np.unique(seconds))).round(6)
    if not _is_sensor_clock(seconds):
        usual = listed(steps.value_counts().index[:3].tolist()) or "unknown"
        argument = f"record_seconds=...; the commonest steps, in seconds, are {usual}"
        raise Question("it does not show how long each row's contact lasts", argument)
    if len(steps) < _MANY_TICKS or steps.min() < SENSOR_SECONDS:
        advice = "pass unit= and record_seconds= if not"
        notes.append(f"each row was taken as SocioPatterns' 20 seconds up to its time ({advice})")
    return SENSOR_SECONDS


def _moments(cells: list[Cell], dayfirst: bool | None, notes: list[str]) -> Array:
    """Read dates with times of day, as seconds from the first."""
    if not cells:
        return np.empty(0)
    days = dates([Cell(CLOCK.sub("", text), line) for text, line in cells], dayfirst, notes)
    stamps, zoned = [], set()
    for day, (text, line) in zip(days.astype(str), cells, strict=True):
        clock = CLOCK.search(text)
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
