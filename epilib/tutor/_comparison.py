"""Comparing a simulator's runs with the compiled model's, to notice mistakes nobody foresaw."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import networkx as nx
import numpy as np
from scipy.special import bdtr, ndtr

from .._runs import Runs, summarise
from .._support.types import Array
from ..models._base import run_keys
from ..models._cs575 import AgentSEIR
from ..networks._network import as_network
from ._report import Curves, unlike
from ._watching import Mistake

_TAILS = (0.003, 0.01, 0.05, 0.25, 0.75, 0.95, 0.99, 0.997)
# The level of one test. There are 10 for each of 10 measures on 7 graphs: 0.35% in all.
_LEVEL = 5e-6
_POOLED_SIGMAS = 3.1  # 0.2% more


class FromZero(AgentSEIR):
    """The other accepted reading of the handout, in which equation 1 starts at d = 0."""

    def infectiousness(self, day: Any) -> Any:
        """Evaluate equation 1 a day earlier, on a sequence of days."""
        return np.array([AgentSEIR().infectiousness(d - 1) for d in day])


READINGS = (AgentSEIR(), FromZero())


def compiled_runs(model: AgentSEIR, graph: nx.Graph, count: int, seed: int = 575) -> Runs:
    """Return right runs, end to end."""
    run = model._runner(as_network(graph))
    runs, _ = run(run_keys(seed, count), np.zeros(1, np.bool_), False)
    return runs


def end_to_end(histories: Sequence[Array]) -> Runs:
    """Join histories as the compiled model does."""
    return Runs(np.concatenate(histories), np.array([len(rows) for rows in histories]), {})


def _measures(runs: Runs) -> dict[str, Array]:
    """Return each measure's value in every run, those nearest to a single rule first."""
    table = summarise(runs, "SEIR")
    s, e, i, r = runs.counts.T
    start = np.cumsum(runs.lengths) - runs.lengths
    all_ill = i + r == np.repeat(table["infected"], runs.lengths)  # from the last onset on

    def total(daily: Array) -> Array:
        return np.add.reduceat(daily, start, dtype=float)

    return {
        "mean time spent exposed": total(e) / (table["infected"] - i[start]),
        "mean time spent infectious": total(i) / table["infected"],
        "day of the first recovery": total(r == 0),
        "number exposed on day 1": s[start] - s[start + 1],
        "number never infected": table["uninfected"],
        "time to peak": table["time_to_peak"],
        "peak number infectious": table["peak_infectious"],
        "day of the last infection": table["last_infection"],
        "time to steady state": table["duration"],
        "last case's time infectious": total(all_ill) - 1,
    }


@cache
def _expected(model: AgentSEIR, graph: nx.Graph, count: int) -> dict[str, Array]:
    return _measures(compiled_runs(model, graph, min(30 * count, 20_000)))


def _p_value(yours: Array, right: Array) -> float:
    """Return the least two-sided p-value of tests of both tails, the centre and the spread."""
    values, pooled = np.unique(np.r_[yours, right], return_counts=True)
    own = np.bincount(np.searchsorted(values, yours), minlength=len(values))
    n, shares = len(yours), pooled / pooled.sum()
    below = np.cumsum(pooled) / pooled.sum()
    # Cuts come from both samples together, so the counts below them are hypergeometric.
    # The binomial has the same mean and wider tails.
    cuts = np.searchsorted(below, _TAILS)
    seen = np.cumsum(own)[cuts]
    found = [*bdtr(seen, n, below[cuts]), *bdtr(n - seen, n, 1 - below[cuts])]
    if shares.max() < 0.5:  # with more ties than that, sums of ranks are far from normal
        rank = below - shares / 2
        for score in (rank, abs(rank - 0.5)):
            centred = score - shares @ score
            variance = n * (shares @ centred**2) * len(right) / (pooled.sum() - 1)
            found.append(ndtr(-abs(own @ centred) / np.sqrt(variance + 1e-12)))
    return 2 * min(found)


def compare(
    histories: Sequence[Array], graph: nx.Graph, name: str, models: list[AgentSEIR]
) -> list[AgentSEIR]:
    """Return the readings that the runs agree with. If there is none, say what differs."""
    yours, differing = _measures(end_to_end(histories)), {}
    for model in models:
        right = _expected(model, graph, len(histories))
        differing[model] = [key for key in yours if _p_value(yours[key], right[key]) < _LEVEL]
    if agreeing := [model for model in models if not differing[model]]:
        return agreeing
    nearest = min(models, key=lambda model: len(differing[model]))
    right, keys = _expected(nearest, graph, len(histories)), differing[nearest]
    samples = yours[keys[0]], right[keys[0]]
    low, high = np.quantile(np.r_[samples], [0, 0.998])
    x = np.linspace(low, high, 45)
    own, expected = (np.mean(sample <= x[:, None], axis=1).tolist() for sample in samples)
    curves = Curves(f"on {name}", keys[0], "Share of runs at or below", x.tolist(), own, expected)
    raise Mistake(f"On {name}, the {keys[0]} {contrast(*samples)}.", curves=curves, uses=(1, 2))


def compare_spared(
    samples: Sequence[tuple[Sequence[Array], nx.Graph]], models: list[AgentSEIR]
) -> None:
    """Pool the number never infected over several graphs' runs, and say if it differs.

    It is the measure that a small error in the risk moves most, and one graph shows too little.
    """
    key, ratios = "number never infected", []
    for model in models:
        surplus, variance, yours, expected = 0.0, 0.0, 0.0, 0.0
        for histories, graph in samples:
            own = _measures(end_to_end(histories))[key]
            right = _expected(model, graph, len(histories))[key]
            surplus += (own - right.mean()).sum() / right.std()
            variance += len(own) * (1 + len(own) / len(right))
            yours, expected = yours + own.sum(), expected + len(own) * right.mean()
        if abs(surplus) < _POOLED_SIGMAS * np.sqrt(variance):
            return
        ratios.append(yours / expected - 1)
    raise Mistake(
        f"Over the scale-free graphs and the lattice, the {key} is off by "
        f"{min(ratios, key=abs):+.0%}. No other difference showed.",
        uses=(1, 2),
    )


def contrast(yours: Array, right: Array) -> str:
    """Say how two samples that are known to differ do so: in the mean, the spread or a tail."""
    error = np.sqrt(max(yours.var(), right.var()) / len(yours) + right.var() / len(right))
    if abs(yours.mean() - right.mean()) > 4 * error:
        return "is {} on average, and should be {}".format(*unlike(yours.mean(), right.mean()))
    cuts = np.unique(np.r_[yours, right].round(1))
    own, usual = (1 - np.searchsorted(np.sort(x), cuts, "right") / len(x) for x in (yours, right))
    cut = abs(np.arcsin(own**0.5) - np.arcsin(usual**0.5)).argmax()  # this evens out the noise
    spread = ""
    if not 0.8 < yours.std() / (right.std() + 1e-12) < 1.25:
        spread = f"varies too {'much' if yours.std() > right.std() else 'little'}: it "
    got, wanted = unlike(100 * own[cut], 100 * usual[cut])
    return f"{spread}is over {cuts[cut]:g} in {got}% of runs, and should be in {wanted}%"
