"""`top` with `differ`: each allocation is the best that differs from all earlier ones in k places.

The problem is solved once for each place in the list, with one more limit for each earlier
allocation: the Hamming distance to it is at least k. For options and for 0-1 items that distance
is linear (the canonical cuts of Balas and Jeroslow, 1972).

For counts above one it is not. An item at an end of its range then counts as often as it has moved,
which is too often. So the limits admit every allocation that differs enough, and an optimum that
really does is the answer. If it does not, the items that counted too often get 0-1 indicators,
which count once, and the problem is solved again.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from allokit._common.inputs import Floats, InputError, Ints
from allokit._common.search import Search
from allokit.discrete.model.items import Items
from allokit.discrete.model.problem import Problem, build_problem
from allokit.discrete.presolve.count_ranges import finite_ranges
from allokit.result import Status

Model = TypeVar("Model", covariant=True)

# An indicator's coefficient is as large as its item's range, and sums must stay exact.
WIDEST_RANGE = 2.0**40
# Copies of the usage that a solve holds, in bytes for each number.
BYTES_PER_NUMBER = 32
_SOLVED = (Status.OPTIMAL, Status.GAP_REACHED)
_SUMMED = ("work", "dive_work")


class Apart(Protocol[Model]):
    """A model, and the same with limits that keep it `differ` places from earlier allocations."""

    def away_from(self, earlier: list[Ints], differ: int, search: Search) -> Model: ...

    def refine(self, x: Ints, too_near: list[Ints]) -> None:
        """Make the limits exact for `x`, which met them though it is too near to these."""


def list_different(
    apart: Apart[Model],
    solve: Callable[[Model, Search, str, dict[str, Any]], Status],
    search: Search,
    method: str,
    settings: dict[str, Any],
) -> Status:
    """Leaves in `search` the best allocation, its bound, and as much of the list as is proved."""
    if method != "auto":
        raise InputError(f"method {method!r} cannot honour top and differ; use method='auto'")
    settings = dict(settings)
    top, differ = settings.pop("top"), settings.pop("differ")
    rows: list[Ints] = []
    values: list[float] = []

    def keep(trial: Search) -> None:
        assert trial.x is not None
        x = trial.x[: len(rows[0])] if rows else trial.x
        if too_near := [row for row in rows if np.count_nonzero(row != x) < differ]:
            apart.refine(x, too_near)
        else:
            values.append(trial.value)
            rows.append(x)

    def solve_next(trial: Search) -> Status:
        if rows:
            trial.checkpoint()
        return solve(apart.away_from(rows, differ, trial), trial, method, settings)

    def list_the_rest(status: Status) -> Status:
        while len(rows) < top and differ <= len(rows[0]):
            trial = search.branch(same_question=True, heard=True)
            outcome = trial.run(partial(solve_next, trial))
            _add_up(search, trial)
            if outcome is Status.INFEASIBLE:
                break
            if outcome not in _SOLVED:
                return outcome
            keep(trial)
            status = outcome if outcome is Status.GAP_REACHED else status
        return status

    status = search.run(partial(solve_next, search))
    if search.x is None or status is Status.UNBOUNDED:
        return status
    keep(search)
    search.stats["solves"] = 1
    if status in _SOLVED:
        status = search.run(partial(list_the_rest, status))
    # Within a gap, a later allocation can beat an earlier one.
    order = sorted(range(len(rows)), key=lambda k: -values[k] if search.gap else 0.0)
    search.x, search.value = rows[order[0]], values[order[0]]
    search.solutions = np.array([rows[k] for k in order])
    search.stats["complete"] = status in _SOLVED
    if len(rows) < top:
        search.remark(
            status,
            f"No other allocation differs in {differ} places from all those listed."
            if status in _SOLVED
            else f"The list has {len(rows):,} of the {top:,} allocations asked for.",
        )
    return status


def _add_up(search: Search, trial: Search) -> None:
    search.method = max(search.method, trial.method, key=len)
    search.stats["solves"] += 1
    search.stats["bytes"] = max(search.stats.get("bytes", 0), trial.stats.get("bytes", 0))
    for name in _SUMMED:
        search.stats[name] = search.stats.get(name, 0) + trial.stats.get(name, 0)


class GroupsApart:
    """At most groups − k of an earlier allocation's options are taken again."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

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
        self._narrowed = False
        self._exact: dict[tuple[int, int], list[int]] = {}
        # For each indicator: its item, its weight, and the range of count + weight × indicator.
        self._links: list[tuple[int, float, float, float]] = []

    def away_from(self, earlier: list[Ints], differ: int, search: Search) -> Items:
        if not earlier:
            return self._items
        if not self._narrowed:
            self._items, self._narrowed = _narrow(self._items, earlier[0], self._top), True
        items, counts = self._items, np.array(earlier)
        for row, item in np.argwhere((items.lower < counts) & (counts < items.upper)).tolist():
            self._indicate(item, int(counts[row, item]))
        size, added = len(items.value) + len(self._links), len(earlier) + len(self._links)
        search.require_memory(BYTES_PER_NUMBER * size * (len(items.capacity) + added))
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


def _narrow(items: Items, best: Ints, top: int) -> Items:
    """Ranges that hold the list, where the limits alone give them.

    Of `top` counts in a row, one is in no earlier allocation. So an item that gains nothing needs
    no more counts than in a plain list.
    """
    if items.upper.max(initial=0) <= 1:
        return items
    capped = items.between(items.lower, np.minimum(items.upper, items.lower + 2.0**50))
    upper = finite_ranges(capped, top)[0].upper
    upper = np.where(upper > WIDEST_RANGE, items.upper, np.maximum(upper, best))
    return items.between(items.lower, upper)


def _counted(items: Items) -> Floats | None:
    """1 for the 0-1 items whose number the equalities fix, as in a squad; None without any."""
    if (items.upper - items.lower).max() > 1:
        return None
    counted = np.zeros(len(items.value))
    columns = [items.usage[:, r] for r in np.flatnonzero(items.minimum == items.capacity)]
    for column in sorted(columns, key=np.count_nonzero, reverse=True):
        if (column[column != 0] == 1).all() and not column @ counted:
            counted += column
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
    return replace(
        items,
        value=np.pad(items.value, more),
        usage=np.hstack((np.pad(items.usage, (more, (0, 0))), usage)),
        capacity=np.append(items.capacity, high),
        minimum=np.append(items.minimum, low),
        scalar=False,
        integer_typed=(False, False),
        lower=np.pad(items.lower, more),
        upper=np.pad(items.upper, more, constant_values=1.0),
    )
