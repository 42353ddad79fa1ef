"""Run at the start of each batch kernel: it saves time, and keeps a report's figures."""

import gc
import os
from typing import Any

from IPython.core.getipython import get_ipython

if __name__ == "setup":  # as _runner names it; importing this file changes nothing
    # Imports and figures make many lasting objects, and at Python's own threshold of 700 a
    # notebook spends up to a tenth of its time searching them for garbage.
    gc.set_threshold(20_000)

if __name__ == "setup" and "EPILIB_REPORTING" in os.environ:
    import matplotlib
    import matplotlib.pyplot as plt

    # Any other backend would draw to a window or to nothing, so a cell may not choose one.
    shell: Any = get_ipython()
    chosen = shell.enable_matplotlib("inline")
    vars(shell)["enable_matplotlib"] = lambda gui=None: chosen
    vars(matplotlib)["use"] = vars(plt)["switch_backend"] = lambda *_, **__: None
