"""Run at the start of each batch kernel, so that every figure lands in the notebook."""

import gc
from typing import Any

import matplotlib
import matplotlib.pyplot as plt
from IPython.core.getipython import get_ipython

if __name__ == "setup":  # as _runner names it; importing this file changes nothing
    # Imports and figures make many lasting objects, and at Python's own threshold of 700 a
    # notebook spends up to a tenth of its time searching them for garbage.
    gc.set_threshold(20_000)

    # Any other backend would draw to a window or to nothing, so a cell may not choose one.
    shell: Any = get_ipython()
    chosen = shell.enable_matplotlib("inline")
    vars(shell)["enable_matplotlib"] = lambda gui=None: chosen
    vars(matplotlib)["use"] = vars(plt)["switch_backend"] = lambda *_, **__: None
