import io
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import starter_solution as solution
from PIL import Image
from scipy.special import expit, logit

import epilib as epi
from epilib import tutor
from epilib.tutor._diseases import TABLE_2 as DISEASE
from epilib.tutor._project import STEPS

SECOND = DISEASE | {"p1c": 0.042}


class Hasty(solution.Agent):
    def next_state(self, neighbours):
        self.state = super().next_state(neighbours)
        return self.state


class Frozen(solution.Population):
    def step(self):
        pass


def runs(graph, p1c, count, seed=None):
    return [solution.simulate(graph, seed or k, DISEASE | {"p1c": p1c}) for k in range(count)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "work", "words"),
    [
        ("infectiousness", lambda d, p, b: p / (1 - p) * np.exp(b * (d**3 - 1)), "denominator"),
        ("infectiousness", lambda d, p, b: solution.infectiousness(d, p, -b), "sign"),
        ("infectiousness", lambda d, p, b: solution.infectiousness(d ** (2 / 3), p, b), "cube"),
        ("infectiousness", lambda d, p, b: solution.infectiousness(d, 0.12, -0.00504), "arguments"),
        ("infectiousness", lambda d, p, b: expit(logit(p) + b * (d ^ 3 - 1)), "d**3"),
        ("infectiousness", lambda d, p, b: None, "one number"),
        ("durations", lambda mu, sigma, rng: rng.lognormal(mu, sigma), "Round up"),
        ("durations", lambda mu, sigma, rng: np.ceil(sigma + rng.lognormal(0, mu)), "location"),
        (
            "durations",
            lambda mu, sigma, rng: np.ceil(rng.lognormal(np.log(mu), sigma)),
            "logarithm",
        ),
        ("durations", lambda mu, sigma, rng: np.ceil(rng.lognormal(mu, sigma**2)), "hardly varies"),
        (
            "agent",
            lambda s, rng: solution.Agent(s, DISEASE | {"mu_exposed": 2}, rng),
            "step 2 fails",
        ),
        ("agent", lambda state, rng: Hasty(state, DISEASE, rng), "in place"),
        ("agent", lambda state, rng: solution.Agent("S", DISEASE, rng), "made in the state 'E'"),
        ("agent", lambda state, rng: solution.Agent(state, DISEASE | {"p1c": 0.038}, rng), "0.038"),
        ("population", lambda graph, seed: Frozen(graph, DISEASE, seed), "did not finish"),
        ("circulant", lambda k: solution.circulant(12 - k), "nearest 2"),
        ("networks", lambda: {"complete": nx.complete_graph(100)}, "five networks"),
        (
            "networks",
            lambda: solution.make_networks() | {"lattice": nx.grid_2d_graph(10, 10, True)},
            "200 edges",
        ),
        ("metrics", lambda g: solution.measure(g) | {"mean_degree": g.size() / len(g)}, "two ends"),
        ("experiment", lambda g, p1c, n: runs(g, p1c, n, seed=1), "seed of its own"),
        ("experiment", lambda g, p1c, n: runs(g, 0.12, n), "reach your agents"),
        ("plot", lambda histories, ax, days: ax.plot(histories[0]), "interquartile"),
        ("summary", lambda h: solution.summarise(h) | {"duration": len(h)}, "nobody exposed"),
    ],
)
def test_each_step_names_its_mistakes(step, work, words):
    report = tutor.check_step(step, work, timeout=1 if step == "population" else 120)
    assert not report.passed and words in " ".join(report.hints)


def hints(step, work, using=None):
    return " ".join(tutor.check_step(step, work, using=using, timeout=120).hints)


def rewired(change):
    """Return a right simulator that is handed a disease with some values replaced."""

    def simulate(graph, seed, disease):
        return solution.simulate(graph, seed, disease | change(disease))

    return simulate


@pytest.mark.slow
@pytest.mark.parametrize("name", DISEASE)
def test_each_hard_coded_parameter_is_named(name):
    found = hints("second disease", rewired(lambda d: {name: DISEASE[name]}), SECOND)
    assert f"Does {name} reach" in found and found.count("reach") == 1


@pytest.mark.slow
def test_parameters_that_are_equal_in_table_2_cannot_be_swapped():
    swapped = rewired(
        lambda d: {"mu_exposed": d["sigma_exposed"], "sigma_exposed": d["mu_exposed"]}
    )
    assert "Does mu_exposed reach" in hints("second disease", swapped, SECOND)


@pytest.mark.slow
def test_a_value_fixed_for_later_cases_alone_shows(monkeypatch):
    class Agent(solution.Agent):
        def __init__(self, state, disease, rng):
            fixed = {"sigma_infectious": 0.105} if state == "S" else {}
            super().__init__(state, disease | fixed, rng)

    monkeypatch.setattr(solution, "Agent", Agent)
    assert "infectious stage" in hints("second disease", solution.simulate, SECOND)


@pytest.mark.slow
def test_run_many_must_pass_on_the_whole_disease():
    simulate = rewired(lambda d: {"beta": DISEASE["beta"]})
    found = hints("runs", lambda graph, d, n: [simulate(graph, seed, d) for seed in range(n)])
    assert "Does beta reach" in found


