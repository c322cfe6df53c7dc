"""A table of options in groups, or of knapsack items."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import allokit
from allokit import InputError, Result
from allokit_lab.files.formats import Instance
from allokit_lab.files.grid import Reading, key
from allokit_lab.files.groups import read_groups
from allokit_lab.files.numbers import LARGEST_EXACT
from allokit_lab.files.problem import Limits, TableProblem, named_limits
from allokit_lab.files.table import LABEL_COLUMNS, Floats, Table, TableSource, columns_of

MOST_FRONTIER_OPTIONS = 10**6
_COLUMN_FLAGS = {
    "group": "--group {}",
    "usage": "--capacity {}=NUMBER",
    **dict.fromkeys(("max_count", "upper"), "--max-count {}"),
}


class DiscreteProblem(TableProblem):
    """Attributes: `value` (rows,) and `usage` (rows, resources), in the table's order."""

    value: Floats
    usage: Floats

    @abstractmethod
    def _taken(self, x: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any] | None]:
        """The rows that an allocation takes, and how often if that can differ."""

    @abstractmethod
    def as_groups(self) -> tuple[Any, Any] | None:
        """`value` and `usage` for `solve_discrete`; None if there would be too many options."""

    def _arguments(self, options: dict[str, Any]) -> dict[str, Any]:
        one = len(self.resources) == 1
        limits = {"capacity": self.capacity[0] if one else self.capacity}
        if (self.minimum > -math.inf).any():
            limits["minimum"] = self.minimum[0] if one else self.minimum
        return limits | options

    @property
    def _usage(self) -> Floats:
        return self.usage[:, 0] if len(self.resources) == 1 else self.usage

    def allocation(self, result: Result) -> pd.DataFrame:
        listed = result.solutions is not None
        solutions = result.solutions if result.solutions is not None else [result.x]
        taken = [self._taken(x) for x in solutions if x is not None]
        places = np.concatenate([np.zeros(0, int), *(rows for rows, _ in taken)])
        rank = np.repeat(np.arange(1, len(taken) + 1), [len(rows) for rows, _ in taken])
        counts = [count for _, count in taken if count is not None]
        return self._table.rows(
            places,
            before={"solution": rank} if listed else None,
            after={"count": np.concatenate(counts)} if counts else None,
        )

    def solutions(self, result: Result) -> pd.DataFrame:
        """The value and the use of each allocation that `top` or `all_optima` lists."""
        numbers, totals = np.column_stack((self.value, self.usage)), []
        for rank, x in enumerate(() if result.solutions is None else result.solutions, 1):
            rows, counts = self._taken(x)
            totals.append(
                [rank, *(numbers[rows].T * (1 if counts is None else counts)).sum(axis=1)]
            )
        return pd.DataFrame(totals, columns=["solution", "objective", *self.resources])

    def bars(self, result: Result) -> "pd.Series[float]":
        rows, counts = self._taken(np.asarray(result.x))
        heights = self.value[rows] * (1 if counts is None else counts)
        return pd.Series(heights, [self._name(row) for row in rows], name="value")


