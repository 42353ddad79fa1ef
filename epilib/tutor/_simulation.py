"""Testing a whole simulator on small graphs, each chosen to expose some mistakes."""

import os
import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache
from typing import Any

import networkx as nx
import numpy as np
from numpy.random import Generator

from .._engine.draws import key_from
from .._support import checks
from .._support.types import Array, Seed
from . import _comparison, _evidence, _histories
from ._histories import E, I, R, S
from ._report import Report
from ._watching import Mistake, Watch, supervise

Simulator = Callable[[Any, int], Any]
_SIGMAS = 4.5
_SPREAD = 0.55  # a bound on the standard deviation of the infections that a paired case causes
_ALONE, _MIXED = "20 nodes with no edges", "a complete graph of 20 nodes"
# By what is checked: the steps beyond 1 and 2 that it builds on, and what to do if they pass.
_NEXT = {
    "agent": ((), "print what one agent is given, draws and counts each day"),
    "population": ((3,), "look at how step 4 makes, links and moves its agents"),
    "simulator": ((3, 4), "look at what step 5 passes on and records"),
}


def check_simulation(f: Callable[[Any, int], Any], *, seed: Seed = 0, timeout: float = 5) -> Report:
    """Test your simulator of the CS575 handout's model, with its default disease.

    It makes about 3,700 runs, in about ten seconds. Either rounding of the 5% passes, as do extra
    rows after steady state, and equation 1 starting from d = 0 or d = 1. Agents must all move at
    once. As a test, write ``assert check_simulation(simulate)``.

    Parameters
    ----------
    f : callable
        ``f(graph, seed)`` takes a networkx graph and an int. It makes 5% of the nodes exposed
        and 5% infectious, and returns a row of (S, E, I, R) counts a day, from day 0 to
        steady state.
    seed : int or numpy.random.Generator, optional
        Chooses the seeds that `f` is given.
    timeout : float
        Seconds of CPU time after which one call of `f` counts as never finishing.

    Returns
    -------
    Report

    Examples
    --------
    >>> check_simulation(lambda graph, seed: None).passed
    False
    """
    if not callable(f):
        raise TypeError(f"f must be your function itself, not the result of a call; got {f!r:.60}")
    rng = np.random.default_rng(key_from(seed))
    timeout = checks.positive("timeout", timeout)
    report = supervise(lambda watch: examine(f, watch, rng, effort=1), timeout)
    if not report and "pytest" in sys.modules and "PYTEST_CURRENT_TEST" in os.environ:
        # pytest shortens the line of a failed assert, but shows all that is printed.
        print(report, file=sys.stderr)
    return report


@cache
def _graphs() -> dict[str, tuple[nx.Graph, int]]:
    """Return the graphs on which runs are compared, and the number of runs on each.

    5% of each is a whole number, so that rounding plays no part.
    """
    crowded = nx.convert_node_labels_to_integers(nx.barabasi_albert_graph(400, 7, seed=0), 1)
    return {
        _ALONE: (nx.empty_graph(20), 800),
        _MIXED: (nx.complete_graph(20), 2000),
        "a star of 20 nodes (a hub and its leaves)": (nx.star_graph(19), 400),
        "a complete graph of 100 nodes": (nx.complete_graph(100), 60),
        "a scale-free graph of 100 nodes": (nx.barabasi_albert_graph(100, 2, seed=0), 200),
        "a scale-free graph of 400 nodes, numbered from 1": (crowded, 16),
        "the lattice, whose nodes are (row, column) pairs": (nx.grid_2d_graph(10, 10), 120),
    }


def examine(
    f: Simulator, watch: Watch, rng: Generator, effort: float = 0.25, what: str = "simulator"
) -> str:
    """Raise the simulator's mistakes, the plainest first, or return a remark on passing.

    `effort` is the share of the full number of runs to make.
    """
    bench = _Bench(f, watch, rng)
    try:
        _check_basics(bench)
        readings, sparse = list(_comparison.READINGS), []
        for name, (graph, count) in _graphs().items():
            runs = bench.runs(graph.copy(), name, round(effort * count))
            if name == _ALONE:
                _evidence.judge_isolated(runs)
            if name == _MIXED:
                _evidence.judge_complete(runs)
            readings = _comparison.compare(runs, graph, name, readings)
            if name == _ALONE:
                vague = _check_labels(bench)  # now, since wrong neighbours also bend the risk
            if len(graph) >= 100 and nx.density(graph) < 1:
                sparse.append((runs, graph))
        _comparison.compare_spared(sparse, readings)
        if vague:
            raise Mistake(vague, uses=(1, 2))
    except Mistake as mistake:
        if mistake.uses:
            built_on, otherwise = _NEXT[what]
            *others, last = map(str, mistake.uses + built_on)
            steps = f"{', '.join(others)} or {last}" if others else last
            mistake.args += (f"If step {steps} fails, mend it first. If not, {otherwise}.",)
        raise
    return f"Your {what} follows the model's rules."


