"""Argument checks. Each error states the rule and the value received."""

import difflib
import math
import warnings
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from .machine import free_memory

MAX_DAYS = 100_000  # results hold a row a day, so a run's length needs a bound
MAX_NODES = 2**31 - 2  # node numbers and offsets are 32-bit
MAX_EDGES = 2**30 - 1


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a float if it is finite and within [low, high]."""
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        raise TypeError(f"{name} must be a number, got {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, got {value}")
    if not low <= float(value) <= high:
        raise ValueError(f"{name} must be {_between(low, high)}, got {value}")
    return float(value)


def probability(name: str, value: Any) -> float:
    """Return `value` as a float within [0, 1]."""
    return number(name, value, 0, 1)


def level(value: Any) -> float:
    """Return an interval's level as a float strictly between 0 and 1."""
    if not 0 < number("level", value) < 1:
        raise ValueError(f"level must be above 0 and below 1, such as 0.95; got {value}")
    return float(value)


def non_negative(name: str, value: Any) -> float:
    """Return `value` as a finite float of at least 0."""
    return number(name, value, 0)


def positive(name: str, value: Any) -> float:
    """Return `value` as a finite float above 0."""
    if number(name, value) <= 0:
        raise ValueError(f"{name} must be above 0, got {value}")
    return float(value)


def whole(name: str, value: Any, low: int = 0, high: float = math.inf) -> int:
    """Return `value` as an int within [low, high]."""
    if type(value) is not int and (isinstance(value, bool) or not isinstance(value, Integral)):
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be {_between(low, high)}, got {value}")
    return int(value)


def one_of(name: str, value: Any, choices: Iterable[Any]) -> None:
    """Refuse a value that is not among `choices`."""
    choices = list(choices)
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")


def flag(name: str, value: Any) -> bool | None:
    """Return True, False or None, also for 0, 1 and numpy's booleans."""
    one_of(name, value, [None, True, False])
    return None if value is None else bool(value)


def known(kind: str, names: Iterable[Any], valid: Iterable[str]) -> None:
    """Refuse an unknown name, listing the valid ones and the nearest."""
    valid = list(valid)
    for name in names:
        if name not in valid:
            near = difflib.get_close_matches(str(name), valid, n=1)
            guess = f" (did you mean {near[0]!r}?)" if near else ""
            raise ValueError(f"unknown {kind} {name!r}{guess}; valid names: {', '.join(valid)}")


def in_order(values: Iterable[Any]) -> list[Any]:
    """List some values, in the same order in every process even if they are a set.

    Python shuffles a set of text anew in each process. It leaves a set of numbers alone.
    """
    shuffled = isinstance(values, set | frozenset) and not _only_numbers(values)
    return sorted(values, key=_as_text) if shuffled else list(values)


def _only_numbers(value: Any) -> bool:
    if isinstance(value, tuple | set | frozenset):
        return all(map(_only_numbers, value))
    return isinstance(value, Real)


def _as_text(value: Any) -> str:
    return repr(in_order(value) if isinstance(value, frozenset) else value)


def not_a_set(name: str, values: Any) -> None:
    """Refuse a set where the order has a meaning."""
    if isinstance(values, set | frozenset) and len(values) > 1:
        raise TypeError(f"{name} must be a list, since their order matters; got a set")


def distribution(name: str, value: Any) -> None:
    """Warn if a frozen scipy distribution was given its shift by position, as if it were a scale.

    Anything else passes, and so does a shift of 0 or one that comes with a scale.
    """
    family: Any = getattr(value, "dist", None)
    if not hasattr(family, "numargs") or len(value.args) != family.numargs + 1:
        return
    *shapes, shift = value.args
    if "scale" in value.kwds or not isinstance(shift, Real) or shift == 0:
        return
    call = f"{family.name}({''.join(f'{shape}, ' for shape in shapes)}"
    advice = f"write {call}loc={shift}) if you mean that"
    if hasattr(family, "pdf"):  # a discrete distribution has no scale
        advice += f", or else {call}scale={shift})"
    message = f"{name}: scipy reads the last number of {call}{shift}) as a shift; {advice}"
    warnings.warn(message, stacklevel=3)


def fits_in_memory(what: str, size: float) -> None:
    """Refuse, before it starts, work that needs `size` bytes and cannot have them."""
    if size > 1e8 and size > (free := free_memory()):
        raise ValueError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free"
        )


def network_size(nodes: int, edges: int) -> None:
    """Refuse a network that is beyond the limits, or too large for the memory that is free."""
    what = f"a network of {nodes:,} nodes and {edges:,} edges"
    if nodes > MAX_NODES or edges > MAX_EDGES:
        raise ValueError(f"{what} is beyond the limit of {MAX_NODES:,} nodes, {MAX_EDGES:,} edges")
    fits_in_memory(what, 12 * nodes + 24 * edges)


def _between(low: float, high: float) -> str:
    return f"at least {low:,}" if high == math.inf else f"between {low:,} and {high:,}"
