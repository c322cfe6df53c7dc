"""Random models: few kinds of item, ties, correlation, giants, minima and decimals."""

import math
from typing import NamedTuple

import numpy as np

from support.differential.model import ENDLESS, Model, groups_of_counts
from support.differential.oracle import GIANT

# The oracle fills about options² × largest usage / 4 cells.
CELLS = 1_500_000
SCALES = (1, 1, 1, 10, 100, math.pi)


class Items(NamedTuple):
    """A knapsack, and the same as groups of counts."""

    value: np.ndarray
    usage: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    model: Model


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def size(rng, most=3000):
    """From 100 to `most`. Half are below 150, since the oracle's work is quadratic."""
    return int(100 * (most / 100) ** rng.random() ** 3)


def columns(rng, count, largest):
    """Values and one resource's usage, related in one of the ways that make knapsacks hard."""

    def uniform(low, high):
        return rng.integers(low, high + 1, count)

    usage, tenth = uniform(1, largest), largest // 10 + 1
    shape = rng.integers(12)
    if shape == 0:  # Round figures, and a few odd ones.
        unit = pick(rng, (2, 5, 6, 10))
        usage = unit * (usage // unit + 1) + (np.arange(count) < rng.integers(4)) * uniform(1, unit)
    value = [
        lambda: usage.copy(),
        lambda: usage * pick(rng, (1, 3)),
        lambda: uniform(1, 1000),
        lambda: uniform(0, 3),
        lambda: np.maximum(usage + uniform(-tenth, tenth), 1),
        lambda: usage + tenth,
        lambda: np.maximum(usage - tenth, 1),
        lambda: 50 * (usage + tenth) + uniform(-1, 1),
        lambda: usage + tenth * np.where(usage % 6 == 0, 3, 2),
        lambda: 3 * -(-usage // 3),
        lambda: np.sqrt(4.0 * largest**2 - (usage - 2.0 * largest) ** 2).astype(np.int64),
        lambda: uniform(-20, 60),
    ][shape]()
    if shape == 11:
        usage -= largest // 3
    return value, usage


def table(rng, count, largest, resources):
    value, first = columns(rng, count, largest)
    usage = np.column_stack([first, *(rng.random((resources - 1, count)) < 0.8 / resources**2)])
    if rng.random() < 0.4:  # A few kinds, perhaps in multiples, and a few items apart.
        kind, apart = rng.integers(rng.integers(1, 6), size=count) % count, rng.integers(3)
        kind[:apart] = count - 1 - np.arange(apart)
        times = rng.integers(1, pick(rng, (2, 2, 5 if resources == 1 else 2)), count)
        value, usage = value[kind] * times, usage[kind] * times[:, None]
    return value, usage


def add_giants(rng, value, usage, scales, spots):
    """One or two entries of 1e9 to 1e15, of either sign, in value, usage or both."""
    for spot in rng.choice(spots, min(rng.integers(1, 3), len(spots)), replace=False):
        where, sign, power = rng.integers(1, 4), pick(rng, (-1, 1)), rng.integers(9, 16)
        if where & 1:
            value[spot] = sign * 10**power * math.ceil(scales[0])
        if where & 2:
            sign, power = pick(rng, ((sign, power), (sign, power), (-sign, rng.integers(9, 16))))
            usage[spot, rng.integers(usage.shape[1])] = sign * 10**power * math.ceil(scales[1])


def with_limits(rng, value, usage, start, scales, minima):
    """Limits within the reach of the ordinary options, and some beyond."""
    plain = np.where(abs(usage) < GIANT, usage, 0)
    least, most = (f.reduceat(plain, start[:-1]).sum(axis=0) for f in (np.minimum, np.maximum))
    share = rng.uniform(-0.01, 1.02) if len(least) == 1 else rng.uniform(0.2, 0.8, len(least))
    capacity = least + (share * (most - least)).astype(np.int64)
    minimum = np.full(len(capacity), -ENDLESS)
    if minima and rng.random() < 0.35:
        r = rng.integers(len(capacity))
        minimum[r] = capacity[r] - pick(rng, (0, 0, 1, 3, 40))
        if rng.random() < 0.4:
            capacity[r] = ENDLESS
    maximize = rng.random() < (0.85 if minimum.max() == -ENDLESS else 0.4)
    if minimum.max() == -ENDLESS and not maximize:
        value *= -1
    return Model(value, usage, start, capacity, minimum, bool(maximize), *scales)


def _largest(rng, options, resources, cells):
    most = max(4 * cells // options**2, 4) if resources == 1 else 5
    return int(min(most, pick(rng, (6, 30, 300, 1000))))


def items(rng, count, resources=1, most_copies=1, minima=True, cells=CELLS):
    scales = pick(rng, SCALES), pick(rng, SCALES)
    largest = _largest(rng, count * (most_copies + 1) // 2, resources, cells)
    value, usage = table(rng, count, largest, resources)
    lower, upper = np.zeros(count, np.int64), np.ones(count, np.int64)
    if most_copies > 1:
        upper = rng.integers(0, 4, count)
        upper[rng.integers(count, size=12)] = rng.integers(1, 8 * most_copies, 12)
    if rng.random() < 0.3:
        add_giants(rng, value, usage, scales, np.flatnonzero(upper == 1))
    model = with_limits(rng, *groups_of_counts(value, usage, lower, upper), scales, minima)
    if model.minimum.max() == -ENDLESS and not model.maximize:
        value *= -1
    return Items(value, usage, lower, upper, model)


def groups(rng, options, resources=1, minima=True, cells=CELLS):
    """About this many options in all, in groups of one size or of several."""
    scales, width = (pick(rng, SCALES), pick(rng, SCALES)), pick(rng, (2, 3, 5, 11))
    count = max(options // width, 2)
    sizes = np.full(count, width) if rng.random() < 0.8 else rng.integers(1, width + 1, count)
    start = np.concatenate(([0], np.cumsum(sizes)))
    value, usage = table(rng, start[-1], _largest(rng, options, resources, cells), resources)
    if (sizes == width).all() and rng.random() < 0.3:  # A few kinds of group.
        kind = rng.integers(min(rng.integers(1, 5), count), size=count)
        source = (width * kind[:, None] + np.arange(width)).ravel()
        value, usage = value[source], usage[source]
    if rng.random() < 0.3:
        add_giants(rng, value, usage, scales, np.arange(len(value)))
    return with_limits(rng, value, usage, start, scales, minima)
