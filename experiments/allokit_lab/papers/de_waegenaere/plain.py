"""The paper's algorithms written out plainly, for what the library's methods do not tell.

That is Algorithm B-H as printed, DW-W with any choice of J, the size of each equation, and the
time that Zipkin's ranking takes. The costs and the usage are quadratic.
"""

import time
from bisect import bisect_left
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from allokit_lab.instances.convex import ConvexInstance, Floats


class Parabolas(NamedTuple):
    """Variables that cost a·x² + b·x and use bend·x² + weight·x. A level is a value of f′/g′."""

    a: Floats
    b: Floats
    bend: Floats
    weight: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, instance: ConvexInstance) -> "Parabolas":
        usage, zero = instance.usage, np.zeros_like(instance.lower)
        if isinstance(usage, np.ndarray):
            bend, weight = zero, usage
        else:
            weight = usage.derivative(zero)
            bend = usage(zero + 1) - weight
        a, b = instance.parameters.values()
        return cls(a, b, bend, weight, instance.lower, instance.upper)

    def only(self, chosen: Any) -> "Parabolas":
        return Parabolas._make(column[chosen] for column in self)

    def level(self, x: Floats) -> Floats:
        return (2 * self.a * x + self.b) / (2 * self.bend * x + self.weight)

    def amount(self, level: float) -> Floats:
        return (level * self.weight - self.b) / (2 * (self.a - level * self.bend))

    def use(self, x: Floats) -> Floats:
        return (self.bend * x + self.weight) * x

    def root(self, capacity: float) -> float:
        """The level at which they use the capacity, whatever their bounds."""
        if not self.bend.any():
            rate = self.weight / (2 * self.a)
            return float((capacity + rate @ self.b) / (rate @ self.weight))
        lowest = float(self.level(self.lower).min())
        return float(brentq(lambda level: self.use(self.amount(level)).sum() - capacity, lowest, 0))


def bitran_hax(terms: Parabolas, capacity: float, *, as_printed: bool) -> tuple[Floats, list[int]]:
    """The allocation, and the number of inverses in each equation (22)."""
    x, free, sizes = terms.lower.copy(), np.ones(len(terms.a), bool), []  # Step 0
    while free.any():
        unfixed = terms.only(free)
        x[free] = unfixed.amount(unfixed.root(capacity - terms.use(x)[~free].sum()))  # Step 1
        sizes.append(int(free.sum()))
        inside = np.clip(x, terms.lower, terms.upper)
        beyond = x - inside if as_printed else terms.use(x) - terms.use(inside)
        shortage, excess = -beyond[x < inside].sum(), beyond[x > inside].sum()  # Step 2
        if (x == inside).all():  # Step 3
            break
        fixed = x < inside if shortage > excess else x > inside
        x[fixed] = inside[fixed]
        free &= ~fixed
    return x, sizes


class Ranking(NamedTuple):
    """What DW-W has counted when it reaches Step 5, and the variables of K_bnb."""

    evaluations: int
    extrema: int
    free: int


def partial_ranking(terms: Parabolas, capacity: float, pick: Callable[[int], Any]) -> Ranking:
    """Steps 0 to 4 of DW-W. `pick` takes the number of unknown variables, and gives J's place."""
    start, end = terms.level(terms.lower), np.full(len(terms.a), np.inf)
    capped = np.isfinite(terms.upper)
    end[capped] = terms.only(capped).level(terms.upper[capped])
    # Ψ is positive at `below` and negative at `above`, which settles every bound beyond them.
    below, above, evaluations, extrema = -np.inf, np.inf, 0, 0

    def unsettled(levels: Any) -> Any:
        return (below < levels) & (levels < above)

    while len(unknown := np.flatnonzero(unsettled(start) | unsettled(end))):
        chosen = unknown[pick(len(unknown))]
        for level in (start[chosen], end[chosen]):
            if unsettled(level):
                evaluations += 1
                extrema += int(unsettled(start).sum() + unsettled(end).sum())
                x = np.clip(terms.amount(level), terms.lower, terms.upper)
                below, above = (level, above) if terms.use(x).sum() < capacity else (below, level)
    return Ranking(evaluations, extrema, int(((start <= below) & (end >= above)).sum()))


def zipkin(terms: Parabolas, capacity: float) -> tuple[float, float]:
    """Algorithm Z without upper bounds: the level, and the seconds that its ranking took."""
    levels = terms.level(terms.lower)
    started = time.perf_counter()
    order = np.argsort(levels)  # Step 0
    ranked, levels = terms.only(order), levels[order]
    seconds = time.perf_counter() - started
    least = ranked.use(ranked.lower)
    left = capacity - least.sum() + least.cumsum()  # For the variables up to each place.

    def overdrawn(place: int) -> bool:
        first = ranked.only(slice(place + 1))
        return bool(first.use(first.amount(levels[place])).sum() > left[place])

    count = bisect_left(range(len(levels)), True, key=overdrawn)  # Step 1
    return ranked.only(slice(count)).root(left[count - 1]), seconds  # Step 2
