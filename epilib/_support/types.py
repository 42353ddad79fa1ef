"""The type aliases that the whole library uses."""

from typing import Any, TypeAlias

import numpy as np

Array = np.ndarray
Seed = int | np.random.Generator | None
# A networkx graph, a sparse matrix, a 2-D array, a DataFrame, a Network or, in places, Contacts.
# Spelling that out would import networkx and scipy, which is slow.
NetworkLike: TypeAlias = Any
