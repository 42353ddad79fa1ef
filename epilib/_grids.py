"""A sweep's grid: its settings, the models and networks that they make, and their labels."""

import dataclasses
import inspect
import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._support import checks
from ._support.text import as_written
from .models._base import Model

_LONGEST_LABEL = 200  # characters


def settings_of(grid: Any) -> tuple[list[dict[str, Any]], pd.DataFrame]:
    """Return every combination of the values, and a table with a row of labels for each."""
    if not isinstance(grid, Mapping):
        raise TypeError(f"grid must be a dict of lists, such as {{'beta': [0.1]}}, got {grid!r}")
    axes, labels = [], []
    for name, values in grid.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise TypeError(f"grid[{name!r}] must be a list or a dict of values, got {values!r}")
        listed = checks.in_order(values)  # of a dict, the keys
        axes.append(list(values.values()) if isinstance(values, Mapping) else listed)
        labels.append(_labels(listed))
    if not axes or not all(axes):
        raise ValueError(f"grid must name parameters and give each a value or more, got {grid!r}")
    settings = [dict(zip(grid, values, strict=True)) for values in itertools.product(*axes)]
    columns = zip(*itertools.product(*labels), strict=True)
    return settings, pd.DataFrame(dict(zip(grid, map(list, columns), strict=True)))


def _labels(values: list[Any]) -> list[Any]:
    """Return a label for each value. pandas can group by them, and two values never share one."""
    labels = [_groupable(value) for value in values]
    try:
        sorted(set(labels) - {None})
    except TypeError:  # such as distributions, or a count beside a list of labels
        labels = [as_written(label) for label in labels]
    result: list[Any] = []
    for k, (value, label) in enumerate(zip(values, labels, strict=True)):
        if isinstance(label, str) and not isinstance(value, str):
            if len(label) > _LONGEST_LABEL:
                label = label[:60] + "…"
            if label in result:
                label += f" #{k + 1}"
        result.append(label)
    return result


def _groupable(value: Any) -> Any:
    if isinstance(value, Mapping | pd.Series):
        return repr({k: checks.in_order(v) if isinstance(v, set) else v for k, v in value.items()})
    if isinstance(value, np.ndarray | pd.Index):
        value = value.tolist()
    if isinstance(value, list | set | range):
        return tuple(map(_groupable, checks.in_order(value)))
    return value


def shared_out(names: Iterable[str], model: Any, network: Any) -> tuple[list[str], list[str]]:
    """Say which of the swept names go to the model, and which to the network's function.

    A name that both know goes to the network's only if that has no value for it already.
    """
    if isinstance(model, Model):
        known = [field.name for field in dataclasses.fields(model)]
    elif callable(model):
        accepted = inspect.signature(model).parameters
        takes_any = any(p.kind is p.VAR_KEYWORD for p in accepted.values())
        known = list(names if takes_any else accepted)
    else:
        raise TypeError(f"model must be a network model or a function giving one, got {model!r}")
    wanted = dict(inspect.signature(network).parameters) if callable(network) else {}
    wanted.pop("seed", None)
    checks.known("parameter", names, dict.fromkeys([*known, *wanted]))
    lacking = [name for name, p in wanted.items() if p.default is p.empty]
    for_network = [name for name in names if name in lacking or name not in known]
    return [name for name in names if name in known], for_network
