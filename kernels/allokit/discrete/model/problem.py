"""A checked discrete problem, in the flat form that all discrete kernels read."""

import math
from dataclasses import dataclass, replace
from functools import reduce
from operator import and_
from typing import Any, NamedTuple, NoReturn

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
    is_frame,
    position,
    read_only,
    require_finite,
)
from allokit.discrete.model.rounding import search_limits, sum_rounding
from allokit.discrete.model.totals import allocation_totals, extreme_sums, judge_allocation, survey

# Keeps every sum, and every product of a price and a usage, finite.
LARGEST_ENTRY = 1e100
INEXACT = (
    "can add up to more than 2**53, where whole numbers stop being exact; "
    "divide by a common unit, or pass floats to accept rounding"
)


class Bundles(NamedTuple):
    """For groups that stand for copies of items: option k of a group takes k × `copies`.

    `least` holds each item's count when all its groups take option 0.
    """

    item: Ints
    copies: Ints
    least: Ints

    def counts(self, x: Ints) -> Ints:
        return self.least + np.bincount(self.item, x * self.copies, len(self.least)).astype(int)


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise Σ sign·value over one option per group, with low ≤ Σ usage ≤ high.

    All arrays are read-only. `value` and `usage` may be the caller's own memory.

    Attributes:
        value: (options,) as given; group i holds options `start[i]` to `start[i + 1]`.
        usage: (options, resources).
        sign: 1.0 to maximise, -1.0 to minimise.
        capacity, minimum: (resources,) as given; -inf where there is no minimum.
        low, high: The limits as a search must see them; see `rounding.py`.
        whole_values, whole_usage: Whether all sums of values, or of each resource, are exact.
        rounding: The relative error to allow in a sum over all groups.
        scalar: Whether the capacity was given as a number.
        bundles: Set if several groups stand for one item of a knapsack.
        original: Set if options were left out: each one's index in its group before that.
    """

    value: Floats
    usage: Floats
    start: Ints
    sign: float
    capacity: Floats
    minimum: Floats
    low: Floats
    high: Floats
    whole_values: bool
    whole_usage: tuple[bool, ...]
    rounding: float
    scalar: bool
    bundles: Bundles | None = None
    original: Ints | None = None

    @property
    def groups(self) -> int:
        return len(self.start) - 1

    @property
    def resources(self) -> int:
        return self.usage.shape[1]

    @property
    def has_minimum(self) -> bool:
        return any(least > -math.inf for least in self.minimum.tolist())

    def totals(self, x: Ints) -> tuple[float, Floats]:
        """The value of an allocation in the caller's sign, and its use of each resource."""
        used = np.empty(self.resources)
        return allocation_totals(self.value, self.usage, self.start, read_only(x), used), used

    def fits(self, x: Ints) -> bool:
        used = self.totals(x)[1]
        return bool(((self.low <= used) & (used <= self.high)).all())

    def identity(self, x: Ints) -> Ints:
        """What tells allocations apart for the caller."""
        x = x if self.original is None else self.original[self.start[:-1] + x]
        return x if self.bundles is None else self.bundles.counts(x)

    def judge(self, x: Ints) -> tuple[float, float, int]:
        """An allocation's value, its Σ|value|, and a resource whose limit it breaks, or -1."""
        limits = self.minimum, self.capacity, np.array(self.whole_usage), self.rounding
        return judge_allocation(self.value, self.usage, self.start, read_only(x), *limits)

    def without(self, options: Ints) -> "Problem | None":
        """The problem less these options, with tolerances of its own. None if a group is empty."""
        kept = np.delete(np.arange(len(self.value)), options)
        start = np.searchsorted(kept, self.start)
        if not np.diff(start).all():
            return None
        limits = self.capacity, self.minimum, self.sign > 0
        part = build_problem(self.value[kept], self.usage[kept], start, *limits)
        original = places(np.diff(self.start)) if self.original is None else self.original
        return replace(part, scalar=self.scalar, bundles=self.bundles, original=original[kept])

    def shortfall(self) -> str:
        given, widened = (self.minimum, self.capacity), (self.low, self.high)
        return shortfall(self.use_range(), given, widened, self.scalar)

    def use_range(self) -> tuple[Floats, Floats]:
        """The least and the most that an allocation can use of each resource."""
        least, most = np.empty(self.resources), np.empty(self.resources)
        extreme_sums(self.usage, self.start, least, most)
        return least, most


