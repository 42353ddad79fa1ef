"""What ``epilib run`` does: running several notebooks, side by side where that is safe."""

import hashlib
import json
import os
import re
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any

import psutil
from tqdm import tqdm

from .._engine.threads import wait_for
from .._support import machine
from .._support.disk import bundled, write_whole
from . import _parameters
from ._publishing import publish
from ._runner import execute, load

_NOTEBOOK_BYTES = 1.5e9  # the most that one of our notebooks needs at its default size
_LONGEST = "04_small_cavanagh_switching"


def select(numbers: Sequence[str]) -> list[Path]:
    """Find the notebooks with these numbers or names, or all, in ``./notebooks``."""
    found = sorted(Path("notebooks").glob("[0-9]*.ipynb"))
    if not found:
        raise ValueError(
            "there are no numbered notebooks in ./notebooks; `epilib init .` adds them"
        )
    chosen = []
    for number in numbers:
        wanted = Path(number).stem.zfill(2)
        named = [path for path in found if wanted in (path.stem, path.stem.partition("_")[0])]
        if not named:
            raise ValueError(
                f"no notebook {number!r}; choose from {', '.join(p.stem for p in found)}"
            )
        chosen += named
    return list(dict.fromkeys(chosen)) or found


def run(
    paths: Sequence[Path], given: Sequence[Sequence[str]], scheduler: str | None = None
) -> None:
    """Execute notebooks. Each one's files appear only once it has finished."""
    notebooks = {path.stem: load(path) for path in paths}
    known = {name: _parameters.defaults(name, notebooks[name]) for name in notebooks}
    changes = _parameters.changes(given, known)
    if scheduler:
        _check_scheduler(scheduler)
    jobs = {
        name: partial(_run_one, name, notebook, changes[name], scheduler or "")
        for name, notebook in notebooks.items()
    }
    # A notebook of the user's own may need an earlier one's files, and a changed one any memory.
    ours = {path.stem for path in bundled("notebooks").glob("*.ipynb")}
    independent = ours.issuperset(jobs) and not any(changes.values())
    # No more than the cores: more would starve the longest, which would then finish alone.
    at_once = min(machine.cores(), int(machine.free_memory() / _NOTEBOOK_BYTES), len(jobs))
    if independent and at_once > 1:
        longest_first = sorted(jobs, key=lambda name: name != _LONGEST)
        _side_by_side([jobs[name] for name in longest_first], at_once)
    else:
        for job in jobs.values():
            job()


def _side_by_side(jobs: Sequence[Callable[[], None]], at_once: int) -> None:
    """Run jobs on threads. After a failure no more start, and after Ctrl-C none goes on."""
    failed = Event()

    def attempt(job: Callable[[], None]) -> None:
        try:
            if not failed.is_set():
                job()
        except BaseException:
            failed.set()
            raise

    with ThreadPoolExecutor(at_once) as pool:
        futures = [pool.submit(attempt, job) for job in jobs]
        try:
            wait_for(futures)
        except KeyboardInterrupt:
            failed.set()
            while wait(futures, timeout=0.1).not_done:  # a kernel may be only just starting
                for kernel in psutil.Process().children(recursive=True):
                    with suppress(psutil.Error):
                        kernel.kill()
            raise
    for future in futures:
        future.result()


def _run_one(name: str, notebook: Any, changes: dict[str, Any], scheduler: str) -> None:
    build, figures, started = Path("build"), Path("figures"), time.monotonic()
    if changes:
        build = build / _folder_for(changes)
        figures = build / "figures"
        write_whole(build / "parameters.json", json.dumps(changes, indent=1).encode())
    aside = build / "without-downloads" / name
    with tempfile.TemporaryDirectory() as staging:
        variables = {"EPILIB_FIGURES": staging, "EPILIB_SCHEDULER": scheduler}
        # The matrices are small, and idle threads of linear algebra spin on cores that runs need.
        variables["OPENBLAS_NUM_THREADS"] = os.environ.get("OPENBLAS_NUM_THREADS", "1")
        execute(name, notebook, changes, build / f"{name}.ipynb", variables)
        written, held = publish(Path(staging, name), figures / name, aside)
    report = f"{name}: {written} files in {figures / name} ({time.monotonic() - started:.0f} s)"
    if held:
        report += (
            f"\n  {held} more, made without a download, are in {aside}; `epilib data` fetches it"
        )
    tqdm.write(report)


def _folder_for(changes: Mapping[str, Any]) -> str:
    """Name a folder that is readable, safe on any system, and distinct for distinct values."""
    text = ",".join(f"{name}={value}" for name, value in sorted(changes.items()))
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:6]
    return f"{re.sub(r'[^A-Za-z0-9_.=,]+', '-', text)[:40]}-{digest}"


def _check_scheduler(address: str) -> None:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--scheduler needs Dask: pip install ".[cluster]"') from None
    with Client(address, timeout=5, set_as_default=False) as client:
        if not client.nthreads():
            print(f"The scheduler at {address} has no workers yet; the runs will wait for one.")
