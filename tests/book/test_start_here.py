"""The first lesson: its simulator, and what its exercises tell a reader who is wrong."""

import math

import matplotlib.pyplot as plt
import nbformat
import networkx as nx
import numpy as np
import pytest
from helpers import ROOT, assert_mean

CELLS = nbformat.read(ROOT / "notebooks/00_start_here.ipynb", 4).cells


@pytest.fixture(scope="module")
def lesson():
    names = {"nx": nx, "np": np, "plt": plt}
    for words in ["friends = nx.Graph()", "def spread(", "EXAMPLES = ", "def check("]:
        exec(next(cell.source for cell in CELLS if words in cell.source), names)
    return names


def test_the_plain_simulator_tries_each_edge_once_a_day(lesson):
    rng = np.random.default_rng(1)
    sizes = [len(lesson["spread"](nx.path_graph(3), 0, 0.1, 5, rng)) for _ in range(4000)]
    crosses = 1 - 0.9**5
    assert_mean(sizes, 1 + crosses + crosses**2)


@pytest.mark.parametrize(
    ("name", "wrong"),
    [
        ("within_reach", lambda graph, person, steps: len(nx.ego_graph(graph, person, steps))),
        ("within_reach", lambda graph, person, steps: graph.degree[person] * steps),
        ("within_reach", lambda graph, person, steps: set(graph[person])),
        ("chance_of_catching", lambda rate, k, days: 1 - (1 - rate) ** (k * days)),
        ("chance_of_catching", lambda rate, k, days: k * (1 - math.exp(-rate * days))),
        ("chance_of_catching", lambda rate, k, days: math.nan),
        ("share_to_vaccinate", lambda r0, efficacy: (1 - 1 / r0) * efficacy),
        ("share_to_vaccinate", lambda r0, efficacy: (1 - 1 / r0) / efficacy),
        ("share_to_vaccinate", lambda r0, efficacy: 1 / 0),
    ],
)
def test_a_wrong_answer_is_told_so_and_stops_nothing(lesson, name, wrong):
    wrong.__name__ = name
    assert lesson["check"](wrong).startswith("Not yet.")


def test_it_gives_away_nothing_of_the_project():
    text = "\n".join(cell.source for cell in CELLS)
    for words in ["lognorm", "AgentSEIR", "Population", "p1c", "circulant", "nx.diameter"]:
        assert words not in text
