"""A model as the arguments of `knapsack` or `solve_discrete`, and the words to state one in."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Rng: TypeAlias = np.random.Generator


class Model(NamedTuple):
    """Items if `value` has one axis, else groups of options. `usage` has an axis more: limits."""

    value: Floats
    usage: Floats
    capacity: Floats
    minimum: Floats | None
    maximize: bool
    max_count: Any


class Limits(NamedTuple):
    """Some limits. The last axis of `usage` runs over them."""

    usage: Floats
    least: Floats
    most: Floats


def between(usage: ArrayLike, least: ArrayLike, most: ArrayLike) -> Limits:
    table = np.asarray(usage, float)
    each = np.ones(table.shape[-1])
    return Limits(table, each * np.asarray(least), each * np.asarray(most))


def at_most(usage: ArrayLike, most: ArrayLike) -> Limits:
    return between(usage, -np.inf, most)


def at_least(usage: ArrayLike, least: ArrayLike) -> Limits:
    return between(usage, least, np.inf)


def exactly(usage: ArrayLike, total: ArrayLike) -> Limits:
    return between(usage, total, total)


def maximise(value: ArrayLike, *limits: Limits, max_count: Any = 1) -> Model:
    usage, least, most = (np.concatenate(part, axis=-1) for part in zip(*limits, strict=True))
    minimum = least if np.isfinite(least).any() else None
    return Model(np.asarray(value, float), usage, most, minimum, True, max_count)


def minimise(cost: ArrayLike, *limits: Limits, max_count: Any = 1) -> Model:
    return maximise(cost, *limits, max_count=max_count)._replace(maximize=False)


def whole(rng: Rng, low: int, high: int, *shape: int) -> Floats:
    """Uniform whole numbers, both ends included."""
    return rng.integers(low, high, shape, endpoint=True).astype(float)


def one_label(rng: Rng, rows: int, labels: int) -> Floats:
    """A 1 in each row, under its label. The labels are about equally common."""
    return (rng.permutation(rows)[:, None] % labels == np.arange(labels)).astype(float)


def subsets(rng: Rng, rows: int, elements: int, smallest: int, largest: int) -> Floats:
    """A subset of the elements in each row, as 0s and 1s."""
    ranks = rng.permuted(np.tile(np.arange(elements), (rows, 1)), axis=1)
    return (ranks < whole(rng, smallest, largest, rows, 1)).astype(float)


def pairs(rng: Rng, items: int, count: int, earlier: float) -> Floats:
    """A column for each pair of items: 1 for the later item, and `earlier` for the other."""
    first, second = np.sort([rng.choice(items, 2, replace=False) for _ in range(count)]).T
    table = np.zeros((items, count))
    table[first, np.arange(count)], table[second, np.arange(count)] = earlier, 1
    return table


def share(usage: Floats, part: float) -> Floats:
    """A whole-number budget: the part of what all items together would use."""
    return np.floor(part * usage.sum(axis=0))


def distances(rng: Rng, customers: int, sites: int) -> Floats:
    """Between random points of a square of side 100."""
    here, there = rng.uniform(0, 100, (customers, 1, 2)), rng.uniform(0, 100, (sites, 2))
    return np.linalg.norm(here - there, axis=2)
