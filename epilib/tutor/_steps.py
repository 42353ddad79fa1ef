"""A check for each step of the starter notebook."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np

from .._support import checks
from ..networks import describe
from ..results import Ensemble
from . import _diseases, _evidence, _histories
from ._classes import check_agent, check_population
from ._evidence import HANDOUT
from ._plot import check_plot
from ._report import Report, unlike
from ._watching import Mistake, Watch, supervise

_MASKED = 0.042


def check_step(
    step: str, work: Callable[..., Any], *, using: Any = None, timeout: float = 5
) -> Report:
    """Check one step of the CS575 starter notebook. It never raises on your code's account.

    Parameters
    ----------
    step : str
        Which step, and so how `work` is called:

        - "infectiousness": ``work(d, p1c, beta)`` gives the chance on infectious day d.
        - "durations": ``work(mu, sigma, rng)`` draws one stage's whole days.
        - "agent": ``work(state, rng)`` makes an agent with ``state``, ``begin_day()`` and
          ``next_state(neighbours)``.
        - "population": ``work(graph, seed)`` makes a population with ``counts()`` and ``step()``.
          If it has ``state_by_node()``, that is checked too.
        - "circulant": ``work(k)`` makes the ring of 20 nodes with k neighbours each.
        - "networks": ``work()`` gives the five networks in a dict.
        - "metrics": ``work(graph)`` gives max_degree, mean_degree, diameter, radius and density.
        - "second disease": ``work(graph, seed, disease)`` gives a history.
        - "runs": ``work(graph, disease, runs)`` gives a list of histories.
        - "experiment": ``work(graph, p1c, runs)`` does too, so only p1c can be checked.
        - "plot": ``work(histories, ax, days)`` draws them.
        - "summary": ``work(history)`` gives time_to_peak, peak_infectious, last_infection,
          duration and uninfected.
    work : callable
        Your function or class. Here `rng` is a ``numpy.random.Generator``.
    using : dict or callable, optional
        For "second disease", that disease. For "runs", your default disease. For "summary",
        your ``simulate(graph, seed)``, whose own histories are then summed up too.
    timeout : float
        Seconds after which one call counts as never finishing.

    Returns
    -------
    Report

    Examples
    --------
    >>> check_step("infectiousness", lambda d, p1c, beta: p1c).passed
    False
    """
    checks.known("step", [step], _STEPS)
    if not callable(work):
        raise TypeError(f"work must be your function itself, not its result; got {work!r:.60}")
    if using is not None and step not in ("second disease", "runs", "summary"):
        raise TypeError(f"the step {step!r} takes no `using`")
    extra = [] if using is None and step != "second disease" else [using]
    return supervise(
        lambda watch: _STEPS[step](work, watch, *extra), checks.positive("timeout", timeout)
    )


def _number(value: Any, what: str) -> float:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if not isinstance(value, Real) or not np.isfinite(float(value)):
        raise Mistake(f"{what} should be one number, and it was {value!r:.60}.")
    return float(value)


def _slips() -> dict[str, np.ndarray]:
    """Return days 1 to 10 under each of the usual slips in typing step 1's formula."""
    d, beta, odds = np.arange(1, 11), HANDOUT.beta, HANDOUT.p1c / (1 - HANDOUT.p1c)
    exponents = {
        "with d^3 - 1, where Python writes a power as d**3": beta * (d ^ 3 - 1),
        "with (d^3) - 1, where Python writes a power as d**3": beta * ((d ^ 3) - 1),
        "with d * 3 for the cube": beta * (d * 3 - 1),
        "with a square for the cube": beta * (d**2 - 1),
        "with (d − 1) cubed": beta * (d - 1) ** 3,
        "with the −1 outside the brackets": beta * d**3 - 1,
        "with the sign of β reversed": -beta * (d**3 - 1),
    }
    slips = {slip: 1 / (1 + np.exp(-power) / odds) for slip, power in exponents.items()}
    return slips | {"without its denominator": odds * np.exp(beta * (d**3 - 1))}


