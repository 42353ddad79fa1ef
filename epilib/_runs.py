"""The bare arrays that pass from a model to its results."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._support.types import Array
from .networks import Network

INFECTIOUS = ("I", "Q", "D_I")
ACTIVE = ("E", "D_E", *INFECTIOUS)
OUTSIDE = -2  # the infector of a case that no neighbour caused


class Roles(NamedTuple):
    """What a model's states mean for its results."""

    active: tuple[str, ...]  # those of a case in progress
    moving: tuple[str, ...]  # a run that ends with anyone in these was cut short


USUAL_ROLES = Roles(ACTIVE, ACTIVE)


class Log(NamedTuple):
    """One run's changes of state in order of time, the first cases leading."""

    time: Array
    node: Array
    state: Array  # a position in the model's states
    infector: Array  # -1 unless the change is a transmission, or an infection from OUTSIDE
    first_cases: int

    def openings(self) -> Array:
        """Find the entries at which someone becomes a case."""
        return np.flatnonzero(
            (self.infector != -1) | (np.arange(len(self.time)) < self.first_cases)
        )


class Record(NamedTuple):
    """What only a single run keeps."""

    log: Callable[[], Log]  # sorting millions of events is slow, so it waits until asked for
    final_network: Network


class Runs(NamedTuple):
    """The daily counts of some runs, end to end."""

    counts: Array  # (days of all the runs, states)
    lengths: Array  # each run's number of rows
    measures: dict[str, Array]  # summary columns that the counts cannot give


def joined(parts: Sequence[Runs]) -> Runs:
    """Put several sets of runs end to end."""
    if len(parts) == 1:
        return parts[0]
    return Runs(
        np.concatenate([part.counts for part in parts]),
        np.concatenate([part.lengths for part in parts]),
        {name: np.concatenate([p.measures[name] for p in parts]) for name in parts[0].measures},
    )


def log_from_times(nodes: Array, times: Array, infector: Array, end: int) -> Log:
    """Make a log from when each case entered each state after S: (cases, states) `times`.

    A time before 0 or after `end` means that the case was never seen to enter that state.
    """
    case, column = np.nonzero((times >= 0) & (times <= end))
    opens = np.diff(case, prepend=-1) > 0
    source = np.where(opens, infector[case], -1)
    when = times[case, column]
    first = opens & (source < 0)
    order = np.argsort(np.where(first, -1, when), kind="stable")
    return Log(when[order], nodes[case[order]], column[order] + 1, source[order], int(first.sum()))


def summarise(runs: Runs, states: Sequence[str]) -> dict[str, Array]:
    """Compute the summary columns of all the runs at once."""
    if "duration" in runs.measures:  # then the engine has worked them all out
        return runs.measures
    counts, lengths = runs.counts, runs.lengths
    first = np.cumsum(lengths) - lengths
    day = np.arange(len(counts)) - np.repeat(first, lengths)

    def total(names: Sequence[str]) -> Array:
        return np.sum([counts[:, i] for i, state in enumerate(states) if state in names], axis=0)

    def first_day(holds: Array) -> Array:
        return np.fmin.reduceat(np.where(holds, day, np.nan), first)

    susceptible, infectious = total(["S"]), total(INFECTIOUS)
    uninfected = susceptible[first + lengths - 1]
    peak = np.maximum.reduceat(infectious, first)
    return {
        "infected": counts[first].sum(axis=1) - uninfected,
        "uninfected": uninfected,
        "peak_infectious": peak,
        "time_to_peak": first_day(infectious == np.repeat(peak, lengths)).astype(int),
        "last_infection": first_day(susceptible == np.repeat(uninfected, lengths)).astype(int),
        "duration": first_day(total(ACTIVE) == 0),
    } | runs.measures


def summary_table(parts: Sequence[dict[str, Array]]) -> pd.DataFrame:
    """Stack summaries into a table with a row a run."""
    return pd.DataFrame({name: np.concatenate([p[name] for p in parts]) for name in parts[0]})


def read_history(history: Any, run: int) -> tuple[list[str], Array]:
    """Return one run's states and its (days, states) counts, or say what is wrong with it."""
    shape = f"run {run} must have a row of (S, E, I, R) counts a day"
    try:
        table = pd.DataFrame(history)
        states = list("SEIR")
        if named := [s for s in ("S", "E", "I", "Q", "D_E", "D_I", "R", "F") if s in table]:
            states, table = named, table[named]
        counts = table.to_numpy(float)
    except (TypeError, ValueError):
        raise ValueError(f"{shape}, got {history!r:.80}") from None
    if not len(counts) or counts.shape[1] != len(states):
        raise ValueError(f"{shape}, got {len(counts)} rows of {counts.shape[1]}")
    if "S" not in states or not set(states) & set(INFECTIOUS):
        raise ValueError(f"{shape}, got only the states {states}")
    bad = ~np.isfinite(counts) | (counts < 0) | (counts != counts.round())
    if bad.any():
        day = bad.any(axis=1).argmax()
        raise ValueError(f"{shape}, whole and not negative, got {counts[day]} on day {day}")
    totals = counts.sum(axis=1).astype(int)
    if day := (totals != totals[0]).argmax():
        raise ValueError(
            f"run {run} must keep its {totals[0]} people, got {totals[day]} on day {day}"
        )
    return states, counts.astype(int)