class Items(DiscreteProblem):
    max_count: Any

    def _call(self, **options: Any) -> Result:
        arguments = self._arguments({"max_count": self.max_count} | options)
        return allokit.knapsack(self.value, self._usage, **arguments)

    def _taken(self, x: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        return np.flatnonzero(x), x[x != 0]

    def as_groups(self) -> tuple[Any, Any] | None:
        most = np.broadcast_to(self.max_count, len(self.value))
        if (self.usage > 0).all():
            most = np.minimum(most, np.ceil(np.maximum(self.capacity / self.usage, 0).min(axis=1)))
        if not (most + 1).sum() <= MOST_FRONTIER_OPTIONS:
            return None
        counts = [np.arange(count + 1) for count in most]
        value, usage = (
            [np.multiply.outer(c, each) for c, each in zip(counts, array, strict=True)]
            for array in (self.value, self._usage)
        )
        return value, usage


class Options(DiscreteProblem):
    """Group i, named `groups[i]`, has the rows `order[start[i]:start[i + 1]]`."""

    groups: list[str]
    order: NDArray[np.intp]
    start: NDArray[np.intp]

    def _call(self, **options: Any) -> Result:
        return allokit.solve_discrete(*self.as_groups(), **self._arguments(options))

    def _taken(self, x: NDArray[Any]) -> tuple[NDArray[Any], None]:
        return self.order[self.start[:-1] + x], None

    def as_groups(self) -> tuple[Any, Any]:
        value, usage = self.value[self.order], self._usage[self.order]
        if np.ptp(np.diff(self.start)):
            return np.split(value, self.start[1:-1]), np.split(usage, self.start[1:-1])
        shape = (len(self.groups), self.start[1])
        return value.reshape(shape), usage.reshape(*shape, *usage.shape[1:])

    def _row_of(self, index: list[int]) -> int:
        return int(self.order[self.start[index[0]] + index[1]])

    def bars(self, result: Result) -> "pd.Series[float]":
        bars = super().bars(result)
        return bars.set_axis([f"{g}: {o}" for g, o in zip(self.groups, bars.index, strict=True)])


def read_discrete(
    source: TableSource,
    capacity: Limits = None,
    *,
    minimum: Limits = None,
    group: str | None = None,
    option: str | None = None,
    value: str = "value",
    max_count: str | float | None = None,
    fill_groups: bool = False,
    similar_groups: str | None = None,
    reading: Reading | None = None,
) -> DiscreteProblem:
    """Read options in groups or, without a group column, knapsack items.

    Args:
        source: A path, `-` for standard input, an open file or a data frame.
        capacity, minimum: Limits by column; or a number, if only one column can be meant.
        group, option, value: The columns' names, where they are not the usual ones.
        max_count: For items: a column, or a number for all. By default `max_count`, or 1.
        fill_groups: An empty group cell continues the group above.
        similar_groups: `merge` or `keep` groups as alike as `North` and `north.`
    """
    most, least = named_limits(capacity, "--capacity"), named_limits(minimum, "--minimum")
    if not most and not least:
        raise InputError("give a limit, as in --capacity 7 or --capacity cost=7")
    wanted = (group or "group", option, value, max_count or "max_count", "usage", *most, *least)
    table = Table(source, filter(None, wanted), reading)
    values = table.require(value, "name the column of values with --value")
    groups = table.choose(group, "--group", "group")
    label = table.choose(option, "--option", *LABEL_COLUMNS)
    counts = table.setting(max_count, "--max-count", "max_count")
    if groups is not None and counts is not None:
        raise InputError("max_count is for items without groups; a group takes just one option")

    other = [values, groups, label, *columns_of(counts)]
    sole = _sole_resource(table, other) if "" in most or "" in least else -1
    upper, lower = (
        _by_column(table, most, sole, "--capacity"),
        _by_column(table, least, sole, "--minimum"),
    )
    resources = list(upper | lower)
    table.load([values, *resources, *columns_of(counts)])

    problem = (
        _items(table, label, counts)
        if groups is None
        else _options(table, label, *read_groups(table, groups, fill_groups, similar_groups))
    )
    problem.value = table.numbers(values)
    problem.usage = np.column_stack([table.numbers(k) for k in resources])
    problem.resources = [table.header[k] for k in resources]
    problem.capacity = np.array([upper.get(k, math.inf) for k in resources], float)
    problem.minimum = np.array([lower.get(k, -math.inf) for k in resources], float)
    for k, numbers in zip((values, *resources), (problem.value, *problem.usage.T), strict=True):
        if np.abs(numbers).max() * len(numbers) > LARGEST_EXACT < np.abs(numbers).sum():
            table.notes.append(f"sums of {table.header[k]!r} can pass 2**53, and are then rounded")
    table.note_unused(_COLUMN_FLAGS)
    return problem


def _sole_resource(table: Table, other: list[int | None]) -> int:
    """The column that a limit without a name means."""
    if (usage := table.find("usage")) is not None:
        return usage
    named = [k for k, name in enumerate(table.header) if k not in other and name]
    free = [k for k in named if key(table.header[k]) not in (*LABEL_COLUMNS, "#", "unnamed:0")]
    found = [k for k in free if table.holds_numbers(k)] or free
    if len(found) != 1:
        names = " or ".join(repr(table.header[k]) for k in found[:20])
        doubt = f"it could be {names}" if found else table.listing()
        raise InputError(
            f"which column does the limit apply to? Give --capacity COLUMN=NUMBER; {doubt}"
        )
    return found[0]


def _by_column(table: Table, limits: dict[str, float], sole: int, flag: str) -> dict[int, float]:
    columns = [table.require(name, f"check {flag}") if name else sole for name in limits]
    for k in {k for k in columns if columns.count(k) > 1}:
        raise InputError(f"{flag} is given twice for {table.header[k]!r}")
    return dict(zip(columns, limits.values(), strict=True))


def _items(table: Table, label: int | None, counts: int | float | None) -> Items:
    items = Items(table, label)
    items.max_count = table.values(counts, 1, endless=True)
    each = "at most once" if counts is None else "up to its max_count"
    items.summary = f"{len(table.cells):,} items without groups, each taken {each}"
    return items


def _options(table: Table, label: int | None, codes: NDArray[np.intp], names: list[str]) -> Options:
    options = Options(table, label)
    options.groups, options.order = names, np.argsort(codes, kind="stable")
    options.start = np.concatenate(([0], np.bincount(codes).cumsum()))
    options.summary = f"{len(codes):,} options in {len(names):,} groups, one taken from each"
    return options


def instance_problem(
    instance: Instance, capacity: Limits = None, **arguments: Any
) -> DiscreteProblem:
    """An instance as a table, numbered from 1, with resources `usage` or `r1`, `r2`, ..."""
    if instance.grouped:
        sizes = [len(options) for options in instance.value]
        labels = {
            "group": np.repeat(np.arange(1, len(sizes) + 1), sizes),
            "option": np.concatenate([np.arange(1, size + 1) for size in sizes]),
        }
        value, usage = np.concatenate(instance.value), np.concatenate(instance.usage)
    else:
        labels = {"item": np.arange(1, len(instance.value) + 1)}
        value, usage = instance.value, instance.usage
        if arguments.get("max_count") is None and instance.max_count != 1:
            arguments["max_count"] = instance.max_count
    usage = usage.reshape(len(value), -1)
    names = [f"r{k + 1}" for k in range(usage.shape[1])] if usage.shape[1] > 1 else ["usage"]
    limits = dict(zip(names, np.ravel(instance.capacity).tolist(), strict=True))
    limits |= {key(n) or "usage": c for n, c in named_limits(capacity, "--capacity").items()}
    frame = pd.DataFrame(labels | {"value": value} | dict(zip(names, usage.T, strict=True)))
    problem = read_discrete(frame, limits, **arguments)
    listed = "" if instance.optimum is None else f"; the file lists {instance.optimum:.15g}"
    problem.summary = f"{instance.name}: {problem.summary}{listed}"
    return problem
