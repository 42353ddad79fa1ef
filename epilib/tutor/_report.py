"""Running a student's code safely, and telling them how it went."""

import ctypes
import io
import math
import sys
import textwrap
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numba.core.event import Listener, install_listener

_ADVICE = {
    IndexError: "Node labels need not be 0, 1, 2, ...: Dublin's start at 1 and the lattice's are "
    "pairs. Do you use a label as a position in a list?",
    KeyError: "Do you look an agent up by a number that is not its node's label? Dublin's labels "
    "start at 1 and the lattice's are pairs.",
    NameError: "Is a name misspelt, or has the cell that defines it not been run?",
    OverflowError: "Check the sign of β, and what is inside the exponential.",
}


@dataclass(frozen=True)
class Report:
    """The outcome of a check.

    Attributes
    ----------
    passed : bool
        Whether no mistake showed.
    hints : list of str
        The likely mistakes, in words. It is empty after a pass.
    """

    passed: bool
    hints: list[str]
    _remark: str = ""

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        lines = [f"✓ Passed. {self._remark}"] if self.passed else [f"✗ {h}" for h in self.hints]
        return "\n".join(textwrap.fill(line, 96, subsequent_indent="  ") for line in lines)


class Mistake(Exception):
    """Ends a check. Its arguments are the hints."""


class _Stop(BaseException):
    """Raised inside code that has run for too long."""


class _Discard(io.TextIOBase):
    def write(self, text: str) -> int:
        return len(text)


class Watch(Listener):
    """Calls the student's code, and remembers what it is doing in case it never returns."""

    def __init__(self) -> None:
        self.doing, self.since, self.stopped = "", time.monotonic(), False

    def on_start(self, _: Any) -> None:
        """Stop the clock while numba compiles, which can take longer than any run."""
        self.since = math.inf

    def on_end(self, _: Any) -> None:
        """Start it afresh."""
        self.since = time.monotonic()

    def __call__(self, doing: str, function: Callable[..., Any], *args: Any) -> Any:
        """Return ``function(*args)``, turning any error into a hint."""
        if self.stopped:
            raise _Stop
        self.doing, self.since = doing, time.monotonic()
        try:
            return function(*args)
        except NotImplementedError:
            raise Mistake("Not written yet: this step, or one that it uses, is a stub.") from None
        except (Exception, SystemExit) as error:
            raise Mistake(_explain(error, doing)) from None


def _explain(error: BaseException, doing: str) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    ours = str(Path(__file__).parent)
    theirs = [
        f for f in frames if "-packages" not in f.filename and not f.filename.startswith(ours)
    ]
    where = f" in {theirs[-1].name}(), at `{theirs[-1].line}`" if theirs and theirs[-1].line else ""
    advice = _ADVICE.get(type(error), "") if "node" in doing or type(error) is NameError else ""
    if isinstance(error, TypeError) and "tuple" in str(error):
        advice = _ADVICE[IndexError]
    text = f"Your code raised {type(error).__name__} ({error!s:.200}){where}, {doing}."
    return f"{text} {_ADVICE[OverflowError] if type(error) is OverflowError else advice}".strip()


def supervise(check: Callable[[Watch], str | None], timeout: float) -> Report:
    """Run a check on another thread, and end it if one call takes over `timeout` seconds."""
    watch = Watch()
    outcome: Future[str | None] = Future()

    def run() -> None:
        try:
            outcome.set_result(check(watch))
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    with (
        redirect_stdout(_Discard()),  # a stray print() would repeat a thousand times
        warnings.catch_warnings(action="ignore"),
        install_listener("numba:run_pass", watch),
    ):
        try:
            thread.start()
            while not wait([outcome], timeout=0.05).done:
                if time.monotonic() - watch.since > timeout:
                    hint = (
                        f"Your code did not finish within {timeout:g} seconds, {watch.doing}. Does "
                        "every countdown reach exactly zero, and does the loop stop once nobody is "
                        "exposed or infectious? Some agents stay susceptible for ever."
                    )
                    return Report(False, [hint])
        finally:
            _halt(thread, watch, outcome)
    try:
        return Report(True, [], outcome.result() or "")
    except Mistake as mistake:
        return Report(False, list(mistake.args))


def _halt(thread: threading.Thread, watch: Watch, outcome: Future[Any]) -> None:
    watch.stopped = True
    # It may land in a finaliser, where Python would print it and carry on.
    hook = sys.unraisablehook
    sys.unraisablehook = lambda event: None if event.exc_type is _Stop else hook(event)
    try:
        for _ in range(10):  # more than once, in case a bare `except:` swallows it
            if outcome.done() or not thread.is_alive():
                return
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(thread.ident or 0), ctypes.py_object(_Stop)
            )
            thread.join(0.05)
    finally:
        sys.unraisablehook = hook
