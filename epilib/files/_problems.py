"""How a reader refuses a file, and tells of what it assumed."""

import csv
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class FileProblem(ValueError):
    """Something wrong with a file, at a line if there is one to blame."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


@contextmanager
def reporting(path: str | os.PathLike[str]) -> Iterator[list[str]]:
    """Put the file's name in any error, and give the notes gathered in one warning."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name, got {path!r:.80}")
    notes: list[str] = []
    try:
        yield notes
    except (ValueError, csv.Error) as error:
        where = f", line {error.line}" if isinstance(error, FileProblem) and error.line else ""
        context = f" ({'; '.join(notes)})" if notes else ""  # a guess may be the real cause
        raise ValueError(f"{os.fspath(path)}{where}: {error}{context}") from None
    if notes:
        warnings.warn(f"{Path(path).name}: {'; '.join(notes)}", stacklevel=4)
