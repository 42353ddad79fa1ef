"""The rules from which a `Compartments` model is made, and the checks of their parts."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .._support import checks
from .._support.text import as_written
from ._kernels import compartments as kernel

Start = int | float | Iterable[Hashable] | None

_LAWS = {
    "expon": kernel.EXPON,
    "gamma": kernel.GAMMA,
    "erlang": kernel.GAMMA,
    "lognorm": kernel.LOGNORM,
    "weibull_min": kernel.WEIBULL,
    "uniform": kernel.UNIFORM,
}
_HIGHEST_RATE = 1e100  # leaves room to multiply by weights and days


class FrozenDict(dict[Any, Any]):
    """A dict that cannot be changed, so that a model that holds one is frozen too."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a model cannot be changed; make a variant with dataclasses.replace")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


@dataclass(frozen=True)
class Infection:
    """A move that makes a case. Neighbours cause it, or it comes from outside.

    Parameters
    ----------
    state, becomes : str
        The state in which a person can be infected, and the one that they then enter.
    by : dict
        For each state that infects, the rate a day along one edge. It is multiplied by the
        edge's weight, the neighbour's infectivity and the person's susceptibility.
    outside : float
        A rate a day that needs no neighbour, and that nothing multiplies.

    Examples
    --------
    >>> Infection("S", "E", by={"I": 0.05, "A": 0.025})
    Infection(state='S', becomes='E', by={'I': 0.05, 'A': 0.025}, outside=0.0)
    """

    state: str
    becomes: str
    by: Mapping[str, float]
    outside: float = 0

    def __post_init__(self) -> None:
        _check_ends(self)
        object.__setattr__(self, "by", _check_by(self.by))
        object.__setattr__(self, "outside", rate("outside", self.outside))


@dataclass(frozen=True)
class Move:
    """A move that is never a case, such as isolation, tracing or vaccination.

    Parameters
    ----------
    state, becomes : str
        The state that a person leaves, and the one that they enter.
    rate : float
        A rate a day that needs no neighbour.
    by : dict, optional
        For each state that causes the move in its neighbours, the rate a day along one edge.
        That does not make the state infectious. The edge's weight and ``contact`` multiply the
        rate, and susceptibility and infectivity do not.

    Examples
    --------
    >>> Move("E", "Home", by={"Detected": 0.9})
    Move(state='E', becomes='Home', rate=0.0, by={'Detected': 0.9})
    """

    state: str
    becomes: str
    rate: float = 0
    by: Mapping[str, float] = None  # type: ignore[assignment]  # it is made an empty dict

    def __post_init__(self) -> None:
        _check_ends(self)
        object.__setattr__(self, "rate", rate("rate", self.rate))
        object.__setattr__(self, "by", _check_by({} if self.by is None else self.by))


def _check_ends(rule: Infection | Move) -> None:
    if check_state("state", rule.state) == check_state("becomes", rule.becomes):
        raise ValueError(f"an Infection or a Move must change the state, got {rule.state!r} twice")


def _check_by(by: Any) -> FrozenDict:
    if not isinstance(by, Mapping):
        raise TypeError(f"by must be a dict of rates, such as {{'I': 0.05}}, got {by!r}")
    return FrozenDict({check_state("a key of by", s): rate(f"by[{s!r}]", r) for s, r in by.items()})


@dataclass(frozen=True, repr=False)
class Stage:
    """A move that comes with time.

    Parameters
    ----------
    state : str
        The state that ends.
    days : float or scipy distribution
        How long it lasts: a fixed number of days, or a frozen ``expon``, ``gamma``, ``erlang``,
        ``lognorm``, ``weibull_min`` or ``uniform`` from ``scipy.stats``, drawn from on entry.
    then : str or dict
        The next state, or the chance of each.

    Examples
    --------
    >>> from scipy import stats
    >>> Stage("E", stats.gamma(4, scale=0.5), then={"I": 0.75, "A": 0.25})
    Stage('E', gamma(4, scale=0.5), then={'I': 0.75, 'A': 0.25})
    """

    state: str
    days: Any
    then: str | Mapping[str, float]

    def __post_init__(self) -> None:
        check_state("state", self.state)
        law_of(self.days)
        checks.distribution(f"the days of {self.state!r}", self.days)
        if not isinstance(self.then, Mapping):
            check_state("then", self.then)
            return
        chances = {
            check_state("a key of then", state): checks.probability(f"then[{state!r}]", chance)
            for state, chance in self.then.items()
        }
        if abs(sum(chances.values()) - 1) > 1e-6:
            raise ValueError(
                f"the chances after {self.state!r} must sum to 1, got {sum(chances.values()):.7g}"
            )
        object.__setattr__(self, "then", FrozenDict(chances))

    @property
    def chances(self) -> Mapping[str, float]:
        """The chance of each next state."""
        return {self.then: 1.0} if isinstance(self.then, str) else self.then

    def __repr__(self) -> str:
        return f"Stage({self.state!r}, {as_written(self.days)}, then={self.then!r})"


class Law(NamedTuple):
    """A stage's length: `loc` plus `scale` times a standard draw."""

    law: int
    loc: float
    scale: float = 0.0
    shape: float = 0.0


def law_of(days: Any) -> Law:
    """Read a number of days, or a frozen scipy distribution."""
    if isinstance(days, Real):
        return Law(kernel.FIXED, checks.non_negative("days", days))
    family = getattr(getattr(days, "dist", None), "name", None)
    if family not in _LAWS:
        raise (ValueError if family else TypeError)(
            f"days must be a number, or scipy's {', '.join(_LAWS)} with its parameters, such as "
            f"stats.expon(scale=4); got {family or days!r:.80}"
        )
    shape_name = days.dist.shapes
    names = [shape_name, "loc", "scale"] if shape_name else ["loc", "scale"]
    given = dict(zip(names, days.args, strict=False)) | days.kwds
    if family == "expon" and len(days.args) == 1 and "scale" not in given and given["loc"]:
        raise ValueError(
            f"scipy reads expon({given['loc']}) as a delay of {given['loc']} days and then a mean "
            f"of 1; write expon(scale={given['loc']}) for that mean, or name loc= and scale="
        )
    return Law(
        _LAWS[family],
        loc=checks.non_negative(f"the loc of days={family}", given.get("loc", 0)),
        scale=checks.positive(f"the scale of days={family}", given.get("scale", 1)),
        shape=checks.positive(f"the shape of days={family}", given.get(shape_name, 1)),
    )


def rate(name: str, value: Any) -> float:
    """Return a rate, or a factor on one, as a float."""
    if checks.non_negative(name, value) > _HIGHEST_RATE:
        raise ValueError(f"{name} must be at most {_HIGHEST_RATE:g}, got {value}")
    return math.fabs(value)


def check_state(name: str, value: Any) -> str:
    """Return a state's name."""
    if not isinstance(value, str) or not value:
        raise TypeError(f"{name} must be a state's name, as text; got {value!r}")
    return value


def check_start(name: str, value: Any) -> Start:
    """Return a count, a fraction or a tuple of labels."""
    if value is None:
        return None
    if isinstance(value, Integral):
        return checks.whole(name, value)
    if isinstance(value, Real):
        return checks.probability(f"{name}, as a fraction,", value)
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a count, a fraction or a list of nodes, got {value!r}")
    labels = tuple(value.tolist() if isinstance(value, np.ndarray) else checks.in_order(value))
    if len(set(labels)) < len(labels):
        raise ValueError(f"{name} must name each node once, got {list(labels)!r:.200}")
    return labels
