"""The CS575 handout's model in plain Python, written to be read.

`epilib.AgentSEIR` follows the same rules in compiled code, and is the one to use for
experiments.
"""

import math
import random
from collections.abc import Hashable, Iterable

import pandas as pd

from ._engine.draws import key_from
from ._support.types import NetworkLike, Seed
from .models._base import draw_first_cases
from .models._cs575 import AgentSEIR
from .networks._contacts import as_unweighted

__all__ = ["Agent", "Population"]


class Agent:
    """One person, who goes from S to E to I to R.

    Parameters
    ----------
    disease : AgentSEIR, optional
        The disease's parameters; by default, the handout's.
    initial_state : {"S", "E", "I", "R"}
        The state on day 0.
    rng : random.Random, optional
        The source of chance.

    Attributes
    ----------
    state : str
        The present state.
    countdown_to_infectious, countdown_to_recovered : int
        Days still to spend exposed, and infectious. Both are drawn in advance.
    days_spent_infectious : int
        The d of equation 1.
    infectiousness : float
        Today's chance of infecting each susceptible neighbour.
    """

    def __init__(
        self,
        disease: AgentSEIR | None = None,
        initial_state: str = "S",
        rng: random.Random | None = None,
    ) -> None:
        if initial_state not in ("S", "E", "I", "R"):
            raise ValueError(f"initial_state must be S, E, I or R, got {initial_state!r}")
        self.disease = disease = disease or AgentSEIR()
        self._rng = rng or random.Random()
        self.initial_state = self.state = initial_state
        self.countdown_to_infectious = self._days(disease.mu_exposed, disease.sigma_exposed)
        self.countdown_to_recovered = self._days(disease.mu_infectious, disease.sigma_infectious)
        self.days_spent_infectious = 0
        self.infectiousness = 0.0

    def _days(self, mu: float, sigma: float) -> int:
        # Without the small margin, exp(log(3)) = 3.0000000000000004 would round up to 4.
        return max(1, math.ceil(self._rng.lognormvariate(mu, sigma) - 1e-9))

    def begin_day(self) -> None:
        """Count down, and if infectious work out today's infectiousness."""
        if self.state == "E":
            self.countdown_to_infectious -= 1
        elif self.state == "I":
            self.countdown_to_recovered -= 1
            self.days_spent_infectious += 1
            self.infectiousness = self.disease.infectiousness(self.days_spent_infectious)

    def next_state(self, neighbours: Iterable["Agent"]) -> str:
        """Decide the state at the end of today, without moving to it yet.

        Parameters
        ----------
        neighbours : iterable of Agent
            The agents to poll, if this one is susceptible.

        Returns
        -------
        str
            "S", "E", "I" or "R".
        """
        if self.state == "S":
            for neighbour in neighbours:
                if neighbour.state == "I" and self._rng.random() < neighbour.infectiousness:
                    return "E"
        elif self.state == "E" and self.countdown_to_infectious == 0:
            return "I"
        elif self.state == "I" and self.countdown_to_recovered == 0:
            return "R"
        return self.state


class Population:
    """An agent on each node of a network, all moving a day at a time.

    Parameters
    ----------
    network : network
        Who meets whom, without weights or times.
    disease : AgentSEIR, optional
        The disease and its first cases; by default 5% are exposed and 5% infectious.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same outbreak.

    Attributes
    ----------
    agents : dict
        Each node's `Agent`, by label.
    history : list of dict
        The number in each state on each day so far, from day 0.

    Examples
    --------
    >>> import networkx as nx
    >>> Population(nx.complete_graph(100), seed=1).counts()
    {'S': 90, 'E': 5, 'I': 5, 'R': 0}
    """

    def __init__(
        self, network: NetworkLike, disease: AgentSEIR | None = None, *, seed: Seed = None
    ):
        network, disease = as_unweighted(network), disease or AgentSEIR()
        graph, rng = network.to_networkx(), random.Random(key_from(seed))
        first_cases = draw_first_cases(disease, network, rng)
        self.agents: dict[Hashable, Agent] = {
            node: Agent(disease, first_cases.get(node, "S"), rng) for node in graph
        }
        self._neighbours = {
            self.agents[node]: [self.agents[other] for other in graph[node]] for node in graph
        }
        self.history = [self.counts()]

    def counts(self) -> dict[str, int]:
        """Count the agents in each state now."""
        states = [agent.state for agent in self.agents.values()]
        return {state: states.count(state) for state in "SEIR"}

    def step(self) -> None:
        """Move on one day."""
        agents = self.agents.values()
        for agent in agents:
            agent.begin_day()
        # Everyone decides before anyone moves, so the order of the nodes cannot matter.
        decided = [agent.next_state(self._neighbours[agent]) for agent in agents]
        for agent, state in zip(agents, decided, strict=True):
            agent.state = state
        self.history.append(self.counts())

    def run(self) -> pd.DataFrame:
        """Step until nobody is exposed or infectious.

        Returns
        -------
        pandas.DataFrame
            The number in each state, a row a day from day 0.
        """
        while self.history[-1]["E"] + self.history[-1]["I"] > 0:
            self.step()
        return pd.DataFrame(self.history).rename_axis("day")
