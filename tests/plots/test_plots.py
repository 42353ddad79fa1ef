import io

import matplotlib as mpl
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import MODELS
from PIL import Image, ImageSequence

import epilib as epi
from epilib import plots

ODD = ["$x^{", "$x^{$", "<b>", "=1+1"]
RING = nx.relabel_nodes(nx.circulant_graph(30, [1, 2, 3]), dict(enumerate(ODD)))


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_every_plot_takes_any_model_and_any_labels(model):
    run, style = model.simulate(RING, seed=1), dict(mpl.rcParams)
    for draw in [
        run.plot,
        epi.ensemble(model, RING, 5, seed=1).plot,
        lambda ax: plots.transmission_tree(run, labels=True, ax=ax),
        lambda ax: plots.degrees(RING, ax=ax),
        lambda ax: plots.network(RING, run.states_at(5), labels=True, ax=ax),
    ]:
        figure, ax = plt.subplots()
        assert draw(ax=ax) is ax
        figure.canvas.draw()
        assert not ax.axison or (ax.get_xlabel() and ax.get_ylabel())
    assert set(ODD) < {text.get_text() for text in ax.texts} and dict(mpl.rcParams) == style


def test_an_ensemble_is_drawn_as_its_mean_and_quartiles_in_the_states_colours():
    runs = epi.ensemble(epi.AgentSEIR(), RING, 50, seed=1)
    ax, by_day = runs.plot(["I"], days=400), runs.counts["I"].groupby("day")
    [line], [band] = ax.lines, ax.collections
    assert line.get_color() == plots.COLORS["I"] and ax.get_xlim() == (0, 400) == tuple(
        line.get_xdata()[[0, -1]]
    )
    assert line.get_ydata()[12] == pytest.approx(by_day.mean()[12])
    x, y = band.get_paths()[0].vertices.T
    assert set(y[x == 12]) == {by_day.quantile(0.25)[12], by_day.quantile(0.75)[12]}
    assert (
        runs.plot("I", center="median", band=None).lines[0].get_ydata()[12] == by_day.median()[12]
    )
    for bad in [dict(center="mode"), dict(band=(0.9, 0.1)), dict(states=["Q"])]:
        with pytest.raises(ValueError, match=r"must|unknown"):
            runs.plot(**bad)


def test_the_tree_has_a_dotted_line_for_each_transmission():
    run = epi.QuarantineSEIR(initial_exposed=3).simulate(RING, seed=1)
    *spells, dotted = plots.transmission_tree(run).collections
    assert [len(s.get_segments()) for s in spells] == run.events["state"].value_counts()[
        list("EIQ")
    ].tolist()
    assert [line[0, 0] for line in dotted.get_segments()] == run.events.dropna()["time"].tolist()


@pytest.mark.slow
def test_the_animation_repaints_only_the_nodes_that_changed(monkeypatch):
    run, painted, scatter = epi.AgentSEIR().simulate(RING, seed=1), [], plt.Axes.scatter
    monkeypatch.setattr(
        plt.Axes,
        "scatter",
        lambda ax, x, *a, **k: painted.append(len(x)) or scatter(ax, x, *a, **k),
    )
    gif = Image.open(io.BytesIO(plots.animate(run).data))
    changes = np.bincount(run.events["time"])
    assert painted == [30, 0, *changes[1:]] and len(list(ImageSequence.Iterator(gif))) == len(
        changes
    )


def test_a_map_colours_the_named_states():
    shapes = plots.state_map({"Utah": 3, "Guam": 9}, label="x").collections[0]
    assert shapes.get_array().compressed().tolist() == [3]
    with pytest.raises(ValueError, match="did you mean 'Utah'"):
        plots.state_map({"Utha": 1})


@pytest.mark.slow
def test_a_slider_redraws_one_figure_on_release_and_shows_errors_as_text():
    def draw(ax, k, name):
        if k == 10:
            raise ValueError("<b>")
        ax.plot([0, k])

    rows, problem, picture = plots.explore(draw, k=(0, 0, 10, 1), name=ODD).children
    slider, seen = rows.children[0], set()
    for slider.value in range(11):
        seen.add(bytes(picture.value))
    assert len(seen) == 10 and not slider.continuous_update and not plt.get_fignums()
    assert "&lt;b&gt;" in problem.value
    with pytest.raises(ValueError, match="<b>"):
        plots.explore(draw, k=(10, 0, 10, 1), name=ODD)


