"""The SEIR equations on a weighted graph Laplacian. A state is a (4, regions) array."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support import checks
from .._support.types import Array
from ._equations import integrate

Periods = tuple[float, float, float]  # latent, contact and infectious, in days


def laplacian(travel: Any, regions: pd.Index, restrict: Mapping[Hashable, float]) -> Array:
    """Return the restricted Laplacian, divided by the trace of the unrestricted one."""
    if isinstance(travel, pd.DataFrame):
        for labels in (travel.index, travel.columns):
            if odd := set(labels) ^ set(regions):
                raise ValueError(f"travel and initial must have the same regions, got {odd} in one")
        travel = travel.loc[regions, regions]
    weights = np.array(travel.toarray() if hasattr(travel, "toarray") else travel, float)
    if weights.shape != (len(regions), len(regions)):
        raise ValueError(
            f"travel must have a row and a column for each of {len(regions)} regions, "
            f"got the shape {weights.shape}"
        )
    if len(bad := weights[~(np.isfinite(weights) & (weights >= 0))]):
        raise ValueError(f"travel must be finite and not negative, got {bad[0]}")
    np.fill_diagonal(weights, 0)
    weights = (weights + weights.T) / (2 * weights.sum() or 1)
    if unknown := [region for region in restrict if region not in regions]:
        raise ValueError(f"restrict must name regions among {regions.tolist()}, got {unknown[0]!r}")
    kept = [checks.probability(f"restrict[{r!r}]", restrict.get(r, 1)) for r in regions]
    weights *= np.minimum.outer(kept, kept)  # the stricter end governs a route
    return np.diag(weights.sum(axis=1)) - weights


def accurate(start: Array, mixing: Array, periods: Periods, days: int) -> Array:
    """Return the state on each day, from an adaptive solver."""
    latent, contact, infectious = periods

    def derivative(time: float, flat: Array) -> Array:
        state = s, e, i, _ = flat.reshape(4, -1)
        infections = s * i / contact
        onsets = e / latent if latent else infections
        local = [-infections, infections - onsets, onsets - i / infectious, i / infectious]
        return (np.array(local) - state @ mixing).ravel()

    return integrate(derivative, start.ravel(), np.arange(days + 1)).reshape(days + 1, 4, -1)


def backward_euler(start: Array, mixing: Array, periods: Periods, days: int, steps: int) -> Array:
    """Return the state on each day, from implicit steps.

    Given the new I, the step is linear. So Newton's method works on I alone, and starts above
    the solution, as in one region, to avoid the negative root.
    """
    latent, contact, infectious = periods
    h, one = 1 / steps, np.eye(len(mixing))
    spread = one + h * mixing
    onward = h * np.linalg.inv(latent * spread + h * one)  # from E and new infections, into I
    stay, settle = np.linalg.inv(spread + h / infectious * one), np.linalg.inv(spread)

    def step(s: Array, e: Array, i: Array, r: Array) -> Array:
        new = (stay @ (i + onward @ e) > 0).astype(float)  # a region out of reach stays at 0
        for _ in range(100):
            force = h * new / contact
            spared = np.linalg.inv(spread + np.diag(force))
            left = spared @ s
            onsets = onward @ (e + force * left)
            slope = (
                stay @ onward @ (one - force[:, None] * spared) * (h * left / contact * (new > 0))
            )
            correction = np.linalg.solve(one - slope, new - stay @ (i + onsets))
            if (abs(correction) <= 1e-13 * new + 1e-30).all():
                return np.array(
                    [left, latent / h * onsets, new, settle @ (r + h * new / infectious)]
                )
            new = np.maximum(new - correction, 0)
        raise ValueError("Newton's method did not converge; raise steps_per_day")

    path = [start]
    for _ in range(days):
        state = path[-1]
        for _ in range(steps):
            state = step(*state)
        path.append(state)
    return np.array(path)
