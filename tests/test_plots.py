import io

import matplotlib as mpl
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from PIL import Image, ImageSequence
from test_traps import MODELS

import epilib as epi
from epilib import plots

ODD = ["$x^{", "$x^{$", "<b>", "=1+1"]
RING = nx.relabel_nodes(nx.circulant_graph(30, [1, 2, 3]), dict(enumerate(ODD)))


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
