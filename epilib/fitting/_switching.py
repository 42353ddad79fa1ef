"""Estimating a switch from a case series: section VI-B of Small and Cavanagh."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import kl_div

from .._engine.draws import key_from
from .._support import checks
from .._support.types import Array, NetworkLike, Seed
from ..experiments import ensemble
from ..models._changes import Change
from ..models._small import SwitchingSEIR
from ..networks._network import Network, as_network
from ..results import runs_of
from ._counts import intake, running_totals, warn
from ._growth import peak_of

_CHANCES = (0.02, 1 / 30, 0.05, 1 / 14, 1 / 12, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7)
_GRID = {"p": _CHANCES, "r": _CHANCES, "s": (0, 0.026, 0.054, 0.1, 0.2, 0.4, 1)}
_LOOK_BACK = 14  # days before the switch on which to judge the uncontrolled phase

Point = tuple[Any, ...]  # a value from each axis of a grid


@dataclass(frozen=True, eq=False)
class SwitchingFit:
    """What `fit_switching` found.

    Attributes
    ----------
    parameters : pandas.Series
        ``p_before`` and ``r_before``; ``s``, ``p_after`` and ``r_after``.
    turning_day, switch_day : date or int
        When new cases peaked, and the estimated last day without control.
    expected : pandas.Series
        The fitted model's mean cumulative cases, from two weeks before the switch.
    problems : tuple of str
        In words: values at the edge of the grid, and what the data cannot tell apart.
    """

    parameters: pd.Series
    turning_day: Any
    switch_day: Any
    expected: pd.Series = field(repr=False)
    problems: tuple[str, ...]


def fit_switching(
    cases: Any,
    before: NetworkLike,
    after: Callable[[float], NetworkLike],
    *,
    q: float = 1 / 7,
    grid: Mapping[str, Sequence[float]] | None = None,
    runs: int = 50,
    seed: Seed = None,
    cumulative: bool | None = None,
) -> SwitchingFit:
    """Fit `SwitchingSEIR` to one wave of cases, by a greedy search on a grid.

    It finds the turning point, fits p and r before it, and then s, p and r after it. Each step
    moves to the neighbouring grid point whose mean daily counts give the data the highest Poisson
    likelihood. New cases peak some days after a switch, so its day is searched too, starting
    from where their growth bends.

    Parameters
    ----------
    cases : pandas.Series or pandas.DataFrame
        As for `turning_point`. Removals (``R``, or ``recovered`` and ``deaths``) give r
        directly; without them p and r trade off.
    before : network
        The contacts before the switch.
    after : callable
        Gives the contacts after it for a value of s. It is called once a value.
    q : float
        The daily chance of turning infectious, which is held.
    grid : dict, optional
        The values to try for "p", "r" and "s". By default, 14 chances from 0.02 to 0.7 and
        7 values of s from 0 to 1. One value holds a parameter.
    runs : int
        Runs at each grid point.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same fit.
    cumulative : bool, optional
        Whether the counts are running totals. By default they are, unless their name says
        that they are new or daily.

    Returns
    -------
    SwitchingFit
    """
    checks.known("key in grid", grid or {}, _GRID)
    axes = {name: sorted(values) for name, values in {**_GRID, **(grid or {})}.items()}
    if not all(axes.values()):
        raise ValueError(f"grid must give each parameter a value or more, got {grid!r}")
    notes: list[str] = []
    table = intake(cases, cumulative, notes)
    warn(notes)
    totals, turning = running_totals(table), peak_of(table)
    trials = _Trials(totals, as_network(before), cache(after), q, runs, key_from(seed))
    data, peak = totals.to_numpy(), totals.index.get_loc(turning)
    so_far = totals["cases"].to_numpy()
    if so_far[peak] < 20:
        raise ValueError(f"a fit needs 20 cases by the turning point, got {so_far[peak]:.0f}")

    @cache
    def best_for(day: int) -> tuple[Point, Point]:
        r_before, r_after = (_removal(part, axes["r"]) for part in (data[: day + 1], data[day:]))
        # Both searches start from the paper's Table 1.
        early = _greedy(partial(trials.deviance, day), [axes["p"], r_before], (0.2, 1 / 14))
        controls = [axes["s"], axes["p"], r_after]
        late = _greedy(partial(trials.deviance, day, early), controls, (0.054, 1 / 12, 1 / 4))
        return early, late

    def misfit(point: Point) -> float:
        [day] = point
        early, late = best_for(day)
        return trials.deviance(day, early, late, around=bend)

    bend = _bend(np.diff(so_far[: peak + 4], prepend=so_far[0]), peak)
    [day] = _greedy(misfit, [list(range(1, peak + 1))], (bend,))
    early, late = best_for(day)

    names = ["p_before", "r_before", "s", "p_after", "r_after"]
    parameters = pd.Series([*early, *late], names, dtype=float)
    problems = []
    for name, value in parameters.items():
        axis = axes[name.removesuffix("_before").removesuffix("_after")]
        if len(axis) > 1 and value in (axis[0], axis[-1]):
            problems.append(f"{name} is at the edge of its grid, {value:.3g}.")
    if "removed" not in totals and len(axes["p"]) > 1 and len(axes["r"]) > 1:
        problems.append("Without removals the data cannot tell a higher p from a lower r.")
    expected = pd.Series(trials.mean(day, early, late)[:, 0], totals.index, name="cases")
    expected = expected.iloc[max(day - _LOOK_BACK, 0) :]
    return SwitchingFit(parameters, turning, totals.index[day], expected, tuple(problems))


class _Trials:
    """Simulated counts, lined up with the data at the switch. All trials share one seed."""

    def __init__(
        self, totals: pd.DataFrame, before: Network, after: Any, q: float, runs: int, seed: int
    ):
        self.data, self.before, self.after = totals.to_numpy(), before, after
        self.q, self.runs, self.seed = q, runs, seed
        self.mean = cache(self._mean)

    def _mean(self, day: int, early: Point, late: Point = ()) -> Array:
        """Return the mean cumulative cases and removals on each of the data's days."""
        cases = self.data[:, 0]
        p_before, r_before = early
        control: dict[str, Any] = {"p": 0}
        if late:
            rewiring, p_after, r_after = late
            control = {"network": self.after(rewiring), "p": p_after, "r": r_after}
        changes = [
            Change(cases_above=(cases[day - 1] + cases[day]) / 2, **control),
            Change(cases_above=3 * cases[-1], p=0),  # spares simulating a hopeless trial in full
        ]
        after = len(cases) - day
        model = SwitchingSEIR(p=p_before, q=self.q, r=r_before, days=120 + after, changes=changes)
        runs = runs_of(ensemble(model, self.before, self.runs, seed=self.seed))
        counts = runs.counts.reshape(self.runs, -1, 4)
        [switched] = np.nonzero(runs.measures["first_change"] <= 120)
        if 4 * len(switched) < self.runs:
            return np.zeros_like(self.data)  # it seldom gets that far
        days = runs.measures["first_change"][switched, None].astype(int) + np.arange(-day, after)
        _, _, infectious, removed = counts[switched[:, None], np.maximum(days, 0)].mean(axis=0).T
        return np.column_stack([infectious + removed, removed])[:, : self.data.shape[1]]

    def deviance(
        self, day: int, early: Point, late: Point = (), around: int | None = None
    ) -> float:
        """Score the days before the switch; with `late`, those after; with `around`, both."""
        first = day if late and around is None else max((around or day) - _LOOK_BACK, 0)
        days = slice(first, None if late else day + 1)
        expected = np.diff(self.mean(day, early, late)[days], axis=0) + 0.01
        return 2 * kl_div(np.diff(self.data[days], axis=0), expected).sum()


