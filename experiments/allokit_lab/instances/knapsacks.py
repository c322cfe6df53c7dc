"""Seeded knapsack problems of the kinds that the literature measures solvers on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

PISINGER_KINDS = (
    "uncorrelated",
    "weakly-correlated",
    "strongly-correlated",
    "inverse-strongly-correlated",
    "almost-strongly-correlated",
    "subset-sum",
    "similar-usage",
)


class Knapsack(NamedTuple):
    """Whole numbers, in the order of the arguments of `knapsack` and `solve_discrete`."""

    value: NDArray[np.int64]
    usage: NDArray[np.int64]
    capacity: Any


def chu_beasley(items: int, resources: int, tightness: float, seed: int) -> Knapsack:
    """0-1 items of the kind in OR-Library's mknapcb files (Chu and Beasley 1998).

    Usage is uniform up to 1,000, a value is the item's mean usage plus up to 500, and each
    capacity is the share `tightness` of what all items would use.
    """
    rng = np.random.default_rng(seed)
    usage = rng.integers(1, 1001, (items, resources))
    value = (usage.mean(axis=1) + 500 * rng.random(items)).astype(np.int64)
    return Knapsack(value, usage, np.rint(tightness * usage.sum(axis=0)).astype(np.int64))


def pisinger(
    kind: str, items: int, seed: int, *, largest: int = 1000, tightness: float = 0.5
) -> Knapsack:
    """0-1 items and one resource, of a classic kind (Pisinger 2005) with data up to `largest`."""
    if kind not in PISINGER_KINDS:
        raise ValueError(f"kind is {kind!r}; it must be one of {', '.join(PISINGER_KINDS)}")
    rng = np.random.default_rng(seed)

    def uniform(low: int, high: int) -> NDArray[np.int64]:
        return rng.integers(low, high + 1, items)

    usage, tenth = uniform(1, largest), largest // 10
    match kind:
        case "uncorrelated":
            value = uniform(1, largest)
        case "weakly-correlated":
            value = rng.integers(np.maximum(usage - tenth, 1), usage + tenth + 1)
        case "strongly-correlated":
            value = usage + tenth
        case "inverse-strongly-correlated":
            value, usage = usage, usage + tenth
        case "almost-strongly-correlated":
            value = usage + tenth + uniform(-(largest // 500), largest // 500)
        case "subset-sum":
            value = usage.copy()
        case _:
            value, usage = uniform(1, largest), uniform(100 * largest, 100 * largest + tenth)
    return Knapsack(value, usage, int(tightness * usage.sum()))


def grouped(
    groups: int,
    options: int,
    resources: int,
    seed: int,
    *,
    tightness: float = 0.5,
    correlated: bool = True,
) -> Knapsack:
    """One option to take in each group, under several limits. Always feasible.

    Each capacity lies the share `tightness` of the way from the use of every group's lightest
    option to the mean use of an option; values follow usage if `correlated`.
    """
    rng = np.random.default_rng(seed)
    usage = rng.integers(1, 101, (groups, options, resources))
    value = rng.integers(1, 51, (groups, options))
    if correlated:
        value += usage.sum(axis=2) // resources
    lightest = usage[np.arange(groups), usage.sum(axis=2).argmin(axis=1)].sum(axis=0)
    room = np.maximum(usage.mean(axis=1).sum(axis=0) - lightest, 0)
    return Knapsack(value, usage, lightest + (tightness * room).astype(np.int64))
