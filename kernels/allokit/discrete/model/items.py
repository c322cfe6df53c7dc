"""A checked knapsack, and its statement as a `Problem`."""

import math
import re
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
    in_bundles,
    places,
    read_limits,
)
from allokit.discrete.model.program import Matrix, rows_of
from allokit.discrete.model.rounding import breaks, sum_rounding

MOST_COUNT = 2.0**52


@dataclass(frozen=True, eq=False)
class Items:
    """Each item is taken between `lower` and `upper` times; `upper` may be infinite.

    With several resources, `usage` may be a SciPy CSC array.
    """

    value: Floats
    usage: Any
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

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.usage, np.ndarray)

    def dense(self) -> "Items":
        return replace(self, usage=self.usage.toarray(order="C")) if self.is_sparse else self

    def sparse_rows(self) -> Matrix:
        if not self.is_sparse:
            return rows_of(self.usage)
        usage = self.usage
        return Matrix(usage.indptr.astype(np.int64), usage.indices.astype(np.uint32), usage.data)

    def rows(self) -> tuple[Matrix, Floats]:
        """The limits as `rows·counts <= limit`."""
        limit = np.concatenate((self.capacity, -self.minimum))
        finite, resources = np.flatnonzero(limit < math.inf), len(self.capacity)
        rows = self.sparse_rows().select(finite % resources)
        sign = np.where(finite < resources, 1.0, -1.0)
        return rows._replace(entry=rows.entry * sign[rows.line]), limit[finite]

    def between(self, lower: Floats, upper: Floats) -> "Items":
        return replace(self, lower=lower, upper=upper)

    def without_values(self) -> "Items":
        return replace(self, value=np.zeros(len(self.value)))

    def totals(self, counts: Ints) -> tuple[float, float | Floats]:
        if self.is_sparse:
            return float((self.value * counts).sum()), self.sparse_rows().times(counts)
        taken = np.flatnonzero(counts)
        terms = np.empty((1 + self.usage.shape[1], len(taken)))
        terms[0], terms[1:] = self.value[taken], self.usage[taken].T
        objective, *used = (terms * counts[taken]).sum(axis=1).tolist()
        return objective, used[0] if self.scalar else np.array(used)

    def checked_totals(self, counts: Ints) -> tuple[float, float | Floats]:
        """`totals`, once the counts are known to be allowed, whatever found them."""
        objective, used = self.totals(counts)
        magnitudes = (counts @ abs(self.usage)).tolist()
        # A count is taken in up to 53 bundles.
        rounding = sum_rounding(53 * len(counts))
        sums = zip(np.atleast_1d(used), magnitudes, self.minimum, self.capacity)
        in_range = ((self.lower <= counts) & (counts <= self.upper)).all()
        if not in_range or any(breaks(*sum_, rounding, False) for sum_ in sums):
            raise RuntimeError("allokit found counts that break a limit; please report this input")
        return objective, used

    def as_problem(self, most_options: float) -> Problem:
        """An item with more counts than `most_options` becomes bundles of 1, 2, 4, ... copies."""
        item, copies, sizes = in_bundles((self.upper - self.lower).astype(np.int64), most_options)
        lower = self.lower[item] * (np.diff(item, prepend=-1) > 0)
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
    read = _read_sparse if hasattr(usage, "tocoo") else _read_table
    usages, integer_usage = read(usage, "usage")
    if values.ndim != 1:
        raise InputError(f"value has shape {values.shape}; it must be (items,)")
    if usages.ndim not in (1, 2) or usages.shape[0] != len(values):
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


def _read_sparse(data: Any, name: str) -> tuple[Any, PerColumn]:
    from scipy import sparse

    if data.ndim != 2 or data.shape[1] <= 1:
        return _read_table(data.toarray(), name)
    entries = data.tocoo()
    try:
        numbers, integers = _read_table(entries.data, name)
    except InputError as error:
        # The message counts the stored entries, which the caller cannot see.
        def place(found: re.Match[str]) -> str:
            return position(name, [entries.row[int(found[1])], entries.col[int(found[1])]])

        raise InputError(re.sub(rf"{name}\[(\d+)\]", place, str(error))) from None
    # Entries that were stored twice add up.
    table = sparse.csc_array((numbers, (entries.row, entries.col)), shape=data.shape)
    table.eliminate_zeros()
    return table, integers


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
