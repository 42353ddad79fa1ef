"""Many runs of a model, on threads or on a cluster."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ._engine.draws import key_from
from ._engine.jobs import Job, RiskJob, count_workers, run_job
from ._engine.threads import run_tasks
from ._grids import settings_of, shared_out
from ._runs import joined, summary_table
from ._support import checks
from ._support.types import NetworkLike, Seed
from .models._base import Model, run_keys
from .results import Ensemble

__all__ = ["ensemble", "risk", "sweep"]


def ensemble(
    model: Model,
    network: NetworkLike,
    runs: int = 100,
    *,
    seed: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Ensemble:
    """Run a model many times.

    Parameters
    ----------
    model : Compartments, AgentSEIR, QuarantineSEIR, SwitchingSEIR or SEIRSPlus
        The model to run.
    network : network or callable
        The contacts, or a function, called as ``network(seed=...)``, that makes fresh
        ones for each run.
    runs : int
        Number of runs.
    seed : int or numpy.random.Generator, optional
        One seed gives the same results for any `workers` or `executor`. Run 0 is the run
        that ``model.simulate`` gives, and adding runs leaves the earlier ones as they are.
    workers : int, optional
        Number of threads; by default, one for each core, or fewer if memory is short.
    executor : concurrent.futures.Executor, optional
        Where to run instead, such as a Dask client's ``get_executor()``. It is left open.

    Returns
    -------
    Ensemble

    Examples
    --------
    >>> import networkx as nx
    >>> from epilib import AgentSEIR
    >>> runs = ensemble(AgentSEIR(), nx.complete_graph(100), runs=200, seed=1)
    >>> float(runs.summary()["uninfected"].mean())
    0.0
    """
    parts = run_job(Job([model], network, summaries=False), runs, seed, workers, executor)
    return Ensemble(model._STATES, joined(parts), model._ROLES)


def sweep(
    model: Model | Callable[..., Model],
    network: NetworkLike,
    grid: Mapping[str, Iterable[Any] | Mapping[Any, Any]],
    runs: int = 100,
    *,
    seed: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Run a model many times at every combination of some parameters' values.

    Every combination gets the same seeds and the same fresh networks. So its rows are those
    of `ensemble` with that seed, and differences between combinations carry less noise.

    Parameters
    ----------
    model : model or callable
        The model to vary, or a function that makes one from the grid's names.
    network : network or callable
        As for `ensemble`. A function also gets those of the grid's names that it lacks a value
        for, or that the model does not know.
    grid : dict
        By parameter name, a list of the values to try, or a dict whose keys name them.
    runs : int
        Number of runs for each combination.
    seed, workers, executor
        As for `ensemble`.

    Returns
    -------
    pandas.DataFrame
        A row a run: the parameters, ``run``, and the columns of `Outbreak.summary`. A named
        value appears as its name, a list as a tuple, and anything that cannot be sorted as
        text, so that ``groupby`` works on them.

    Examples
    --------
    >>> import networkx as nx
    >>> from epilib import AgentSEIR
    >>> table = sweep(AgentSEIR(), nx.complete_graph(100), {"p1c": [0, 0.12]}, runs=50, seed=1)
    >>> table.groupby("p1c")["infected"].mean().tolist()
    [10.0, 100.0]
    """
    settings, labels = settings_of(grid)
    for_model, for_network = shared_out(list(grid), model, network)
    make: Any = partial(dataclasses.replace, model) if isinstance(model, Model) else model
    models = [make(**{name: setting[name] for name in for_model}) for setting in settings]
    # Settings that differ only in the model are one job, and share their fresh networks.
    jobs: dict[tuple[int, ...], list[int]] = {}
    for k, setting in enumerate(settings):
        jobs.setdefault(tuple(id(setting[name]) for name in for_network), []).append(k)
    key, parts = key_from(seed), []
    for members in jobs.values():
        values = {name: settings[members[0]][name] for name in for_network}
        contacts = partial(network, **values) if values else network
        job = Job([models[k] for k in members], contacts, summaries=True)
        parts += run_job(job, runs, key, workers, executor)
    order = np.argsort(np.repeat(np.concatenate(list(jobs.values())), runs), kind="stable")
    summaries = summary_table(parts).iloc[order].reset_index(drop=True)
    if clash := set(grid) & {"run", *summaries}:
        raise ValueError(f"a swept name must not be a column of the results, got {clash.pop()!r}")
    table = labels.loc[np.repeat(range(len(settings)), runs)]
    table["run"] = np.tile(range(runs), len(settings))
    return pd.concat([table.reset_index(drop=True), summaries], axis=1)


def risk(
    model: Model,
    network: NetworkLike,
    runs: int = 1000,
    *,
    seed: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Estimate each person's chance of being infected, and when.

    Parameters
    ----------
    model : model
        Any network model.
    network : network
        The contacts. They must be the same in every run.
    runs, seed, workers, executor
        As for `ensemble`, which makes these very runs.

    Returns
    -------
    pandas.DataFrame
        By label: ``chance``, the share of runs in which they were ever a case, a first case
        included; and ``mean_day``, the mean time of their first infection in those runs, or NaN.

    Examples
    --------
    >>> import networkx as nx
    >>> from epilib import Compartments
    >>> sure = Compartments.sir(beta=1000, infectious=5, initial={"I": [0]})
    >>> risk(sure, nx.Graph({0: [1], 2: []}), runs=10)["chance"].to_dict()
    {0: 1.0, 2: 0.0, 1: 1.0}
    """
    if callable(network):
        raise TypeError("risk is by person, so it needs one network and not a function")
    job = RiskJob([model], network, summaries=False)
    runs, workers = checks.whole("runs", runs, 1), count_workers(job, workers, executor)
    # The tasks do not depend on the workers, so neither does the rounding of their sums.
    tasks = np.array_split(run_keys(seed, runs), min(runs, 32))
    cases, days = sum(run_tasks(job, tasks, [len(keys) for keys in tasks], workers, executor))
    mean_day = days / np.where(cases > 0, cases, np.nan)
    return pd.DataFrame({"chance": cases / runs, "mean_day": mean_day}, job.network.labels)
