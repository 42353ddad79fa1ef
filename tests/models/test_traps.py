"""The traps that other libraries' users fell into. Every network model must avoid them all."""

import copy
import dataclasses
import pickle
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import MODELS, assert_mean, python
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import epilib as epi

GRAPH = nx.barabasi_albert_graph(120, 3, seed=0)
INFECTIOUS = ["I", "Q", "D_I"]
MOVES = {"S": "E", "E": "I D_E", "I": "Q R D_I F", "Q": "R", "D_E": "D_I", "D_I": "R F", "R": ""}


@pytest.fixture(params=MODELS, ids=lambda model: type(model).__name__)
def model(request):
    return request.param


# Compartments names its parameters otherwise, and test_compartments.py has these traps for it.
sources_only = pytest.mark.parametrize("model", MODELS[:4], ids=lambda model: type(model).__name__)


def starting(model, exposed=None, infectious=None):
    if isinstance(model, epi.Compartments):
        return replace(model, initial={"E": exposed, "I": infectious})
    return replace(model, initial_exposed=exposed, initial_infectious=infectious)


def harmless(model):
    if isinstance(model, epi.Compartments):
        return replace(model, rules=[epi.Infection("S", "E", {"I": 0}), *model.rules[1:]])
    name = {epi.AgentSEIR: "p1c", epi.SwitchingSEIR: "p"}.get(type(model), "beta")
    return replace(model, **{name: 0})


def test_one_seed_gives_one_result_and_leaves_global_state(model):
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    runs = [epi.ensemble(model, GRAPH, 40, seed=3, workers=k).counts for k in (1, 2, 5)]
    assert runs[0].equals(runs[1]) and runs[0].equals(runs[2])
    assert not runs[0].equals(epi.ensemble(model, GRAPH, 40, seed=4).counts)
    one = model.simulate(GRAPH, seed=3)
    assert one.counts.equals(runs[0].loc[0].iloc[: len(one.counts)])
    assert not model.simulate(GRAPH).events.equals(model.simulate(GRAPH).events)
    assert before == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


@pytest.mark.slow
def test_another_process_agrees(tmp_path):
    graph = nx.relabel_nodes(GRAPH, str)
    (tmp_path / "job").write_bytes(pickle.dumps((MODELS, graph)))
    code = (
        "import pickle; models, graph = pickle.load(open('job', 'rb'));"
        "print([m.simulate(graph, seed=5).events.to_csv() for m in models])"
    )
    ours = [model.simulate(graph, seed=5).events.to_csv() for model in MODELS]
    assert python("-c", code, cwd=tmp_path).stdout.strip() == str(ours)


