"""Models that run, but may not mean what their author meant."""

from dataclasses import replace

import networkx as nx
import pandas as pd
import pytest

import epilib as epi
from epilib import Change, Compartments, Infection, Move, Stage

CATCH, RECOVER = Infection("S", "I", {"I": 0.3}), Stage("I", 4, "R")


@pytest.mark.parametrize(
    ("rules", "advice"),
    [
        ([Infection("I", "Home", {}, outside=0.3)], "Move('I', 'Home', rate=0.3)"),
        ([Infection("I", "Home", {"I": 0.9})], "Move('I', 'Home', by={'I': 0.9})"),
        (
            [Infection("S", "Wary", {"I": 1}), Infection("Wary", "I", {"I": 0.1})],
            "Move('S', 'Wary'",
        ),
        ([Infection("S", "Q", {"I": 1}), Stage("Q", 14, "S")], "Move('S', 'Q'"),
        ([Move("S", "I", rate=0.1)], "write an Infection"),
    ],
)
def test_a_rule_of_the_wrong_kind_says_what_to_write(rules, advice):
    with pytest.warns(UserWarning) as caught:
        Compartments([CATCH, RECOVER, *rules], initial={"I": 1})
    assert len(caught) == 1 and advice in str(caught[0].message)
    assert caught[0].filename == __file__


def test_the_order_of_the_rules_does_not_start_everyone_infected():
    sis = Compartments([Stage("I", 4, "S"), CATCH], initial={"I": 5})
    assert sis.simulate(nx.path_graph(20)).counts.loc[0].to_dict() == {"S": 15, "I": 5}
    meant = replace(sis, initial={"S": 5})
    assert meant.simulate(nx.path_graph(20)).counts.loc[0].to_dict() == {"S": 5, "I": 15}
    with pytest.warns(UserWarning, match="everyone else starts in 'R'"):
        Compartments([Stage("R", 90, "S"), CATCH, RECOVER], initial={"I": 5})


def test_a_changes_graph_keeps_its_weights_in_a_weighted_run():
    graph = nx.gnm_random_graph(200, 900, seed=1)
    nx.set_edge_attributes(graph, 0.2, "hours")
    weighted = epi.Network(graph, weight="hours")

    def counts(start, later):
        changes = [Change(day=2, network=later)]
        model = Compartments([CATCH, RECOVER], initial={"I": 9}, changes=changes)
        return model.simulate(start, seed=1).counts

    assert counts(weighted, graph).equals(counts(weighted, weighted))
    assert counts(weighted, nx.to_numpy_array(graph, weight="hours")).equals(
        counts(weighted, graph)
    )
    assert counts(graph, graph).equals(counts(graph, epi.Network(graph)))
    with pytest.warns(UserWarning, match=r"about 0\.2 will weigh 1"):
        counts(weighted, epi.Network(graph))
    nx.set_edge_attributes(graph, 3, "visits")
    with pytest.raises(ValueError, match="which is the weight"):
        counts(weighted, graph)


def test_spells_say_that_they_have_no_weights():
    spell = {"source": [0], "target": 1, "start": 0, "end": 1, "Weight": 3}
    with pytest.warns(UserWarning, match="no weights"):
        epi.Contacts(pd.DataFrame(spell))


def test_someone_may_have_no_spell_in_a_changes_contacts():
    later = epi.Contacts(pd.DataFrame({"source": ["c"], "target": "a", "start": 0, "end": 9}))
    model = Compartments.sir(100, 5, initial={"I": ["a"]}, changes=[Change(day=1, network=later)])
    outbreak = model.simulate(nx.empty_graph("abc"), seed=1)
    assert outbreak.states_at(2).to_dict() == {"a": "I", "b": "S", "c": "I"}


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (Compartments.sir(0.1, 20, days=30), {"contact": 0}),
        (epi.SwitchingSEIR(r=0.001, days=30), {"p": 0}),
        (epi.SEIRSPlus(gamma=0.001, initial_infectious=5, days=30), {"beta": 0}),
    ],
)
def test_a_date_behind_a_threshold_that_is_never_met_is_named(model, values):
    def run(threshold):
        changes = [Change(infectious_above=threshold, **values), Change(day=5, **values)]
        replace(model, changes=changes).simulate(nx.complete_graph(20), seed=1)

    run(0)
    with pytest.warns(UserWarning, match="day 5 did not happen.*infectious_above=999"):
        run(999)


def test_under_co_infection_each_disease_gets_its_own_credit():
    rules = [
        Infection("S", "A", {"A": 1e3, "AB": 1e3}),
        Infection("A", "AB", {"B": 1e3, "AB": 1e3}),
        Stage("B", 9, "R"),
    ]
    # 1 catches A from 0, then B from 2, and only then passes A to 3.
    spells = pd.DataFrame({"source": [0, 2, 3], "target": 1, "start": [0, 1, 2.0]})
    contacts = epi.Contacts(spells.assign(end=spells["start"] + 0.5))
    model = Compartments(rules, initial={"A": [0], "B": [2]}, days=4)
    table = epi.secondary_cases(model.simulate(contacts, seed=1), by="day")
    assert table.loc[[1, 2], "secondary"].tolist() == [1, 1]  # and 3 then catches B from 1 too


def test_the_theory_warns_of_a_network_in_pieces():
    households = epi.networks.groups(pd.Series(range(1000)) // 5)
    with pytest.warns(UserWarning, match=r"largest piece has 0\.50%"):
        epi.theory.final_size(households, 0.5)
