"""Sliders over a figure."""

import html
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
from matplotlib.figure import Figure

from ._style import png


def explore(draw: Callable[..., Any], **controls: Any) -> widgets.VBox:
    """Put controls above one figure, which is redrawn in place when a control is released.

    Parameters
    ----------
    draw : callable
        Called as ``draw(ax, **values)``.
    **controls
        For each of `draw`'s arguments, ``(start, low, high, step)`` for a slider or a list
        for a menu.

    Returns
    -------
    ipywidgets.VBox
        End a notebook cell with it to show it.
    """
    inputs = {name: _control(name, spec) for name, spec in controls.items()}
    picture = widgets.Image(
        format="png",
        layout={"max_width": "100%", "object_fit": "contain", "align_self": "flex-start"},
    )
    problem = widgets.HTML()

    def render() -> None:
        figure = Figure(figsize=(7.5, 3.8), layout="constrained")
        draw(figure.add_subplot(), **{name: control.value for name, control in inputs.items()})
        picture.value = png(figure)  # swapping an image's bytes cannot flicker

    def update(_: Any) -> None:
        try:
            render()
            problem.value = ""
        except Exception as error:  # a callback's traceback goes to a log that nobody reads
            problem.value = f"<b>Not redrawn:</b> {html.escape(str(error))}"

    render()
    for control in inputs.values():
        control.observe(update, "value")
    rows = widgets.HBox(list(inputs.values()), layout={"flex_flow": "row wrap"})
    return _Panel([rows, problem, picture])


class _Panel(widgets.VBox):
    def __repr__(self) -> str:
        return "Run this cell in JupyterLab to use the controls."


def _control(name: str, spec: Any) -> widgets.ValueWidget:
    look = {
        "description": name.replace("_", " "),
        "style": {"description_width": "130px"},
        "layout": {"width": "390px"},
    }
    if isinstance(spec, list):
        return widgets.Dropdown(options=spec, **look)
    match spec:
        case tuple([start, low, high, step]) if low <= start <= high:
            slider = {"value": start, "min": low, "max": high, "step": step}
        case _:
            raise ValueError(f"{name} must be (start, low, high, step) or a list, got {spec!r}")
    slider["continuous_update"] = False
    if all(isinstance(number, int) for number in spec):
        return widgets.IntSlider(**slider, **look)
    _, _, decimals = f"{step:f}".rstrip("0").partition(".")
    return widgets.FloatSlider(**slider, **look, readout_format=f".{len(decimals)}f")