def _bend(new: Array, peak: int) -> int:
    """Find the day, up to the peak, at which the logarithm of new cases best changes slope."""
    days = np.arange(max(peak - 2 * _LOOK_BACK, 0), len(new))
    weight = np.sqrt(new[days] + 0.5)  # a Poisson count's logarithm has variance 1 / count

    def misfit(day: int) -> float:
        lines = np.column_stack([np.ones(len(days)), days, np.maximum(days - day, 0)])
        lines, logs = lines * weight[:, None], np.log(new[days] + 0.5) * weight
        return float(np.sum((lines @ np.linalg.lstsq(lines, logs)[0] - logs) ** 2))

    return min(range(max(days[0], 1), peak + 1), key=misfit)


def _removal(totals: Array, axis: list[float]) -> list[float]:
    """Narrow r to one value where removals are known: removals over days spent infectious."""
    if totals.shape[1] < 2:
        return axis
    cases, removed = totals.T
    r = (removed[-1] - removed[0]) / max((cases - removed)[:-1].sum(), 1)
    return [min(axis, key=lambda value: abs(value - r))]


def _greedy(cost: Callable[[Point], float], axes: list[list[Any]], near: Point) -> Point:
    """Walk downhill from the grid point nearest `near`. Diagonal steps follow ridges."""
    here = tuple(min(axis, key=lambda v: abs(v - x)) for axis, x in zip(axes, near, strict=True))
    while True:
        places = [axis.index(x) for axis, x in zip(axes, here, strict=True)]
        around = [axis[max(i - 1, 0) : i + 2] for axis, i in zip(axes, places, strict=True)]
        best = min([here, *itertools.product(*around)], key=cost)
        if best == here:
            return here
        here = best