class _Bench:
    """Runs the simulator, and checks what must hold in every run."""

    def __init__(self, f: Simulator, watch: Watch, rng: Generator) -> None:
        self.f, self.watch, self.rng = f, watch, rng

    def runs(self, graph: nx.Graph, name: str, count: int) -> list[Array]:
        """Run the simulator on one graph again and again, as an experiment would."""
        found, size = [], (len(graph), graph.size())
        for seed in self.rng.integers(2**31, size=count).tolist():
            history = self.watch(f"on {name}", self._history, graph, seed)
            if (len(graph), graph.size()) != size:
                raise Mistake(
                    "Your code adds to the graph or removes from it, which spoils the next run."
                )
            found.append(_histories.checked(history, len(graph)))
        return found

    def _history(self, graph: nx.Graph, seed: int) -> Any:
        history = self.f(graph, seed)
        return list(history) if isinstance(history, Iterator) else history


def _check_basics(bench: _Bench) -> None:
    bench.runs(nx.path_graph(100), "a path of 100 nodes", 3)
    crowd = bench.runs(nx.empty_graph(410), "410 nodes with no edges", 5)
    if any(counts[-1, S] < counts[0, S] for counts in crowd):
        raise Mistake(
            "Agents were infected on a graph with no edges. Only a neighbour, in the graph that "
            "this call was given, can infect a node."
        )
    independent = "There should be an independent duration for each agent."
    if all(np.count_nonzero(np.diff(counts[:, E])) == 1 for counts in crowd):
        raise Mistake(f"All the exposed turn infectious on one day. {independent}", uses=(2,))
    if all(np.array_equal(counts, crowd[0]) for counts in crowd):
        raise Mistake("Every run is the same. Each `seed` should give a different one.")
    days = [np.argmax(counts[:, R] > 0) for counts in crowd]
    together = all(run[day, R] >= run[0, I] for run, day in zip(crowd, days, strict=True))
    if together and len(set(days)) > 1:
        raise Mistake(f"All who start infectious recover on one day. {independent}", uses=(2,))


def _pairs(nodes: Sequence[Hashable], order: Sequence[int] | Array) -> nx.Graph:
    graph = nx.empty_graph(nodes)
    graph.add_edges_from((nodes[a], nodes[b]) for a, b in zip(order[::2], order[1::2], strict=True))
    return graph


def _check_labels(bench: _Bench) -> str:
    """Use isolated pairs, where each first case has one partner to infect, however it is named.

    A difference with no clear cause is returned, since a later graph may explain it better.
    """
    n, first_cases = 200, 20

    def shares(first: int, order: Sequence[int] | Array) -> Array:
        """Return, for each first case, the share of its run's first cases who infected someone."""
        graph = _pairs(range(first, first + n), order)
        runs = bench.runs(graph, f"pairs of nodes numbered from {first}", 20)
        infected = np.array([counts[0, S] - counts[-1, S] for counts in runs])
        return np.repeat(infected / first_cases, first_cases)

    trials = []
    for first in (0, 1):
        shuffled = bench.rng.permutation(n)
        trials.append((shares(first, range(n)), shares(first, shuffled)))
    adjacent, scattered = trials[0]
    if not adjacent.any() and scattered.mean() > 0.1:
        raise Mistake("The first cases seem to be consecutive nodes. Choose them at random.")
    vague = ""
    for adjacent, scattered in trials:
        gap = scattered.mean() - adjacent.mean()
        apart = abs(gap) > 3 * _SPREAD * (2 / len(adjacent)) ** 0.5
        if apart and _excess(scattered) and not _excess(adjacent):
            # Only wrong neighbours let a chain of cases form, and so add to what pairs allow.
            if gap > 3 * np.sqrt((scattered.var() + adjacent.var()) / 20):
                raise Mistake(
                    "How the nodes are numbered changes the spread, as if neighbours were shifted "
                    "by one. Find each agent by its node's label (step 4)."
                )
            vague = f"On separate pairs of nodes, too {'many' if gap > 0 else 'few'} are infected."
    return vague


def _excess(shares: Array) -> int:
    """Say whether first cases infect their partners too often (1), too seldom (-1) or neither."""
    # The partner is itself a first case 19 times in 199.
    low, high = (180 / 199 * (1 - np.prod(1 - _evidence.profile(day))) for day in (1, 0))
    margin = _SIGMAS * _SPREAD / len(shares) ** 0.5
    return int(shares.mean() > high + margin) - int(shares.mean() < low - margin)
