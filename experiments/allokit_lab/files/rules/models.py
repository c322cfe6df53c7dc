"""A choice among rows, stated for a solver: items for `knapsack`, options for `solve_discrete`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import allokit
from allokit import InputError, Result
from allokit_lab.files.rules.linear import Limit, Linear, as_matrix, is_sparse, most_copies
from allokit_lab.files.rules.rule import Places, Rule, Sum
from allokit_lab.files.table import Floats

MOST_OPTIONS = 10**6
MOST_CELLS = 10**8
# The option that leaves a group out, in `x` and in `Options.order`.
LEFT_OUT = -1


class Model(ABC):
    """What holds before any rule: how often a row can be taken, or one row from each group."""

    def __init__(self, rows: int, name: Callable[[int], str]) -> None:
        self.rows, self._name = rows, name

    @abstractmethod
    def solve(self, value: Floats, rules: Sequence[Rule], **options: Any) -> Result: ...

    @abstractmethod
    def taken(self, x: NDArray[Any]) -> tuple[Places, NDArray[Any] | None]:
        """The rows that an allocation takes, and how often if that can differ."""

    @abstractmethod
    def as_groups(self, value: Floats, rule: Sum) -> tuple[Any, Any] | None:
        """`value` and `usage` for `frontier`; None if there would be too many options."""

    def copies(self, x: NDArray[Any]) -> Floats:
        rows, counts = self.taken(x)
        return np.bincount(rows, counts, self.rows).astype(float)

    def row_of(self, index: list[int]) -> int:
        """The row of an entry of the solver's arrays."""
        return index[0]


class Items(Model):
    """Each row is taken up to `max_count` times."""

    def __init__(self, rows: int, name: Callable[[int], str], max_count: Any) -> None:
        super().__init__(rows, name)
        self.max_count = max_count

    def solve(self, value: Floats, rules: Sequence[Rule], **options: Any) -> Result:
        max_count = options.pop("max_count", self.max_count)
        most = np.broadcast_to(np.asarray(max_count, float), self.rows)
        linear = Linear(rules, most, self._name)
        extra = len(linear.indicated)
        if extra and options.get("differ", 1) != 1:
            return self._solve_by_counts(value, rules, linear, most, options)
        if linear.least.any():
            options = {"min_count": np.pad(linear.least, (0, extra))} | options
        if extra:
            value, max_count = np.pad(value, (0, extra)), np.append(most, np.ones(extra))
        options["max_count"] = max_count
        return _mapped(
            lambda: _knapsack(value, linear.limits, options), lambda x: x[..., : self.rows]
        )

    def _solve_by_counts(
        self,
        value: Floats,
        rules: Sequence[Rule],
        linear: Linear,
        most: Floats,
        options: dict[str, Any],
    ) -> Result:
        """One option for each count, since `differ` would count an indicator as an item."""
        most = most_copies([rule for rule in rules if isinstance(rule, Sum)], most)
        most = np.maximum(most, linear.least)
        if (most + 1).sum() > min(MOST_OPTIONS, MOST_CELLS / len(linear.limits)):
            raise InputError(
                "--differ with --excludes lists every count of every row, and there are too many; "
                "give a smaller max_count"
            )
        usage = as_matrix(linear.limits, self.rows + len(linear.indicated), sparse=False)
        counts = [np.arange(a, b + 1) for a, b in zip(linear.least, most, strict=True)]
        usages = [np.outer(count, usage[row]) for row, count in enumerate(counts)]
        for row, indicator in linear.indicated.items():
            usages[row] += np.outer(counts[row] > 0, usage[indicator])
        values = [count * each for count, each in zip(counts, value, strict=True)]
        return _mapped(
            lambda: allokit.solve_discrete(values, usages, **_bounds(linear.limits) | options),
            lambda x: x + linear.least.astype(np.int64),
        )

    def taken(self, x: NDArray[Any]) -> tuple[Places, NDArray[Any]]:
        return np.flatnonzero(x), x[x != 0]

    def as_groups(self, value: Floats, rule: Sum) -> tuple[Any, Any] | None:
        most = most_copies([rule], np.broadcast_to(np.asarray(self.max_count, float), self.rows))
        if not (most + 1).sum() <= MOST_OPTIONS:
            return None
        counts = [np.arange(count + 1) for count in most]
        values, usages = (
            [count * each for count, each in zip(counts, array, strict=True)]
            for array in (value, rule.weights)
        )
        return values, usages


