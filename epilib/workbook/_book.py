"""The notebook's side of a batch run."""

import io
import os
import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
import PIL.Image
import seaborn as sns
from IPython.display import Image, display
from matplotlib.figure import Figure

from .._support import checks, downloads
from .._support.disk import write_csv, write_whole
from .._support.downloads import INCOMPLETE
from ..plots._style import png
from . import _references, _scorecard

_STYLE = {
    "figure.figsize": (7.5, 3.8),
    "figure.constrained_layout.use": True,
    "font.family": "DejaVu Sans",  # it ships with matplotlib, so figures match everywhere
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    # Distinct from the states' colours, for lines that are not states.
    "axes.prop_cycle": plt.cycler(
        color=["#332288", "#EE7733", "#33BBEE", "#AA4499", "#999933", "#117733", "#777777"]
    ),
}


class Workbook:
    """One notebook's figures and scorecard. Making it sets the workbook's look for plots.

    It writes files only under ``$EPILIB_FIGURES``, which ``epilib run`` sets. So trying
    things out in JupyterLab never replaces the stored figures.

    Parameters
    ----------
    name : str
        The notebook's file name without ``.ipynb``.
    references : str or path, optional
        A table of the values to score against. By default it is ``NAME.references.csv`` beside
        the notebook, or else the one that ships with a notebook of that name.
    """

    def __init__(self, name: str, *, references: str | os.PathLike[str] | None = None) -> None:
        self._references_file = references
        self._name, root = _file_name(name), os.environ.get("EPILIB_FIGURES")
        self._folder = Path(root, name) if root else None
        self._rows: dict[tuple[str, str], dict[str, Any]] = {}
        self._missing: set[str] = set()
        self._incomplete: set[str] = set()
        sns.set_theme("notebook", "ticks", font_scale=0.85, rc=_STYLE)
        pd.set_option("display.html.use_mathjax", False)  # a $ in a node's label stays a $
        pd.set_option("display.max_columns", None, "display.max_colwidth", None)
        pd.set_option("display.max_rows", 200, "display.width", 100)

    @cached_property
    def executor(self) -> Any:
        """The Dask executor that ``epilib run --scheduler`` asked for, or None for threads."""
        if not (address := os.environ.get("EPILIB_SCHEDULER")):
            return None
        from distributed import Client

        return Client(address, set_as_default=False).get_executor()

    def has(self, download: str) -> bool:
        """Say whether a download is in place, and if not, tell the reader once.

        After a False, nothing that this notebook saves replaces a file made with the data.

        Parameters
        ----------
        download : {"dublin", "us_cases", "world_cases"}
            The download.

        Returns
        -------
        bool
        """
        found = downloads.find(download) is not None
        if not found and download not in self._missing:
            source = downloads.SOURCES[download]
            print(f"{source.file} is missing, so {source.otherwise}. `epilib data` fetches it.")
            self._missing.add(download)
        return found

    def figure(self, figure: Figure, name: str) -> None:
        """Show a figure, save it in a batch run, and close it.

        Parameters
        ----------
        figure : matplotlib.figure.Figure
            The finished figure.
        name : str
            Its file name without ``.png``: ``figNN_what`` for the source's figure NN.
        """
        path, picture = self._path(f"{name}.png"), png(figure)
        plt.close(figure)
        if path:
            write_whole(path, picture)
        # Colab's IPython has no Image(alt=).
        display(Image(_compact(picture), metadata={"alt": name.replace("_", " ")}))

    def table(self, table: pd.DataFrame, name: str) -> None:
        """Save a table, with its index, in a batch run.

        Parameters
        ----------
        table : pandas.DataFrame
            The finished table.
        name : str
            Its file name without ``.csv``.
        """
        if path := self._path(f"{name}.csv"):
            write_csv(path, table.reset_index())

    def references(self, item: str) -> pd.Series:
        """Return the reference values of one item of the scorecard.

        Parameters
        ----------
        item : str
            Such as "Table 1".

        Returns
        -------
        pandas.Series
            The values, by quantity.
        """
        return self._references(item)["reference"]

    def _references(self, item: str) -> pd.DataFrame:
        table = _references.read(_references.locate(self._name, self._references_file))
        checks.known("item", [item], table["item"].unique())
        return table[table["item"] == item].set_index("quantity")

    def score(
        self,
        item: str,
        ours: Mapping[str, float] | pd.Series,
        *,
        tolerance: Any = None,
        reference: Any = None,
        note: str = "",
    ) -> pd.DataFrame:
        """Score our values for one item against its references.

        Parameters
        ----------
        item : str
            Such as "Table 1".
        ours : dict or pandas.Series
            Our value for each of the item's quantities.
        tolerance : float or dict, optional
            For quantities whose tolerance is computed, such as from a sampling error.
        reference : float or dict, optional
            For quantities whose reference is a formula's value, or comes from another file.
        note : str
            Something to add to each row's note.

        Returns
        -------
        pandas.DataFrame
            The reference, ours, the tolerance, the verdict, and the gap as a percentage of the
            reference, by quantity. The verdict is "cannot tell" if ours is within a tolerance of
            more than half the reference.
        """
        rows = _scorecard.scored(
            self._references(item), item, dict(ours), tolerance, reference, note
        )
        self._rows |= {(item, row["quantity"]): row for row in rows}
        table = pd.DataFrame(rows).set_index("quantity")
        return _scorecard.readable(table[["reference", "ours", "tolerance", "verdict", "gap"]])

    def scorecard(self) -> None:
        """Show the verdicts by kind, any bias, and what differs. A batch run saves every row."""
        if not self._rows:
            raise ValueError("nothing has been scored yet: run the cells that call score()")
        card = pd.DataFrame(self._rows.values())
        if path := self._path("scorecard.csv"):
            write_csv(path, card)
        print("\n".join([f"Results: {_scorecard.headline(card)}.", *_scorecard.biases(card)]))
        display(_scorecard.tally(card))
        card = card.set_index(["item", "quantity"])
        if len(differs := card[card["verdict"] == "differs"]):
            display(_scorecard.readable(differs[["reference", "ours", "tolerance", "gap", "note"]]))
        if len(chosen := card[card["chosen_afterwards"] != ""]):
            display(chosen[["verdict", "chosen_afterwards"]])

    def _path(self, name: str) -> Path | None:
        _file_name(name)
        if self._folder and self._missing:
            self._incomplete.add(name)
            write_whole(self._folder / INCOMPLETE, "\n".join(sorted(self._incomplete)).encode())
        return self._folder / name if self._folder else None


def _compact(picture: bytes) -> bytes:
    """Give a large picture 256 colours, which keeps a stored notebook small enough for GitHub."""
    if len(picture) < 150_000:
        return picture
    buffer = io.BytesIO()
    PIL.Image.open(io.BytesIO(picture)).convert("RGB").quantize().save(buffer, "png")
    return buffer.getvalue()


def _file_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w .()-]*", name):
        raise ValueError(f"name must be a plain file name with no folder, got {name!r}")
    return name
