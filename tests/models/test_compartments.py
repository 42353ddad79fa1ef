"""The general model: exact answers, a literal simulator, the other engines, and bad rules."""

import _thread
import math
import pickle
import random
import signal
import threading
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import combinations
from multiprocessing import get_context

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import assert_mean, assert_same_law
from scipy import stats

import epilib as epi
from epilib import Change, Compartments, Infection, Stage
from epilib.models._kernels import compartments as kernel

PAIR, RUNS = nx.path_graph(2), 20_000
CATCH, RECOVER = Infection("S", "I", {"I": 0.3}), Stage("I", 2, "R")
SIR = Compartments([CATCH, RECOVER], initial={"I": [0]}, days=10)


def on_day(model, network, state, day=None, runs=RUNS):
    """The number in a state on a day, by default the last, in each of many runs."""
    counts = epi.ensemble(model, network, runs, seed=1).counts
    return counts[state].to_numpy().reshape(runs, -1)[:, model.days if day is None else day]


def timed(*spells, period=None):
    return epi.Contacts(pd.DataFrame(spells, columns=["source", "target", "start", "end"]), period)


@pytest.mark.slow
def test_weights_and_multipliers_multiply_the_rate():
    graph = epi.Network(nx.Graph([(0, 1, {"w": 2}), (0, 2, {"w": 0.5})]), weight="w")
    model = replace(SIR, infectivity={0: 0.5, 1: 9}, susceptibility=pd.Series({1: 3.0}))
    risk = epi.risk(model, graph, 8000, seed=1)["chance"]
    expected = [1, *(1 - np.exp(-0.3 * 2 * 0.5 * np.array([2 * 3, 0.5])))]
    assert risk.tolist() == pytest.approx(expected, abs=4 * 0.5 / 8000**0.5)


@pytest.mark.parametrize(
    "days",
    [
        stats.expon(loc=1, scale=2),
        stats.gamma(0.5, scale=4),
        stats.gamma(a=3, loc=1),
        stats.lognorm(0.7, scale=2),
        stats.weibull_min(1.5, 0.5, 3),
        stats.uniform(1, 4),
    ],
    ids=lambda days: days.dist.name,
)
def test_a_stage_lasts_and_branches_as_told(days):
    model = Compartments([Stage("A", days, {"B": 0.2, "never": 0, "C": 0.8})], initial={})
    events = model.simulate(nx.empty_graph(5000), seed=1).events
    assert stats.kstest(events["time"], days.cdf).pvalue > 1e-4
    assert_mean(pd.get_dummies(events["state"]), [0, 0.2, 0, 0.8])


def test_exponential_waits_are_right_into_the_tail():
    model = Compartments([Stage("A", stats.expon(), "B")], initial={}, days=50)
    waits = model.simulate(epi.networks.erdos_renyi(10**6, 0), seed=1).events["time"]
    edges = [*np.linspace(0, 1, 41), *np.arange(1.25, 9, 0.25), 10, 50]
    expected = 10**6 * np.diff(stats.expon.cdf(edges))
    assert stats.chisquare(np.histogram(waits, edges)[0], expected).pvalue > 1e-4


def test_a_stage_races_an_infection():
    rules = [CATCH, Stage("S", stats.expon(scale=1 / 0.5), "V"), RECOVER]
    caught = on_day(replace(SIR, rules=rules), PAIR, "R") - 1
    assert_mean(caught, 0.3 / 0.8 * (1 - math.exp(-0.8 * 2)))


def test_infections_race_each_other_and_the_outside():
    rules = [
        Infection("S", "X", {"A": 0.2, "B": 0.1}, outside=0.1),
        Infection("S", "Y", {"B": 0.4}),
    ]
    model = Compartments(rules, initial={"A": [0], "B": [2]}, days=1)
    for state in "XY":
        assert_mean(on_day(model, nx.path_graph(3), state), (1 - math.exp(-0.8)) / 2)


