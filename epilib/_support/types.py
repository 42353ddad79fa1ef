"""The type aliases that the whole library uses."""

import numpy as np

Array = np.ndarray
Seed = int | np.random.Generator | None