class Options(Model):
    """Group i has the rows `order[start[i]:start[i + 1]]`; if optional, the last is `LEFT_OUT`."""

    def __init__(self, codes: Places, name: Callable[[int], str], optional: bool) -> None:
        super().__init__(len(codes), name)
        self.optional = optional
        if optional:
            codes = np.append(codes, np.arange(codes.max() + 1))
        self.order = np.argsort(codes, kind="stable")
        self.order[self.order >= self.rows] = LEFT_OUT
        self.start = np.concatenate(([0], np.bincount(codes).cumsum()))

    def solve(self, value: Floats, rules: Sequence[Rule], **options: Any) -> Result:
        linear = Linear(rules, np.ones(self.rows), self._name)
        musts = [
            Limit(np.array([row]), np.ones(1), low=1.0) for row in np.flatnonzero(linear.least)
        ]
        limits = [*linear.limits, *musts] or [_NO_LIMIT]
        if is_sparse(limits, self.rows):
            return self._solve_as_items(value, limits, options)
        usage = as_matrix(limits, self.rows, sparse=False)
        groups = self._grouped(value), self._grouped(usage if len(limits) > 1 else usage[:, 0])
        return _mapped(
            lambda: allokit.solve_discrete(*groups, **_bounds(limits) | options), self._marked
        )

    def _solve_as_items(
        self, value: Floats, limits: list[Limit], options: dict[str, Any]
    ) -> Result:
        """Only `knapsack` takes a sparse matrix. There a group is one more equality."""
        real = np.flatnonzero(self.order != LEFT_OUT)
        item_of = real[np.argsort(self.order[real])]
        limits = [limit._replace(variables=item_of[limit.variables]) for limit in limits]
        for items in np.split(np.arange(len(self.order)), self.start[1:-1]):
            limits.append(Limit(items, np.ones(len(items)), 1.0, 1.0))
        if isinstance(differ := options.get("differ"), int | np.integer) and differ > 1:
            options = options | {"differ": 2 * differ}  # Another option is two items changed.

        def chosen(x: NDArray[Any]) -> NDArray[Any]:
            items = np.nonzero(x)[-1].reshape(*x.shape[:-1], -1)
            return self._marked(items - self.start[:-1])

        return _mapped(lambda: _knapsack(self._by_option(value), limits, options), chosen)

    def _by_option(self, array: Floats) -> Floats:
        options = array[self.order]
        options[self.order == LEFT_OUT] = 0.0
        return options

    def _grouped(self, array: Floats) -> Any:
        options = self._by_option(array)
        if np.ptp(np.diff(self.start)):
            return np.split(options, self.start[1:-1])
        return options.reshape(-1, self.start[1], *array.shape[1:])

    def _marked(self, x: NDArray[Any]) -> NDArray[Any]:
        return np.where(self.order[self.start[:-1] + x] == LEFT_OUT, LEFT_OUT, x)

    def taken(self, x: NDArray[Any]) -> tuple[Places, None]:
        return self.order[(self.start[:-1] + x)[x != LEFT_OUT]], None

    def as_groups(self, value: Floats, rule: Sum) -> tuple[Any, Any]:
        return self._grouped(value), self._grouped(rule.weights)

    def row_of(self, index: list[int]) -> int:
        return int(self.order[self.start[index[0]] + index[1]])


# The solvers need at least one.
_NO_LIMIT = Limit(np.zeros(0, np.intp), np.zeros(0))


def _knapsack(value: Floats, limits: Sequence[Limit], options: dict[str, Any]) -> Result:
    limits = limits or [_NO_LIMIT]
    usage = as_matrix(limits, len(value), is_sparse(limits, len(value)))
    usage = usage if len(limits) > 1 else usage[:, 0]
    return allokit.knapsack(value, usage, **_bounds(limits) | options)


def _bounds(limits: Sequence[Limit]) -> dict[str, Any]:
    low, high = np.array([(limit.low, limit.high) for limit in limits], float).T
    bounds = {"capacity": high} | ({"minimum": low} if (low != -math.inf).any() else {})
    return {name: each if len(limits) > 1 else each[0] for name, each in bounds.items()}


def _mapped(solve: Callable[[], Result], back: Callable[[NDArray[Any]], NDArray[Any]]) -> Result:
    """The result with its allocations in the model's terms."""

    def mapped(result: Result) -> Result:
        x, listed = (None if a is None else back(a) for a in (result.x, result.solutions))
        return replace(result, x=x, solutions=listed)

    return amended(solve, mapped)


def amended(solve: Callable[[], Result], amend: Callable[[Result], Result]) -> Result:
    """Amend a result, also the one that Ctrl-C carries."""
    try:
        result = solve()
    except allokit.Interrupted as interrupted:
        raise allokit.Interrupted(amend(interrupted.result)) from None
    return amend(result)
