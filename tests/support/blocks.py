"""Small random problems with block structure."""

import numpy as np

from support.discrete import Instance, random_instance


def random_blocks(rng, kind=None):
    """Each resource is used by a few groups, by all, or by all but a few at a constant rate."""
    resources = rng.integers(2, 7)
    value, usage, _ = random_instance(rng, resources, groups=9, options=3, kind=kind)
    block = rng.integers(3, size=len(value))
    for resource in range(resources):
        owners = rng.choice(3, size=rng.choice([1, 1, 1, 2, 3]), replace=False)
        for group in np.flatnonzero(~np.isin(block, owners)):
            usage[group][:, resource] = usage[group][0, resource] * (rng.random() < 0.1)
    least, most = sum(u.min(axis=0) for u in usage), sum(u.max(axis=0) for u in usage)
    capacity = np.round(least + rng.uniform(0.25, 1.05, resources) * (most - least), 1)
    return Instance(value, usage, capacity)
