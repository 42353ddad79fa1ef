"""What results can and cannot tell."""

import pickle

import networkx as nx
import numpy as np
import pytest
from helpers import MODELS
from matplotlib.figure import Figure

import epilib as epi

RING = nx.cycle_graph(30)
CASES = ["infected", "uninfected", "last_infection"]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_every_model_has_every_common_summary_column(model):
    common = list(epi.Ensemble.from_counts([[(1, 0, 0, 0)]]).summary())
    assert list(model.simulate(RING, seed=1).summary().index[: len(common)]) == common


def test_the_initially_immune_are_no_cases():
    run = epi.Compartments.sir(1, 3, initial={"I": 2, "R": 8}, days=60).simulate(RING, seed=1)
    counted = epi.Ensemble.from_counts([run.counts]).summary().iloc[0]
    assert counted.to_dict() == run.summary()[counted.index].to_dict()


@pytest.mark.parametrize(
    "history",
    [
        {"S": [8, 6, 7], "I": [2, 4, 3], "R": [0, 0, 0]},
        {"S": [5, 4, 4], "I": [2, 4, 3], "R": [3, 2, 3]},  # only R shows the return
    ],
)
def test_counts_cannot_tell_the_cases_if_people_return_to_s(history):
    sir = {"S": [9, 8, 8], "I": [1, 1, 0], "R": [0, 1, 2]}
    runs = epi.Ensemble.from_counts([sir, history, sir])
    with pytest.warns(UserWarning, match="return to S in 1 of 3 runs"):
        summary = runs.summary()
    assert summary.loc[1, CASES].isna().all()
    assert summary.loc[1, "peak_infectious"] == 4
    assert summary.loc[[0, 2], CASES].to_numpy().tolist() == [[2, 8, 1]] * 2


@pytest.mark.parametrize(
    "waning", [{"xi": 1e-9}, {"nu": 1e-9}, {"changes": [epi.Change(day=50, xi=0.1)]}]
)
def test_nothing_is_known_beyond_a_run_whose_immunity_wanes(waning):
    model = epi.SEIRSPlus(beta=0, gamma=50, days=10, **waning)
    run = model.simulate(RING, seed=1)
    assert (run.states_at(10) == "R").sum() == 10
    with pytest.raises(ValueError, match="between 0 and 10, when the run was cut short"):
        run.states_at(100_000)
    ax = epi.ensemble(model, RING, 2, seed=1).plot(days=40, ax=Figure().add_subplot())
    assert np.max(ax.lines[0].get_xdata()) == 10


def test_lasting_immunity_is_known_for_ever():
    run = epi.SEIRSPlus(beta=0, gamma=50, days=10).simulate(RING, seed=1)
    assert (run.states_at(100_000) == "R").sum() == 10


def test_a_stored_run_that_does_not_say_so_shows_its_waning_in_its_counts():
    run = epi.SEIRSPlus(beta=0, gamma=50, xi=0.05, days=10).simulate(RING, seed=1)
    del run._roles  # as version 1.0 stored it
    with pytest.raises(ValueError, match="cut short"):
        pickle.loads(pickle.dumps(run)).states_at(11)
