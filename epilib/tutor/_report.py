"""The outcome of a check, shown as text on any console and as HTML in a notebook."""

import base64
import html
import io
import textwrap
from dataclasses import dataclass
from typing import Any, NamedTuple

_SPELT = str.maketrans(
    {"μ": "mu", "σ": "sigma", "β": "beta", "→": "->", "−": "-", "–": "-", "×": "x", "…": "..."}
)
_PRINTED = "The first lines that your code printed:"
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


@dataclass(frozen=True)
class Report:
    """The outcome of a check.

    Attributes
    ----------
    passed : bool
        Whether no mistake showed.
    hints : list of str
        What differs or its likely cause, in words. It is empty after a pass.
    """

    passed: bool
    hints: list[str]
    _remark: str = ""
    _curves: Curves | None = None
    _printed: str = ""
    _missing: str = ""  # what is not written yet

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        verdict, notes = self._words()
        return in_ascii(" ".join([f"{verdict}.", *notes]).strip())

    def __str__(self) -> str:
        verdict, notes = self._words()
        paragraphs = [f"{verdict}. {' '.join(notes[:1])}", *notes[1:]]
        lines = [textwrap.fill(text, 96, subsequent_indent="  ") for text in paragraphs]
        if self._printed:
            lines += [_PRINTED, textwrap.indent(self._printed, "  ")]
        return in_ascii("\n".join(lines))

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        verdict, notes = self._words()
        sign, border, colour = _LOOKS[verdict]
        body = "<br>".join(map(html.escape, notes))
        if self._curves:
            body += f"<br>{_picture(self._curves)}"
        if self._printed:
            body += f"<br>{_PRINTED}<pre>{html.escape(self._printed)}</pre>"
        style = f"border: {border} {colour}; background: {colour}1f; padding: 0.4em 0.8em"
        # The classes keep MathJax from reading a student's dollar signs as an equation.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">'
            f"<strong>{sign} {verdict}.</strong> {body}</div>"
        )

    def _words(self) -> tuple[str, list[str]]:
        if self._missing:
            return "Not written yet", [self._missing[0].upper() + self._missing[1:]]
        return ("Passed", [self._remark]) if self.passed else ("Failed", self.hints)


def unwritten(what: str, printed: str = "") -> Report:
    """Report on a step that the student has not begun."""
    return Report(False, [f"Not written yet: {what}"], _printed=printed, _missing=what)


def in_ascii(text: str) -> str:
    """Spell text in ASCII, which every console can print."""
    return text.translate(_SPELT).encode("ascii", "backslashreplace").decode()


def unlike(yours: float, right: float) -> tuple[str, str]:
    """Write two numbers with enough decimals to show how they differ."""
    gap = min(abs(yours - right), abs(right) or 1)
    decimals = next((n for n in range(12) if gap >= 5 * 10**-n), 12)
    return f"{round(yours, decimals):.12g}", f"{round(right, decimals):.12g}"


def _picture(curves: Curves) -> str:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.6, 3), layout="constrained")
    ax = figure.add_subplot()
    ax.plot(curves.x, curves.yours, color="#d55e00", marker=".", label="yours")
    ax.plot(curves.x, curves.expected, color="#0072b2", linestyle="--", label="expected")
    ax.set(xlabel=curves.x_label, ylabel=curves.y_label)
    ax.set_title(curves.title, fontsize="medium")
    ax.legend()
    figure.savefig(picture := io.BytesIO(), format="png", dpi=130, transparent=False)
    words = html.escape(f"{curves.y_label}, {curves.title}: yours and the expected")
    data = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="{words}" width="520" src="data:image/png;base64,{data}">'
