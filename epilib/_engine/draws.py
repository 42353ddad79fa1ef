"""Random numbers for the compiled loops.

The generator is xoshiro256++ (Blackman and Vigna, 2021). Handing numba a fresh numpy Generator
costs more than a whole epidemic on 100 nodes, and numpy may change its streams between
releases, which would change every stored number.
"""

import math
from typing import Any

import numpy as np
from numba import uint64

from .._support import checks
from .._support.types import Array, Seed
from .compiling import compiled, helper


def key_from(seed: Seed) -> int:
    """Turn a user's seed into a 63-bit key, without touching any global state."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**63))
    seed = checks.whole("seed", seed)
    return seed if seed < 2**63 else key_from(np.random.default_rng(seed))


def binomial_bound(expected: float) -> int:
    """Bound a binomial count with this mean. It is passed less than once in 1e30 tries."""
    return int(expected + 12 * math.sqrt(expected) + 64) if expected else 0


@compiled
def generator(key: int, stream: int) -> Array:
    """Return a generator's state. One key gives unrelated numbers in each stream."""
    state = np.empty(4, np.uint64)
    restart(state, key, stream)
    return state


@helper
def restart(state: Array, key: int, stream: int) -> None:
    """Set a generator's state to the start of a key's stream."""
    x = uint64(key) + uint64(stream) * uint64(0xD1342543DE82EF95)
    for i in range(4):  # SplitMix64
        x += uint64(0x9E3779B97F4A7C15)
        z = (x ^ (x >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
        state[i] = z ^ (z >> uint64(31))


@helper
def bits(rng: Array) -> Any:
    """Draw 64 random bits."""
    a, b, c, d = rng[0], rng[1], rng[2], rng[3]
    total = a + d
    c ^= a
    d ^= b
    rng[0] = a ^ d
    rng[1] = b ^ c
    rng[2] = c ^ (b << uint64(17))
    rng[3] = (d << uint64(45)) | (d >> uint64(19))
    return ((total << uint64(23)) | (total >> uint64(41))) + a


@helper
def uniform(rng: Array) -> float:
    """Draw from [0, 1)."""
    return np.int64(bits(rng) >> uint64(11)) * 2.0**-53


@helper
def below(rng: Array, n: int) -> int:
    """Draw one of 0, ..., n - 1."""
    return int(uniform(rng) * n)


@helper
def exponential(rng: Array) -> float:
    """Draw a wait of mean 1."""
    return -math.log(1.0 - uniform(rng))


def _ziggurat() -> Array:
    """Return the widths of 256 slabs of equal area that cover exp(-x), from the bottom up."""
    tail = 7.69711747013105  # where the bottom slab hands over to the curve's tail
    area, widths = (tail + 1) * math.exp(-tail), [tail + 1, tail]
    while len(widths) < 256:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0])


_SLABS = _ziggurat()


@helper
def quick_exponential(rng: Array) -> float:
    """Draw as `exponential` does, nearly always without a logarithm (Marsaglia and Tsang, 2000).

    The sources' models keep to the other, since a seed must give the results that it always has.
    """
    while True:
        word = bits(rng)
        slab = word & uint64(255)
        width, above = _SLABS[slab], _SLABS[slab + uint64(1)]
        x = np.int64(word >> uint64(11)) * 2.0**-53 * width
        if x < above:
            return x
        if slab == 0:
            return above + exponential(rng)
        floor = math.exp(-width)
        if floor + uniform(rng) * (math.exp(-above) - floor) < math.exp(-x):
            return x


@helper
def normal(rng: Array) -> float:
    """Draw a standard normal by the polar method. Its size never passes 13."""
    while True:
        x, y = 2 * uniform(rng) - 1, 2 * uniform(rng) - 1
        radius = x * x + y * y
        if 0 < radius < 1:
            return x * math.sqrt(-2 * math.log(radius) / radius)


@helper
def gamma(rng: Array, shape: float) -> float:
    """Draw a gamma of scale 1 (Marsaglia and Tsang, 2000)."""
    boost = uniform(rng) ** (1 / shape) if shape < 1 else 1.0
    d = shape + (2 / 3 if shape < 1 else -1 / 3)
    while True:
        x = normal(rng)
        v = (1 + x / math.sqrt(9 * d)) ** 3
        u = 1.0 - uniform(rng)
        if v > 0 and (u < 1 - 0.0331 * x**4 or math.log(u) < x * x / 2 + d * (1 - v + math.log(v))):
            return d * v * boost


@helper
def failures(rng: Array, hazard: float) -> int:
    """Count the trials that fail before one succeeds, where hazard = -log(1 - chance) > 0."""
    return int(min(exponential(rng) / hazard, 2.0**62))
