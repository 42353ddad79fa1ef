"""What the network models share: their first cases, their seeds and ``simulate``."""

import random
import warnings
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from .._engine.draws import key_from
from .._engine.threads import interruptible
from .._runs import USUAL_ROLES, Record, Roles, Runs, joined
from .._support import checks
from .._support.types import Array, NetworkLike, Seed
from ..networks._contacts import as_unweighted, untimed
from ..networks._network import Network, positions
from ..results import Outbreak
from ._kernels import shared as kernel
from ._rules import Start, check_start

# Called as runner(keys, stop, record): a run for each key, and the last one's record if wanted.
Runner = Callable[[Array, Array, bool], tuple[Runs, Record | None]]

_NOBODY = np.empty(0, np.int64)
_STARTS = ("initial_exposed", "initial_infectious")


def run_keys(seed: Seed, runs: int) -> Array:
    """Return a key for each run. A run's key does not depend on how many there are."""
    checks.fits_in_memory(f"an experiment of {runs:,} runs", 24 * runs)
    words = np.random.SeedSequence(key_from(seed)).generate_state(runs, np.uint64)
    return (words >> np.uint64(1)).astype(np.int64)


def too_long() -> ValueError:
    """Return the error for an outbreak with more days than can be given a row."""
    return ValueError(
        f"an outbreak must end within {checks.MAX_DAYS:,} days, and this one did not; "
        "check the parameters of the exposed and infectious periods"
    )


@dataclass(frozen=True)
class Model:
    """A model's frozen parameters. A subclass names its states and supplies `_runner`."""

    _STATES: ClassVar[tuple[str, ...]]
    _ROLES: ClassVar[Roles] = USUAL_ROLES
    _PAUSES: ClassVar[bool] = False  # whether its engine returns often enough to notice Ctrl-C

    def __new__(cls, *args: Any, **parameters: Any) -> Self:
        try:
            checks.known("parameter", parameters, [field.name for field in fields(cls)])
        except ValueError as error:  # Python's own error would not list the valid names
            raise TypeError(error) from None
        return super().__new__(cls)

    def simulate(self, network: NetworkLike, *, seed: Seed = None) -> Outbreak:
        """Run one outbreak.

        Parameters
        ----------
        network : network
            A networkx graph, a scipy sparse matrix, a 2-D array or a `Network`. Only
            `Compartments` takes a weighted one, or `Contacts`.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same outbreak.

        Returns
        -------
        Outbreak
        """
        network, stop = self._contacts(network), np.zeros(1, np.bool_)
        run = partial(self._runner(network), run_keys(seed, 1), stop, True)
        try:
            runs, record = run() if self._PAUSES else interruptible(run)
        finally:
            stop[0] = True
        assert record is not None
        return Outbreak(self._STATES, untimed(network), runs, record, self._ROLES)

    def _runner(self, network: Network) -> Runner:
        raise NotImplementedError

    def _run_each(self, networks: list[Network], keys: Array, stop: Array) -> Runs:
        """Make one run on each network."""
        runners = map(self._runner, networks)
        outcomes = (run(keys[i : i + 1], stop, False) for i, run in enumerate(runners))
        return joined([runs for runs, _ in outcomes])

    def _contacts(self, network: NetworkLike) -> Any:
        """Convert what a user passed as the network."""
        return as_unweighted(network)


@dataclass(frozen=True, kw_only=True)
class NetworkModel(Model):
    """One of the sources' four models, whose first cases are exposed or infectious."""

    initial_exposed: Start = None
    initial_infectious: Start = None

    _DEFAULT_START: ClassVar[tuple[float, float]]
    _RULES: ClassVar[Mapping[str, Callable[[str, Any], Any]]]

    def __post_init__(self) -> None:
        for name, rule in {**self._RULES, **dict.fromkeys(_STARTS, check_start)}.items():
            object.__setattr__(self, name, rule(name, getattr(self, name)))
        exposed, infectious = self.initial_exposed, self.initial_infectious
        both = isinstance(exposed, tuple) and isinstance(infectious, tuple)
        if both and (shared := set(exposed) & set(infectious)):  # type: ignore[arg-type]
            raise ValueError(f"{' and '.join(_STARTS)} must be disjoint, got {shared} in both")

    def _start(self, network: Network) -> kernel.Start:
        """Return the named exposed and infectious nodes, and how many more of each to draw."""
        n = network.number_of_nodes()
        if n == 0:
            raise ValueError("the network must have at least one node, got none")
        given: Any = (self.initial_exposed, self.initial_infectious)
        first_exposed, first_infectious = self._DEFAULT_START if given == (None, None) else given
        start = kernel.Start(
            exposed=_named(network, first_exposed, "initial_exposed"),
            infectious=_named(network, first_infectious, "initial_infectious"),
            more_exposed=_to_draw(first_exposed, n),
            more_infectious=_to_draw(first_infectious, n),
        )
        exposed = len(start.exposed) + start.more_exposed
        infectious = len(start.infectious) + start.more_infectious
        if exposed + infectious > n:
            raise ValueError(
                f"{' and '.join(_STARTS)} must fit in the network's {n:,} nodes, "
                f"got {exposed:,} exposed and {infectious:,} infectious"
            )
        if exposed + infectious == 0:
            warn_of_no_cases("initial_infectious=[0]")
        return start


def _named(network: Network, start: Start, name: str) -> Array:
    """Return the numbers of the nodes that a start names, if it is a list of them."""
    return positions(network, start, name).astype(np.int64) if isinstance(start, tuple) else _NOBODY


def _to_draw(start: Start, n: int) -> int:
    """Return how many nodes a start leaves to chance."""
    return 0 if isinstance(start, tuple) else how_many(start, n)


def draw_first_cases(
    model: NetworkModel, network: Network, rng: random.Random
) -> dict[Hashable, str]:
    """Choose the first cases and their states, by label, for the plain-Python `Population`."""
    start, labels = model._start(network), network.labels.tolist()
    cases = {labels[i]: "E" for i in start.exposed} | {labels[i]: "I" for i in start.infectious}
    states = "E" * start.more_exposed + "I" * start.more_infectious
    drawn = rng.sample([label for label in labels if label not in cases], len(states))
    return cases | dict(zip(drawn, states, strict=True))


def how_many(start: Any, n: int) -> int:
    """Turn a count or a fraction of n people into a count."""
    if not start:
        return 0
    return max(1, round(start * n)) if isinstance(start, float) else start


def warn_of_no_cases(example: str) -> None:
    """Warn of a start that is nearly always a slip."""
    message = (
        f"nobody is infected at the start; a number is a count, so for the node 0 write {example}"
    )
    warnings.warn(message, stacklevel=5)
