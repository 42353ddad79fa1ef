"""Moves, changes of rules and layers: exact answers on two or three people, and a literal check."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import MODELS, assert_mean, assert_same_law
from scipy import stats

import epilib as epi
from epilib import Change, Compartments, Infection, Move, Stage
from epilib.networks import groups, layers

PAIR = nx.path_graph(2)
CATCH, RECOVER = Infection("S", "I", {"I": 0.3}), Stage("I", 4, "R")
SIR = Compartments([CATCH, RECOVER], initial={"I": [0]}, days=20)


def chance(model, network, state, count=1, runs=6000):
    """For each run, whether so many end in a state."""
    return epi.ensemble(model, network, runs, seed=1).counts[state].xs(model.days, level=1) == count


def moves(outbreak):
    return outbreak.events[["time", "node", "state"]].to_numpy().tolist()


def test_isolation_races_infection_and_is_no_case():
    model = replace(SIR, rules=[CATCH, RECOVER, Move("I", "Home", rate=0.5)])
    summary = epi.ensemble(model, PAIR, 6000, seed=1).summary()
    assert_mean(summary["infected"], 1 + 0.3 / 0.8 * (1 - math.exp(-0.8 * 4)))


@pytest.mark.parametrize("timed", [False, True])
def test_weights_and_contact_scale_a_move_but_personal_factors_do_not(timed):
    spell = pd.DataFrame({"source": [0], "target": 1, "start": 0, "end": 0.5})
    network = epi.Contacts(spell, period=1) if timed else groups({0: 1, 1: 1}, weight=0.5)
    model = replace(
        SIR,
        rules=[CATCH, RECOVER, Move("S", "Warned", by={"I": 0.4})],
        susceptibility={1: 3},
        infectivity={0: 0.5},
        changes=[Change(day=0, contact=0.8)],
    )
    infect, warn = 0.3 * 3 * 0.5, 0.4
    either = 1 - math.exp(-(infect + warn) * 0.5 * 0.8 * 4)
    assert_mean(chance(model, network, "Warned"), either * warn / (infect + warn))
    assert_mean(chance(model, network, "R", 2), either * infect / (infect + warn))


def test_those_who_trace_are_not_infectious():
    rules = [CATCH, Stage("E", 2, "I"), RECOVER, Move("E", "Home", by={"Detected": 0.9})]
    model = Compartments(rules, initial={"E": [1], "Detected": [0, 2]}, days=9)
    assert_mean(chance(model, nx.path_graph(3), "Home"), 1 - math.exp(-0.9 * 2 * 2))
    summary = epi.ensemble(model, nx.path_graph(3), 200, seed=1).summary()
    assert set(summary["infected"]) == {1} and set(summary["peak_infectious"]) == {0, 1}


def test_a_move_can_lead_on_to_illness():
    rules = [Infection("S", "E", {"I": 0}), Move("E", "I", rate=1), RECOVER]
    assert Compartments(rules, initial={"E": [0]}).simulate(PAIR).summary()["infected"] == 1


def test_a_running_stage_keeps_its_clock_across_a_change():
    before = [Infection("S", "E", {"I": 0}), Stage("E", 3, "I"), Stage("I", 5, "R")]
    after = [before[0], Stage("I", 1, "Dead"), Stage("R", 0.5, "S")]  # and E's stage is gone
    model = Compartments(
        before, initial={"I": [0], "E": [1], "R": [2]}, changes=[Change(day=2, rules=after)]
    )
    outbreak = model.simulate(nx.empty_graph(3))
    assert list(outbreak.counts) == ["S", "E", "I", "R", "Dead"]
    assert moves(outbreak)[3:] == [[2.5, 2, "S"], [3, 1, "I"], [4, 1, "Dead"], [5, 0, "Dead"]]


def test_new_rates_apply_from_the_change():
    faster = Change(day=1.5, rules=[Infection("S", "I", {"I": 0.1}), RECOVER])
    infected = chance(replace(SIR, changes=[faster]), PAIR, "R", 2)
    assert_mean(infected, 1 - math.exp(-0.3 * 1.5 - 0.1 * 2.5))


def test_a_campaign_protects_only_those_who_are_still_well():
    model = replace(SIR, changes=[Change(day=2, move={("S", "V"): [1]})])
    assert_mean(chance(model, PAIR, "V"), math.exp(-0.3 * 2))


@pytest.mark.parametrize(
    ("move", "moved"),
    [
        ({("S", "V"): 4}, {"V": 4}),
        ({("S", "V"): 99}, {"V": 9}),
        ({("S", "V"): 1 / 3}, {"V": 3}),
        ({("S", "V"): [0, 1, 2]}, {"V": 2}),
        ({("S", "V"): 0.5, ("S", "W"): 0.5}, {"S": 0}),
        ({("S", "V"): 9, ("S", "W"): [3], ("V", "W"): 1.0}, {"V": 8, "W": 1}),
    ],
)
def test_a_move_takes_a_count_a_fraction_or_labels_on_its_day(move, moved):
    outbreak = replace(SIR, changes=[Change(day=3, move=move)]).simulate(nx.empty_graph(10))
    assert outbreak.counts.loc[3, list(moved)].to_dict() == moved and outbreak.counts["S"][2] == 9
    assert outbreak.states_at(3).value_counts().to_dict() == outbreak.counts.loc[3].to_dict()
    assert outbreak.summary()["infected"] == 1


def test_an_import_is_a_case_of_its_day_and_is_drawn_fairly():
    model = replace(SIR, initial={}, changes=[Change(day=6, move={("S", "I"): 1})])
    outbreak = model.simulate(nx.empty_graph(3))
    assert outbreak.new_cases[outbreak.new_cases > 0].to_dict() == {6: 1}
    assert outbreak.summary()[["time_to_peak", "last_infection", "duration"]].tolist() == [6, 6, 10]
    risk = epi.risk(model, nx.empty_graph(3), 3000, seed=1)
    assert risk["chance"].tolist() == pytest.approx([1 / 3] * 3, abs=4 * math.sqrt(2 / 9 / 3000))
    assert set(risk["mean_day"]) == {6}


def test_leaving_isolation_is_no_second_case():
    changes = [Change(day=1, move={("I", "Home"): 1.0}), Change(day=2, move={("Home", "I"): 1.0})]
    model = replace(SIR, rules=[CATCH, RECOVER, Stage("Home", 7, "R")], changes=changes)
    summary = model.simulate(nx.empty_graph(2)).summary()
    assert summary[["infected", "duration"]].tolist() == [1, 6]


TOWN = layers(home=groups({0: "a", 1: "a"}), school=groups({0: "x", 1: "x", 2: "x"}, weight=0.5))


def test_contact_by_layer():
    model = replace(SIR, rules=[Infection("S", "R", {"I": 0.3}), RECOVER])
    model = replace(model, changes=[Change(day=1, contact={"school": 0.2})])
    risk = epi.risk(model, TOWN, 4000, seed=1)["chance"]
    exposure = np.array([1.5 + 3 * 1.1, 0.5 + 3 * 0.1])
    assert risk[1:].tolist() == pytest.approx(1 - np.exp(-0.3 * exposure), abs=4 * 0.5 / 4000**0.5)


@pytest.mark.slow
def test_each_layer_is_blamed_for_its_share():
    pairs = pd.Series(np.arange(8000) // 2)
    town = layers(home=groups(pairs), school=groups(pairs, weight=0.5))
    changes = [Change(day=1, contact={"school": 4}), Change(day=2, contact={"school": 0})]
    model = replace(SIR, initial={"I": range(0, 8000, 2)}, changes=changes)
    events = pickle.loads(pickle.dumps(model.simulate(town, seed=1))).events
    assert events["layer"].isna().equals(events["infector"].isna())
    caught = events.dropna()
    for day, share in enumerate([1 / 3, 2 / 3, 0]):
        assert_mean(caught["layer"][caught["time"].between(day, day + 1)] == "school", share)


BUSY = Compartments(
    [Infection("S", "I", {"I": 0.3}, outside=0.01), Stage("I", 3, "S"), Move("S", "V", 0.02)],
    initial={"I": 2, "V": 3},
    days=40,
    changes=[Change(day=9.5, move={("V", "I"): 2}), Change(day=20, rules=[CATCH, RECOVER])],
)


@pytest.mark.parametrize("model", [*MODELS, BUSY], ids=lambda model: type(model).__name__)
def test_new_cases_add_up_and_match_the_events(model):
    graph = nx.barabasi_albert_graph(60, 3, seed=0)
    runs, outbreak = epi.ensemble(model, graph, 20, seed=1), model.simulate(graph, seed=1)
    assert runs.new_cases.sum().tolist() == runs.summary()["infected"].tolist()
    assert runs.new_cases.min(axis=None) >= 0
    assert runs.new_cases[0][: len(outbreak.counts)].tolist() == outbreak.new_cases.tolist()
    by_day = epi.secondary_cases(outbreak, by="day")["cases"]
    assert outbreak.new_cases[outbreak.new_cases > 0].to_dict() == by_day.to_dict()


def test_new_cases_of_a_users_own_counts_are_right_or_refused():
    assert epi.Ensemble.from_counts([[(7, 0, 1, 2), (5, 2, 0, 3)]]).new_cases[0].tolist() == [1, 2]
    with pytest.raises(ValueError, match="return to S"):
        _ = epi.Ensemble.from_counts([[(8, 0, 2, 0), (9, 0, 1, 0)]]).new_cases


def test_measures_survive_pickles_and_executors_and_are_drawn():
    changes = [*BUSY.changes, Change(day=25, contact={"home": 0})]
    model = replace(BUSY, initial={"I": 1}, changes=changes)
    copy, town = pickle.loads(pickle.dumps((model, TOWN)))
    assert copy == model and hash(copy) == hash(model)
    with ThreadPoolExecutor(2) as pool:
        there = epi.ensemble(copy, town, 30, seed=1, executor=pool)
    assert there.new_cases.equals(epi.ensemble(model, TOWN, 30, seed=1).new_cases)
    labels = [text.get_text() for text in epi.plots.compartments(model).texts]
    assert {"0.02 a day", "once\n(day 9.5)", "4 days\n(day 20)"} <= set(labels)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"move": {"S": 3}}, "move must be a dict such as"),
        ({"move": {("S", "V"): 1.5}}, "as a fraction"),
        ({"move": {("S", "V"): 0.6, ("S", "R"): 0.6}}, "to one state"),
        ({"move": {("s", "V"): 1}}, "'s' is unreachable"),
        ({"move": {("S", "V"): [7]}}, "the node 7"),
        ({"rules": CATCH}, "must be a list"),
        ({"contact": {"shcool": 0}}, "did you mean 'school'"),
        ({"contact": {"school": -1}}, "at least 0"),
        ({"contact": {"school": 0}, "network": nx.empty_graph(3)}, "has none"),
    ],
)
def test_bad_measures_are_refused(change, words):
    with pytest.raises((TypeError, ValueError), match=words):
        replace(SIR, changes=[Change(day=1, **change)]).simulate(TOWN)


def literal(model, graph, rng):
    """Follow the rules as the docs state them, working out every rate afresh at every event."""
    state = {node: "I" if node in model.initial["I"] else "S" for node in graph}
    rules, contact, now, cases, ends = model.rules, 1, 0, len(model.initial["I"]), {}
    stages = {rule.state: rule for rule in rules if isinstance(rule, Stage)}
    waiting = [(change._level, dict(change._values)) for change in model.changes]

    def enter(node, new):
        state[node] = new
        days = next((r.days for r in rules if isinstance(r, Stage) and r.state == new), math.inf)
        ends[node] = now + (days if np.isscalar(days) else rng.exponential(days.kwds["scale"]))

    for node in graph:
        enter(node, state[node])
    while True:
        options = [(ends[node], node, None) for node in graph]
        for rule in (rule for rule in rules if not isinstance(rule, Stage)):
            for node in (node for node in graph if state[node] == rule.state):
                rate = rule.rate if isinstance(rule, Move) else rule.outside
                for other, edge in graph[node].items():
                    own = 1 if isinstance(rule, Move) else model.susceptibility.get(node, 1)
                    rate += rule.by.get(state[other], 0) * edge["weight"] * contact * own
                if rate:
                    options.append((now + rng.exponential(1 / rate), node, rule))
        time, node, rule = min(options, key=lambda option: option[0])
        if waiting and waiting[0][0] < time:
            now, values = waiting.pop(0)
            rules, contact = values.get("rules", rules), values.get("contact", contact)
            stages |= {rule.state: rule for rule in rules if isinstance(rule, Stage)}
            for node in (node for node in graph if ends[node] == math.inf):
                enter(node, state[node])
            for (old, new), count in values.get("move", {}).items():
                for node in rng.permutation([x for x in graph if state[x] == old])[:count]:
                    enter(node, new)
                    cases += new == "I"
        elif time > model.days:
            return {"infected": cases} | {s: list(state.values()).count(s) for s in model.states}
        else:
            now, cases = time, cases + isinstance(rule, Infection)
            enter(node, rule.becomes if rule else stages[state[node]].then)


def random_rules(rng):
    def days():
        return stats.expon(scale=rng.uniform(1, 4)) if rng.random() < 0.5 else rng.uniform(1, 4)

    optional = [
        Move("I", "Home", rng.uniform(0, 0.4), by={"Home": rng.uniform(0, 1)}),
        Move("S", "Home", by={"Home": rng.uniform(0, 0.5), "I": rng.uniform(0, 0.3)}),
        Move("S", "R", rng.uniform(0, 0.1)),
        Stage("R", days(), "S"),
    ]
    catch = Infection("S", "I", {"I": rng.uniform(0.2, 0.8)}, outside=rng.choice([0, 0.03]))
    stages = [Stage("I", days(), str(rng.choice(["R", "Home"]))), Stage("Home", days(), "R")]
    return [catch, *stages, *(rule for rule in optional if rng.random() < 0.7)]


@pytest.mark.slow
@pytest.mark.parametrize("number", range(8))
def test_random_measures_agree_with_a_literal_simulator(number):
    rng, graph = np.random.default_rng(number), nx.gnm_random_graph(7, 12, seed=number)
    for edge in graph.edges.values():
        edge["weight"] = rng.uniform(0.3, 1.5)
    first, second = np.sort(rng.uniform(0.5, 6, 2))
    changes = [
        Change(day=first, rules=random_rules(rng), move={("S", str(rng.choice(["I", "R"]))): 2}),
        Change(day=second, rules=random_rules(rng), contact=rng.uniform(0, 2)),
    ]
    options = {"initial": {"I": [0, 1], "Home": []}, "susceptibility": {2: 3, 3: 0.2}, "days": 8}
    model = Compartments(random_rules(rng), changes=changes, **options)
    runs = epi.ensemble(model, epi.Network(graph, weight=True), 8000, seed=number)
    ours = runs.counts.xs(8, level="day").assign(infected=runs.summary()["infected"])
    assert_same_law(ours, [literal(model, graph, rng) for _ in range(1200)])


def test_a_stage_that_a_change_repeats_is_drawn_once():
    def rules():
        return epi.Compartments.sir(0.1, stats.gamma(4)).rules

    model = epi.Compartments(rules(), initial={"I": 1}, changes=[epi.Change(day=5, rules=rules())])
    assert "mean 4 days" in [text.get_text() for text in epi.plots.compartments(model).texts]


def test_release_from_a_state_that_only_changes_fill_is_no_second_case():
    changes = [Change(day=1, move={("I", "Q"): 1.0}), Change(day=3, move={("Q", "I"): 1.0})]
    assert replace(SIR, changes=changes).simulate(nx.empty_graph(1)).summary()["infected"] == 1


def test_a_measure_that_forgets_the_disease_is_named():
    with pytest.warns(UserWarning, match="replace the model's"):
        replace(SIR, changes=[Change(day=2, rules=[Move("I", "R", 0.1)])])
