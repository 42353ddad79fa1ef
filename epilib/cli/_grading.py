"""Marking a folder of starter notebooks, each in a process that is watched from here."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from threading import Event
from typing import Any

import pandas as pd
import psutil
from tqdm import tqdm

from .._engine.threads import as_finished
from .._support import checks
from .._support.disk import write_csv
from .._support.machine import cores
from ..tutor._project import STEPS

_MEMORY = 2e9  # bytes for one submission, the same on every machine
_LARGEST_COPY = 1e8  # bytes
_CHECK_FACTOR = 5  # a check runs the student's code thousands of times, so it gets longer
_CLOCK_FACTOR = 10  # for code that sleeps or waits, and so uses no CPU time
_MOST_RESTARTS = 20


def grade(folder: Path, seconds: float) -> pd.DataFrame:
    """Mark every notebook under `folder`, and write the table to its ``grades.csv``."""
    checks.positive("the time limit", seconds)
    if not folder.is_dir():
        raise ValueError(f"{folder} is not a folder")
    notebooks = [path for path in _files(folder) if _is_submission(path)]
    if not notebooks:
        raise ValueError(f"there are no notebooks in {folder}; unpack any archives first")
    target = folder / "grades.csv"
    # Find out now, and not after the marking, if it is read-only or open in Excel.
    with target.open("ab") if target.exists() else tempfile.TemporaryFile(dir=folder):
        pass

    stop = Event()
    with ThreadPoolExecutor(cores()) as pool:
        try:
            rows = [pool.submit(_row, path, folder, seconds, stop) for path in notebooks]
            # With disable=None, the bar is drawn only on a terminal.
            with tqdm(total=len(rows), unit="notebook", smoothing=0, disable=None) as bar:
                for _ in as_finished(rows):
                    bar.update()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    table = pd.DataFrame([row.result() for row in rows])
    # Excel reads a CSV file as UTF-8 only if it opens with a byte-order mark.
    write_csv(target, table, "utf-8" if table.to_csv().isascii() else "utf-8-sig")
    return table


def _files(folder: Path) -> list[Path]:
    """List the files under `folder`, but for hidden ones and Python environments."""
    found = []
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if not path.is_dir():
            found.append(path)
        elif not (path.is_symlink() or (path / "pyvenv.cfg").exists()):
            found += _files(path)
    return found


def _is_submission(path: Path) -> bool:
    left_by_report = path.parent.name == "build" and (path.parent.parent / path.name).exists()
    return path.suffix.lower() == ".ipynb" and not left_by_report


def _row(notebook: Path, folder: Path, seconds: float, stop: Event) -> dict[str, Any]:
    hints: dict[str, list[str]] = {}  # by step; a pass has none
    reasons: dict[str, str] = {}  # by cell or check
    stopped: list[str] = []
    try:
        cells = _code(notebook)
        # What has to be stopped is left out of the next attempt, so that the rest earns its marks.
        while len(hints) < len(STEPS) and len(stopped) <= _MOST_RESTARTS and not stop.is_set():
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
                _copy_neighbours(notebook, folder, Path(scratch, "work"))
                job = {"cells": cells, "skip": stopped, "parent": os.getpid()}
                events, fate = _attempt(job, Path(scratch), seconds, stop)
            for event in events:
                if "error" in event:
                    reasons.setdefault(event["place"], event["error"])
                if "hints" in event:
                    hints.setdefault(event["step"], event["hints"])
            if not events:
                raise OSError(f"Python {fate} before the first cell")
            if len(hints) < len(STEPS):
                last = events[-1]
                stopped.append(last["id"])
                reasons[last["place"]] = fate
                if "step" in last:
                    hints.setdefault(last["step"], [f"Your code {fate}."])
    except (ValueError, OSError) as error:
        reasons["The file"] = f"could not be run: {error}"
    if len(stopped) > _MOST_RESTARTS:
        reasons["Marking"] = f"gave up after {len(stopped)} attempts"
    marks = {step: int(hints.get(step) == []) for step in STEPS}
    advice = [f"{step}: {' '.join(hints[step])}" for step in STEPS if hints.get(step)]
    return {
        "file": _printable(notebook.relative_to(folder).as_posix()),
        "score": sum(marks.values()),
        **marks,
        "hints": _printable(" | ".join(advice)),
        "reason": _printable(" | ".join(f"{place} {what}" for place, what in reasons.items())),
    }


def _printable(text: str) -> str:
    """Spell out tabs, line breaks and undecodable bytes, which would break a row."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _code(notebook: Path) -> list[tuple[int, str]]:
    """Read the code cells, each with its number among all the cells."""
    try:
        cells = enumerate(json.loads(notebook.read_bytes())["cells"], start=1)
        return [(n, "".join(cell["source"])) for n, cell in cells if cell["cell_type"] == "code"]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise ValueError(f"it is not a notebook ({type(error).__name__}: {error})") from None