def test_someone_who_is_moved_on_stops_infecting():
    rules = [CATCH, epi.Move("I", "R", by={"Nurse": 0.7})]
    model = Compartments(rules, initial={"I": [1], "Nurse": [2]}, days=40)
    assert_mean(on_day(model, nx.path_graph(3), "S"), 0.7)


def test_reinfection_on_a_pair_follows_the_master_equation():
    from scipy.linalg import expm

    model = Compartments.sis(1.5, stats.expon(scale=1), initial={"I": [0]}, days=3)
    ill = np.array([[0, 0, 0], [1, -2.5, 1.5], [0, 2, -2]])
    assert_mean(pd.get_dummies(on_day(model, PAIR, "I")), expm(3 * ill)[1])


@pytest.mark.slow
def test_changes_apply_on_their_days_and_persist():
    changes = [Change(day=0.5, contact=0), Change(day=1, contact=3), Change(day=1.25, network=PAIR)]
    changes += [Change(day=1.5, network=nx.empty_graph(2))]
    assert_mean(on_day(replace(SIR, changes=changes), PAIR, "S"), math.exp(-0.3 * (0.5 + 1.5)))
    quiet = replace(SIR, rules=[CATCH], days=40, changes=[Change(day=0, contact=0)])
    waking = replace(quiet, changes=[*quiet.changes, Change(day=30, contact=1e6)])
    assert (waking.simulate(PAIR, seed=1).counts["I"] == 2).idxmax() == 31


def test_thresholds_are_read_on_whole_days():
    model = Compartments.sir(1e6, 5, initial={"I": [0]}, days=9)
    for trigger, day in [("infectious_above", 1), ("cases_above", 1), ("infectious_below", 0)]:
        changed = replace(model, changes=[Change(**{trigger: 2}, contact=1)])
        assert changed.simulate(nx.path_graph(3), seed=1).summary()["first_change"] == day


@pytest.mark.parametrize(("period", "exposure"), [(None, 0.7), (1.5, 0.7 + 0.4)])
def test_a_pair_infects_only_while_in_contact(period, exposure):
    contacts = timed((0, 1, 0.1, 0.6), (1, 0, 0.4, 0.7), (0, 1, 1.2, 1.3), period=period)
    assert_mean(on_day(SIR, contacts, "S"), math.exp(-0.3 * exposure))


def test_the_order_of_contacts_matters():
    sure = Compartments.sir(1e6, 9, initial={"I": ["a"]})
    onward, backward = (
        timed(("a", "b", 1, 2), ("b", "c", 3, 4)),
        timed(("a", "b", 3, 4), ("b", "c", 1, 2)),
    )
    assert [sure.simulate(c, seed=1).summary()["infected"] for c in (onward, backward)] == [3, 2]
    switched = replace(
        sure, changes=[Change(day=2.5, network=timed(("c", "b", 5, 6), ("a", "c", 0, 1)))]
    )
    assert sure.simulate(onward, seed=1).events["time"][:3].round(3).tolist() == [0, 1, 3]
    assert switched.simulate(onward, seed=1).events["time"][:3].round(3).tolist() == [0, 1, 5]


