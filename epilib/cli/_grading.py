"""Marking a class's starter notebooks, each in a process that is watched from here."""

import codecs
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import zlib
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
from .._support.disk import write_csv, write_whole
from .._support.machine import cores
from ..tutor._project import STEPS
from ._archives import is_archive
from ._collecting import Submission, collect
from ._feedback import Marks, page, page_names

_MEMORY = 2e9  # bytes for one submission, the same on every machine
_LARGEST_COPY = 1e8  # bytes
_CHECK_FACTOR = 5  # a check runs the student's code thousands of times, so it gets longer
_CLOCK_FACTOR = 10  # for code that sleeps or waits, and so uses no CPU time
_MOST_RESTARTS = 20
_FEEDBACK = "grades_feedback"
_HEADER = b"file,score,infectiousness,"


def grade(source: Path, seconds: float) -> pd.DataFrame:
    """Mark a folder or an archive. Write the table and the feedback, and say where they are."""
    checks.positive("the time limit", seconds)
    if not (source.is_dir() or (source.is_file() and is_archive(source.name))):
        raise ValueError(f"{source} is not a folder or a zip file")
    folder = source if source.is_dir() else source.with_name(f"{source.stem}_marks")
    target = folder / "grades.csv"
    with tempfile.TemporaryDirectory() as store:
        submissions, remarks = collect(source, Path(store), ours={target.name, _FEEDBACK})
        for remark in remarks:
            print(_printable(remark), file=sys.stderr)
        if not any(submission.notebook for submission in submissions):
            raise ValueError(f"there are no notebooks in {source}")
        # Find out now, and not after the marking, if it is read-only or open in Excel.
        (folder / _FEEDBACK).mkdir(parents=True, exist_ok=True)
        with target.open("ab") if target.exists() else tempfile.TemporaryFile(dir=folder):
            pass
        marks = _mark_all(submissions, seconds)

    pages = [f"{_FEEDBACK}/{name}" for name in page_names(submissions)]
    table = pd.DataFrame(map(_row, submissions, marks, pages))
    _keep_if_not_ours(target)
    # Excel reads a CSV file as UTF-8 only if it opens with a byte-order mark.
    write_csv(target, table, "utf-8" if table.to_csv().isascii() else "utf-8-sig")
    for submission, mark, name in zip(submissions, marks, pages, strict=True):
        write_whole(folder / name, page(submission, mark))
    print("wrote", target, "and a page for each row in", folder / _FEEDBACK)
    return table


def _keep_if_not_ours(target: Path) -> None:
    """Save a copy of a grades.csv that is the teacher's own, such as a course site's list."""
    old = target.read_bytes() if target.exists() else b""
    if old and not old.removeprefix(codecs.BOM_UTF8).startswith(_HEADER):
        copy = target.with_name(f"grades_before_{zlib.crc32(old):08x}.csv")
        write_whole(copy, old)
        print("kept the grades.csv that was there as", copy)


def _mark_all(submissions: list[Submission], seconds: float) -> list[Marks]:
    stop = Event()
    with ThreadPoolExecutor(cores()) as pool:
        try:
            marks = [pool.submit(_mark, each, seconds, stop) for each in submissions]
            # With disable=None, the bar is drawn only on a terminal.
            with tqdm(total=len(marks), unit="notebook", smoothing=0, disable=None) as bar:
                for _ in as_finished(marks):
                    bar.update()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    return [mark.result() for mark in marks]


def _mark(submission: Submission, seconds: float, stop: Event) -> Marks:
    hints: dict[str, list[str]] = {}  # by step; a pass has none
    reasons: dict[str, str] = {}  # by cell or check
    loans: dict[str, list[str]] = {}  # by step, our code that it passed with
    stopped: list[str] = []
    notes = list(submission.notes)
    if submission.notebook is None:
        return Marks(hints, ["No notebook was found", *submission.problems], notes)
    try:
        cells = _code(submission.notebook)
        # What has to be stopped is left out of the next attempt, so that the rest earns its marks.
        while len(stopped) <= _MOST_RESTARTS and not stop.is_set():
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
                notes += _copy(submission.files, Path(scratch, "work"))
                job = {"cells": cells, "skip": stopped, "parent": os.getpid()}
                job |= {"hints": hints, "loans": loans}
                events, fate = _attempt(job, Path(scratch), seconds, stop)
            for event in events:
                if "error" in event:
                    reasons.setdefault(event["place"], event["error"])
                if "hints" in event:
                    hints[event["step"]] = event["hints"]
                if "loan" in event:
                    loans[event["step"]] = event["loan"]
                if "note" in event:
                    notes.append(event["note"])
            if not events:
                raise OSError(f"Python {fate} before the first cell")
            last = events[-1]
            if last["id"] == "end":
                break
            stopped.append(last["id"])
            reasons[last["place"]] = fate
            if "step" in last:
                hints.setdefault(last["step"], [f"Your code {fate}."])
    except (ValueError, OSError) as error:
        reasons["The file"] = f"could not be run: {error}"
    if len(stopped) > _MOST_RESTARTS:
        reasons["Marking"] = f"gave up after {len(stopped)} attempts"
    troubles = [f"{place} {what}" for place, what in reasons.items()]
    return Marks(hints, troubles + submission.problems, list(dict.fromkeys(notes)))


def _row(submission: Submission, marks: Marks, feedback: str) -> dict[str, Any]:
    passes = {step: int(marks.hints.get(step) == []) for step in STEPS}
    advice = [f"{step}: {' '.join(marks.hints[step])}" for step in STEPS if marks.hints.get(step)]
    return {
        "file": _printable(submission.file),
        "score": sum(passes.values()),
        **passes,
        "hints": _printable(" | ".join(advice)),
        "reason": _printable(" | ".join(marks.reasons)),
        "student": _printable(submission.student),
        "notes": _printable(" | ".join(marks.notes)),
        "feedback": feedback,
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


def _copy(files: dict[str, Path], work: Path) -> list[str]:
    """Copy the modules and data that a notebook may need. Say which were left out."""
    work.mkdir()
    notes = []
    for name, path in files.items():
        try:
            if path.stat().st_size > _LARGEST_COPY:
                notes.append(f"{name} was left out, being over {_LARGEST_COPY / 1e6:g} MB.")
                continue
            (work / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, work / name)
        except OSError as error:
            notes.append(f"{name} was left out: {error.strerror}.")
    return notes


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
