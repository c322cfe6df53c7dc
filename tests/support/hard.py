"""Problems that no method finishes soon, for testing what stops a search."""

import numpy as np


def hard_knapsack(resources):
    """Real values that grow slowly with usage, and many more items than a list can hold."""
    rng = np.random.default_rng(resources)
    if resources > 1:
        usage = rng.uniform(1, 1000, (120, resources))
        return usage.mean(axis=1) + rng.uniform(0, 50, 120), usage, usage.sum(axis=0) / 2
    # Each item is nearly a multiple of 10, so no subset comes near the capacity.
    usage = 10 * rng.integers(1, 1000, 300) + rng.uniform(0, 0.01, 300)
    return usage, usage, usage.sum() // 20 * 10 + 7.0