def shortfall(
    use: tuple[Floats, Floats],
    given: tuple[Floats, Floats],
    widened: tuple[Floats, Floats],
    scalar: bool,
) -> str:
    """Which limits cannot be met even alone, and by how much; empty if each can.

    Each pair holds the least and the most: that can be used, as given, and as a search sees it.
    """
    reasons = []
    for r, (least, most, minimum, capacity, low, high) in enumerate(zip(*use, *given, *widened)):
        index = "" if scalar else f"[{r}]"
        if least > high:
            reasons.append(
                f"capacity{index} is {least - capacity:.6g} short of the least possible use, "
                f"{least:.12g}"
            )
        elif most < low:
            reasons.append(
                f"the most possible use, {most:.12g}, is {minimum - most:.6g} short of "
                f"minimum{index}"
            )
        elif minimum > capacity:
            reasons.append(f"minimum{index} is {minimum - capacity:.6g} above capacity{index}")
    return f"Infeasible: {'; '.join(reasons)}." if reasons else ""


def read_problem(value: Any, usage: Any, capacity: Any, minimum: Any, maximize: bool) -> Problem:
    values, start, integer_values = _read_groups(value, "value", trailing_axes=0)
    usages, usage_start, integer_usage = _read_groups(usage, "usage", trailing_axes=1)
    if not np.array_equal(start, usage_start):
        _explain_mismatch(start, usage_start)
    if len(start) == 1 and usages.ndim == 1:
        usages = read_only(np.empty((0, max(np.size(capacity), 1))))
    usages = usages.reshape(len(values), 1) if usages.ndim == 1 else usages
    return build_problem(
        values, usages, start, capacity, minimum, maximize, integer_values, integer_usage
    )


def build_problem(
    value: Floats,
    usage: Floats,
    start: Ints,
    capacity: Any,
    minimum: Any,
    maximize: bool,
    integer_values: PerColumn = False,
    integer_usage: PerColumn = False,
) -> Problem:
    """A problem from flat arrays. The last two flags refuse sums that would not be exact."""
    value, usage, start = read_only(value), read_only(usage), read_only(start)
    groups, resources = len(start) - 1, usage.shape[1]
    capacities, minimums, scalar = read_limits(capacity, minimum, resources)
    rounding = sum_rounding(groups)
    (whole_values,), _ = _survey_columns(value.reshape(-1, 1), start, "value", integer_values)
    whole_usage, negative = _survey_columns(usage, start, "usage", integer_usage)
    low, high = search_limits(minimums, capacities, whole_usage, negative, rounding)
    return Problem(
        value,
        usage,
        start,
        1.0 if maximize else -1.0,
        capacities,
        minimums,
        low,
        high,
        whole_values,
        whole_usage,
        rounding,
        scalar,
    )