@pytest.mark.parametrize("name", [str, lambda i: (i // 10, i % 10), lambda i: 120 - i])
def test_results_carry_the_users_labels(model, name):
    plain = starting(model, [0, 7]).simulate(GRAPH, seed=1)
    named = starting(model, [name(0), name(7)]).simulate(nx.relabel_nodes(GRAPH, name), seed=1)
    for column in ["node", "infector"]:
        assert named.events[column].dropna().tolist() == [
            name(i) for i in plain.events[column].dropna()
        ]
    assert named.states_at(0)[[name(0), name(7)]].tolist() == ["E", "E"]


def test_a_first_case_outside_the_network_is_named(model):
    with pytest.raises(ValueError, match=r"initial\S+ names the node 0, .* \['0', '1', '2'\]"):
        starting(model, [0]).simulate(nx.relabel_nodes(GRAPH, str))


@pytest.mark.parametrize(
    ("exposed", "infectious", "expected"),
    [
        (3, None, [3, 0]),
        (None, 0.05, [0, 20]),
        (0.0001, 1, [1, 1]),
        ([5], 409, [1, 409]),
    ],
)
def test_counts_fractions_and_labels_start_a_run(model, exposed, infectious, expected):
    run = starting(model, exposed, infectious).simulate(nx.empty_graph(410), seed=1)
    assert run.counts.loc[0, ["E", "I"]].tolist() == expected


def test_a_start_with_nobody_infected_is_warned_of(model):
    with pytest.warns(UserWarning, match=r"nobody is infected.*node 0"):
        assert starting(model, None, 0).simulate(GRAPH, seed=1).summary()["infected"] == 0


def test_a_sweep_over_lists_of_first_cases_can_be_grouped(model):
    if isinstance(model, epi.Compartments):
        name, values = "initial", [{"I": [0]}, {"I": [1, 2]}, {"I": 3}]
    else:
        name, values = "initial_infectious", [[0], [1, 2], 3]
    table = epi.sweep(starting(harmless(model), None, 1), GRAPH, {name: values}, 2, seed=1)
    assert sorted(table.groupby(name)["peak_infectious"].mean()) == [1, 2, 3]


def test_risk_adds_up_the_runs_of_an_ensemble(model):
    graph = nx.relabel_nodes(GRAPH, str)
    risk = epi.risk(starting(model, None, ["7"]), graph, 40, seed=1)
    runs = epi.ensemble(starting(model, None, ["7"]), graph, 40, seed=1).summary()
    assert risk["chance"].sum() == pytest.approx(120 - runs["uninfected"].mean())
    assert risk.loc["7"].tolist() == [1, 0] and (risk["mean_day"].drop("7").dropna() > 0).all()
    assert risk.equals(epi.risk(starting(model, None, ["7"]), graph, 40, seed=1, workers=1))


def test_impossible_starts_are_refused(model):
    for start in [([1], [1]), ([1, 1], None), (1.5, None), (-1, None), (100, 100)]:
        with pytest.raises(ValueError, match="initial"):
            starting(model, *start).simulate(GRAPH)
    for start in ["a", True]:
        with pytest.raises(TypeError, match="initial"):
            starting(model, start)


def test_only_global_contact_reaches_a_node_with_no_edges(model):
    summary = epi.ensemble(starting(model, 0, 5), nx.empty_graph(50), 200, seed=1).summary()
    reaches = isinstance(model, epi.SEIRSPlus | epi.QuarantineSEIR)  # p > 0, and gain > 0
    assert (summary["infected"] > 5).any() == reaches
    assert (
        summary.drop(columns=["duration", "first_change"], errors="ignore").notna().all(axis=None)
    )


def test_every_form_of_a_graph_gives_the_same_run(model):
    doubled = nx.MultiGraph([*GRAPH.edges, *GRAPH.edges, (3, 3)])
    doubled = nx.compose(nx.empty_graph(120, nx.MultiGraph), doubled)
    forms = [
        doubled,
        7 * nx.to_numpy_array(GRAPH),
        nx.to_scipy_sparse_array(GRAPH),
        epi.Network(GRAPH),
        nx.to_pandas_adjacency(GRAPH),
    ]
    expected = model.simulate(GRAPH, seed=2).events
    for form in forms:
        pd.testing.assert_frame_equal(model.simulate(form, seed=2).events, expected)


def test_a_large_sparse_matrix_is_never_made_dense(model):
    chain = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(300_000, 300_000))
    model = replace(model, gain=0) if hasattr(model, "gain") else model
    assert starting(harmless(model), 2).simulate(chain, seed=1).summary()["infected"] == 2


def test_a_directed_graph_is_refused_with_the_cure(model):
    with pytest.raises(ValueError, match="to_undirected"):
        model.simulate(nx.DiGraph(GRAPH))
    with pytest.raises(ValueError, match=r"A \+ A.T"):
        model.simulate(np.triu(np.ones((20, 20))))


@pytest.mark.parametrize("model", [epi.AgentSEIR(p1c=0.2), epi.SwitchingSEIR(p=0.2, days=1)])
def test_three_infectious_neighbours_are_three_trials(model):
    runs = epi.ensemble(starting(model, None, [1, 2, 3]), nx.star_graph(3), 20_000, seed=1)
    assert_mean(runs.counts["E"][:, 1], 0.488)


def numeric(model):
    return [f.name for f in dataclasses.fields(model) if isinstance(getattr(model, f.name), float)]


@sources_only
def test_bad_values_are_refused_by_name(model):
    chances = {
        "p1c",
        "asymptomatic",
        "keep",
        "keep_both",
        "gain",
        "stress_fraction",
        "p",
        "psi_E",
        "psi_I",
    }
    chances |= {"q", "r"} if isinstance(model, epi.SwitchingSEIR) else set()
    signed = {"mu_exposed", "mu_infectious", "beta"} if isinstance(model, epi.AgentSEIR) else set()
    for name in numeric(model):
        for value in [np.nan, np.inf, *[-1] * (name not in signed), *[2] * (name in chances)]:
            with pytest.raises(ValueError, match=f"{name} must .* got {value}"):
                replace(model, **{name: value})
        with pytest.raises(TypeError, match=name):
            replace(model, **{name: "0.1"})
        if name not in chances | {"mu_0"}:
            assert replace(model, **{name: 2}).simulate(GRAPH, seed=1).summary()["infected"] > 0


@pytest.mark.parametrize(
    "model", [epi.SwitchingSEIR(p=0, q=0, r=0), epi.SEIRSPlus(beta=0, sigma=0, gamma=0)]
)
def test_with_all_rates_zero_nothing_moves(model):
    run = starting(model, 2, 3).simulate(GRAPH, seed=1)
    assert len(run.counts) == model.days + 1 and len(run.counts.drop_duplicates()) == 1
    assert np.isnan(run.summary()["duration"])


@pytest.mark.parametrize(
    ("model", "rate", "sure"),
    [
        (epi.SwitchingSEIR(p=0, q=0, r=0), "q", 1),
        (epi.SEIRSPlus(beta=0, sigma=0, gamma=0), "sigma", 1e4),
    ],
)
def test_changes_apply_on_their_days_with_no_event_near(model, rate, sure):
    recovery = "r" if rate == "q" else "gamma"
    changes = [epi.Change(day=10, **{rate: 0}), epi.Change(day=30, **{rate: sure})]
    changes += [epi.Change(day=40, **{recovery: sure})]
    counts = replace(starting(model, 4), changes=changes).simulate(GRAPH, seed=1).counts
    assert counts.index[counts["I"] == 4].tolist() == list(range(31, 41))


@sources_only
def test_a_misspelt_name_lists_the_valid_ones(model):
    first = numeric(model)[0]
    with pytest.raises(ValueError, match=f"'betta'.*valid names: .*{first}"):
        epi.sweep(model, GRAPH, {"betta": [0.1]})
    with pytest.raises(TypeError, match=f"'betta'.*valid names: .*{first}"):
        type(model)(betta=0.1)
    if hasattr(model, "changes"):
        with pytest.raises(ValueError, match=f"'betta'.*valid names: .*{first}"):
            replace(model, changes=[epi.Change(day=3, betta=0.1)])


@sources_only
def test_every_parameter_has_an_effect(model):
    special = {
        "initial_exposed": 7,
        "initial_infectious": 7,
        "quarantine_delay": (0, 1),
        "quarantine": nx.empty_graph(120),
        "days": 10,
        "changes": [epi.Change(day=5, p=0.9)],
    }
    usual = epi.ensemble(model, GRAPH, 30, seed=1).summary()
    for name in (field.name for field in dataclasses.fields(model) if field.name != "mu_0"):
        value = special[name] if name in special else (getattr(model, name) or 0.6) / 2
        assert (
            not epi.ensemble(replace(model, **{name: value}), GRAPH, 30, seed=1)
            .summary()
            .equals(usual)
        ), name


def test_immunity_goes_on_waning_to_the_horizon_and_no_further():
    run = epi.SEIRSPlus(beta=0, gamma=5, xi=0.01, days=100, initial_infectious=100).simulate(
        GRAPH, seed=1
    )
    assert run.summary()["duration"] < 10 < 90 < run.events["time"].max() <= 100
    assert run.counts["S"].iloc[-1] > run.counts["S"].iloc[50]


def test_with_no_transmission_the_tree_is_the_first_cases(model):
    run = starting(harmless(model), 2, 3).simulate(GRAPH, seed=1)
    assert run.events["infector"].isna().all() and run.summary()["last_infection"] == 0
    assert epi.secondary_cases(run)[["cases", "secondary"]].to_numpy().tolist() == [[5, 0]]


def test_the_callers_objects_are_unchanged(model):
    graph, first, grid = GRAPH.copy(), [1, 2], {"initial_infectious": [1, 2]}
    if isinstance(model, epi.Compartments):
        grid = {"initial": [{"I": first}]}
    graph.add_edge(4, 4, weight=2)
    matrix = sparse.coo_array(nx.to_scipy_sparse_array(graph))
    before = copy.deepcopy((graph, first, grid, matrix))
    for network in (graph, matrix):
        epi.sweep(starting(model, first), network, grid, 3)
    assert nx.utils.graphs_equal(graph, before[0]) and (first, grid) == before[1:3]
    assert (matrix != before[3]).nnz == 0 and matrix.data.flags.writeable
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(model, dataclasses.fields(model)[0].name, 3)


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(5, 40), st.floats(0, 1), st.integers(0, 2**70))
def test_counts_events_and_summary_tell_one_story(model, n, density, seed):
    run = starting(model, 2, 3).simulate(epi.networks.erdos_renyi(n, density, seed=seed), seed=seed)
    counts, events, summary = run.counts, run.events, run.summary()
    assert (counts.sum(axis=1) == n).all() and (counts >= 0).all(axis=None)
    assert events["time"].is_monotonic_increasing and (events["time"][:5] == 0).all()

    state = dict(zip(events["node"][:5], events["state"][:5], strict=True))
    for time, node, new, infector in events[5:].itertuples(index=False):
        old = state.get(node, "S")
        assert new in MOVES[old].split() or (new == "S" and isinstance(model, epi.SEIRSPlus))
        if new == "E":
            assert run.states_at(max(time - 1e-9, 0))[infector] in INFECTIOUS
        state[node] = new

    for day in {0, len(counts) // 3, len(counts) - 1}:
        assert run.states_at(day).value_counts().to_dict() == counts.loc[day].to_dict()
    infectious = counts.filter(INFECTIOUS).sum(axis=1)
    assert summary["infected"] == 5 + events["infector"].notna().sum()
    assert summary["uninfected"] == n - events["node"].nunique()
    assert [summary["peak_infectious"], summary["time_to_peak"]] == [
        infectious.max(),
        infectious.idxmax(),
    ]
    assert summary["last_infection"] == np.ceil(events["time"][events["state"] == "E"].max())
    table = epi.secondary_cases(run, by="day")
    assert table["cases"].sum() == summary["infected"] == 5 + table["secondary"].sum()
    assert table["unfinished"].sum() == counts.iloc[-1].filter(["E", "D_E", *INFECTIOUS]).sum()


@pytest.mark.parametrize("use", [epi.Population, lambda g: epi.reproduction_number(g, 0.1, 2, 2)])
def test_weights_are_never_ignored_in_silence(use):
    with pytest.raises(ValueError, match=r"weighted.*Compartments"):
        use(epi.Network(nx.to_numpy_array(GRAPH), weight=True))


@sources_only
def test_the_sources_models_refuse_weights_and_times(model):
    weighted = epi.Network(nx.to_numpy_array(GRAPH), weight=True)
    timed = epi.Contacts(pd.DataFrame({"source": [0], "target": [1], "start": [0], "end": [1]}))
    for network in (weighted, timed):
        with pytest.raises(ValueError, match="Compartments"):
            model.simulate(network)
        with pytest.raises(ValueError, match="Compartments"):
            epi.ensemble(model, lambda seed, network=network: network, 2)
        if hasattr(model, "changes"):
            with pytest.raises(ValueError, match="Compartments"):
                replace(model, changes=[epi.Change(day=1, network=network)])


@pytest.mark.parametrize("model", MODELS[2:], ids=lambda model: type(model).__name__)
def test_a_change_can_wait_until_few_are_infectious(model):
    empty = nx.empty_graph(120)
    waiting = [epi.Change(infectious_below=10, network=empty)]
    run = replace(starting(harmless(model), None, 60), changes=waiting).simulate(GRAPH, seed=1)
    assert run.final_network.number_of_edges() == 0
    if "first_change" in run.summary():
        assert run.summary()["first_change"] == (run.counts["I"] < 10).idxmax() > 0
    early = replace(starting(harmless(model), None, 60), changes=waiting, days=1)
    assert early.simulate(GRAPH, seed=1).final_network.number_of_edges() > 0
