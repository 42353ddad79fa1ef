"""Running a student's code under watch, so that an error or an endless loop becomes a hint."""

import ctypes
import io
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from numba.core.event import Listener, install_listener

from ._report import Curves, Report, in_ascii, unwritten

_PATIENCE = 12  # code that waits uses no CPU time, so it gets this many timeouts by the clock
_LABELS = (
    "It ran on nodes numbered 0, 1, 2, ..., and these are not. Do you use a node's label as a "
    "position, or a position as a label?"
)


class Mistake(Exception):
    """Ends a check. Its arguments are the hints, and `uses` the earlier steps that bear on it."""

    def __init__(
        self, *hints: str, curves: Curves | None = None, uses: tuple[int, ...] = ()
    ) -> None:
        super().__init__(*hints)
        self.curves, self.uses = curves, uses


class Unwritten(Mistake):
    """Ends a check of something that the student has not begun."""


class _Stop(BaseException):
    """Raised inside code that has run for too long."""


class _FirstLines(io.TextIOBase):
    """Keeps the start of what is printed, since a stray print() repeats thousands of times."""

    kept = ""

    def write(self, text: str) -> int:
        self.kept += text[: 1000 - len(self.kept)]
        return len(text)

    def __str__(self) -> str:
        return "\n".join(self.kept.splitlines()[:8]).rstrip()


class Watch(Listener):
    """Calls the student's code, and remembers what it is doing in case it never returns."""

    def __init__(self) -> None:
        self.doing, self.stopped, self.calling, self.compiling = "", False, False, 0
        self._restart()

    def _restart(self) -> None:
        self.since = time.process_time(), time.monotonic()

    def on_start(self, _: Any) -> None:
        """Stop the clock while numba compiles, which can take longer than any run."""
        self.compiling += 1

    def on_end(self, _: Any) -> None:
        """Start it afresh."""
        self._restart()
        self.compiling -= 1

    def overdue(self, timeout: float) -> bool:
        """Say whether this call has had its CPU time, which a busy machine does not use up."""
        if not self.calling or self.compiling:
            return False
        cpu, clock = self.since
        return time.process_time() - cpu > timeout or time.monotonic() - clock > _PATIENCE * timeout

    def __call__(self, doing: str, function: Callable[..., Any], *args: Any) -> Any:
        """Return ``function(*args)``, turning any error into a hint."""
        if self.stopped:
            raise _Stop
        self._restart()
        self.doing, self.calling = doing, True
        try:
            return function(*args)
        except NotImplementedError:
            raise Unwritten("this step, or one that it uses, is a stub.") from None
        except (Exception, SystemExit) as error:
            raise Mistake(_explain(error, doing)) from None
        finally:
            self.calling = False


def _explain(error: BaseException, doing: str) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    ours = str(Path(__file__).parent)
    theirs = [
        f for f in frames if "-packages" not in f.filename and not f.filename.startswith(ours)
    ]
    where = advice = ""
    if theirs and theirs[-1].line:
        where = f" in {theirs[-1].name}(), at `{theirs[-1].line}`"
    other_labels = "numbered from 1" in doing or "(row, column)" in doing
    if other_labels and isinstance(error, LookupError | TypeError):
        advice = _LABELS
    elif isinstance(error, NameError):
        advice = "Is a name misspelt, or has the cell that defines it not been run?"
    text = f"Your code raised {type(error).__name__} ({error!s:.200}){where}, {doing}."
    return f"{text} {advice}".strip()


def supervise(check: Callable[[Watch], str | None], timeout: float) -> Report:
    """Run a check on another thread, and end it if one call takes `timeout` CPU seconds."""
    watch, printed, overdue = Watch(), _FirstLines(), False
    outcome: Future[str | None] = Future()

    def run() -> None:
        try:
            outcome.set_result(check(watch))
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    with (
        redirect_stdout(printed),
        warnings.catch_warnings(action="ignore"),
        install_listener("numba:run_pass", watch),
    ):
        try:
            thread.start()
            while not overdue and not wait([outcome], timeout=0.05).done:
                overdue = watch.overdue(timeout)
        finally:
            _halt(thread, watch, outcome)
    try:
        if overdue:
            raise Mistake(
                f"Your code did not finish within {timeout:g} seconds, {watch.doing}. A run "
                "ends once nobody is exposed or infectious, though some stay susceptible. Print "
                "each day's counts to see whether yours get there."
            )
        return Report(True, [], outcome.result() or "", None, str(printed))
    except Unwritten as missing:
        return unwritten(str(missing), str(printed))
    except Mistake as mistake:
        hints = [in_ascii(hint) for hint in mistake.args]
        return Report(False, hints, "", mistake.curves, str(printed))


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
