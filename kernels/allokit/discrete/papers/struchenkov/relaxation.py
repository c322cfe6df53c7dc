"""Section 5: the continuous problem on the convex hulls of the groups' broken lines.

Its optimum takes the hulls' links steepest first, and only the last of them in part.
"""

import math
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import tight_kernel, tight_step
from allokit.discrete.pareto.options import Options


class Links(NamedTuple):
    """The links of all hulls, steepest first, each from option `tail` to option `head`.

    Link 0 and the last are the paper's fictitious links. `before` and `after` chain the links
    of the groups that are still to come.
    """

    width: Floats
    drop: Floats
    tail: Ints
    head: Ints
    before: Ints
    after: Ints


class Relaxation:
    """The optimum of the continuous problem, and its rounding to an allocation.

    Attributes:
        split: The link used last; 0 if no group has a choice.
        place: For each option, the link that ends in it; 0 if none does.
        corner: The option of each group once all links up to `split` are used in full.
        overshoot: The use by which `corner` passes the limit.
        price: The slope at the optimum.
        bound, rounded: H₀, and the allocation that gives E₀.
    """

    def __init__(self, options: Options, limit: float, allowance: float) -> None:
        use, cost = options.use, options.cost
        self.options = options
        previous = np.empty(len(use), np.int64)
        _find_hulls(use, cost, options.start, previous)
        head = np.flatnonzero(previous >= 0)
        tail = previous[head]
        with np.errstate(over="ignore"):
            slope = (cost[tail] - cost[head]) / (use[head] - use[tail])
        order = np.lexsort((use[tail] - use[head], -slope))  # Of equal slopes, the longer first.
        head, tail = (np.concatenate(([0], ends[order], [0])) for ends in (head, tail))
        width, drop = np.zeros((2, len(head)))
        width[1:-1] = use[head[1:-1]] - use[tail[1:-1]]
        drop[1:-1] = cost[tail[1:-1]] - cost[head[1:-1]]
        index = np.arange(len(head))
        self.links = Links(width, drop, tail, head, index - 1, index + 1)
        self.place = np.zeros(len(use), np.int64)
        self.place[head[1:-1]] = index[1:-1]
        self.group = options.start.searchsorted(head, side="right") - 1

        room = max(limit - math.fsum(use[options.lightest].tolist()), 0.0)
        reach = width.cumsum()
        self.split = min(int(reach.searchsorted(room, side="right")), len(order))
        if self.split and reach[self.split] > room and room - reach[self.split - 1] <= allowance:
            self.split -= 1  # Only the rounding allowance is left for this link.
        self.corner = self.allocation(self.split)
        self.rounded = self.corner.copy()
        self.overshoot = max(math.fsum(use[self.corner].tolist()) - limit, 0.0)
        self.bound, self.price = math.fsum(cost[self.corner].tolist()), 0.0
        if self.split and self.overshoot:
            self.price = float(slope[order[self.split - 1]])
            self.bound += float(drop[self.split] * min(self.overshoot / width[self.split], 1.0))
            first, last = tail[self.split], head[self.split]
            fitting = use[first + 1 : last].searchsorted(use[last] - self.overshoot, side="right")
            self.rounded[self.group[self.split]] = first + fitting

    def allocation(self, link: int) -> Ints:
        """The option of each group once all links up to this one are used in full."""
        chosen = self.options.lightest.copy()
        np.maximum.at(chosen, self.group[1 : link + 1], self.links.head[1 : link + 1])
        return chosen

    def least_losses(self) -> Floats:
        """For each option, how far above H₀ any allocation that takes it must cost."""
        use, cost, _, start = self.options
        corner = np.repeat(self.corner, np.diff(start))
        with np.errstate(all="ignore"):
            dearer, charge = cost - cost[corner], self.price * (use - use[corner])
            losses = dearer + charge - 1e-12 * (np.abs(dearer) + np.abs(charge))
        return np.where(np.isfinite(losses), losses, 0.0)


@tight_step
def _slope(use: Floats, cost: Floats, tail: int, head: int) -> float:
    return (cost[tail] - cost[head]) / (use[head] - use[tail])


@tight_kernel
def _find_hulls(use: Floats, cost: Floats, start: Ints, previous: Ints) -> None:
    """For each option, the one before it on its group's hull; -1 if it ends no link."""
    for group in range(len(start) - 1):
        previous[start[group]] = -1
        for option in range(start[group] + 1, start[group + 1]):
            last = option - 1
            while previous[last] >= 0:
                earlier = previous[last]
                if _slope(use, cost, earlier, last) > _slope(use, cost, last, option):
                    break
                previous[last], last = -1, earlier
            previous[option] = last
