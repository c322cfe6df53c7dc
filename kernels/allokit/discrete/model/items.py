"""A checked knapsack, and its statement as a `Problem`."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from allokit._common.inputs import (
    LARGEST_EXACT,
    Floats,
    InputError,
    Ints,
    PerColumn,
    as_floats,
    as_real_array,
    integer_columns,
    position,
    require_finite,
)
from allokit.discrete.model.problem import (
    LARGEST_ENTRY,
    Bundles,
    Problem,
    build_problem,
    places,
    read_limits,
)
from allokit.discrete.model.rounding import breaks, sum_rounding

MOST_COUNT = 2.0**52


@dataclass(frozen=True, eq=False)
class Items:
    """Each item is taken between `lower` and `upper` times; `upper` may be infinite."""

    value: Floats
    usage: Floats
    capacity: Floats
    minimum: Floats
    scalar: bool
    maximize: bool
    integer_typed: tuple[PerColumn, PerColumn]
    lower: Floats
    upper: Floats

    @property
    def gain(self) -> Floats:
        return self.value if self.maximize else -self.value

    def rows(self) -> tuple[Floats, Floats]:
        """The limits as `counts @ usage <= limit`."""
        limit = np.concatenate((self.capacity, -self.minimum))
        finite = limit < math.inf
        return np.hstack((self.usage, -self.usage))[:, finite], limit[finite]

    def between(self, lower: Floats, upper: Floats) -> "Items":
        return replace(self, lower=lower, upper=upper)

    def without_values(self) -> "Items":
        return replace(self, value=np.zeros(len(self.value)))

    def totals(self, counts: Ints) -> tuple[float, float | Floats]:
        taken = np.flatnonzero(counts)
        terms = np.empty((1 + self.usage.shape[1], len(taken)))
        terms[0], terms[1:] = self.value[taken], self.usage[taken].T
        objective, *used = (terms * counts[taken]).sum(axis=1).tolist()
        return objective, used[0] if self.scalar else np.array(used)

    def checked_totals(self, counts: Ints) -> tuple[float, float | Floats]:
        """`totals`, once the counts are known to be allowed, whatever found them."""
        objective, used = self.totals(counts)
        magnitudes = (counts @ np.abs(self.usage)).tolist()
        # A count is taken in up to 53 bundles.
        rounding = sum_rounding(53 * len(counts))
        sums = zip(np.atleast_1d(used), magnitudes, self.minimum, self.capacity)
        in_range = ((self.lower <= counts) & (counts <= self.upper)).all()
        if not in_range or any(breaks(*sum_, rounding, False) for sum_ in sums):
            raise RuntimeError("allokit found counts that break a limit; please report this input")
        return objective, used

    def as_problem(self, most_options: float) -> Problem:
        """An item with more counts than `most_options` becomes bundles of 1, 2, 4, ... copies."""
        spread = (self.upper - self.lower).astype(np.int64)
        bundled = spread >= most_options
        item = np.arange(len(spread))
        copies, sizes, lower = np.ones_like(spread), spread + 1, self.lower
        if bundled.any():
            groups = np.where(bundled, np.frexp(spread)[1], 1)
            item = np.repeat(item, groups)
            place = places(groups)
            copies = np.minimum(1 << place, np.maximum(spread[item] + 1 - (1 << place), 1))
            sizes, lower = np.where(bundled[item], 2, sizes[item]), lower[item] * (place == 0)
        group = np.repeat(np.arange(len(sizes)), sizes)
        count, owner = lower[group] + copies[group] * places(sizes), item[group]
        problem = build_problem(
            self.value[owner] * count,
            self.usage[owner] * count[:, None],
            np.concatenate(([0], np.cumsum(sizes))),
            self.capacity[0] if self.scalar else self.capacity,
            self.minimum if self.minimum.max() > -math.inf else None,
            self.maximize,
            *self.integer_typed,
        )
        return replace(problem, bundles=Bundles(item, copies, self.lower.astype(np.int64)))


def read_items(
    value: Any,
    usage: Any,
    capacity: Any,
    minimum: Any,
    max_count: Any,
    maximize: bool,
    min_count: Any = 0,
) -> Items:
    values, integer_values = _read_table(value, "value")
    usages, integer_usage = _read_table(usage, "usage")
    if values.ndim != 1:
        raise InputError(f"value has shape {values.shape}; it must be (items,)")
    if usages.ndim not in (1, 2) or len(usages) != len(values):
        raise InputError(
            f"usage has shape {usages.shape}; with {len(values)} values it must be "
            f"({len(values)},) or ({len(values)}, resources)"
        )
    if usages.ndim == 1:
        usages = usages.reshape(len(values), 1 if len(values) else max(np.size(capacity), 1))
    capacities, minimums, scalar = read_limits(capacity, minimum, usages.shape[1])
    lower, upper = _read_range(min_count, max_count, len(values))
    integer_typed = (integer_values, integer_usage)
    return Items(
        values, usages, capacities, minimums, scalar, maximize, integer_typed, lower, upper
    )


def _read_table(data: Any, name: str) -> tuple[Floats, PerColumn]:
    given = as_real_array(data, name)
    table = as_floats(given, name)
    if not np.abs(table).max(initial=0.0) <= LARGEST_ENTRY / LARGEST_EXACT:
        require_finite(table, name)
        index = np.argwhere(np.abs(table) > LARGEST_ENTRY / LARGEST_EXACT)[0]
        raise InputError(
            f"{position(name, index)} is {table[tuple(index)]}; "
            f"it must be within ±{LARGEST_ENTRY / LARGEST_EXACT:.0e}"
        )
    return table, integer_columns(data, given)


def _read_range(min_count: Any, max_count: Any, items: int) -> tuple[Floats, Floats]:
    upper = _read_counts(max_count, "max_count", items, math.inf)
    lower = _read_counts(min_count, "min_count", items, MOST_COUNT)
    for item in np.flatnonzero(lower > upper)[:1]:
        least, most = (
            position(name, [item][: np.ndim(given)])
            for name, given in (("min_count", min_count), ("max_count", max_count))
        )
        raise InputError(f"{least} is {lower[item]:.0f}, above {most}, which is {upper[item]:.0f}")
    return lower, upper


def _read_counts(given: Any, name: str, items: int, most: float) -> Floats:
    if type(given) is int and 0 <= given <= 1:
        return np.full(items, float(given))
    counts = as_floats(given, name)
    if counts.shape not in ((), (items,)):
        raise InputError(f"{name} has shape {counts.shape}; it must be a number or ({items},)")
    bad = ~((counts >= 0) & (counts <= most) & (counts == np.floor(counts)))
    if bad.any():
        index = np.argwhere(bad)[0]
        allowed = "of at least 0, or inf" if most == math.inf else "from 0 to 2**52"
        raise InputError(
            f"{position(name, index)} is {counts[tuple(index)]}; "
            f"it must be a whole number {allowed}"
        )
    return np.broadcast_to(counts, items).copy()
