"""Cutting an experiment into tasks."""

import itertools
import math
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Any

import numpy as np

from .._runs import Runs, joined, summarise
from .._support import checks
from .._support.machine import cores, free_memory
from .._support.types import Array, NetworkLike, Seed
from ..models._base import Model, Runner, run_keys
from ..networks._contacts import untimed
from ..networks._network import Network
from .threads import run_tasks

_TASKS_A_WORKER = 16  # enough to balance the load and move the progress bar
_LARGEST_TASK = 4000  # runs
_GROUP = 200_000  # nodes and edges of fresh networks to hold at once, on each thread
_FRESH_BYTES = 200_000_000  # allowed for each thread that makes its own networks


class Job:
    """Everything that the tasks of one experiment share, so that it travels only once."""

    def __init__(self, models: list[Model], network: NetworkLike, summaries: bool) -> None:
        for model in models:
            if not isinstance(model, Model):
                raise TypeError(f"model must be a network model such as AgentSEIR(), got {model!r}")
        self.models, self.summaries = models, summaries
        self.network: NetworkLike = network if callable(network) else self._converted(network)
        self._ready: dict[int, Runner] = {}  # by setting
        if not callable(network):  # so that a bad setting is refused before any work is done
            for setting in reversed(range(len(models))):
                self._runner(setting)

    def _converted(self, network: NetworkLike) -> Any:
        for model in self.models:  # each may refuse it
            network = model._contacts(network)
        return network

    def thread_bytes(self) -> int:
        """Bound the memory that one thread needs, should an outbreak reach everyone."""
        if callable(self.network):  # its size is unknown, and making one to see may be slow
            return _FRESH_BYTES
        network = untimed(self.network)
        return 1 + 80 * network.number_of_nodes() + 24 * network.number_of_edges()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.models, self.network, self.summaries)

    def _runner(self, setting: int) -> Runner:
        """Prepare a model for the network. Only the latest is kept, as it may be large."""
        runner = self._ready.get(setting)
        if runner is None:
            runner = self.models[setting]._runner(self.network)
            self._ready = {setting: runner}
        return runner

    def __call__(self, task: tuple[range, Array], stop: Array) -> list[Any]:
        """Run some settings with some keys, and return a result for each setting."""
        settings, keys = task
        parts: dict[int, list[Runs]] = {setting: [] for setting in settings}
        if callable(self.network):
            for networks, their_keys in self._fresh_networks(keys, stop):
                for setting, part in parts.items():
                    part.append(self.models[setting]._run_each(networks, their_keys, stop))
        else:
            for setting, part in parts.items():
                runs, _ = self._runner(setting)(keys, stop, False)
                part.append(runs)
        if stop[0]:
            return []
        if self.summaries:
            return [summarise(joined(parts[i]), self.models[i]._STATES) for i in settings]
        return [joined(parts[i]) for i in settings]

    def _fresh_networks(self, keys: Array, stop: Array) -> Iterator[tuple[list[Network], Array]]:
        """Yield a network for each key, in groups that are small enough to hold."""
        group, size = [], 0
        for end, seed in enumerate((keys % 2**32).tolist(), 1):  # 32 bits suit any seed= argument
            if stop[0]:
                return
            group.append(self._converted(self.network(seed=seed)))
            network = untimed(group[-1])
            size += network.number_of_nodes() + network.number_of_edges()
            if size > _GROUP or end == len(keys):
                yield group, keys[end - len(group) : end]
                group, size = [], 0


class RiskJob(Job):
    """A job whose results are by person."""

    def __call__(self, keys: Any, stop: Array) -> Any:
        """Return how often each person was a case, and the sum of their first cases' times."""
        cases, days = totals = np.zeros((2, self.network.number_of_nodes()))
        for key in keys[:, None]:
            _, record = self._runner(0)(key, stop, True)
            if stop[0] or record is None:
                break
            log = record.log()
            opening = log.openings()
            nodes, first = np.unique(log.node[opening], return_index=True)
            cases[nodes] += 1
            days[nodes] += log.time[opening[first]]
        return totals


def count_workers(job: Job, workers: int | None, executor: Executor | None) -> int:
    """Return the number of threads to use: by default one a core, or fewer if memory is short."""
    if workers is not None and executor is not None:
        raise ValueError(f"give workers or executor, not both; got workers={workers}")
    if workers is not None:
        return checks.whole("workers", workers, 1)
    if executor is not None:
        return cores()
    # A quarter of what is free is kept for the results.
    return max(1, min(cores(), int(0.75 * free_memory() / job.thread_bytes())))


def run_job(
    job: Job, runs: int, seed: Seed, workers: int | None, executor: Executor | None
) -> list[Any]:
    """Return each task's result, by setting and then by run."""
    runs, workers = checks.whole("runs", runs, 1), count_workers(job, workers, executor)
    total = runs * len(job.models)
    checks.fits_in_memory(f"an experiment of {total:,} runs", 200 * total)
    keys = run_keys(seed, runs)
    wanted = 256 if executor is not None else _TASKS_A_WORKER * workers
    # Settings share their fresh networks, so one task takes them all if that leaves enough tasks.
    together = len(job.models) if callable(job.network) and runs >= 4 * workers else 1
    size = math.ceil(min(total / wanted, _LARGEST_TASK) / together)
    groups = [range(first, first + together) for first in range(0, len(job.models), together)]
    tasks = list(itertools.product(groups, np.array_split(keys, math.ceil(runs / size))))
    results = run_tasks(job, tasks, [together * len(k) for _, k in tasks], workers, executor)
    by_setting: list[list[Any]] = [[] for _ in job.models]
    for (settings, _), parts in zip(tasks, results, strict=True):
        for setting, part in zip(settings, parts, strict=True):
            by_setting[setting].append(part)
    return list(itertools.chain(*by_setting))
