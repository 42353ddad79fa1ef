"""Measure the share of wrong simulators that the tutor fails. Too slow for every test run.

Usage: python tests/mutants.py loops|arrays|fresh

"loops" and "arrays" each draw 55 single changes to the syntax tree of a right simulator. "fresh" is
a batch of slips that the check was not tuned on.
"""

import ast
import inspect
import math
import random
import sys
from collections import Counter
from functools import cache

import networkx as nx
import numpy as np

import epilib as epi
from epilib.tutor import _comparison, _simulation, _watching, check_simulation


def with_loops(graph, seed):
    rng = random.Random(seed)

    def days(mu, sigma):
        return math.ceil(rng.lognormvariate(mu, sigma))

    def chance(d):
        odds = 0.12 / (1 - 0.12) * math.exp(-0.00504 * (d**3 - 1))
        return odds / (1 + odds)

    k = len(graph) // 20
    first = rng.sample(list(graph), 2 * k)
    exposed = {node: days(1.0, 1.0) for node in first[:k]}
    ill = {node: days(2.25, 0.105) for node in first[k:]}
    spent, well, recovered, history = dict.fromkeys(graph, 0), set(graph) - set(first), 0, []
    while True:
        history.append((len(well), len(exposed), len(ill), recovered))
        if not exposed and not ill:
            return history
        caught = []
        for node in list(ill):
            spent[node] += 1
            level = chance(spent[node])
            for other in graph[node]:
                if other in well and rng.random() < level:
                    caught.append(other)
            if spent[node] >= ill[node]:
                del ill[node]
                recovered += 1
        for node in list(exposed):
            exposed[node] -= 1
            if exposed[node] <= 0:
                del exposed[node]
                ill[node] = days(2.25, 0.105)
        for node in caught:
            well.discard(node)
            exposed[node] = days(1.0, 1.0)


