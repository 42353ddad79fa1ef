from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from helpers import assert_mean, assert_same_law, edge_set

import epilib as epi
from epilib import Change, networks

HUBS, RING = nx.barabasi_albert_graph(60, 2, seed=1), nx.circulant_graph(60, [1, 2])


def literal(values, changes, days, rng):
    """The paper's rules, for every node on every day."""
    state, rows, changes = np.zeros(60, int), [], list(changes)
    state[rng.choice(60, 5, replace=False)] = 1
    for day in range(days + 1):
        rows.append(np.bincount(state, minlength=4))
        _, _, i, r = rows[-1]
        now = {"day": day + 0.5, "infectious_above": i, "cases_above": i + r}
        while changes and any(now[name] > changes[0].get(name, np.inf) for name in now):
            values = values | changes.pop(0)
        risk = 1 - (1 - values["p"]) ** (values["network"] @ (state == 2))
        state = state + (rng.random(60) < np.choose(state, [risk, values["q"], values["r"], 0]))
    return rows


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        [],
        [dict(infectious_above=8, network=nx.to_numpy_array(RING), p=1 / 12, r=0.25)],
        [dict(day=6, q=0.6, r=0), dict(cases_above=20, p=0, r=0.3), dict(day=22, p=0.5, q=0.004)],
    ],
)
def test_agrees_with_the_literal_rules_across_switches(changes):
    rng, values = np.random.default_rng(1), dict(p=0.2, q=1 / 7, r=1 / 14)
    start = values | {"network": nx.to_numpy_array(HUBS)}
    theirs = epi.Ensemble.from_counts(literal(start, changes, 40, rng) for _ in range(1500))
    model = epi.SwitchingSEIR(**values, days=40, changes=[Change(**change) for change in changes])
    ours = epi.ensemble(model, HUBS, 10_000, seed=1)
    assert_same_law(ours.summary(), theirs.summary().drop(columns="duration"))
    for day in (7, 15, 25, 40):
        assert_same_law(ours.counts.xs(day, level="day"), theirs.counts.xs(day, level="day"))


@pytest.mark.parametrize("chance", [0.003, 0.2, 0.97])
def test_waits_are_geometric(chance):
    model = epi.SwitchingSEIR(q=chance, days=600, initial_exposed=1.0)
    left = model.simulate(networks.erdos_renyi(400_000, 0), seed=1).counts["E"] / 400_000
    exact = (1 - chance) ** np.arange(601)
    assert (abs(left - exact) <= 4 * np.sqrt(exact * (1 - exact) / 400_000) + 5e-6).all()


def test_a_case_transmits_through_its_day_of_removal():
    model = epi.SwitchingSEIR(p=0.3, r=0.4, days=60, initial_infectious=[0])
    infected = epi.ensemble(model, nx.star_graph(5), 20_000, seed=1).summary()["infected"]
    assert_mean(infected - 1, 5 * 0.3 / (0.3 + 0.4 - 0.12))


def test_a_hub_larger_than_any_block_infects_everyone():
    run = epi.SwitchingSEIR(p=1, days=1, initial_infectious=[0]).simulate(nx.star_graph(5000))
    assert run.counts["E"].tolist() == [0, 5000]


def test_thresholds_are_strict_and_wait_their_turn():
    wave = epi.SwitchingSEIR(p=1, q=1, r=0, days=30, initial_infectious=[0])

    def ends(*changes):
        summary = replace(wave, changes=changes).simulate(nx.path_graph(30)).summary()
        return summary["first_change"], summary["infected"]

    assert ends(Change(infectious_above=3, p=0)) == (6, 4)
    assert ends(Change(cases_above=0, p=0)) == (0, 1)
    assert ends(Change(day=10, q=1), Change(infectious_above=1, p=0)) == (10, 6)
    with pytest.warns(UserWarning, match="never met"):
        assert ends(Change(infectious_above=99, q=1), Change(day=2, p=0))[1] == 16
    with pytest.warns(UserWarning, match="out of order"):
        assert ends(Change(day=10, q=1), Change(day=2, p=0)) == (10, 6)


@pytest.mark.parametrize("kind", [epi.SwitchingSEIR, epi.SEIRSPlus])
def test_a_new_network_is_matched_by_label(kind):
    before, after = nx.empty_graph("abc"), nx.Graph({"c": ["a"], "b": []})
    rates = {"r": 0} if kind is epi.SwitchingSEIR else {"gamma": 0}
    model = kind(**rates, initial_infectious=["a"], changes=[Change(day=5, network=after)])
    run = model.simulate(before, seed=1)
    assert set(run.events["node"]) == {"a", "c"} and edge_set(run.final_network) == edge_set(after)
    for wrong in ["abx", "ab"]:
        with pytest.raises(ValueError, match="a Change's network"):
            replace(model, changes=[Change(day=5, network=nx.empty_graph(wrong))]).simulate(before)


def test_a_change_needs_one_trigger_and_a_sound_value():
    for arguments in [dict(p=0), dict(day=1, cases_above=1, p=0), dict(day=1), dict(day=-1, p=0)]:
        with pytest.raises(ValueError, match="must"):
            Change(**arguments)
    for change in [Change(day=1, p=2), Change(day=1.5, p=0), Change(day=1, days=9)]:
        with pytest.raises(ValueError, match=r"must|unknown"):
            epi.SwitchingSEIR(changes=[change])


@pytest.mark.slow
def test_the_texts_model_at_full_size_agrees_with_an_independent_implementation():
    city = networks.barabasi_albert(1450**2, 2, seed=1)
    share = epi.SwitchingSEIR().simulate(city, seed=1).summary()["infected"] / 1450**2
    assert share == pytest.approx(0.969, abs=0.001)
    for s, median in {0: 3770, 0.05: 4100, 0.15: 4820}.items():
        change = Change(
            infectious_above=150, network=networks.small_world(1450**2, s, seed=1), p=1 / 12, r=0.25
        )
        totals = epi.ensemble(epi.SwitchingSEIR(changes=[change]), city, 200, seed=1).summary()[
            "infected"
        ]
        assert totals.median() == pytest.approx(median, rel=0.15)