def _infectiousness(work: Any, watch: Watch) -> None:
    def curve(p1c: float, beta: float) -> np.ndarray:
        values = [watch(f"for day {d}", work, d, p1c, beta) for d in range(1, 11)]
        return np.array([_number(value, "The infectiousness") for value in values])

    days, yours = range(1, 11), curve(HANDOUT.p1c, HANDOUT.beta)
    right = HANDOUT.infectiousness(days)
    close = np.isclose(yours, right, rtol=np.r_[1e-5, [0.005] * 9])
    if not close.all():
        first = close.argmin()
        got, wanted = unlike(yours[first], right[first])
        hint = f"For d = {days[first]} and the default disease you return {got}, not {wanted}."
        slips = [slip for slip, values in _slips().items() if np.allclose(yours, values)]
        raise Mistake(hint, *(f"Your values are those of the formula {slip}." for slip in slips))
    other = replace(HANDOUT, p1c=0.3, beta=-0.001)
    if not np.allclose(curve(other.p1c, other.beta), other.infectiousness(days)):
        raise Mistake(
            "Right for the default disease, but not for another. Use the arguments p1c and beta."
        )


def _durations(work: Any, watch: Watch) -> None:
    rng = np.random.default_rng(0)
    for stage in ("exposed", "infectious"):
        mu, sigma = _evidence.mu_and_sigma(stage)
        draws = [watch(f"for μ = {mu}, σ = {sigma}", work, mu, sigma, rng) for _ in range(2000)]
        days = np.array([_number(draw, "A duration") for draw in draws])
        if (days % 1).any() or days.min() < 1:
            odd = days[(days % 1 > 0) | (days < 1)][0]
            raise Mistake(f"A duration is whole days, 1 or more; you gave {odd}. Round up.")
        if hint := _evidence.judge_durations(stage, days.clip(max=1e6).astype(int)):
            raise Mistake(f"With μ = {mu} and σ = {sigma}, the {stage} stage {hint}")


def _graph(value: Any, what: str) -> nx.Graph:
    if not isinstance(value, nx.Graph) or value.is_directed() or not len(value):
        raise Mistake(f"{what} should be an undirected networkx graph, and it was {value!r:.60}.")
    return value