def literal(model, n, spells, rng):
    """Follow the rules word for word, listing every clock afresh after each event."""
    stages = {rule.state: rule for rule in model.rules if isinstance(rule, Stage)}
    infections = [rule for rule in model.rules if isinstance(rule, Infection)]
    state, ends, now, counts = [None] * n, [math.inf] * n, 0.0, []

    def enter(node, new):
        days = stages[new].days if new in stages else math.inf
        if not isinstance(days, float | int):  # every drawn stage below is a gamma
            days = rng.gammavariate(days.args[0], days.kwds["scale"])
        state[node], ends[node] = new, now + days

    for node in range(n):
        enter(node, next((s for s, who in model.initial.items() if node in who), model.states[0]))
    [change] = model.changes
    marks = sorted({*range(model.days + 1), change._level, *(t for s in spells for t in s[2:4])})
    for mark in (mark for mark in marks if mark <= model.days):
        while True:
            contact = dict(change._values)["contact"] if now >= change._level else 1
            clocks = [(rule.outside, v, rule) for rule in infections for v in range(n)]
            for a, b, start, end, weight in spells:
                for u, v in [(a, b), (b, a)] if start <= now < end else []:
                    factor = contact * weight * model.infectivity[u] * model.susceptibility[v]
                    clocks += [(rule.by.get(state[u], 0) * factor, v, rule) for rule in infections]
            clocks = [clock for clock in clocks if clock[0] and state[clock[1]] == clock[2].state]
            caught = now + rng.expovariate(sum(c[0] for c in clocks)) if clocks else math.inf
            now = min(caught, *ends, mark)
            if now == min(ends):
                chances = stages[state[ends.index(now)]].chances
                enter(ends.index(now), rng.choices(list(chances), list(chances.values()))[0])
            elif now == caught:
                [(_, node, rule)] = rng.choices(clocks, [clock[0] for clock in clocks])
                enter(node, rule.becomes)
            else:
                break
        if mark == int(mark):
            counts.append([state.count(name) for name in model.states])
    return counts


