"""What a simulation returns: one `Outbreak`, or an `Ensemble` of many."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._runs import (
    USUAL_ROLES,
    Log,
    Record,
    Roles,
    Runs,
    cases_from_counts,
    cases_so_far,
    cut_short,
    read_history,
    summarise,
    summary_table,
)
from ._support import checks
from ._support.types import Array
from .networks import Network

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Ensemble", "Outbreak"]


class Outbreak:
    """One run of a model, as its ``simulate`` method returns it.

    Attributes
    ----------
    network : Network
        The contacts at the start. Timed ones appear as their ``aggregate()``.
    final_network : Network
        The contacts at the end, after any quarantines and changes.
    """

    _roles = USUAL_ROLES  # for one that version 1.0 stored

    def __init__(
        self,
        states: Sequence[str],
        network: Network,
        runs: Runs,
        record: Record,
        roles: Roles = USUAL_ROLES,
    ) -> None:
        self._states, self._runs, self._record, self._roles = list(states), runs, record, roles
        self.network, self.final_network = network, record.final_network

    @cached_property
    def _log(self) -> Log:
        return self._record.log()

    @cached_property
    def counts(self) -> pd.DataFrame:
        """The number of people in each state: a row a day from day 0, a column a state."""
        return pd.DataFrame(self._runs.counts, columns=self._states, dtype=int).rename_axis("day")

    @cached_property
    def new_cases(self) -> pd.Series:
        """The infections of each day. Day 0 has the first cases, so the sum is ``infected``."""
        if (so_far := cases_so_far(self._runs, self._states)) is not None:
            new = np.diff(so_far, prepend=0)
        else:  # an earlier release stored it, with no count of its cases
            days = np.ceil(self._log.time[self._log.openings()]).astype(int)
            new = np.bincount(days, minlength=len(self.counts))
        return pd.Series(new, self.counts.index, dtype=int, name="new_cases")

    @cached_property
    def events(self) -> pd.DataFrame:
        """Every change of state, in order: ``time`` (days), ``node``, ``state``, ``infector``.

        The first cases come first, at time 0. Only a transmission has an infector and,
        on a network of layers, a ``layer``.
        """
        log, labels = self._log, self.network.labels
        log = log._replace(infector=np.maximum(log.infector, -1))
        if labels.dtype != object:
            node = pd.Series(labels[log.node])
            infector = pd.Series(labels[log.infector], dtype="Int64").mask(log.infector < 0)
        else:
            padded = np.append(labels.to_numpy(), [None])
            node, infector = (pd.Series(padded[i], dtype=object) for i in (log.node, log.infector))
        state = pd.Categorical.from_codes(log.state, self._states)
        time = log.time.astype(int if log.time.dtype.kind == "i" else float)
        table = pd.DataFrame({"time": time, "node": node, "state": state, "infector": infector})
        return table if log.layer is None else table.assign(layer=log.layer)

    def summary(self) -> pd.Series:
        """Sum up the run.

        Returns
        -------
        pandas.Series
            ``infected`` (the first cases included), ``uninfected`` and ``peak_infectious``,
            in people; ``time_to_peak``, ``last_infection`` and ``duration`` (until nobody is
            exposed or infectious; NaN if the run was cut short), in whole days; then the
            model's own measures.
        """
        columns = summarise(self._runs, self._states)
        return pd.Series(
            np.array([values[0] for values in columns.values()], float), _index(*columns)
        )

    def states_at(self, day: float) -> pd.Series:
        """Return each node's state at a time.

        Parameters
        ----------
        day : float
            Days since the start. It may be past the end, unless the run was cut short:
            that is, somebody was still a case, or had an immunity that wanes.

        Returns
        -------
        pandas.Series
            The state, by node label.
        """
        day, last = checks.non_negative("day", day), len(self.counts) - 1
        if day > last and cut_short(self._runs, self._states, self._roles):
            raise ValueError(
                f"day must be between 0 and {last:,}, when the run was cut short; got {day:g}"
            )
        log = self._log
        seen = np.searchsorted(log.time, day, side="right")
        latest = np.full(self.network.number_of_nodes(), -1)
        np.maximum.at(latest, log.node[:seen], np.arange(seen))
        codes = np.append(log.state, 0)[latest]
        states = pd.Categorical.from_codes(codes, self._states)
        return pd.Series(states, self.network.labels, name="state")

    def plot(self, states: Sequence[str] | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the daily counts.

        Parameters
        ----------
        states : list of str, optional
            The states to draw; by default, all.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from .plots import curves

        return curves(self.counts, states, ax=ax)

    def __repr__(self) -> str:
        infected, n = self.summary()["infected"], self.network.number_of_nodes()
        return f"<Outbreak: {infected:,.0f} cases among {n:,} people, {len(self.counts) - 1} days>"


class Ensemble:
    """Many runs of one model, as `ensemble` or `Ensemble.from_counts` returns them.

    It holds daily counts only, so its size does not grow with the network's.
    """

    _roles = USUAL_ROLES  # for one that version 1.0 stored

    def __init__(self, states: Sequence[str], runs: Runs, roles: Roles = USUAL_ROLES) -> None:
        self._states, self._runs, self._roles = list(states), runs, roles

    @classmethod
    def from_counts(cls, histories: Iterable[Any]) -> Ensemble:
        """Make an ensemble from your own simulator's daily counts.

        Parameters
        ----------
        histories : iterable
            One history a run, each with a row a day from day 0. A row is (S, E, I, R) or a
            dict by state; a history may also be a DataFrame or a dict of columns. Runs
            may differ in length. Whoever is in R on day 0 is immune, and no case. Every fall
            in S is taken for an infection, so if people return to S, as in SIS, the counts
            cannot give ``infected``, ``uninfected`` or ``last_infection``, which are NaN.

        Returns
        -------
        Ensemble

        Examples
        --------
        >>> history = [(9, 0, 1, 0), (8, 1, 0, 1), (8, 0, 1, 1), (8, 0, 0, 2)]
        >>> Ensemble.from_counts([history]).summary().loc[0, ["infected", "duration"]].tolist()
        [2.0, 3.0]
        """
        if isinstance(histories, pd.DataFrame | Mapping | str):
            raise TypeError(
                f"histories must be a list with one history a run, got {type(histories).__name__}"
            )
        tables = [read_history(history, run) for run, history in enumerate(histories)]
        if not tables:
            raise ValueError("histories must hold at least one run, got none")
        states, _ = tables[0]
        if others := [names for names, _ in tables if names != states]:
            raise ValueError(f"every run must have the states {states}, got {others[0]}")
        counts = [rows for _, rows in tables]
        lengths = np.array([len(rows) for rows in counts])
        runs = Runs(np.concatenate(counts), lengths, measures={})
        return cls(states, runs._replace(measures=cases_from_counts(runs, states)))

    @cached_property
    def counts(self) -> pd.DataFrame:
        """The number in each state, by run and day. A finished run's last row is carried on."""
        rows = self._rows(self._runs.lengths.max() - 1)
        index = pd.MultiIndex.from_product(map(range, rows.shape), names=["run", "day"])
        return pd.DataFrame(self._runs.counts[rows.ravel()], index, self._states, dtype=int)

    @cached_property
    def new_cases(self) -> pd.DataFrame:
        """The infections of each day: a row a day, a column a run. Day 0 has the first cases."""
        if (so_far := cases_so_far(self._runs, self._states)) is None:
            raise ValueError(
                "these runs hold only the numbers in each state, which do not show their new "
                "cases, since people return to S or leave it uninfected; simulate them again"
            )
        by_day = so_far[self._rows(self._runs.lengths.max() - 1)].T
        table = pd.DataFrame(np.diff(by_day, axis=0, prepend=0), dtype=int)
        return table.rename_axis(index="day", columns="run")

    def _rows(self, last_day: int) -> Array:
        """Say which stored row holds each run's counts on each day."""
        lengths = self._runs.lengths[:, None]
        first = np.cumsum(lengths, axis=0) - lengths
        return first + np.minimum(np.arange(last_day + 1), lengths - 1)

    def summary(self) -> pd.DataFrame:
        """Sum up each run.

        Returns
        -------
        pandas.DataFrame
            A row a run, with the columns of `Outbreak.summary`.
        """
        columns = summarise(self._runs, self._states)
        if unknown := np.isnan(columns["infected"]).sum():
            message = (
                f"people return to S in {unknown:,} of {len(self):,} runs, so daily counts cannot "
                "tell their infected, uninfected or last_infection; count those in your simulator"
            )
            warnings.warn(message, stacklevel=2)
        return summary_table([columns]).rename_axis("run")

    def plot(
        self,
        states: Sequence[str] | None = None,
        *,
        center: str = "mean",
        band: tuple[float, float] | None = (0.25, 0.75),
        days: int | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw each state's typical course, with a band for the spread between runs.

        Parameters
        ----------
        states : list of str, optional
            The states to draw; by default, all.
        center : {"mean", "median"}
            What the line shows.
        band : (float, float) or None
            The quantiles that bound the band; by default, the quartiles.
        days : int, optional
            The last day to draw, to give several plots one time axis. By default, the
            end of the longest run.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from .plots._curves import draw_states

        last = self._runs.lengths.max() - 1
        days = last if days is None else checks.whole("days", days, 1, checks.MAX_DAYS)
        rows = self._rows(days)
        if days > last and cut_short(self._runs, self._states, self._roles):
            rows = rows[:, : last + 1]  # what came after a run was cut short is unknown

        def by_day(state: str) -> pd.DataFrame:
            return pd.DataFrame(self._runs.counts[:, self._states.index(state)][rows].T)

        ax = draw_states(by_day, self._states, states, center, band, ax)
        ax.set(xlim=(0, max(days, 1)), ylabel="People")
        return ax

    def __len__(self) -> int:
        return len(self._runs.lengths)

    def __repr__(self) -> str:
        return f"<Ensemble: {len(self):,} runs of up to {self._runs.lengths.max() - 1} days>"


def runs_of(ensemble: Ensemble) -> Runs:
    """Return an ensemble's bare arrays, for a caller that cannot wait for its tables."""
    return ensemble._runs


@cache
def _names(*names: str) -> pd.Index:
    return pd.Index(names)


def _index(*names: str) -> pd.Index:
    """Reuse an index of text, since making one takes as long as a small outbreak."""
    return _names(*names).view()
