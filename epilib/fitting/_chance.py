"""The chance in an outbreak's own course, by the linear noise approximation.

A day has more or fewer infections, onsets and removals than the equations say, by about the
square root of their number. Unlike an error of counting, each extra one changes what follows.
"""

import numpy as np
from scipy.linalg import expm

from .._support.types import Array
from ..models._peirlinck import SEIR

# What an infection, an onset and a removal each do to S, E, I and R.
_EVENTS = np.array([[-1, 1, 0, 0], [0, -1, 1, 0], [0, 0, -1, 1]])
_MOST_STRETCHES = 300  # in a longer series, neighbouring days share their luck, to save memory


def chance_effects(model: SEIR, path: Array) -> Array:
    """Return how far each independent piece of luck, of its usual size, moves a path.

    The shape is (days, pieces, states), like that of a curve's slopes.
    """
    days = len(path) - 1
    events = -np.diff(path, axis=0).cumsum(axis=1)[:, :3]
    s, _, i, _ = (path[1:] + path[:-1]).T / (2 * path[0].sum() * model.contact_period)
    rates = np.zeros((days, 4, 3))  # how one more person in a state changes each event's rate
    rates[:, 0, 0], rates[:, 2, 0] = i, s
    rates[:, 1, 1] = 1 / max(model.latent_period, 1e-3)
    rates[:, 2, 2] = 1 / model.infectious_period
    half_days = expm(rates @ _EVENTS / 2)

    stretch = -(-days // _MOST_STRETCHES)
    sizes = np.sqrt(events.clip(0) / stretch)
    effects = np.zeros((days + 1, days // stretch + 1, 3, 4))
    for day, half_day in enumerate(half_days):
        at_noon = effects[day] @ half_day
        at_noon[day // stretch] += sizes[day, :, None] * _EVENTS
        effects[day + 1] = at_noon @ half_day
    return effects.reshape(days + 1, -1, 4)