def with_arrays(graph, seed):
    rng, n = np.random.default_rng(seed), len(graph)
    contacts = nx.to_numpy_array(graph)
    latent = np.ceil(rng.lognormal(1.0, 1.0, n))
    period = np.ceil(np.exp(2.25 + 0.105 * rng.standard_normal(n)))
    first = rng.permutation(n)[: round(0.1 * n) // 2 * 2]
    onset = np.full(n, np.inf)
    onset[first[::2]] = latent[first[::2]]
    onset[first[1::2]] = 0
    history, day = [], 0
    while True:
        age = day - onset
        well, ill = np.isinf(onset), (age >= 0) & (age < period)
        history.append([well.sum(), (~well & (age < 0)).sum(), ill.sum(), (age >= period).sum()])
        if (well | (age >= period)).all():
            return history
        level = 1 / (1 + 0.88 / 0.12 * np.exp(0.00504 * ((age[ill] + 1) ** 3 - 1)))
        caught = well & (rng.random(n) > (1 - contacts[:, ill] * level).prod(axis=1))
        day += 1
        onset[caught] = day + latent[caught]


OPERATORS = {
    **{ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult},
    **{ast.Pow: ast.Mult, ast.And: ast.Or, ast.BitAnd: ast.BitOr, ast.USub: ast.UAdd},
    **{ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.Lt, ast.GtE: ast.Gt},
}


def changes(node):
    """Yield each (field, value) that makes a mutant of this node."""
    if isinstance(node, ast.Constant) and type(node.value) is int:
        yield from (("value", node.value + step) for step in (1, -1))
    if isinstance(node, ast.Constant) and type(node.value) is float:
        yield from (("value", node.value * factor) for factor in (1.1, 0.9))
    if type(getattr(node, "op", None)) in OPERATORS:
        yield "op", OPERATORS[type(node.op)]()
    if isinstance(node, ast.Compare) and type(node.ops[0]) in OPERATORS:
        yield "ops", [OPERATORS[type(node.ops[0])]()]
    if isinstance(node, ast.Attribute) and node.attr == "ceil":
        yield "attr", "floor"


def built(source):
    space = dict(globals())
    exec(source, space)
    return space[ast.parse(source).body[0].name]


def mechanical(original):
    tree, found = ast.parse(inspect.getsource(original)), []
    right = ast.unparse(tree).splitlines()
    for node in ast.walk(tree):
        for field, value in list(changes(node)):
            kept = getattr(node, field)
            setattr(node, field, value)
            source = ast.unparse(tree)
            setattr(node, field, kept)
            [line] = [a for a, b in zip(source.splitlines(), right, strict=True) if a != b]
            found.append((line.strip(), built(source), original))
    return random.Random(0).sample(found, 55)


# What is replaced in `with_loops`, and by what.
FRESH = [
    ("in graph[node]:", "in list(graph[node])[:10]:"),
    ("in graph[node]:", "in list(graph[node])[:30]:"),
    ("in graph[node]:", "in list(graph[node])[1:]:"),
    ("in graph[node]:", "in rng.choices(list(graph[node]), k=len(graph[node])):"),
    ("caught.append(other)", "caught.append(other); break"),
    ("in caught:", "in caught[:20]:"),
    ("exposed[node] = days(1.0, 1.0)", "exposed[node] = max(2, days(1.0, 1.0))"),
    ("exposed[node] = days(1.0, 1.0)", "exposed[node] = math.ceil(rng.expovariate(1 / 4.5))"),
    ("exposed[node] = days(1.0, 1.0)", "exposed[node] = min(days(1, 1), exposed.get(node, 999))"),
    ("exposed[node] = days(1.0, 1.0)", "exposed[node] = exposed.get(caught[0]) or days(1, 1)"),
    ("ill[node] = days(2.25, 0.105)", "ill[node] = 10"),
    ("ill[node] = days(2.25, 0.105)", "ill[node] = days(2.25, 0.105**0.5)"),
    ("node: days(2.25, 0.105)", "node: rng.randint(1, days(2.25, 0.105))"),
    ("(mu, sigma))", "(mu, sigma)) % 32 or 1"),
    ("rng.random() < level", "rng.randint(0, 100) <= 100 * level"),
    ("rng.random() < level", "rng.random() < round(level, 1)"),
    ("rng.random() < level", "spent[node] <= 5 and rng.random() < level"),
    ("rng.random() < level", "len(history) < 30 and rng.random() < level"),
    ("rng.random() < level", "random.Random(hash((seed, node, spent[node]))).random() < level"),
    ("chance(spent[node])", "chance(spent[node] * 8 / ill[node])"),
    ("sample(list(graph), 2 * k)", "sample(list(graph)[: len(graph) // 2], 2 * k)"),
    ("sample(list(graph), 2 * k)", "sample(sorted(graph, key=graph.degree)[:-k], 2 * k)"),
    ("rng.sample(list(graph), 2 * k)", "sorted(rng.sample(list(graph), 2 * k))"),
    ("random.Random(seed)", "random.Random(seed % 10)"),
]  # fmt: skip


def fresh():
    source = inspect.getsource(with_loops)
    for old, new in FRESH:
        assert source.count(old) == 1, old
        yield new, built(source.replace(old, new)), with_loops


@cache
def networks():
    return list(epi.datasets.cs575_networks().values())[2:]


COLUMNS = ["time to peak", "peak number infectious", "time to steady state"]
COLUMNS += ["day of the last infection", "number never infected"]


def row(runs):
    """Return the means and standard errors of one network's numbers in the handout's table."""
    measures = _comparison._measures(runs)
    samples = np.array([measures[column] for column in COLUMNS])
    return samples.mean(axis=1), samples.std(axis=1) / len(runs.lengths) ** 0.5


@cache
def right_row(model, graph):
    means, _ = row(_comparison.compiled_runs(model, graph, 3000))
    return means


def shift(f, graph, model):
    """Return the largest relative shift in a row, with runs added until it is clear of 10%."""
    right, histories = right_row(model, graph), []
    while True:
        histories += [np.array(f(graph, len(histories) + k)) for k in range(40)]
        means, errors = row(_comparison.end_to_end(histories))
        gaps, errors = abs(means - right) / right.clip(1), errors / right.clip(1)
        clear = (gaps + errors < 0.1).all() or (gaps - 3 * errors > 0.1).any()
        if clear or len(histories) >= 400:
            return gaps.max()


def largest_shift(f):
    """Return the largest shift in the table, from the first accepted reading that is near."""
    found = []
    for model in _comparison.READINGS:
        found.append(max(shift(f, graph, model) for graph in networks()))
        if found[-1] < 0.1:
            break
    return min(found)


def is_unchanged(f, original):
    def compare(watch):
        cases = [(graph, seed) for seed in range(7000, 7005) for graph in networks()]
        if not all(watch("", f, *case) == original(*case) for case in cases):
            raise _watching.Mistake

    return _watching.supervise(compare, 0.3).passed


def outcome(f, original, seed):
    if is_unchanged(f, original):
        return "same runs as the original", ""
    rng = np.random.default_rng(seed)
    # To save time, gross failures are first looked for with a tenth of the runs.
    if not _watching.supervise(lambda watch: _simulation.examine(f, watch, rng, 0.1), 0.3):
        return "failed with a tenth of the runs", ""
    if not check_simulation(f, seed=seed):
        return "failed", ""
    largest = largest_shift(f)
    return "passed, 10% or more" if largest >= 0.1 else "passed, under 10%", f"{largest:.1%}"


if __name__ == "__main__":
    batches = {"loops": mechanical(with_loops), "arrays": mechanical(with_arrays), "fresh": fresh()}
    tally = Counter()
    for seed, (line, f, original) in enumerate(batches[sys.argv[1]]):
        verdict, size = outcome(f, original, seed)
        tally[verdict] += 1
        print(verdict, size, line, sep=" | ", flush=True)
    print(dict(tally))
