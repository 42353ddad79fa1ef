"""Testing a whole simulator on small graphs, each chosen to expose some mistakes."""

import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import networkx as nx
import numpy as np

from .. import _checks
from .._compiled import Array, Seed, key_from
from . import _evidence, _histories
from ._report import Mistake, Report, Watch, supervise

_SECONDS_A_GRAPH = 2.0  # a slow simulator gets fewer runs: that can miss a mistake, not invent one
_FEWEST_RUNS = 5
_SIGMAS = 4.5
_SPREAD = 0.55  # a bound on the standard deviation of the infections that a paired case causes


def check_simulation(f: Callable[[Any, int], Any], *, seed: Seed = 0, timeout: float = 5) -> Report:
    """Test your simulator of the CS575 handout's model, with its default disease.

    It takes a few seconds. Either rounding of the 5% passes, as do extra rows after steady
    state, and equation 1 starting from d = 0 or d = 1. Agents must all move at once.

    Parameters
    ----------
    f : callable
        ``f(graph, seed)`` takes a networkx graph and an int. It makes 5% of the nodes exposed
        and 5% infectious, and returns a row of (S, E, I, R) counts a day, from day 0 to
        steady state.
    seed : int or numpy.random.Generator, optional
        Chooses the seeds that `f` is given.
    timeout : float
        Seconds after which one call of `f` counts as never finishing.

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
    return supervise(lambda watch: examine(f, watch, rng), _checks.positive("timeout", timeout))


def examine(f: Callable[[Any, int], Any], watch: Watch, rng: np.random.Generator) -> str:
    """Raise the simulator's mistakes, the plainest first, or return a remark on passing."""
    bench = _Bench(f, watch, rng)
    bench.runs(nx.path_graph(100), "a path of 100 nodes", 3)
    alone = bench.runs(nx.empty_graph(20), "20 nodes with no edges", 250)
    crowd = bench.runs(nx.empty_graph(410), "410 nodes with no edges", 5)
    if any(counts[-1, 0] < counts[0, 0] for counts in alone + crowd):
        raise Mistake(
            "Agents were infected on a graph with no edges. Poll only a node's neighbours, in the "
            "graph that this call was given."
        )
    if all(np.count_nonzero(np.diff(counts[:, 1])) == 1 for counts in crowd):
        raise Mistake("All the exposed turn infectious on one day. Draw durations for each agent.")
    mixed = bench.runs(nx.complete_graph(20), "a complete graph of 20 nodes", 500)
    if all(np.array_equal(counts, mixed[0]) for counts in mixed):
        raise Mistake("Every run is the same. Seed your generator with the `seed` you are given.")
    if hints := _evidence.judge_isolated(alone):
        raise Mistake(*hints)
    pairs = _check_labels(bench)  # first, since wrong neighbours also bend the risk a little
    if hints := _evidence.judge_complete(mixed):
        raise Mistake(*hints)
    if excess := _excess(pairs):
        often = "often. Do recovered agents still infect?" if excess > 0 else "seldom."
        raise Mistake(
            f"A lone pair passes the infection on too {often} Are a node's neighbours found by "
            f"their labels? If all that is sound: {_evidence.EQUATION}"
        )
    bench.runs(nx.grid_2d_graph(10, 10), "the lattice, whose nodes are (row, column) pairs", 30)
    slow = " It is slow, so it got fewer runs, and a small mistake could hide." * bench.hurried
    return f"Your simulator behaves as the handout's does.{slow}"


class _Bench:
    def __init__(
        self, f: Callable[[Any, int], Any], watch: Watch, rng: np.random.Generator
    ) -> None:
        self.f, self.watch, self.rng, self.hurried = f, watch, rng, False

    def runs(self, graph: nx.Graph, name: str, count: int) -> list[Array]:
        """Run the simulator on one graph again and again, as an experiment would."""
        found: list[Array] = []
        deadline, size = time.monotonic() + _SECONDS_A_GRAPH, (len(graph), graph.size())
        for seed in self.rng.integers(2**31, size=count).tolist():
            history = self.watch(f"on {name}", self._history, graph, seed)
            if (len(graph), graph.size()) != size:
                raise Mistake(
                    "Your code adds to the graph or removes from it, which spoils the next run."
                )
            found.append(_histories.checked(history, len(graph)))
            if time.monotonic() > deadline and _FEWEST_RUNS <= len(found) < count:
                self.hurried = True
                break
        return found

    def _history(self, graph: nx.Graph, seed: int) -> Any:
        history = self.f(graph, seed)
        return list(history) if isinstance(history, Iterator) else history


def _pairs(nodes: Sequence[Hashable], order: Sequence[int] | Array) -> nx.Graph:
    graph = nx.empty_graph(nodes)
    graph.add_edges_from((nodes[a], nodes[b]) for a, b in zip(order[::2], order[1::2], strict=True))
    return graph


def _check_labels(bench: _Bench) -> Array:
    """Use isolated pairs, where each first case has one partner to infect, however it is named."""
    n, shares = 200, []
    for first in (0, 1):
        nodes, name = range(first, first + n), f"pairs of nodes numbered from {first}"
        for order in (range(n), bench.rng.permutation(n)):
            runs = bench.runs(_pairs(nodes, order), name, 20)
            shares.append(np.repeat([(c[0, 0] - c[-1, 0]) / 20 for c in runs], 20))
    if not shares[0].any():
        raise Mistake("The first cases seem to be the first or last nodes. Choose them at random.")
    for adjacent, scattered in (shares[:2], shares[2:]):
        apart = abs(scattered.mean() - adjacent.mean()) > 3 * _SPREAD * (2 / len(adjacent)) ** 0.5
        if apart and _excess(scattered) and not _excess(adjacent):
            raise Mistake(
                "How the nodes are numbered changes the spread. Are neighbours shifted by one? "
                "Some graphs number their nodes from 0 and Dublin from 1: find agents by label."
            )
    return np.concatenate(shares)


def _excess(shares: Array) -> int:
    """Say whether first cases infect their partners too often (1), too seldom (-1) or neither."""
    # The partner is itself a first case 19 times in 199.
    low, high = (180 / 199 * (1 - np.prod(1 - _evidence.profile(day))) for day in (1, 0))
    margin = _SIGMAS * _SPREAD / len(shares) ** 0.5
    return int(shares.mean() > high + margin) - int(shares.mean() < low - margin)
