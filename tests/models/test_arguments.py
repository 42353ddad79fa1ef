"""Arguments that are easily misread: sets, scipy's shifts, and absurd sizes."""

import os
from concurrent.futures import Future

import networkx as nx
import pandas as pd
import pytest
from helpers import python
from scipy import stats

import epilib as epi
from epilib._engine.threads import wait_for
from epilib.models._kernels import compartments as kernel

WITH_SETS = """
import epilib as epi
from epilib._grids import settings_of
names = set("abcdefgh")
for labels in names, frozenset(names), {(name, 1) for name in names}, {*names, 1, None}:
    print(epi.AgentSEIR(initial_exposed=labels).initial_exposed)
    print(epi.Compartments.sir(1, 1, initial={"I": labels}).initial)
settings, labels = settings_of({"name": names, "one": [names], "other": [{"I": names}]})
print([setting["name"] for setting in settings], labels.to_csv())
"""


@pytest.mark.slow
def test_a_set_has_the_same_order_in_every_process():
    runs = [python("-c", WITH_SETS, env=os.environ | {"PYTHONHASHSEED": s}) for s in "12"]
    assert runs[0].returncode == 0, runs[0].stderr
    assert runs[0].stdout == runs[1].stdout


@pytest.mark.parametrize("labels", [{8, 1, 16, 3}, set(nx.grid_2d_graph(4, 4))])
def test_a_set_of_numbers_keeps_pythons_order(labels):
    assert epi.AgentSEIR(initial_exposed=labels).initial_exposed == tuple(labels)
    assert list(labels) != sorted(labels)


def test_rules_and_changes_need_an_order():
    with pytest.raises(TypeError, match="order matters"):
        epi.Compartments(set(epi.Compartments.sir(1, 1).rules), initial={"I": 1})
    with pytest.raises(TypeError, match="order matters"):
        epi.SwitchingSEIR(changes={epi.Change(day=1, p=0), epi.Change(day=2, p=1)})


@pytest.mark.parametrize(
    "use",
    [lambda days: epi.Stage("I", days, "R"), lambda days: epi.theory.transmissibility(1, days)],
)
def test_a_shift_by_position_draws_a_warning(use):
    for days in [stats.gamma(4, 0.5), stats.lognorm(1, 2), stats.erlang(2, 3), stats.uniform(3)]:
        with pytest.warns(UserWarning, match="as a shift.*scale="):
            use(days)
    for days in [stats.gamma(4, loc=0.5), stats.gamma(4, 0.5, 2), stats.gamma(4, 0), 4]:
        use(days)


def test_an_erlang_is_a_gamma():
    models = [epi.Compartments.sir(1, law(3, scale=2)) for law in (stats.erlang, stats.gamma)]
    erlang, gamma = (model.simulate(nx.path_graph(9), seed=1).events for model in models)
    assert erlang.equals(gamma)


def meeting(period):
    spell = {"source": [0], "target": 1, "start": 0, "end": period / 2}
    return epi.Contacts(pd.DataFrame(spell), period=period)


def test_contacts_that_repeat_too_often_are_refused():
    with pytest.raises(ValueError, match="aggregate"):
        epi.Compartments.sir(0.1, 5).simulate(meeting(1e-9))
    later = epi.Compartments.sir(0.1, 5, changes=[epi.Change(day=1, network=meeting(1e-9))])
    with pytest.raises(ValueError, match="aggregate"):
        later.simulate(meeting(1))


def test_the_engine_pauses_for_ctrl_c_among_many_repeats(monkeypatch):
    outcomes, advance = [], kernel.advance

    def watched(*arrays):
        outcomes.append(advance(*arrays))
        return outcomes[-1]

    monkeypatch.setattr(kernel, "advance", watched)
    epi.Compartments.sir(1e-9, 20, days=30).simulate(meeting(1e-5), seed=1)
    assert outcomes == [kernel.PAUSED, kernel.FINISHED]


@pytest.mark.parametrize("experiment", [epi.risk, epi.ensemble])
def test_too_many_runs_are_refused(experiment):
    with pytest.raises(ValueError, match="GB of memory"):
        experiment(epi.AgentSEIR(), nx.path_graph(20), runs=10**12)


def test_a_wait_ends_for_a_cancelled_future_too():
    cancelled, done = Future(), Future()
    cancelled.cancel()
    done.set_result(1)
    assert wait_for([cancelled, done]) is None
