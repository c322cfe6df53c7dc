"""Limits that keep an allocation a Hamming distance of at least k from earlier ones.

For options and for 0-1 items that distance is linear: for k = 1 these are Balas and Jeroslow's
canonical cuts.

For counts above one it is not. An item at an end of its range then counts as often as it has moved,
which is too often. So the limits admit every allocation that differs enough, and an optimum that
really does is the answer. If it does not, the items that counted too often get 0-1 indicators,
which count once, and the problem is solved again.
"""

import math
from dataclasses import replace

import numpy as np

from allokit._common.inputs import Floats, InputError, Ints
from allokit._common.search import Search
from allokit.discrete.model.items import Items
from allokit.discrete.model.problem import Problem, build_problem
from allokit.discrete.presolve.count_ranges import finite_ranges

# An indicator's coefficient is as large as its item's range, and sums must stay exact.
WIDEST_RANGE = 2.0**40
# Copies of the usage that a solve holds, in bytes for each number.
BYTES_PER_NUMBER = 32


class GroupsApart:
    """At most groups − k of an earlier allocation's options are taken again."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.resources = problem, problem.resources

    def away_from(self, earlier: list[Ints], differ: int, search: Search) -> Problem:
        problem = self._problem
        if not earlier:
            return problem
        options = len(problem.value)
        search.require_memory(BYTES_PER_NUMBER * options * (problem.resources + len(earlier)))
        shared = np.zeros((options, len(earlier)))
        shared[problem.start[:-1] + np.array(earlier), np.arange(len(earlier))[:, None]] = 1.0
        return build_problem(
            problem.value,
            np.hstack((problem.usage, shared)),
            problem.start,
            np.append(problem.capacity, [problem.groups - differ] * len(earlier)),
            np.append(problem.minimum, [-math.inf] * len(earlier)),
            problem.sign > 0,
        )

    def refine(self, x: Ints, too_near: list[Ints]) -> None:
        raise RuntimeError("allokit broke a limit of differ; please report this input")


class ItemsApart:
    """`_exact` maps an item and a count to the indicators that it has left that count."""

    def __init__(self, items: Items, top: int) -> None:
        self._items, self._top = items, top
        self.resources, self._narrowed = len(items.capacity), False
        self._exact: dict[tuple[int, int], list[int]] = {}
        # For each indicator: its item, its weight, and the range of count + weight × indicator.
        self._links: list[tuple[int, float, float, float]] = []

    def away_from(self, earlier: list[Ints], differ: int, search: Search) -> Items:
        if not earlier:
            return self._items
        if not self._narrowed:
            self._items, self._narrowed = _narrow(self._items, earlier, self._top), True
        items, counts = self._items, np.array(earlier)
        for row, item in np.argwhere((items.lower < counts) & (counts < items.upper)).tolist():
            self._indicate(item, int(counts[row, item]))
        size, added = len(items.value) + len(self._links), len(earlier) + len(self._links)
        search.require_memory(BYTES_PER_NUMBER * (items.usage.size + size * added))
        usage = np.zeros((size, added))
        low, high = np.full(added, -math.inf), np.full(added, math.inf)
        for k, (item, weight, *span) in enumerate(self._links):
            low[k], high[k] = span
            usage[[item, len(items.value) + k], k] = 1.0, weight
        counted = _counted(items)
        for k, x in enumerate(earlier, len(self._links)):
            distance, least = self._distance(x, differ)
            if counted is not None:
                distance, least = _given_the_count(items, distance, least, counted, x)
            usage[:, k], high[k] = 0.0 - distance, -least
        return _extended(items, usage, low, high)

    def refine(self, x: Ints, too_near: list[Ints]) -> None:
        known = len(self._links)
        for row in too_near:
            for item in np.flatnonzero(np.abs(x - row) > 1).tolist():
                self._indicate(item, int(row[item]))
        if len(self._links) == known:
            raise RuntimeError("allokit broke a limit of differ; please report this input")

    def _distance(self, x: Ints, differ: int) -> tuple[Floats, float]:
        """Coefficients, whose sum must reach the second figure."""
        items = self._items
        signs = (x == items.lower).astype(float) - (x == items.upper)
        indicators = np.zeros(len(self._links))
        for (item, count), own in self._exact.items():
            if x[item] == count:
                signs[item], indicators[own] = 0.0, 1.0
        return np.concatenate((signs, indicators)), differ + float(signs @ x)

    def _indicate(self, item: int, count: int) -> None:
        """One indicator can be 1 only above the count, and one only below it."""
        if (item, count) in self._exact:
            return
        lower, upper, first = self._items.lower[item], self._items.upper[item], len(self._links)
        if count < upper:
            self._links.append((item, lower - count - 1, lower, math.inf))
        if count > lower:
            if upper > WIDEST_RANGE:
                raise InputError(
                    f"max_count[{item}] is too large for differ, and the limits do not bound it; "
                    "give it a smaller one"
                )
            self._links.append((item, upper - count + 1, -math.inf, upper))
        self._exact[item, count] = list(range(first, len(self._links)))


def _narrow(items: Items, earlier: list[Ints], top: int) -> Items:
    """Ranges that hold the list, where the limits alone give them.

    Of `top` counts in a row, one is in no earlier allocation. So an item that gains nothing needs
    no more counts than in a plain list.
    """
    if items.upper.max(initial=0) <= 1:
        return items
    capped = items.between(items.lower, np.minimum(items.upper, items.lower + 2.0**50))
    upper = finite_ranges(capped, top)[0].upper
    upper = np.where(upper > WIDEST_RANGE, items.upper, np.max([upper, *earlier], axis=0))
    return items.between(items.lower, upper)


def _counted(items: Items) -> Floats | None:
    """1 for the 0-1 items whose number the equalities fix, as in a squad; None without any."""
    if (items.upper - items.lower).max() > 1:
        return None
    counted = np.zeros(len(items.value))
    start, item, weight = items.sparse_rows()
    equalities = np.flatnonzero(items.minimum == items.capacity)
    for limit in equalities[np.argsort(-np.diff(start)[equalities], kind="stable")]:
        entries = slice(start[limit], start[limit + 1])
        if (weight[entries] == 1).all() and not counted[item[entries]].any():
            counted[item[entries]] = 1.0
    return counted if counted.any() else None


def _given_the_count(
    items: Items, distance: Floats, least: float, counted: Floats, x: Ints
) -> tuple[Floats, float]:
    """The limit less the equalities, which leaves it sparse. Changes in pairs let it round up."""
    free = counted * (items.lower < items.upper)
    distance, least = distance - free, least - float(free @ x)
    return (distance, least) if (distance % 2).any() else (distance / 2, math.ceil(least / 2))


def _extended(items: Items, usage: Floats, low: Floats, high: Floats) -> Items:
    """With further limits, whose `usage` may have further 0-1 items that are worth nothing."""
    more = (0, len(usage) - len(items.value))
    if items.is_sparse:
        from scipy import sparse

        own = sparse.vstack((items.usage, sparse.csc_array((more[1], len(items.capacity)))))
        usage = sparse.hstack((own, sparse.csc_array(usage)), format="csc")
    else:
        usage = np.hstack((np.pad(items.usage, (more, (0, 0))), usage))
    return replace(
        items,
        value=np.pad(items.value, more),
        usage=usage,
        capacity=np.append(items.capacity, high),
        minimum=np.append(items.minimum, low),
        scalar=False,
        integer_typed=(False, False),
        lower=np.pad(items.lower, more),
        upper=np.pad(items.upper, more, constant_values=1.0),
    )