def _circulant(work: Any, watch: Watch) -> None:
    for k in (4, 8):
        graph = _graph(watch(f"for k = {k}", work, k), "The result")
        if not nx.is_isomorphic(graph, nx.circulant_graph(20, range(1, k // 2 + 1))):
            raise Mistake(
                f"For k = {k} you made {len(graph)} nodes and {graph.size()} edges, which are "
                f"not a ring of 20 with each linked to its nearest {k // 2} on either side."
            )


def _networks(work: Any, watch: Watch) -> None:
    found = watch("making the networks", work)
    names = ["complete", "lattice", "scale-free-100", "scale-free-410"]
    if not isinstance(found, Mapping) or len(found) != 5 or not set(names) < set(found):
        raise Mistake(f"Return a dict of five networks: {names}, and the real one by its name.")
    graphs = {name: _graph(graph, repr(name)) for name, graph in found.items()}
    sizes = {name: (len(graph), graph.number_of_edges()) for name, graph in graphs.items()}
    [real] = set(found) - set(names)
    wanted = {"complete": [(100, 4950)], "lattice": [(100, 180)], real: [(410, 2765), (242, 1938)]}
    for n in (100, 410):
        wanted[f"scale-free-{n}"] = [(n, m * (n - m)) for m in range(1, n // 4)]
    for name, (nodes, edges) in sizes.items():
        if (nodes, edges) not in wanted[name]:
            right = "have {} and {}".format(*wanted[name][0])
            if name in names[2:]:
                right = f"be a Barabási–Albert graph of {name[-3:]} nodes, with a small m"
            raise Mistake(f"{name!r} has {nodes} nodes and {edges} edges. It should {right}.")
    if "dublin" in str(real).lower() and len(graphs[real]) != 410:
        raise Mistake(f"{real!r} is the primary school. Keep its own name, or run `epilib data`.")


def _compare(yours: Any, right: Mapping[str, float], hints: Mapping[str, str], case: str) -> None:
    if not hasattr(yours, "keys") or set(hints) - set(yours.keys()):
        raise Mistake(f"Return a dict with the keys {list(hints)}; it was {yours!r:.80}.")
    for name, hint in hints.items():
        if not np.isclose(value := _number(yours[name], name), right[name], rtol=0.01):
            got, wanted = unlike(value, right[name])
            raise Mistake(f"{name} is {got}, not {wanted}, for {case}. {hint}")


def _metrics(work: Any, watch: Watch) -> None:
    hints = {
        "max_degree": "It is the most neighbours that any node has.",
        "mean_degree": "Each edge has two ends.",
        "diameter": "It is the longest of all the shortest paths.",
        "radius": "It is the smallest eccentricity, which need not be half the diameter.",
        "density": "It is the edges over the unordered pairs of nodes.",
    }
    graphs = {"a 4 × 6 lattice": nx.grid_2d_graph(4, 6), "a ring of 9": nx.cycle_graph(9)}
    for case, graph in graphs.items():
        _compare(watch(f"on {case}", work, graph), describe(graph), hints, case)


def _experiment(work: Any, watch: Watch) -> None:
    graph, runs = nx.circulant_graph(20, [1, 2, 3, 4]), 100
    for p1c in (HANDOUT.p1c, _MASKED):
        histories = watch(f"on a ring of 20 nodes with p1c = {p1c}", work, graph, p1c, runs)
        if not hasattr(histories, "__len__") or len(histories) != runs:
            raise Mistake(
                f"Return a list of {runs} histories when runs is {runs}, one for each run."
            )
        counts = [_histories.checked(history, 20) for history in histories]
        if len({rows.tobytes() for rows in counts}) < runs / 2:
            raise Mistake("Your runs repeat one another. Give each run a seed of its own.")
        spared = np.mean([rows[-1, _histories.S] for rows in counts])
        if (spared > 3) != (p1c == _MASKED):  # about 0.1 without masks, and 10 with them
            raise Mistake(
                f"With p1c = {p1c}, {spared:.1f} of 20 on a ring escape infection, which is too "
                f"{'many' if spared > 3 else 'few'}. If step 5 or 9 fails, mend it first; if not, "
                "see that p1c can reach your agents from here."
            )


def _runs(work: Any, watch: Watch, default: Any = _diseases.TABLE_2) -> None:
    _diseases.check_default(default)

    def with_p1c(graph: nx.Graph, p1c: float, runs: int) -> Any:
        return work(graph, _diseases.TABLE_2 | {"p1c": p1c}, runs)

    def watched(graph: nx.Graph, disease: Any, runs: int) -> Any:
        return watch(f"with the disease {disease}", work, graph, disease, runs)

    _experiment(with_p1c, watch)
    _diseases.check_parameters(watched)


def _summary(work: Any, watch: Watch, simulate: Any = None) -> None:
    hints = {
        "time_to_peak": "It is the first day on which I is highest, counting from day 0.",
        "peak_infectious": "It is the highest I, without the exposed.",
        "last_infection": "It is the last day on which S falls.",
        "duration": "It is the first day with nobody exposed and nobody infectious.",
        "uninfected": "It is S at the end, as a count.",
    }
    history = [(18, 1, 1, 0), (15, 4, 1, 0), (14, 3, 3, 0), (14, 2, 3, 1), (14, 2, 0, 4)]
    history += [(14, 1, 1, 4), (13, 1, 2, 4), (13, 0, 1, 6), (13, 0, 0, 7)]
    right = Ensemble.from_counts([history]).summary().iloc[0]
    _compare(
        watch("summing up a short run", work, list(history)), right, hints, f"the run {history}"
    )
    # Step 5 allows rows after steady state, so what is right depends on the student's own runs.
    for seed in range(3 if simulate else 0):
        try:
            own = watch("simulating the lattice", simulate, nx.grid_2d_graph(10, 10), seed)
            counts = _histories.checked(own, 100)
        except Mistake:
            return  # step 5 reports it
        right = Ensemble.from_counts([counts]).summary().iloc[0]
        case = f"a run of your own, which reaches steady state on day {len(counts) - 1}"
        _compare(watch("summing up a run of your own", work, own), right, hints, case)


_STEPS: Mapping[str, Callable[..., str | None]] = {
    "infectiousness": _infectiousness,
    "durations": _durations,
    "agent": check_agent,
    "population": check_population,
    "circulant": _circulant,
    "networks": _networks,
    "metrics": _metrics,
    "experiment": _experiment,
    "second disease": _diseases.check_second,
    "runs": _runs,
    "plot": check_plot,
    "summary": _summary,
}
