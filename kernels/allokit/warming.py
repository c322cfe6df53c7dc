"""`warm_up`, and the solves that between them reach every kernel of a default call.

A kernel is compiled when it is first called, and once for each family of functions. So a new
kernel needs a problem below that reaches it; `tests/warm_up_check.py` names those that none does.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import allokit
from allokit._numba.cache import folders, is_writable
from allokit._numba.jit import require_jit

# Enough variables for the solvers to work on a sample first.
MANY = 50_000


def warm_up(progress: Callable[[int, int, str], object] | bool | None = None) -> Path | None:
    """Compile every kernel that a solve with `method="auto"` can reach, and cache it on disk.

    With an empty cache this takes minutes. It is meant for building an image, and for a server
    that is starting, where it loads the cached kernels. Afterwards nothing is compiled but the
    functions that you give to `Custom`, even if the cache is made read-only.

    Parameters
    ----------
    progress : callable or bool, optional
        Called before each step with the number of steps done, their total and the step's name.
        True writes these to standard error.

    Returns
    -------
    Path or None
        The folder in which kernels are cached. The variable `NUMBA_CACHE_DIR` chooses it. None if
        no folder can be written to, so that only this process gains.

    Examples
    --------
    >>> warm_up(progress=True)  # doctest: +SKIP
    """
    if isinstance(progress, bool):
        progress = _show if progress else None
    if progress is not None and not callable(progress):
        raise allokit.InputError(f"progress must be a function or True, not {progress!r}")
    require_jit()
    todo = [*steps(), *steps_for_curved_usage()]
    for done, (name, solve) in enumerate(todo):
        if progress is not None:
            progress(done, len(todo), name)
        solve()
    return folders()[-1] if is_writable(folders()[-1]) else None


def _show(done: int, total: int, name: str) -> None:
    print(f"[{done + 1}/{total}] {name}", file=sys.stderr, flush=True)


def steps() -> Iterator[tuple[str, Callable[[], object]]]:
    yield "one resource", _one_resource
    yield "several resources", _several_resources
    yield "frontiers", _frontiers
    yield "solve_mixed", _mixed
    yield "solve_separable", _separable
    for name, family in _families().items():
        yield f"solve_convex with {name}", partial(_convex, family)
        yield f"solve_maximin with {name}", partial(_maximin, _families(rising=True)[name])


def steps_for_curved_usage() -> Iterator[tuple[str, Callable[[], object]]]:
    """Every pair of families has kernels of its own."""
    for name, family in _families().items():
        for usage_name, usage in _families(rising=True).items():
            if usage_name != "Linear":
                step = partial(_convex_under, family, usage)
                yield f"solve_convex with {name} under {usage_name}", step


def _items(count: int, resources: int, spread: float) -> tuple[Any, Any, Any]:
    """Whole numbers. The less the spread of value around usage, the harder the search."""
    rng = np.random.default_rng(0)
    usage = rng.integers(1, 1000, (count, resources))
    value = np.rint(usage.mean(axis=1) + 100 + spread * rng.random(count))
    return value, usage, usage.sum(axis=0) // 2


def _groups(count: int, resources: int) -> tuple[Any, Any, Any]:
    rng = np.random.default_rng(0)
    usage = rng.uniform(1, 100, (count, 4, resources))
    return (
        usage.mean(axis=2) + rng.uniform(0, 50, (count, 4)),
        usage,
        np.full(resources, 45 * count),
    )


def _one_resource() -> None:
    rng = np.random.default_rng(0)
    usage = rng.integers(1, 10**5, 300)
    variants: list[dict[str, Any]] = [{}, {"minimum": 0}, {"max_count": 3}, {"top": 3}]
    # Settled at once; and by the bound from counting. A minimum takes the general path.
    for value in (rng.permutation(usage), usage + 10**4):
        for settings in variants:
            allokit.knapsack(value, usage, usage.sum() // 2, **settings)
    levels = rng.integers(1, 10**4, (60, 4)) + 10**5 * np.arange(4)
    allokit.solve_discrete(levels + 1000 * np.arange(4), levels, levels.sum() // 4)
    # Sums in clusters, between which the capacity lies: for the bit set, and the step-off.
    for thousands in (rng.integers(20, 50, 300), np.arange(20, 320)):
        price = 1000 * thousands + np.arange(300) % 7
        allokit.knapsack(price, price, 4000 * thousands.max() + 700, max_count=np.inf)
    for count in (12, MANY):
        value, table, (capacity,) = _groups(count, 1)
        allokit.solve_discrete(value, table[..., 0], capacity)
        allokit.solve_discrete(value, table[..., 0], capacity, minimum=capacity - count / 10)


def _several_resources() -> None:
    for count in (10, 100):
        allokit.knapsack(*_items(count, 5, 500))
    allokit.solve_discrete(*_groups(30, 3), top=5)
    rng = np.random.default_rng(0)
    # Jobs for agents, for cuts and neighbourhoods; then a cover, and budgets that share nothing.
    hours, cost = rng.integers(5, 26, (2, 60, 8))
    usage = hours[:, :, None] * np.eye(8)
    allokit.solve_discrete(cost, usage, hours.sum(axis=0) // 10, maximize=False, gap=0.01)
    covers = sparse.csr_array(rng.random((200, 20)) < 0.1, dtype=float)
    allokit.knapsack(
        rng.integers(20, 100, 200), covers, np.full(20, np.inf), minimum=np.ones(20), maximize=False
    )
    value, usage, capacity = _items(30, 2, 500)
    allokit.knapsack(np.tile(value, 2), np.kron(np.eye(2), usage), np.tile(capacity, 2))
    # Payments that must match the balances of three accounts; and groups enough for a sample.
    amount, account = rng.integers(500, 20_000, 30), np.eye(4, 3)
    due = amount @ account[rng.integers(4, size=30)]
    allokit.solve_discrete(np.zeros((30, 4)), amount[:, None, None] * account, due, minimum=due)
    allokit.solve_discrete(*_groups(MANY, 3), gap=1e-3)


def _frontiers() -> None:
    for resources in (1, 2, 3):
        value, usage, capacity = _groups(7, resources)
        allokit.frontier(value, usage, capacity).at(capacity)
        allokit.frontier(value, usage, capacity, minimum=capacity / 2).at(capacity)
    allokit.frontier(*_groups(100, 1))


def _mixed() -> None:
    allokit.solve_mixed(*_groups(4, 2), [1.0], continuous_usage=[[1, 1]])
    allokit.solve_mixed(*_groups(4, 1), allokit.Log([1.0, 2.0]))


def _separable() -> None:
    """Its search is compiled once, for all families."""
    allokit.solve_separable(allokit.Hill([10, 10], 6, 3), 10, maximize=True)
    bent = allokit.PiecewiseLinear([0, 1, 2], [[0, 1, 3]] * 2)
    allokit.solve_separable(bent, 3, upper=2, maximize=True)
    units = allokit.Quadratic([0.001, 0, 0], [10, 14, -11], [100, 0, 0])
    allokit.solve_separable(units, 20, usage=[1, 1, -1], equality=True, optional=True)


def _families(rising: bool = False) -> dict[str, Any]:
    """One of each, convex from 1 to 9 but for a rising `Log`. If `rising`, all rise there."""
    tilt = 1.0 if rising else -8.0
    return {
        "Linear": allokit.Linear(tilt),
        "Quadratic": allokit.Quadratic(1, tilt),
        "Power": allokit.Power(1, 2 if rising else -1),
        "Log": allokit.Log(np.sign(tilt), 1),
        "Exponential": allokit.Exponential(1, tilt / 8),
        "Entropy": allokit.Entropy(1 if rising else 5),
        "Hill": allokit.Hill(10, 30, 3),
        "Logistic": allokit.Logistic(10, 20, 0.3),
        "PiecewiseLinear": allokit.PiecewiseLinear([0, 4, 9], [0, 4 * tilt, 4 * tilt + 10]),
        "Custom": allokit.Custom(partial(_parabola, tilt), partial(_parabola_slope, tilt)),
    }


# Numba cannot compile a `partial`, which spares every process the compiling of these two.
def _parabola(tilt: float, x: float) -> float:
    return x * (x + tilt)


def _parabola_slope(tilt: float, x: float) -> float:
    return 2 * x + tilt


def _convex(family: Any) -> None:
    family(1.0), family.derivative(1.0)
    for count in (3,) if isinstance(family, allokit.Custom) else (3, MANY):
        solve = partial(allokit.solve_convex, family, 2.5 * count, np.ones(count), 9)
        solve()
        solve(integer=True)
        solve(usage=np.linspace(0, 2, count))  # No family is a quadratic in disguise under this.
    allokit.solve_convex(family, 17.5, np.ones(3), 9, usage=[2, 3, 4], integer=True)


def _convex_under(family: Any, usage: Any) -> None:
    if isinstance(usage, allokit.Log):
        usage = allokit.Log(-1, 1)
    capacity = float(usage([2.2, 2.5, 2.7]).sum())
    for integer in (False, True):
        allokit.solve_convex(family, capacity, np.ones(3), 9, usage=usage, integer=integer)


def _maximin(family: Any) -> None:
    solve = partial(allokit.solve_maximin, family, lower=1, upper=9)
    for groups in ([[0, 1], [1, 2]], sparse.csr_array([[2, 1, 0], [0, 1, 3]])):
        solve(groups, [7, 12])
        solve(groups, [7, 12], integer=True)
        solve(groups, [7, 12], lexicographic=True)
    solve([np.arange(MANY // 10)], MANY // 5)
    for groups in ([[0, 1]], sparse.csr_array([[2, 3]])):
        solve(groups, 13, integer=True, lexicographic=True)
