"""A right answer to each stub of the starter notebook. The tests paste these in by name."""

import math

import networkx as nx
import numpy as np

import epilib as epi

DEFAULT = {}  # the notebook's own is used


def infectiousness(d, p1c, beta):
    odds = p1c / (1 - p1c) * math.exp(beta * (d**3 - 1))
    return odds / (1 + odds)


def draw_days(mu, sigma, rng):
    return math.ceil(rng.lognormal(mu, sigma))


class Agent:
    def __init__(self, initial_state, disease, rng):
        self.state, self.disease, self.rng, self.spent = initial_state, disease, rng, 0
        self.left = {
            state: draw_days(disease[f"mu_{stage}"], disease[f"sigma_{stage}"], rng)
            for state, stage in [("E", "exposed"), ("I", "infectious")]
        }

    def begin_day(self):
        if self.state in self.left:
            self.left[self.state] -= 1
        if self.state == "I":
            self.spent += 1
            self.level = infectiousness(self.spent, self.disease["p1c"], self.disease["beta"])

    def next_state(self, neighbours):
        if self.state == "S":
            caught = any(n.state == "I" and self.rng.random() < n.level for n in neighbours)
            return "E" if caught else "S"
        return {"E": "I", "I": "R"}[self.state] if self.left.get(self.state) == 0 else self.state


class Population:
    def __init__(self, graph, disease, seed):
        rng, k = np.random.default_rng(seed), round(len(graph) / 20)
        starts = rng.permutation(list("EI" * k + "S" * (len(graph) - 2 * k))).tolist()
        agents = {node: Agent(s, disease, rng) for node, s in zip(graph, starts, strict=True)}
        self.agents = agents
        self.around = {agents[node]: [agents[other] for other in graph[node]] for node in graph}

    def counts(self):
        return tuple(map([agent.state for agent in self.around].count, "SEIR"))

    def state_by_node(self):
        return {node: agent.state for node, agent in self.agents.items()}

    def step(self):
        for agent in self.around:
            agent.begin_day()
        for agent, state in [(a, a.next_state(others)) for a, others in self.around.items()]:
            agent.state = state


def simulate(graph, seed, disease=DEFAULT):
    population = Population(graph, disease, seed)
    history = [population.counts()]
    while any(history[-1][1:3]):
        population.step()
        history.append(population.counts())
    return history


def circulant(k):
    return nx.circulant_graph(20, range(1, k // 2 + 1))


def make_networks():
    return dict(list(epi.datasets.cs575_networks().items())[2:])


def measure(graph):
    return epi.networks.describe(graph)["max_degree":"density"].to_dict()


SECOND = dict(DEFAULT, p1c=0.042)


def run_many(graph, disease, runs):
    return [simulate(graph, seed, disease) for seed in range(runs)]


def plot_runs(histories, ax, days):
    epi.Ensemble.from_counts(histories).plot(days=days, ax=ax)


def summarise(history):
    s, e, i, _ = np.transpose(history)
    return {
        "time_to_peak": i.argmax(),
        "peak_infectious": i.max(),
        "last_infection": s.argmin(),
        "duration": np.argmax(e + i == 0),
        "uninfected": s[-1],
    }
