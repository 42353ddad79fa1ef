"""How a reader refuses a file, asks about it, and tells of what it assumed."""

import csv
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")
_MOST_CHOICES = 4
_MOST_TRIALS = 16
_TRIED_UP_TO = 5_000_000  # characters; trying each choice on more would delay the question


class FileProblem(ValueError):
    """Something wrong with a file, at a line if there is one to blame."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


class Guess(str):
    """A note of what was assumed, and of the `arguments` to pass if that is wrong."""

    assumption: str

    def __new__(cls, assumption: str, arguments: object = None) -> "Guess":
        note = super().__new__(cls, f"{assumption} (pass {arguments})" if arguments else assumption)
        note.assumption = assumption
        return note


class Choice(NamedTuple):
    """One way to read a file: the reader's arguments, and when they are the right ones."""

    arguments: dict[str, Any]
    condition: str = ""

    def __str__(self) -> str:
        code = ", ".join(f"{name}={value!r}" for name, value in self.arguments.items())
        return f"{code} if {self.condition}" if self.condition else code


class Question(FileProblem):
    """A file that can be read in more than one way. The likeliest choice comes first."""

    def __init__(self, doubt: str, choices: Sequence[Choice], line: int | None = None) -> None:
        offer = ", or ".join(map(str, choices[:_MOST_CHOICES]))
        super().__init__(f"{doubt}; pass {offer}" if choices else doubt, line)
        self.doubt, self.choices = doubt, choices


def read_or_ask(read: Callable[..., Result], notes: list[str], size: int = 0) -> Result:
    """Call ``read(notes)``. If it has a question, try each choice before offering it.

    A choice that fails is not offered, and one that raises a second question is completed. They
    are offered untried if the `size` of the text, in characters, is very large.
    """
    try:
        return read(notes)
    except Question as error:
        if size >= _TRIED_UP_TO:
            raise
        question = error
    waiting, working = list(question.choices), list[Choice]()
    failure: ValueError = question
    for _ in range(_MOST_TRIALS):
        if not waiting or len(working) == _MOST_CHOICES:
            break
        choice = waiting.pop(0)
        try:
            read([], **choice.arguments)
        except Question as further:
            waiting[:0] = [_both(choice, other) for other in further.choices]
        except ValueError as error:
            failure = error
        else:
            if all(choice.arguments != other.arguments for other in working):
                working.append(choice)
    if not working and failure is not question:
        raise failure
    raise Question(question.doubt, working, question.line)


def _both(first: Choice, second: Choice) -> Choice:
    replaced = first.arguments.keys() <= second.arguments.keys()
    conditions = [second.condition] if replaced else [first.condition, second.condition]
    return Choice(first.arguments | second.arguments, " and ".join(filter(None, conditions)))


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
        # A guess may be the real cause. Its advice is left out, since it has not been tried.
        facts = [n.assumption if isinstance(n, Guess) else n for n in dict.fromkeys(notes)]
        context = f" ({'; '.join(facts)})" if notes else ""
        raise ValueError(f"{os.fspath(path)}{where}: {error}{context}") from None
    if notes:
        warnings.warn(f"{Path(path).name}: {'; '.join(dict.fromkeys(notes))}", stacklevel=4)