@pytest.mark.parametrize(
    ("disease", "words"),
    [
        (None, "dict"),
        (DISEASE, "Not written yet"),
        (DISEASE | {"p_1c": 0.3}, "'p_1c'"),
        ({"p1c": 0.3}, "'beta'"),
        (DISEASE | {"p1c": 1.5}, "p1c must be"),
        (DISEASE | {"p1c": 1}, "below 1"),
        (DISEASE | {"beta": "-0.1"}, "number"),
        (DISEASE | {"beta": math.nan}, "finite"),
        (DISEASE | {"sigma_exposed": -1}, "sigma_exposed must"),
        (DISEASE | {"mu_infectious": 7}, "logarithm"),
        (DISEASE | {"beta": -0.0050367}, "bolder"),
    ],
)
def test_the_second_disease_must_be_valid_and_different(disease, words):
    assert words in hints("second disease", solution.simulate, disease)


def plot(pad="edge", middle=np.mean, band=(25, 75), shift=0, names="SEIR", style="", **how):
    def plot_runs(histories, ax, days):
        runs = np.array([np.pad(h, [(0, days - len(h)), (0, 0)], pad) for h in histories])
        x = np.arange(days) + shift
        for name, values in zip(names, runs.transpose(2, 0, 1), strict=True):
            low, high = np.percentile(values, band, axis=0, **how)
            pd.Series(middle(values, axis=0), x).plot(ax=ax, label=name)
            if style == "polygon":
                ax.fill(np.r_[x, x[::-1]], np.r_[low, high[::-1]])
            elif style == "bars":
                ax.vlines(x, low, high)
            else:
                ax.fill_between(x, low, high, step=style or None)
        ax.set(xlabel="Day", ylabel="People", xlim=(0, days))
        ax.legend()

    return plot_runs


@pytest.mark.parametrize(
    "how",
    [{}, {"middle": np.median}, {"method": "nearest"}, {"method": "weibull"}]
    + [{"style": style} for style in ("polygon", "bars", "post", "mid")],
)
def test_the_usual_ways_to_plot_pass(how):
    assert hints("plot", plot(**how)) == ""


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"pad": "constant"}, "keeps its last"),
        ({"shift": 1}, "from day 0"),
        ({"middle": np.max}, "No line"),
        ({"band": (0.25, 0.75)}, "np.percentile"),
        ({"band": (0, 100)}, "quartiles"),
        ({"band": (25, 50)}, "quartiles"),
        ({"names": "SIER"}, "labelled 'I' shows E"),
    ],
)
def test_wrong_plotted_values_fail(how, words):
    assert words in hints("plot", plot(**how))


def test_empty_axes_are_not_said_to_go_below_zero():
    found = hints("plot", lambda histories, ax, days: None)
    assert "`plt`" in found and "below zero" not in found


def test_the_last_row_is_the_duration_only_if_runs_stop_at_steady_state():
    def summarise(history):
        return solution.summarise(history) | {"duration": len(history) - 1}

    def simulate(graph, seed):
        return solution.simulate(graph, seed, DISEASE)

    def padded(graph, seed):
        history = simulate(graph, seed)
        return history + history[-1:]

    assert hints("summary", summarise) == hints("summary", summarise, simulate) == ""
    assert "run of your own" in hints("summary", summarise, padded)
    assert hints("summary", solution.summarise, padded) == ""


def test_states_must_belong_to_their_nodes_but_may_be_left_out(monkeypatch):
    class Shuffled(solution.Population):
        def state_by_node(self):
            states = super().state_by_node()
            return dict(zip(states, sorted(states.values()), strict=True))

    monkeypatch.setattr("epilib.tutor._classes.examine", lambda *args, **options: "")
    assert "own node" in hints("population", lambda g, seed: Shuffled(g, DISEASE, seed))
    monkeypatch.delattr(solution.Population, "state_by_node")
    assert hints("population", lambda g, seed: solution.Population(g, DISEASE, seed)) == ""


def test_a_project_is_judged_by_its_code_and_not_by_its_records():
    names = {
        "passed": dict.fromkeys(STEPS, True),
        "DEFAULT": DISEASE | {"p1c": 0.2},
        "run_many": solution.run_many,
        "circulant": solution.circulant,
        "measure": 3,
    }
    reports = dict(tutor.check_project(names))
    assert tuple(reports) == STEPS and len(STEPS) == 12
    assert [step for step in STEPS if reports[step].passed] == ["circulant"]
    assert "DEFAULT has p1c = 0.2" in reports["experiment"].hints[0]


def test_daily_states_of_your_own_can_be_animated():
    graph, days = nx.path_graph(2), [{0: "I", 1: "S"}, {1: "E", 0: "R"}]
    assert Image.open(io.BytesIO(epi.plots.animate(days, on=graph).data)).n_frames == 2
    with pytest.raises(ValueError, match="every node"):
        epi.plots.animate([{0: "I"}], on=graph)
    with pytest.raises(TypeError, match="on="):
        epi.plots.animate(days)
