"""Users' names: comparing them loosely, and quoting them in messages."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any


def simplified(name: str) -> str:
    """Reduce a column's name to lower-case letters and digits."""
    return re.sub(r"[\W_]+", "", folded(name))


def folded(name: str) -> str:
    """Drop a name's case and last full stop, and write each accent and wide letter one way."""
    return unicodedata.normalize("NFKC", name).casefold().removesuffix(".")


def words(name: str) -> list[str]:
    """Split a name such as ``newCases_2`` into lower-case words."""
    return re.findall(r"[^\W\d_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def counted(number: int, noun: str) -> str:
    """Write "1 row" or "2 rows"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def listed(names: Sequence[Any], most: int = 6) -> str:
    """Quote the first few of some names."""
    shown = ", ".join(f"{name!r:.60}" for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def as_written(value: Any) -> str:
    """Write a value as `str` would, or a frozen scipy distribution as the call that made it."""
    if not hasattr(value, "dist"):
        return str(value)
    given = [*map(str, value.args), *(f"{name}={x}" for name, x in value.kwds.items())]
    return f"{value.dist.name}({', '.join(given)})"
