"""Simulators as students write them: one with a switch for each mistake, and other right ones."""

import math
import random

import networkx as nx
import numpy as np
from scipy import stats

import epilib as epi


def chance(d, slip):
    odds, beta = (0.038 / 0.962 if slip == "household" else 0.12 / 0.88), -0.00504
    exponent = {
        "square": beta * (d**2 - 1),
        "no cube": beta * (d - 1),
        "times three": beta * (d * 3 - 1),
        "bracket": beta * d**3 - 1,
        "sign": min(-beta * (d**3 - 1), 50),
        "beta a tenth low": 0.9 * beta * (d**3 - 1),
        "beta digit": 10 * beta * (d**3 - 1),
    }.get(slip, beta * (d**3 - 1))
    odds *= math.exp(exponent)
    if slip == "wrong denominator":
        return odds / (1 + 3 * odds)
    return odds if slip == "no denominator" else odds / (1 + odds)


def days(mu, sigma, rng, slip):
    if slip == "scipy lognorm":
        return min(math.ceil(sigma + rng.lognormvariate(0, mu)), 300)
    if slip == "mean days":
        mu = math.log(mu)
    draw = rng.gauss(mu, sigma) if slip == "normal" else rng.lognormvariate(mu, sigma)
    rounding = {"floor": math.floor, "round": round}.get(slip, math.ceil)
    if slip in ("capped at 14", "capped at 60"):
        draw = min(draw, int(slip[-2:]))
    longer = slip in ("day too long", "exposed too long" if mu == 1 else "infectious too long")
    return max(1, rounding(draw)) + longer


def simulator(slip=None):
    kept = []

    def simulate(graph, seed):
        rng = random.Random(1 if slip == "fixed seed" else seed)
        nodes = list(graph)
        k = math.ceil(len(nodes) / 20) if slip == "five per cent up" else len(nodes) // 20
        chosen = rng.sample(nodes, 2 * k)
        if slip == "overlap":
            chosen = rng.sample(nodes, k) + rng.sample(nodes, k)
        if slip == "first nodes":
            chosen = nodes[: 2 * k]
        if slip == "hubs first":
            chosen = sorted(rng.sample(nodes, len(nodes)), key=graph.degree)[-2 * k :]
        state = graph.graph.setdefault("state", {}) if slip == "no reset" else {}
        state |= dict.fromkeys(nodes, "S") | state
        state |= dict.fromkeys(chosen[:k], "E") | dict.fromkeys(chosen[k:], "I")
        exposed = {node: days(1, 1, rng, slip) for node in nodes}
        infectious = {node: days(2.25, 0.105, rng, slip) for node in nodes}
        if slip == "shared durations":
            exposed = dict.fromkeys(nodes, exposed[nodes[0]])
        if slip == "shared infectious":
            infectious = dict.fromkeys(nodes, infectious[nodes[0]])
        if slip == "one normal draw":
            draws = {node: rng.gauss(0, 1) for node in nodes}
            exposed = {node: math.ceil(math.exp(1 + z)) for node, z in draws.items()}
            infectious = {node: math.ceil(math.exp(2.25 + 0.105 * z)) for node, z in draws.items()}
        if slip == "later cases too long":
            exposed = {node: exposed[node] + (state[node] == "S") for node in nodes}
        incubation = dict(exposed)
        spent = dict.fromkeys(nodes, 0)
        sources = {"exposed transmit": "EI", "recovered transmit": "IR"}.get(slip, "I")

        def neighbours(node):
            if slip in ("shifted down", "shifted up") and isinstance(node, int):
                step = -1 if slip == "shifted down" else 1
                return [nodes[(other - nodes[0] + step) % len(nodes)] for other in graph[node]]
            if slip == "one way":
                return [other for other in graph[node] if other < node]
            if slip == "polled twice":
                return list(graph[node]) * 2
            return nodes if slip == "everyone" else graph[node]

        def day_count(node, other):
            match slip:
                case "own day count":
                    return spent[node]
                case "d never raised":
                    return 1
                case "calendar day":
                    return len(history)
                case "days left":
                    return infectious[other] - spent[other]
                case "days since exposure":
                    return spent[other] + incubation[other]
            return spent[other] - (slip == "from zero")

        def catches(node):
            polled = list(graph[node])[:1] if slip == "returns in the loop" else neighbours(node)
            levels = [
                chance(day_count(node, other), slip) if state[other] == "I" else 0.12
                for other in polled
                if state[other] in sources
            ]
            if slip == "one draw":
                return rng.random() < max(levels, default=0)
            if slip == "summed":
                return rng.random() < sum(levels)
            return any((rng.random() < level) != (slip == "reversed") for level in levels)

        def tick(node):
            exposed[node] -= state[node] == "E"
            spent[node] += state[node] == "I"

        def following(node):
            if state[node] == "S" or (state[node] == "R" and slip == "reinfection"):
                return "E" if catches(node) else state[node]
            if state[node] == "E" and exposed[node] <= 0:
                return "I"
            return "R" if state[node] == "I" and spent[node] >= infectious[node] else state[node]

        def counts():
            values = list(state.values())
            return tuple(values.count(s) for s in "SEIR")

        history = kept if slip == "history kept" else []
        history.append(counts())
        while history[-1][2] or (history[-1][1] and slip != "stops on I"):
            if len(history) > {"cut at 60": 60, "cut at 100": 100, "reinfection": 200}.get(
                slip, 1e9
            ):
                break
            if slip == "reseeded daily":
                rng.seed(seed)
            for node in nodes:
                tick(node)
                if slip == "in place" or (slip == "progress first" and state[node] != "S"):
                    state[node] = following(node)
            for node in nodes if slip == "second loop in place" else []:
                state[node] = following(node)
            if slip == "progress first":
                state |= {node: following(node) for node in nodes if state[node] == "S"}
            elif slip not in ("in place", "second loop in place"):
                state |= {node: following(node) for node in nodes}
            history.append(counts())
        return history[slip == "no day 0" :] + history[-1:] * 25 * (slip == "extra rows")

    return simulate


