import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import epilib as epi

GRAPH, FRESH = nx.grid_2d_graph(8, 8), partial(epi.networks.erdos_renyi, 50, 0.1)


@pytest.mark.parametrize("network", [GRAPH, FRESH, partial(nx.gnp_random_graph, 30, 0.2)])
@pytest.mark.parametrize("model", [epi.QuarantineSEIR(), epi.SEIRSPlus(days=30)])
@pytest.mark.parametrize("runs", [3, 50])
def test_a_sweep_is_an_ensemble_for_each_setting(model, network, runs):
    table = epi.sweep(model, network, {"beta": [0.1, 0.3], "initial_exposed": [1, 2]}, runs, seed=1)
    assert (
        list(table)[:4] == ["beta", "initial_exposed", "run", "infected"] and len(table) == 4 * runs
    )
    for (beta, first), rows in table.groupby(["beta", "initial_exposed"]):
        alone = epi.ensemble(
            replace(model, beta=beta, initial_exposed=first), network, runs, seed=1, workers=1
        )
        np.testing.assert_array_equal(rows.iloc[:, 3:], alone.summary())


def test_a_swept_count_stays_a_count_beside_a_fraction():
    table = epi.sweep(lambda k: epi.AgentSEIR(p1c=0, initial_exposed=k), GRAPH, {"k": [1, 0.5]}, 1)
    assert table["infected"].tolist() == [1, 32]


def test_each_run_gets_a_fresh_network_of_any_size():
    seeds = []

    def network(seed):
        seeds.append(seed)
        return nx.empty_graph(5 + seed % 7)

    summary = epi.ensemble(epi.QuarantineSEIR(), network, 30, seed=1, workers=1).summary()
    assert len(set(seeds)) == 30 and summary["uninfected"].tolist() == [4 + s % 7 for s in seeds]


def test_more_runs_leave_the_first_ones_and_finished_runs_carry_on():
    few, many = (epi.ensemble(epi.AgentSEIR(), GRAPH, runs, seed=1) for runs in (5, 70))
    assert few.summary().equals(many.summary()[:5])
    last = many.counts.groupby("run").last()
    assert many.counts.groupby("run").size().nunique() == 1 and last["S"].equals(
        many.summary()["uninfected"]
    )


def test_plain_counts_in_any_form_make_an_ensemble():
    counts = epi.AgentSEIR().simulate(GRAPH, seed=1).counts
    forms = [counts, counts.to_numpy(), counts.to_dict("records"), counts.to_dict("list")]
    forms += [
        counts.reset_index()[["R", "day", "I", "E", "S"]],
        list(counts.itertuples(index=False)),
    ]
    assert len(epi.Ensemble.from_counts(forms).summary().drop_duplicates()) == 1
    for bad in [
        [],
        [[(1, 2, 3)]],
        [[(9, 0, 1, 0), (9, 1, 1, 0)]],
        [[(0.9, 0, 0.1, 0)]],
        [(9, 0, 1, 0)],
        [None],
    ]:
        with pytest.raises(ValueError, match="must"):
            epi.Ensemble.from_counts(bad)


def test_bad_arguments_and_errors_in_workers_surface():
    model = epi.AgentSEIR()
    for options in [dict(runs=0), dict(workers=0), dict(seed=-1), dict(runs=10**13)]:
        with pytest.raises(ValueError, match=r"must|memory"):
            epi.ensemble(model, GRAPH, **options)
    for attempt in [
        lambda: epi.ensemble(epi.AgentSEIR, GRAPH),
        lambda: epi.ensemble(model, GRAPH, executor="dask"),
        lambda: epi.sweep(model, GRAPH, {"p1c": 0.1}),
        lambda: epi.sweep(epi.SEIR(), GRAPH, {"latent_period": [1]}),
    ]:
        with pytest.raises(TypeError, match="must"):
            attempt()
    with pytest.raises(ZeroDivisionError):
        epi.ensemble(model, lambda seed: 1 / 0)


