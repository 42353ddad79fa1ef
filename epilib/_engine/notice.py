"""Telling a user that the wait is for compiling, and not a hang."""

import gc
import os
import sys
from typing import Any

from numba.core import event

MESSAGE = "epilib is compiling, as it does on the first use of each model. It takes a few seconds."


class Notice(event.Listener):
    """Listens to numba, which signals when it compiles, but not when it loads from its cache."""

    def __init__(self) -> None:
        self.said = False
        self.outermost: Any = None  # the loop being compiled; its helpers signal too
        self.was_collecting = True

    def on_start(self, signal: event.Event) -> None:
        """Speak, and pause the search for garbage, which would take a tenth of the time."""
        function = signal.data["dispatcher"]
        if self.outermost is None and str(function.py_func.__module__).startswith("epilib."):
            # Batch runs and nbval set this variable, to keep their outputs free of progress.
            if not self.said and not os.environ.get("TQDM_DISABLE"):
                self.say()
            self.outermost, self.was_collecting = function, gc.isenabled()
            gc.disable()

    def on_end(self, signal: event.Event) -> None:
        """Resume the search for garbage."""
        if signal.data["dispatcher"] is self.outermost:
            self.outermost = None
            if self.was_collecting:
                gc.enable()

    def say(self) -> None:
        """Print the message once, or in a notebook show it until the cell has finished."""
        self.said = True
        ipython = sys.modules.get("IPython")
        shell = ipython.get_ipython() if ipython else None
        if shell is None or not hasattr(shell, "kernel"):
            print(MESSAGE, file=sys.stderr)
            return
        from IPython.display import display

        shown = display({"text/plain": MESSAGE}, raw=True, display_id=True)

        def withdraw(*_: Any) -> None:
            shell.events.unregister("post_run_cell", withdraw)
            shown.update({"text/plain": ""}, raw=True)
            self.said = False

        shell.events.register("post_run_cell", withdraw)
