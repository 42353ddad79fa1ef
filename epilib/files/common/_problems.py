"""How a reader refuses a file, asks about it, and tells of what it assumed."""

import csv
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import pandas as pd

Given: TypeAlias = str | os.PathLike[str] | pd.DataFrame
RECIPES = "For another layout, tidy it in pandas and pass the DataFrame: docs/files.md has recipes."


class FileProblem(ValueError):
    """Something wrong with a file, at a line if there is one to blame."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


class Question(FileProblem):
    """A file that can be read in more than one way, and the argument that says which."""

    def __init__(self, doubt: str, argument: str, line: int | None = None) -> None:
        super().__init__(f"{doubt}; pass {argument}", line)


@contextmanager
def showing(first_rows: Callable[[], str]) -> Iterator[None]:
    """Put a table's first rows under any question about it, and the way out under any refusal."""
    try:
        yield
    except FileProblem as problem:
        shown = [first_rows()] if isinstance(problem, Question) else []
        problem.__notes__ = [*shown, RECIPES]
        raise


@contextmanager
def reporting(path: Given) -> Iterator[list[str]]:
    """Put the file's name in any error, and give the notes gathered in one warning."""
    if not isinstance(path, str | os.PathLike | pd.DataFrame):
        raise TypeError(f"path must be a file's name or a DataFrame, got {path!r:.80}")
    name = "the DataFrame" if isinstance(path, pd.DataFrame) else os.fspath(path)
    notes: list[str] = []
    try:
        yield notes
    except (ValueError, csv.Error) as error:
        if isinstance(error, FileProblem) and (line := error.line):
            is_frame = isinstance(path, pd.DataFrame)
            name += f", row {max(line - 2, 0)}" if is_frame else f", line {line}"
        # A guess may be the real cause. Its advice is left out, so that one thing is asked.
        facts = "; ".join(re.sub(r" \(pass \w+=.*", "", note) for note in dict.fromkeys(notes))
        message = f"{name}: {error} ({facts})" if notes else f"{name}: {error}"
        raise ValueError("\n".join([message, *getattr(error, "__notes__", [])])) from None
    if notes:
        warnings.warn(f"{Path(name).name}: {'; '.join(dict.fromkeys(notes))}", stacklevel=4)