LONG = "in hospital, and waiting for a bed in intensive care"
OWN = epi.Compartments(
    [
        epi.Infection("S", "_hidden", by={"$x^{$": 0.5, "cases": 0.2}, outside=0.001),
        epi.Stage("S", 30, then="R"),
        epi.Stage("_hidden", 1, then={"$x^{$": 0.5, "cases": 0.5}),
        epi.Stage("$x^{$", 3, then={LONG: 0.5, "R": 0.5}),
        epi.Stage("cases", 2, then={"cases": 0.25, "R": 0.75}),
        epi.Stage(LONG, 2, then="R"),
        epi.Stage("R", 10, then="S"),
    ],
    initial={"_hidden": 3},
    days=40,
)


def key_of(ax):
    """The legend's colours, by the text that a reader sees."""
    ax.figure.canvas.draw()
    legend = ax.get_legend()
    return {
        text.get_text().replace("\\$", "$").replace("\n", " ").strip("\u200b"): line.get_color()
        for text, line in zip(legend.get_texts(), legend.legend_handles, strict=True)
    }


@pytest.mark.slow
def test_any_states_keep_their_names_and_distinct_colours_in_every_plot():
    run = OWN.simulate(RING, seed=1)
    key = key_of(run.plot())
    assert set(key) == {"Susceptible", "Recovered", "_hidden", "$x^{$", "cases", LONG}
    assert len(set(key.values())) == 6 and key["Recovered"] == plots.COLORS["R"]
    assert key == key_of(epi.ensemble(OWN, RING, 3, seed=1).plot())
    assert key == key_of(plots.network(RING, run.states_at(0)))
    assert key_of(run.plot(["cases"])) == {"cases": key["cases"]}
    assert key_of(plots.transmission_tree(run))["_hidden"] == key["_hidden"]
    boxes = plots.compartments(OWN).patches
    assert set(key.values()) <= {mpl.colors.to_hex(box.get_facecolor()).upper() for box in boxes}
    assert Image.open(io.BytesIO(plots.animate(run).data)).n_frames == 41
    assert plots.animate([{0: "$x^{$", 1: "_a"}], on=nx.path_graph(2)).data


@pytest.mark.slow
def test_curves_draws_states_and_leaves_other_columns():
    counts = pd.DataFrame({"S": [9, 5], "I": [1, 5]})
    for extra in [{"contact": 1.0}, {"cases": [1, 5]}, {"mine": [2, 3]}, {"note": "text"}]:
        assert list(key_of(plots.curves(counts.assign(**extra)))) == ["Susceptible", "Infectious"]
    assert "V" in key_of(plots.curves(counts.assign(V=3)))
    many = pd.DataFrame(1, range(2), [f"stage {i}" for i in range(20)])
    assert len(set(key_of(plots.curves(many)).values())) == 20


def test_a_diagram_has_an_arrow_for_each_move_and_no_text_on_other_text():
    ax = plots.compartments(OWN)
    ax.figure.canvas.draw()
    assert sum(isinstance(p, mpl.patches.FancyArrowPatch) for p in ax.get_children()) == 10
    assert "2 days\n25%" in [text.get_text() for text in ax.texts]
    extents = [text.get_window_extent() for text in ax.texts]
    assert [extent.count_overlaps(extents) for extent in extents] == [1] * 16
    with pytest.raises(TypeError, match="either"):
        plots.compartments({"S": (0, 0)})


def test_numbers_colour_the_nodes_by_label_and_contacts_are_drawn_aggregated():
    spells = pd.DataFrame({"source": ["a", "b"], "target": "c", "start": 0, "end": [1, 2]})
    values = pd.Series({"b": 1, "c": np.nan, "a": 0}, name="$x^{$")
    ax = plots.network(epi.networks.Contacts(spells), values)
    ax.figure.canvas.draw()
    lines, dots = ax.collections
    viridis = mpl.colormaps["viridis"]
    assert np.allclose(dots.get_facecolors(), [viridis(0.0), (0.8, 0.8, 0.8, 1), viridis(1.0)])
    assert len(lines.get_segments()) == 2 and ax.figure.axes[1].get_ylabel() == "$x^{$"
