"""A report as text for any console, and as HTML for a notebook."""

import base64
import html
import io
import textwrap
from typing import NamedTuple

_SPELT = str.maketrans(
    {"μ": "mu", "σ": "sigma", "β": "beta", "→": "->", "−": "-", "–": "-", "×": "x", "…": "..."}
)
# A sign, a border and a colour. The text keeps the theme's own colour.
_LOOKS = {
    "Passed": ("✓", "2px solid", "#1a9850"),
    "Failed": ("✗", "8px double", "#e0452b"),
    "Not written yet": ("○", "2px dashed", "#888888"),
}


class Curves(NamedTuple):
    """The student's curve and the expected one."""

    title: str
    x_label: str
    y_label: str
    x: list[float]
    yours: list[float]
    expected: list[float]


def plain(text: str) -> str:
    """Spell text in ASCII, which every console can print."""
    return text.translate(_SPELT).encode("ascii", "backslashreplace").decode()


def as_text(verdict: str, notes: list[str], curves: Curves | None, printed: str) -> str:
    """Lay a report out in lines, with a few points of each curve."""
    paragraphs = [f"{verdict}. {' '.join(notes[:1])}", *notes[1:]]
    lines = [textwrap.fill(text, 96, subsequent_indent="  ") for text in paragraphs]
    if curves:
        step = 1 + len(curves.x) // 12
        rows = {curves.x_label: curves.x, "yours": curves.yours, "expected": curves.expected}
        width = max(map(len, rows))
        lines.append(f"{curves.y_label}, {curves.title}:")
        for name, values in rows.items():
            numbers = "".join(f" {round(value, 3):6.3g}" for value in values[::step])
            lines.append(f"  {name:{width}}{numbers}")
    if printed:
        lines += ["The first lines that your code printed:", textwrap.indent(printed, "  ")]
    return plain("\n".join(lines))


def as_html(verdict: str, notes: list[str], curves: Curves | None, printed: str) -> str:
    """Put a report in a box whose sign, word and border each give the verdict."""
    sign, border, colour = _LOOKS[verdict]
    body = "<br>".join(map(html.escape, notes))
    if curves:
        words = html.escape(f"{curves.y_label}, {curves.title}: yours and the expected")
        body += f'<br><img alt="{words}" width="520" src="data:image/png;base64,{_png(curves)}">'
    if printed:
        body += f"<br>The first lines that your code printed:<pre>{html.escape(printed)}</pre>"
    style = f"border: {border} {colour}; background: {colour}1f; padding: 0.4em 0.8em"
    # The classes keep MathJax from reading a student's dollar signs as an equation.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">'
        f"<strong>{sign} {verdict}.</strong> {body}</div>"
    )


def _png(curves: Curves) -> str:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.6, 3), layout="constrained")
    ax = figure.add_subplot()
    ax.plot(curves.x, curves.yours, color="#d55e00", marker=".", label="yours")
    ax.plot(curves.x, curves.expected, color="#0072b2", linestyle="--", label="expected")
    ax.set(xlabel=curves.x_label, ylabel=curves.y_label)
    ax.set_title(curves.title, fontsize="medium")
    ax.legend()
    figure.savefig(picture := io.BytesIO(), format="png", dpi=130, transparent=False)
    return base64.b64encode(picture.getvalue()).decode()
