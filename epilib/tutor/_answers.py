"""Our versions of the steps that later ones are built on. Only marking uses them."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._diseases import TABLE_2

Disease = Mapping[str, float]


def infectiousness(d: int, p1c: float, beta: float) -> float:
    odds = p1c / (1 - p1c) * math.exp(beta * (d**3 - 1))
    return odds / (1 + odds)


def draw_days(mu: float, sigma: float, rng: np.random.Generator) -> int:
    return math.ceil(rng.lognormal(mu, sigma))


class Agent:
    def __init__(self, initial_state: str, disease: Disease, rng: np.random.Generator) -> None:
        self.state, self.disease, self.rng = initial_state, disease, rng
        self._left = {
            "E": draw_days(disease["mu_exposed"], disease["sigma_exposed"], rng),
            "I": draw_days(disease["mu_infectious"], disease["sigma_infectious"], rng),
        }
        self._day, self._risk = 0, 0.0

    def begin_day(self) -> None:
        if self.state in self._left:
            self._left[self.state] -= 1
        if self.state == "I":
            self._day += 1
            self._risk = infectiousness(self._day, self.disease["p1c"], self.disease["beta"])

    def next_state(self, neighbours: Iterable["Agent"]) -> str:
        if self.state == "S":
            caught = any(n.state == "I" and self.rng.random() < n._risk for n in neighbours)
            return "E" if caught else "S"
        if self._left.get(self.state) == 0:
            return "I" if self.state == "E" else "R"
        return self.state


class Population:
    def __init__(self, graph: Any, disease: Disease, seed: Any) -> None:
        rng, k = np.random.default_rng(seed), round(len(graph) / 20)
        states = rng.permutation(list("EI" * k + "S" * (len(graph) - 2 * k))).tolist()
        agents = {node: Agent(s, disease, rng) for node, s in zip(graph, states, strict=True)}
        self._around = {agents[node]: [agents[other] for other in graph[node]] for node in graph}

    def counts(self) -> tuple[int, ...]:
        states = [agent.state for agent in self._around]
        return tuple(states.count(state) for state in "SEIR")

    def step(self) -> None:
        for agent in self._around:
            agent.begin_day()
        states = [agent.next_state(neighbours) for agent, neighbours in self._around.items()]
        for agent, state in zip(self._around, states, strict=True):
            agent.state = state


def simulate(graph: Any, seed: Any, disease: Disease = TABLE_2) -> list[tuple[int, ...]]:
    population = Population(graph, disease, seed)
    history = [population.counts()]
    while any(history[-1][1:3]):
        population.step()
        history.append(population.counts())
    return history


OURS = {work.__name__: work for work in (infectiousness, draw_days, Agent, Population, simulate)}