def random_model(rng, n):
    names = "ABCD"
    rules = [Infection("A", "B", {"B": rng.uniform(0.3, 1), "C": rng.uniform(0, 1)})]
    for state in names:
        others = [name for name in names if name != state]
        if rng.random() < 0.6:
            by = {rng.choice(names): rng.uniform(0, 0.6)}
            rules.append(Infection(state, rng.choice(others), by, rng.choice([0, 0.1])))
        if state != "A" or rng.random() < 0.3:
            days = rng.choice([rng.uniform(0.7, 3), stats.gamma(rng.uniform(0.6, 3), scale=1)])
            rules.append(
                Stage(state, days, dict(zip(rng.sample(others, 2), [0.3, 0.7], strict=True)))
            )
    return Compartments(
        rules,
        initial={"B": [0], "C": [1], "D": [2]},
        days=5,
        susceptibility={node: rng.uniform(0, 2) for node in range(n)},
        infectivity={node: rng.uniform(0, 2) for node in range(n)},
        changes=[Change(day=rng.uniform(1, 4), contact=rng.choice([0.3, 2]))],
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_rule_sets_agree_with_a_literal_simulator(seed):
    rng, n = random.Random(seed), 5
    model, pairs = random_model(rng, n), list(combinations(range(n), 2))
    if seed % 2:
        once = [(*pair, *sorted(rng.uniform(0, 2) for _ in "ab")) for pair in pairs]
        network = timed(*once, period=2)
        spells = [(a, b, s + lap, e + lap, 1) for a, b, s, e in once for lap in (0, 2, 4)]
    else:
        spells = [(*pair, 0, 9, rng.choice([0, 0.4, 1.5])) for pair in pairs]
        network = epi.Network(nx.Graph((a, b, {"w": w}) for a, b, _, _, w in spells), weight="w")
    theirs = np.array([literal(model, n, spells, rng) for _ in range(700)])
    ours = epi.ensemble(model, network, 10_000, seed=seed).counts.to_numpy().reshape(10_000, 6, -1)
    ours, theirs = (pd.DataFrame(x[:, [2, 5]].reshape(len(x), -1)) for x in (ours, theirs))
    assert_mean(ours, theirs.mean(), np.maximum(theirs.std(), ours.std()) / 700**0.5)


def same_runs(ours, theirs, graph):
    columns = ["infected", "uninfected", "peak_infectious", "time_to_peak", "last_infection"]
    a, b = (epi.ensemble(m, graph, 3000, seed=k).summary() for k, m in enumerate([ours, theirs]))
    assert_same_law(a, b[columns])


@pytest.mark.slow
def test_it_agrees_with_groendykes_model():
    sigma = math.sqrt(math.log1p((2.51 / 2.9) ** 2))
    exposed = stats.lognorm(sigma, scale=2.9 * math.exp(-(sigma**2) / 2))
    ours = Compartments.seir(0.04, exposed, stats.gamma(6.25, scale=2), initial={"E": 3})
    theirs = epi.QuarantineSEIR(beta=0.04, asymptomatic=1, initial_exposed=3)
    same_runs(ours, theirs, nx.barabasi_albert_graph(100, 2, seed=1))


@pytest.mark.slow
def test_it_agrees_with_seirs_plus():
    graph = nx.barabasi_albert_graph(100, 2, seed=1)
    waits = [
        Stage(a, stats.expon(scale=d), b)
        for a, d, b in [("E", 2, "I"), ("I", 4, "R"), ("R", 20, "S")]
    ]
    ours = Compartments(
        [Infection("S", "E", {"I": 0.7}), *waits],
        initial={"I": 5},
        days=50,
        susceptibility=1 / epi.Network(graph).degrees(),
    )
    theirs = epi.SEIRSPlus(
        beta=0.7, sigma=1 / 2, gamma=1 / 4, xi=1 / 20, days=50, initial_infectious=5
    )
    same_runs(ours, theirs, graph)


def test_results_follow_the_roles_of_the_users_own_states():
    rules = [
        Infection("well", "R", {"$ill": 0.4}, outside=0.01),  # "R" is no more than a name
        Infection("well", "I", {}, outside=0.02),
        Stage("R", 1, "$ill"),
        Stage("$ill", stats.expon(scale=3), "I"),
        Stage("I", stats.expon(scale=15), "well"),
    ]
    model = Compartments(rules, initial={"I": 10, "R": 3}, days=200)
    run = model.simulate(nx.cycle_graph(40), seed=1)
    events, summary = run.events, run.summary()
    cases = events[events["state"] == "R"]
    assert list(run.counts) == ["well", "R", "I", "$ill"] and len(events) > 3 * 40
    assert (
        summary["infected"] == len(cases) and summary["uninfected"] == 40 - cases["node"].nunique()
    )
    assert summary["peak_infectious"] == run.counts["$ill"].max()
    table = epi.secondary_cases(run)
    assert (
        table["cases"].sum() == len(cases) and table["cases"][0] == cases["infector"].isna().sum()
    )
    assert table["unfinished"].sum() == run.counts.iloc[-1][["R", "$ill"]].sum()
    for day in (0, 77, 200):
        assert run.states_at(day).value_counts().to_dict() == run.counts.loc[day].to_dict()
    with pytest.raises(ValueError, match="day must be"):
        run.states_at(201)
    assert pickle.loads(pickle.dumps(run)).events.equals(events)


def test_waning_goes_on_to_the_horizon_and_no_rates_return_at_once():
    rules = [CATCH, RECOVER, Stage("R", stats.expon(scale=100), "S")]
    run = Compartments(rules, initial={"I": 1.0}, days=100).simulate(nx.empty_graph(200), seed=1)
    assert run.summary()["duration"] == 2 and 90 < run.events["time"].max() <= 100
    still = Compartments([Infection("S", "I", {"I": 0})], initial={"I": 1}).simulate(PAIR)
    assert len(still.counts.drop_duplicates()) == 1 and np.isnan(still.summary()["duration"])


@pytest.mark.slow
def test_starts_are_disjoint_and_even():
    model = replace(SIR, initial={"I": 0.9, "R": 0.1}, days=0)
    assert model.simulate(nx.empty_graph(15), seed=1).counts.loc[0].tolist() == [0, 13, 2]
    risk = epi.risk(replace(model, initial={"R": [0], "I": 1}), nx.empty_graph(5), 4000, seed=1)
    assert risk["chance"].tolist() == pytest.approx([0, *[0.25] * 4], abs=0.03)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: replace(SIR, rules=[Infection("S", "I", {"i": 1})]), "unknown state in by 'i'"),
        (lambda: replace(SIR, initial={"E": 1}), "unknown state in initial 'E'"),
        (lambda: replace(SIR, rules=[CATCH, Stage("E", 1, "I")]), "'E' is unreachable"),
        (lambda: replace(SIR, rules=[Stage("R", 1, "V"), CATCH]), "'S' is unreachable"),
        (lambda: replace(SIR, rules=[CATCH, RECOVER, RECOVER]), "only one Stage"),
        (lambda: replace(SIR, rules=[CATCH, Stage("I", 0, "R"), Stage("R", 0, "I")]), "no time"),
        (lambda: replace(SIR, initial={"I": [0], "R": [0]}), "one state"),
        (lambda: replace(SIR, changes=[Change(day=1, beta=2)]), "valid names: network, contact"),
        (lambda: replace(SIR, changes=[Change(day=1, contact=-1)]), "contact must"),
        (lambda: replace(SIR, infectivity={0: np.nan}), r"infectivity\[0\] must"),
        (lambda: replace(SIR, susceptibility={"0": 1}).simulate(PAIR), "names the node '0'"),
        (lambda: epi.sweep(SIR, PAIR, {"beta": [1]}), "valid names: rules"),
        (lambda: Stage("I", 1, {"R": 0.5, "D": 0.4}), "sum to 1"),
        (lambda: Stage("I", -1, "R"), "days must"),
        (lambda: Stage("I", stats.norm(4), "R"), "got 'norm'"),
        (lambda: Stage("I", stats.expon(4), "R"), r"expon\(scale=4\)"),
        (lambda: Stage("I", stats.uniform(-1, 3), "R"), "loc"),
        (lambda: Stage("I", stats.gamma(-1), "R"), "shape"),
        (lambda: Infection("S", "S", {"I": 1}), "must change the state"),
        (lambda: Infection("S", "I", {"I": -1}), "at least 0"),
    ],
)
def test_rules_that_make_no_sense_are_refused_with_the_reason(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_a_model_is_frozen_and_two_compiled_loops_serve_all():
    rates, first = {"I": 0.3}, [0]
    model = Compartments([Infection("S", "I", rates), RECOVER], initial={"I": first}, days=10)
    rates["I"], first[0] = 9, 1
    assert model == SIR == pickle.loads(pickle.dumps(SIR)) and hash(model) == hash(SIR)
    with pytest.raises(TypeError, match="cannot be changed"):
        model.initial["I"] = 2
    for network in (PAIR, epi.Network(np.eye(2)[::-1], weight=True), timed((0, 1, 0, 1), period=2)):
        replace(model, infectivity={0: 2}).simulate(pickle.loads(pickle.dumps(network)))
    assert len(kernel.advance.signatures) == 2  # with and without times


@pytest.mark.slow
def test_other_processes_give_the_same_runs():
    contacts = timed((0, 1, 0, 1), (1, 2, 0.5, 2), period=3)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        there = epi.sweep(SIR, contacts, {"days": [1, 9]}, 20, seed=1, executor=pool)
        risk = epi.risk(SIR, contacts, 20, seed=1, executor=pool)
    assert there.equals(epi.sweep(SIR, contacts, {"days": [1, 9]}, 20, seed=1))
    assert risk.equals(epi.risk(SIR, contacts, 20, seed=1))


def test_ctrl_c_stops_an_endless_run():
    model = Compartments.sis(1e6, stats.expon(scale=1e-5), initial={"I": 0.5})
    SIR.simulate(PAIR)  # compile first
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.2, _thread.interrupt_main).start()
            model.simulate(nx.complete_graph(50), seed=1)
    finally:
        signal.signal(signal.SIGINT, before)
