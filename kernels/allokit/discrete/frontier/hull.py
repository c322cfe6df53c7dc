"""The continuous optimum for every budget: the edges of the groups' hulls, steepest first."""

from typing import NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import tight_kernel
from allokit.discrete.pareto.options import Options


class Hull(NamedTuple):
    """Edge k leads from vertex k to vertex k + 1, by moving `group[k]` on to `option[k]`."""

    use: Floats
    value: Floats
    slope: Floats
    group: Ints
    option: Ints

    def vertex(self, k: int, groups: int) -> Ints:
        """Its allocation, by each option's place among the sorted ones of its group."""
        x = np.zeros(groups, np.int64)
        np.maximum.at(x, self.group[:k], self.option[:k])
        return x

    def last_edge_within(self, budget: float, height: float) -> int:
        """The last edge whose line passes at most so far above the hull at this budget."""
        low = int(self.use.searchsorted(budget, side="right")) - 1
        low, high = min(max(low, 0), len(self.slope) - 1), len(self.slope)
        most = self.line(low, budget) + height
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.line(middle, budget) <= most else (low, middle)
        return low

    def line(self, edge: int, budget: float) -> float:
        return float(self.value[edge] + self.slope[edge] * (budget - self.use[edge]))


def build_hull(options: Options, limit: float) -> Hull:
    """The edges that start within the limit. The options must be undominated."""
    use, cost, _, start = options
    before = np.full(len(use), -1)
    _link_hulls(use, cost, start, before, np.empty(len(use), np.int64))
    ends = np.flatnonzero(before >= 0)
    extra, gain = use[ends] - use[before[ends]], cost[before[ends]] - cost[ends]
    order = np.argsort(-gain / extra, kind="stable")
    uses = np.cumsum(np.append(use[options.lightest].sum(), extra[order]))
    order = order[: uses.searchsorted(limit, side="right")]
    values = np.cumsum(np.append(-cost[options.lightest].sum(), gain[order]))
    group = start.searchsorted(ends[order], side="right") - 1
    slope = gain[order] / extra[order]
    return Hull(uses[: len(values)], values, slope, group, ends[order] - start[group])


@tight_kernel
def _link_hulls(use: Floats, cost: Floats, start: Ints, before: Ints, stack: Ints) -> None:
    """Give each option on its group's hull the one before it there. Slopes fall strictly."""
    for group in range(len(start) - 1):
        size = 0
        for new in range(start[group], start[group + 1]):
            while size > 1:
                last, old = stack[size - 1], stack[size - 2]
                slope = (cost[old] - cost[last]) / (use[last] - use[old])
                if slope > (cost[last] - cost[new]) / (use[new] - use[last]):
                    break
                size -= 1
            stack[size] = new
            size += 1
        for place in range(1, size):
            before[stack[place]] = stack[place - 1]
