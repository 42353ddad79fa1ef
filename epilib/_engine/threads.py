"""Running tasks on threads or on an executor, with a progress bar, until done or Ctrl-C."""

import os
import queue
import sys
import threading
import warnings
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future
from contextlib import closing, suppress
from typing import Any, TypeVar

import numpy as np

from .._support.types import Array

T = TypeVar("T")
# Called as job(task, stop). Once stop[0] is set its result is not wanted, and it should return.
Job = Callable[[Any, Array], Any]
Finished = Generator[tuple[int, Any], None, None]  # each task's position and result


def run_tasks(
    job: Job, tasks: Sequence[Any], sizes: Sequence[int], workers: int, executor: Any = None
) -> list[Any]:
    """Return the job's result for each task, in order. `sizes` are the runs in each."""
    from tqdm.auto import tqdm

    finished = _on_threads(job, tasks, workers) if executor is None else _on(executor, job, tasks)
    results: list[Any] = [None] * len(tasks)
    quiet = bool(os.environ.get("TQDM_DISABLE"))  # tqdm's notebook bar does not heed it itself
    bar = tqdm(total=sum(sizes), unit="run", delay=1, leave=False, disable=quiet)
    with closing(finished), bar:
        for i, result in finished:
            results[i] = result
            bar.update(sizes[i])
    return results


def as_finished(futures: Collection[Future[T]]) -> Iterator[Future[T]]:
    """Yield each future when it is done or cancelled, heeding Ctrl-C meanwhile."""
    done: queue.SimpleQueue[Future[T]] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(done.put)
    left = len(futures)
    while left:
        with suppress(queue.Empty):  # an endless wait ignores Ctrl-C on Windows
            yield done.get(timeout=0.1)
            left -= 1


def wait_for(futures: Collection[Future[Any]]) -> None:
    """Wait until every future is done or cancelled, heeding Ctrl-C meanwhile."""
    for _ in as_finished(futures):
        pass


def interruptible(work: Callable[..., T], *args: Any) -> T:
    """Call `work` on another thread, since Ctrl-C cannot reach one that is in compiled code."""
    outcome: Future[T] = Future()
    threading.Thread(target=_fulfil, args=(outcome, work, *args), daemon=True).start()
    wait_for([outcome])
    return outcome.result()


def _fulfil(outcome: Future[T], work: Callable[..., T], *args: Any) -> None:
    try:
        outcome.set_result(work(*args))
    except BaseException as error:
        outcome.set_exception(error)


def _on_threads(job: Job, tasks: Sequence[Any], workers: int) -> Finished:
    """Use daemon threads: a ThreadPoolExecutor would hold up the exit after Ctrl-C."""
    stop = np.zeros(1, np.bool_)
    futures: dict[Future[Any], int] = {Future(): i for i in range(len(tasks))}
    waiting, lock = iter(futures), threading.Lock()

    def work() -> None:
        while not stop[0]:
            with lock:
                future = next(waiting, None)
            if future is None:
                return
            _fulfil(future, job, tasks[futures[future]], stop)

    try:
        for _ in range(min(workers, len(tasks))):
            threading.Thread(target=work, daemon=True).start()
        for future in as_finished(futures):
            yield futures[future], future.result()
    finally:
        stop[0] = True


def _on(executor: Any, job: Job, tasks: Sequence[Any]) -> Finished:
    shared: Any = job
    dask = sys.modules.get("distributed")
    client = getattr(executor, "_client", executor)
    if dask and isinstance(client, dask.Client):
        if executor is client:
            executor = client.get_executor()
        # As a task, not scattered: the scheduler can then restore it if its worker dies.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(_identity, job, pure=False)
    elif not isinstance(executor, Executor):
        raise TypeError(f"executor must be a concurrent.futures.Executor, got {executor!r}")

    stop = np.zeros(1, np.bool_)
    futures: dict[Future[Any], int] = {}
    try:
        for i, task in enumerate(tasks):
            futures[executor.submit(_call, shared, task, stop)] = i
        for future in as_finished(futures):
            yield futures[future], future.result()
    except CancelledError:  # it comes with no message
        raise ConnectionError(
            "the executor cancelled the runs before they finished: it was shut down, or the "
            "connection to its Dask scheduler was lost. The same seed will give the same runs again"
        ) from None
    finally:
        stop[0] = True
        for future in futures:
            future.cancel()


def _identity(job: Job) -> Job:
    return job


def _call(job: Job, task: Any, stop: Array) -> Any:
    return job(task, stop)
