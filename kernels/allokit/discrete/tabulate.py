"""`tabulate`: Dharmadhikari's Problem I, given as functions of whole numbers, as tables."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from allokit._common.inputs import Floats, InputError, as_count, as_floats, require_finite
from allokit._common.labels import TABULATE_AXES, Pairing
from allokit.discrete.model.problem import read_limits, sum_rounding

# Without `max_count`, a variable that reaches this has a usage that will never pass a limit.
MOST_LEVELS = 100_000

Function = Callable[[int], ArrayLike]


def tabulate(
    value: Callable[[int, int], ArrayLike] | Sequence[Function],
    usage: Callable[[int, int], ArrayLike] | Sequence[Function | Sequence[Function]],
    capacity: ArrayLike,
    *,
    variables: int | None = None,
    max_count: ArrayLike = math.inf,
) -> tuple[list[Floats], list[Floats]]:
    """Turn functions of whole numbers into groups of options, in which option x stands for x.

    Each variable is tabulated for x = 0, 1, 2, ... until it would pass a limit with all the
    others at 0. So usage must not fall as x rises.

    Parameters
    ----------
    value : sequence of callable, or callable
        One function f(x) for each variable, or a single f(j, x) with `variables`.
    usage : sequence of callable, or callable
        The same, returning a number or one for each resource. A variable's entry may also list
        one function for each resource.
    capacity : float or array_like
        A number, or one for each resource.
    variables : int, optional
        How many there are, if neither `value` nor `usage` is a list.
    max_count : int or array_like, default inf
        The largest x: a number, or one for each variable.

    Returns
    -------
    value, usage : list of ndarray
        The first two arguments of `solve_discrete`, `frontier` or `solve_mixed`.

    Raises
    ------
    InputError
        For bad input, a usage that falls, or one that passes no limit by x = 100,000.

    Examples
    --------
    >>> from allokit import solve_discrete, tabulate
    >>> tabulate([lambda x: 3 * x], [lambda x: x**2], capacity=5)
    ([array([0., 3., 6.])], [array([0., 1., 4.])])
    >>> tables = tabulate(lambda j, x: (j + 1) * x, lambda j, x: x**2, 10, variables=2)
    >>> solve_discrete(*tables, 10).x.tolist()
    [1, 3]
    """
    pairing = Pairing()
    value, usage, capacity, max_count = pairing.align(
        TABULATE_AXES, value, usage, capacity, max_count
    )
    count = _count_variables(value, usage, variables)
    values, usages = _per_variable(value, "value", count), _per_variable(usage, "usage", count)
    if pairing.labels("resources") is not None:
        usages = [[partial(_in_order, pairing, g) for g in functions] for functions in usages]
    resources = as_floats(capacity, "capacity").size
    limits, _, scalar = read_limits(capacity, None, resources)
    largest = _read_max_count(max_count, count)
    at_zero = np.array([_call(g, 0, f"usage[{j}]", resources) for j, g in enumerate(usages)])
    at_zero = at_zero.reshape(count, resources)
    # Generous about rounding: the solver decides what fits.
    with np.errstate(invalid="ignore"):
        allowance = 2 * sum_rounding(count) * (np.abs(limits) + np.abs(at_zero).sum(axis=0))
        room = limits - at_zero.sum(axis=0) + allowance
    value_tables, usage_tables = [], []
    for j in range(count):
        table = _usage_table(usages[j], j, at_zero[j], at_zero[j] + room, largest[j])
        usage_tables.append(table[:, 0] if scalar else table)
        levels = [_call(values[j], x, f"value[{j}]", 1) for x in range(len(table))]
        value_tables.append(np.concatenate(levels))
    return value_tables, usage_tables


def _count_variables(value: Any, usage: Any, variables: int | None) -> int:
    counts = {} if variables is None else {"variables": as_count(variables, "variables", least=0)}
    for name, functions in (("value", value), ("usage", usage)):
        if not callable(functions):
            if not hasattr(functions, "__len__"):
                raise InputError(f"{name} must be a function or a list of them, not {functions!r}")
            counts[name] = len(functions)
    if not counts:
        raise InputError("value and usage are single functions f(j, x), so give variables")
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{count} by {name}" for name, count in counts.items())
        raise InputError(f"the number of variables differs: {listed}")
    return next(iter(counts.values()))


def _per_variable(functions: Any, name: str, count: int) -> list[list[Function]]:
    if callable(functions):
        return [[partial(functions, j)] for j in range(count)]
    rows = [list(row) if isinstance(row, list | tuple) else [row] for row in functions]
    for j, row in enumerate(rows):
        if not row or not all(map(callable, row)):
            raise InputError(f"{name}[{j}] must be a function of a whole number, not {row!r}")
    return rows


def _in_order(pairing: Pairing, usage: Function, x: int) -> Any:
    return pairing.follow(usage(x), "usage", "resources")


def _read_max_count(max_count: Any, count: int) -> list[float]:
    largest = as_floats(max_count, "max_count")
    if np.ndim(max_count) and largest.shape != (count,):
        raise InputError(f"max_count has shape {largest.shape}, but there are {count} variables")
    largest = np.broadcast_to(largest, count)
    for j in np.flatnonzero(~(largest >= 0) | (largest != np.floor(largest)))[:1]:
        raise InputError(
            f"max_count[{j}] is {largest[j]}; it must be a whole number from 0, or inf"
        )
    return largest.tolist()


def _call(functions: list[Function], x: int, name: str, size: int, finite: bool = True) -> Floats:
    name = f"{name}({x})"
    try:
        returned = [function(x) for function in functions]
    except Exception as error:
        error.add_note(f"while tabulating {name}")
        raise
    numbers = as_floats(returned, name).reshape(-1)
    if len(numbers) != size:
        raise InputError(f"{name} gives {len(numbers)} numbers, not {size}")
    require_finite(numbers.reshape(()) if size == 1 else numbers, name, allow_infinite=not finite)
    return numbers


def _usage_table(g: list[Function], j: int, first: Floats, most: Floats, largest: float) -> Floats:
    rows = [first]
    while (x := len(rows)) <= largest:
        row = _call(g, x, f"usage[{j}]", len(first), finite=False)
        if (row < rows[-1] - 1e-12 * np.abs(rows[-1])).any():
            raise InputError(
                f"usage[{j}] falls from x = {x - 1} to {x}, so passing a limit does not end its "
                "table; give the solver the tables themselves"
            )
        if not ((row <= most) & (row < math.inf)).all():
            break
        if x == MOST_LEVELS and largest == math.inf:
            raise InputError(f"usage[{j}] passes no limit up to x = {x:,}; give max_count")
        rows.append(row)
    return np.array(rows)