def places(sizes: Ints) -> Ints:
    """Each option's place in its group, for groups of these sizes."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)


def in_bundles(spread: Ints, most_options: float) -> tuple[Ints, Ints, Ints]:
    """Groups for counts from 0 to `spread`: each one's item, its step in copies, and its size.

    A count with more values than `most_options` becomes bundles of 1, 2, 4, ... copies.
    """
    bundled, item = spread >= most_options, np.arange(len(spread))
    if not bundled.any():
        return item, np.ones_like(spread), spread + 1
    groups = np.where(bundled, np.frexp(spread)[1], 1)
    item, place = np.repeat(item, groups), places(groups)
    copies = np.minimum(1 << place, np.maximum(spread[item] + 1 - (1 << place), 1))
    return item, copies, np.where(bundled[item], 2, spread[item] + 1)


def read_limits(capacity: Any, minimum: Any, resources: int) -> tuple[Floats, Floats, bool]:
    """Capacities and minimums, one a resource, and whether the capacity was a single number."""
    if resources == 0:
        raise InputError("usage has no resources: its last axis is empty")
    number = isinstance(capacity, float | int | np.integer)
    plain = number and -LARGEST_EXACT < capacity < LARGEST_EXACT
    if plain and minimum is None and resources == 1:
        return read_only(np.array([capacity], np.float64)), _NO_MINIMUM, True
    capacities = _read_limit(capacity, "capacity", resources)
    if minimum is None:
        minimums = read_only(np.full(resources, -math.inf))
    else:
        minimums = _read_limit(minimum, "minimum", resources)
    return capacities, minimums, resources == 1 and np.ndim(capacity) == 0


_NO_MINIMUM = read_only(np.array([-math.inf]))


def _read_limit(data: Any, name: str, resources: int) -> Floats:
    if name == "minimum" and isinstance(data, list | tuple):
        data = [-math.inf if entry is None else entry for entry in data]
    limit = as_floats(data, name)
    if limit.ndim > 1 or limit.size != resources:
        raise InputError(
            f"{name} has shape {limit.shape}, but usage has {resources} "
            f"resource{'s' * (resources > 1)}; give one {name} for each"
        )
    require_finite(limit, name, allow_infinite=True)
    return limit.reshape(resources)


def _survey_columns(
    table: Floats, start: Ints, name: str, integer_typed: PerColumn
) -> tuple[tuple[bool, ...], list[float]]:
    """Check a table. For each column: whether its sums are exact, and how negative they can be."""
    columns = table.shape[1]
    whole = np.empty(columns, np.bool_)
    magnitude, any_negative = survey(table, whole)
    if not magnitude <= LARGEST_ENTRY:
        _check_entries(table, start, name)
    negative = [0.0] * columns
    if any_negative and name == "usage" and not (whole.all() and magnitude < LARGEST_EXACT):
        negative = (-_extremes(np.minimum(table, 0.0), start)[0]).tolist()
    if magnitude >= LARGEST_EXACT and whole.any():
        whole &= _sums_are_exact(table, start)
        if (integer_typed & ~whole).any():
            raise InputError(f"{name} {INEXACT}")
    return tuple(whole.tolist()), negative


def _extremes(table: Floats, start: Ints) -> tuple[Floats, Floats]:
    least, most = np.empty(table.shape[1]), np.empty(table.shape[1])
    extreme_sums(read_only(table), start, least, most)
    return least, most


def _sums_are_exact(table: Floats, start: Ints) -> list[bool]:
    largest = np.maximum.reduceat(np.abs(table), start[:-1])
    return [math.fsum([*column, -LARGEST_EXACT]) <= 0 for column in largest.T.tolist()]


def _check_entries(table: Floats, start: Ints, name: str) -> None:
    for option, column in np.argwhere(~(np.abs(table) <= LARGEST_ENTRY))[:1]:
        group = int(np.searchsorted(start, option, side="right")) - 1
        index = [group, option - start[group], column][: 3 if table.shape[1] > 1 else 2]
        raise InputError(
            f"{position(name, index)} is {table[option, column]}; "
            f"it must be a finite number within ±{LARGEST_ENTRY:g}"
        )


def _read_groups(data: Any, name: str, trailing_axes: int) -> tuple[Floats, Ints, PerColumn]:
    """The options of all groups in one array, where each group starts, and if they are integers."""
    if is_frame(data):
        data = as_real_array(data, name)
    elif hasattr(data, "to_numpy"):
        data = data.to_numpy()
    if isinstance(data, np.ndarray) and (data.dtype != object or data.ndim > 1):
        return _read_rectangle(data, name, trailing_axes)
    if isinstance(data, str | bytes | dict | set) or not hasattr(data, "__len__"):
        raise InputError(f"{name} must hold one sequence of options for each group, not {data!r}")
    rows = [as_real_array(row, f"{name}[{i}]") for i, row in enumerate(data)]
    for i, row in enumerate(rows):
        if not 1 <= row.ndim <= 1 + trailing_axes:
            raise InputError(f"{name}[{i}] has shape {row.shape}; it must list a group's options")
        if len(row) == 0:
            raise InputError(f"{name}[{i}] is empty; every group needs at least one option")
        if row.shape[1:] != rows[0].shape[1:]:
            raise InputError(f"{name}[{i}] and {name}[0] differ in their number of resources")
    start = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    flat = np.concatenate(rows, dtype=np.float64) if rows else np.empty(0)
    integers = reduce(and_, map(integer_columns, data, rows), bool(rows))
    return read_only(np.ascontiguousarray(flat)), start, integers


def _read_rectangle(data: Any, name: str, trailing_axes: int) -> tuple[Floats, Ints, bool]:
    table = as_floats(data, name)
    if not 2 <= table.ndim <= 2 + trailing_axes:
        wanted = "(groups, options)" + " or (groups, options, resources)" * trailing_axes
        raise InputError(f"{name} has shape {table.shape}; it must be {wanted}")
    groups, options = table.shape[:2]
    if groups and not options:
        raise InputError(f"{name}[0] is empty; every group needs at least one option")
    start = np.arange(0, groups * options + 1, options or 1, dtype=np.int64)
    return table.reshape(groups * options, *table.shape[2:]), start, data.dtype.kind in "iu"


def _explain_mismatch(start: Ints, usage_start: Ints) -> NoReturn:
    if len(start) != len(usage_start):
        raise InputError(f"value has {len(start) - 1} groups, but usage has {len(usage_start) - 1}")
    sizes, usage_sizes = np.diff(start), np.diff(usage_start)
    i = int(np.argmax(sizes != usage_sizes))
    raise InputError(f"value[{i}] has {sizes[i]} options, but usage[{i}] has {usage_sizes[i]}")