@pytest.mark.slow
def test_standard_executors_give_the_same_results():
    serial = epi.ensemble(epi.AgentSEIR(), FRESH, 20, seed=1, workers=1).counts
    processes = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    for executor in (ThreadPoolExecutor(3), processes):
        with executor:
            assert epi.ensemble(
                epi.AgentSEIR(), FRESH, 20, seed=1, executor=executor
            ).counts.equals(serial)


@pytest.fixture(scope="module")
def client():
    options = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50)
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
class TestOnDask:
    def test_measures_on_layers_give_the_same_results(self, client):
        people = pd.Series(range(600))
        groups = epi.networks.groups
        town = epi.networks.layers(home=groups(people // 4), school=groups(people % 24, weight=0.2))
        flu = epi.Compartments.sir(0.1, 4, initial={"I": 20})
        rules = [*flu.rules, epi.Move("I", "R", rate=0.3)]
        changes = {
            "isolate": [epi.Change(day=5, rules=rules, move={("S", "V"): 0.1})],
            "close": [epi.Change(day=5, contact={"school": 0})],
        }
        here, there = (
            epi.sweep(flu, town, {"changes": changes}, 20, seed=1, executor=executor)
            for executor in (None, client)
        )
        pd.testing.assert_frame_equal(here, there)

    def test_same_results_and_a_large_network_travels_once(self, client, monkeypatch):
        city, lattice = (
            epi.networks.barabasi_albert(10**6, 2, seed=1),
            epi.networks.small_world(10**6, 0),
        )

        def model(p):
            return epi.SwitchingSEIR(days=40, changes=[epi.Change(day=10, network=lattice, p=p)])

        serial = epi.sweep(model, city, {"p": [0, 0.1]}, 20, seed=1, workers=1)
        sizes, send = [], client._send_to_scheduler

        def measured(message):
            frames = message.get("graph_frames", [])  # where older versions of Dask put them
            frames = getattr(message.get("expr_ser"), "frames", frames)
            sizes.append(sum(memoryview(frame).nbytes for frame in frames))
            return send(message)

        monkeypatch.setattr(client, "_send_to_scheduler", measured)
        table = epi.sweep(model, city, {"p": [0, 0.1]}, 20, seed=1, executor=client.get_executor())
        pd.testing.assert_frame_equal(table, serial)
        assert 39e6 < sum(sizes) < 45e6  # the two networks are 20 MB each

    def test_a_worker_killed_midway_loses_nothing(self, client, tmp_path):
        serial = epi.ensemble(epi.QuarantineSEIR(), FRESH, 60, seed=1, workers=1)
        marks, fresh = tmp_path, FRESH

        def network(seed):
            (marks / str(seed)).touch()
            if len(list(marks.iterdir())) > 25 and not (marks / "killed").exists():
                (marks / "killed").touch()
                os._exit(1)
            return fresh(seed=seed)

        runs = epi.ensemble(
            epi.QuarantineSEIR(), network, 60, seed=1, executor=client.get_executor()
        )
        assert (marks / "killed").exists() and runs.counts.equals(serial.counts)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.parametrize("call", ["model.simulate(graph)", "epi.ensemble(model, graph, 50)"])
def test_ctrl_c_ends_work_that_would_take_hours(call):
    code = f"""
import signal, threading, time, epilib as epi
signal.signal(signal.SIGINT, signal.default_int_handler)
graph = epi.networks.erdos_renyi(5000, 0.002, seed=1)
epi.SEIRSPlus().simulate(graph)
model = epi.SEIRSPlus(beta=90, sigma=30, gamma=30, xi=30, days=100_000)
try:
    print("started", flush=True)
    {call}
except KeyboardInterrupt:
    while threading.active_count() > 1 + any("Monitor" in str(t) for t in threading.enumerate()):
        time.sleep(0.01)
    print("stopped")
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "started\n"
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "stopped\n"
        finally:
            child.kill()
