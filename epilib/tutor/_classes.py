"""The checks of a student's Agent and Population classes."""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from ._histories import E, I
from ._simulation import examine
from ._watching import Mistake, Watch


def check_agent(work: Any, watch: Watch) -> str:
    """Check agents made by ``work(state, rng)``, alone and then in a population of ours."""
    rng = np.random.default_rng(0)

    def follow(state: str) -> list[str]:
        agent = work(state, rng)
        seen = [agent.state]  # and then for each day, its state after deciding and its decision
        for _ in range(30):
            agent.begin_day()
            decided = agent.next_state([])
            seen += [agent.state, decided]
            agent.state = decided
        return seen

    for state in "SEIR":
        seen = watch(f"for a lone agent that starts in {state}", follow, state)
        if seen[0] != state:
            raise Mistake(f"An agent made in the state {state!r} has the state {seen[0]!r:.40}.")
        if odd := [value for value in seen if value not in list("SEIR")]:
            raise Mistake(
                f'next_state must always return "S", "E", "I" or "R", not {odd[0]!r:.40}.'
            )
        before_deciding, after_deciding = seen[:-1:2], seen[1::2]
        if before_deciding != after_deciding:
            raise Mistake(
                "The agent changes its own state in place. It should only say what comes next, so "
                "that the population can move everyone at once."
            )

    def simulate(graph: nx.Graph, seed: int) -> list[list[int]]:
        k, own = len(graph) // 20, np.random.default_rng(seed)
        starts = own.permutation(list("E" * k + "I" * k + "S" * (len(graph) - 2 * k))).tolist()
        agents = {node: work(state, own) for node, state in zip(graph, starts, strict=True)}
        around = [(agents[node], [agents[other] for other in graph[node]]) for node in graph]
        history, states = [], starts
        while True:
            history.append([states.count(state) for state in "SEIR"])
            if _is_over(history[-1]):
                return history
            for agent in agents.values():
                agent.begin_day()
            states = [agent.next_state(neighbours) for agent, neighbours in around]
            for agent, state in zip(agents.values(), states, strict=True):
                agent.state = state

    return examine(simulate, watch, rng, what="agent")


def check_population(work: Any, watch: Watch) -> str:
    """Check populations made by ``work(graph, seed)``."""

    def simulate(graph: nx.Graph, seed: int) -> list[Any]:
        population = work(graph, seed)
        history = []
        while True:
            history.append(_as_row(population.counts()))
            if _is_over(history[-1]):
                return history
            population.step()

    remark = examine(simulate, watch, np.random.default_rng(0), what="population")
    _state_by_node(work, watch)
    return remark


def _as_row(counts: Any) -> list[Any]:
    return [counts[state] for state in "SEIR"] if isinstance(counts, Mapping) else list(counts)


def _is_over(row: list[Any]) -> bool:
    return not any(row[E : I + 1])  # a slice, since a student's row may be too short


def _state_by_node(work: Any, watch: Watch) -> None:
    graph, doing = nx.grid_2d_graph(10, 10), "listing the state of each node of the lattice"
    population = watch(doing, work, graph, 0)
    if not hasattr(population, "state_by_node"):  # only the animation needs it
        return
    before: dict[Any, str] = {}
    for _ in range(10):
        now, row = watch(doing, population.state_by_node), watch(doing, population.counts)
        if not isinstance(now, Mapping) or set(now) != set(graph):
            raise Mistake(f"state_by_node should give a dict by node label; it gave {now!r:.60}.")
        counts = _as_row(row)
        if [list(now.values()).count(state) for state in "SEIR"] != counts:
            raise Mistake('state_by_node should give "S", "E", "I" or "R", and agree with counts.')
        for node, was in before.items():
            infected = was == "S" and now[node] != "S"
            if infected and all(before[other] != "I" for other in graph[node]):
                raise Mistake(
                    "By state_by_node, a node was infected with no infectious neighbour. Is each "
                    "state paired with its own node?"
                )
        before = dict(now)
        if not _is_over(counts):
            watch(doing, population.step)