def _copy_neighbours(notebook: Path, folder: Path, work: Path) -> None:
    """Copy the modules and data that a notebook may need, and not the other submissions."""
    home = notebook.parent
    if home == folder:
        others = (".ipynb", ".html", ".pdf", ".zip")
        paths = [path for path in home.iterdir() if path.suffix.lower() not in others]
    else:
        paths = _files(home)
    work.mkdir()
    for path in paths:
        if path.is_file() and path.stat().st_size <= _LARGEST_COPY:
            copy = work / path.relative_to(home)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)


def _attempt(
    job: dict[str, Any], scratch: Path, seconds: float, stop: Event
) -> tuple[list[dict[str, Any]], str]:
    """Run the job until it ends or passes a limit. Return its events, and how it ended."""
    (scratch / "job.json").write_text(json.dumps(job), encoding="utf-8")
    log = scratch / "events.jsonl"
    log.touch()
    settings = {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),  # to find this same epilib
        "PYTHONHASHSEED": "0",  # so that the order of a set cannot change a mark
        "PYTHONUTF8": "1",
        "IPYTHONDIR": str(scratch),
        "MPLBACKEND": "agg",
        "OMP_NUM_THREADS": "1",  # idle threads spin, and that would count as CPU time
        "OPENBLAS_NUM_THREADS": "1",
    }
    child = psutil.Popen(
        [sys.executable, "-P", "-m", "epilib.cli._submission", str(scratch)],
        cwd=scratch / "work",
        env=os.environ | settings,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    family = {child: 0.0}  # the CPU seconds of each process that it has started
    try:
        fate = _watch(child, family, log, seconds, stop)
    finally:
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(child.pid, signal.SIGKILL)
        for process in family:
            with suppress(psutil.Error):
                process.kill()
        child.wait()
    return _events(log), fate


def _watch(
    child: psutil.Popen, family: dict[Any, float], log: Path, seconds: float, stop: Event
) -> str:
    """Wait until the child ends or must be ended, and say which."""
    place, allowed = None, 120.0  # Python's own start is not the student's to pay for
    cpu_start, clock_start = 0.0, time.monotonic()
    while child.poll() is None and not stop.wait(0.2):
        memory = 0
        with suppress(psutil.Error):
            for process in [child, *child.children(recursive=True)]:
                times = process.cpu_times()
                family[process] = times.user + times.system
                memory += process.memory_info().rss
        cpu, events = sum(family.values()), _events(log)
        if events and events[-1]["place"] != place:
            place, cpu_start, clock_start = events[-1]["place"], cpu, time.monotonic()
            allowed = seconds * (_CHECK_FACTOR if "step" in events[-1] else 1)
        if memory > _MEMORY:
            return f"was stopped for using over {_MEMORY / 1e9:g} GB of memory"
        if cpu - cpu_start > allowed:
            return f"was stopped at the time limit, {allowed:g} s of CPU time"
        if time.monotonic() - clock_start > allowed * _CLOCK_FACTOR:
            return f"was stopped at the time limit, {allowed * _CLOCK_FACTOR:g} s by the clock"
    return f"ended the process (exit status {child.returncode})"


def _events(log: Path) -> list[dict[str, Any]]:
    lines = log.read_text(encoding="utf-8").splitlines(keepends=True)
    return [json.loads(line) for line in lines if line.endswith("\n")]
