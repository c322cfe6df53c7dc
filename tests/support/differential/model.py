"""A problem in exact whole numbers, and the floats that a user would type for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

# Stands for no limit. Sums of a few giants in hundredths stay well within it.
ENDLESS = 2**61


@dataclass(frozen=True, eq=False)
class Model:
    """One option a group, with minimum ≤ Σ usage ≤ capacity. Every array is int64.

    The solver sees `value / value_scale` and `usage / usage_scale`: a scale of 100 gives cents,
    and an irrational one gives real numbers whose sums tie only up to rounding.
    """

    value: np.ndarray
    usage: np.ndarray  # (options, resources)
    start: np.ndarray
    capacity: np.ndarray
    minimum: np.ndarray
    maximize: bool = True
    value_scale: float = 1
    usage_scale: float = 1

    @property
    def sign(self):
        return 1 if self.maximize else -1

    @property
    def resources(self):
        return self.usage.shape[1]

    @cached_property
    def sizes(self):
        return np.diff(self.start)

    def typed_limit(self, limit):
        typed = np.where(abs(limit) < ENDLESS, limit / self.usage_scale, np.copysign(np.inf, limit))
        return float(typed[0]) if self.resources == 1 else typed

    def typed(self, value, usage):
        """Values and usage for the solver. Whole numbers stay integers."""
        value = value if self.value_scale == 1 else value / self.value_scale
        usage = usage if self.usage_scale == 1 else usage / self.usage_scale
        return value, usage[:, 0] if self.resources == 1 else usage

    def keywords(self):
        minimum = self.typed_limit(self.minimum) if self.minimum.max() > -ENDLESS else None
        capacity = self.typed_limit(self.capacity)
        return {"capacity": capacity, "minimum": minimum, "maximize": self.maximize}

    def groups(self):
        """The first two arguments of `solve_discrete`."""
        tables = self.typed(self.value, self.usage)
        if (self.sizes == self.sizes[0]).all():
            return [table.reshape(-1, self.sizes[0], *table.shape[1:]) for table in tables]
        return [np.split(table, self.start[1:-1]) for table in tables]


def groups_of_counts(value, usage, lower, upper):
    """Items as (value, usage, start), where option k of a group takes `lower` + k copies."""
    sizes = upper - lower + 1
    start = np.concatenate(([0], np.cumsum(sizes)))
    item = np.repeat(np.arange(len(sizes)), sizes)
    count = lower[item] + np.arange(start[-1]) - start[item]
    return value[item] * count, usage[item] * count[:, None], start