def with_arrays(graph, seed):
    rng, n = np.random.default_rng(seed), len(graph)
    contacts = nx.to_numpy_array(graph)
    latent = np.ceil(stats.lognorm(1, scale=math.e).rvs(n, rng))
    period = np.ceil(rng.lognormal(2.25, 0.105, n))
    first = rng.choice(n, 2 * round(n / 20), replace=False)
    caught = np.full(n, np.inf)
    caught[first[::2]], caught[first[1::2]] = 0, -latent[first[1::2]]
    for day in range(10**6):
        age = day - caught - latent
        stage = (caught <= day).astype(int) + (age >= 0) + (age >= period)
        yield dict(zip("SEIR", np.bincount(stage, minlength=4), strict=True))
        if not np.isin(stage, [1, 2]).any():
            return
        level = np.zeros(n)
        level[stage == 2] = [chance(d + 1, None) for d in age[stage == 2]]
        caught[(stage == 0) & (rng.random(n) > np.exp(contacts @ np.log1p(-level)))] = day + 1


RIGHT = {
    "plain": simulator(),
    "from zero": simulator("from zero"),
    "five per cent up": simulator("five per cent up"),
    "extra rows": simulator("extra rows"),
    "arrays": with_arrays,
    "classes": lambda graph, seed: epi.Population(graph, seed=seed).run(),
    "compiled": lambda graph, seed: epi.AgentSEIR().simulate(graph, seed=seed).counts,
}

# Each mistake, and words that its hint must hold.
WRONG = {
    "square": "step 1",
    "no cube": "hardly fades",
    "times three": "hardly fades",
    "bracket": "step 1",
    "sign": "sign of beta",
    "beta digit": "step 1",
    "no denominator": "step 1",
    "household": "0.038",
    "own day count": "case's own",
    "scipy lognorm": "shape and the location",
    "mean days": "logarithm",
    "normal": "lognormal",
    "floor": "up to a day too short",
    "round": "up to a day too short",
    "day too long": "a day too long",
    "exposed too long": "exposed stage lasts a day too long",
    "infectious too long": "infectious stage lasts a day too long",
    "shared durations": "for each agent",
    "shared infectious": "for each agent",
    "one normal draw": "depends on the time spent exposed",
    "calendar day": "the day of the run",
    "days left": "the days left",
    "in place": "in place",
    "second loop in place": "in place",
    "progress first": "in place",
    "shifted down": "shifted by one",
    "shifted up": "shifted by one",
    "one way": "step 1",
    "polled twice": "twice",
    "everyone": "no edges",
    "no reset": "new agents",
    "history kept": "every run",
    "overlap": "overlap",
    "first nodes": "at random",
    "no day 0": "day 0",
    "fixed seed": "every run is the same",
    "cut at 60": "should go on",
    "cut at 100": "should go on",
    "stops on I": "infectious count alone",
    "exposed transmit": "exposed agents",
    "recovered transmit": "never infected",
    "one draw": "separate random draw",
    "summed": "do not add",
    "reversed": "right way",
    "reinfection": "backwards",
    "d never raised": "hardly fades",
    # The evidence does not single out a cause for these, so the hint says what differs.
    "capped at 14": "time spent exposed",
    "capped at 60": "time to steady state",
    "later cases too long": "time spent exposed",
    "hubs first": "a hub",
    "returns in the loop": "step 1",
    "reseeded daily": "is infected on",
    "days since exposure": "step 1",
    "beta a tenth low": "never infected",
    "wrong denominator": "step 1",
}
