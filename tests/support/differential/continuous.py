"""Kinds of case with continuous variables or curves, against exact fractions and whole numbers."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

import allokit
from support.differential import draw
from support.differential.check import ROUNDING, Unproved, check_result
from support.differential.model import ENDLESS, Model
from support.differential.oracle import NONE, feasible

exact = np.frompyfunc(lambda number: Fraction(int(number)), 1, 1)


def _solve_square(matrix, right):
    """Gauss-Jordan in fractions; None if the matrix is singular."""
    rows = np.column_stack((matrix, right))
    for k in range(len(rows)):
        if not any(rows[k:, k]):
            return None
        pivot = k + np.flatnonzero(rows[k:, k])[0]
        rows[[k, pivot]] = rows[[pivot, k]]
        row = rows[k] / rows[k, k]
        rows -= np.outer(rows[:, k], row)
        rows[k] = row
    return rows[:, -1]


def vertices(usage, least, most, lower, upper):
    """Every vertex of least ≤ y @ usage ≤ most within the bounds."""
    planes = np.vstack((exact(np.eye(len(lower))), usage.T))
    low, high = np.concatenate((lower, least)), np.concatenate((upper, most))
    for chosen in map(list, itertools.combinations(range(len(planes)), len(lower))):
        for sides in itertools.product(*({low[k], high[k]} for k in chosen)):
            if -math.inf not in sides:
                y = _solve_square(planes[chosen], np.array(sides))
                if y is not None and ((low <= planes @ y) & (planes @ y <= high)).all():
                    yield y


def _check_mixed(result, best, model, slope, rows, lower, upper):
    """`best` is the exact optimum with the Σ|term| of its value, or None."""
    if result.status in ("time_limit", "memory_limit"):
        raise Unproved
    if result.x is None:
        assert result.status == "infeasible" and best is None, f"{result}; best {best}"
        return
    assert result.status == "optimal", str(result)
    taken, y = model.start[:-1] + result.stats["options"], result.stats["amounts"]
    assert ((lower <= y) & (y <= upper)).all(), "an amount is out of bounds"
    uses = np.vstack((model.usage[taken], y[:, None] * rows))
    used, spare = uses.sum(axis=0), ROUNDING / 16 * abs(uses).sum(axis=0)
    least, most = model.typed_limit(model.minimum), model.typed_limit(model.capacity)
    least, most = least * model.usage_scale, most * model.usage_scale
    assert ((least - spare <= used) & (used <= most + spare)).all(), f"uses {used}"
    values = np.concatenate((model.value[taken], slope * y))
    noise = ROUNDING / 16 * (abs(values).sum() + (best[1] if best else 0))
    assert abs(result.objective * model.value_scale - values.sum()) <= noise
    assert not best or model.sign * values.sum() >= best[0] - noise, f"{result}; {float(best[0])}"


def _solve_mixed(model, slope, rows, lower, upper):
    slope, rows = slope / model.value_scale, rows / model.usage_scale
    keywords = {"continuous": slope, "continuous_usage": rows, "lower": lower, "upper": upper}
    return allokit.solve_mixed(*model.groups(), **model.keywords(), **keywords, time_limit=5)


def mixed_wide_ranges(rng):
    """Up to three limits, where each coefficient has its own size from 1 to 1e12."""

    def numbers(*shape, least=-2):
        return rng.integers(least, 10, shape) * 10 ** rng.choice([0, 0, top // 2, top], shape)

    top, resources, size = draw.pick(rng, (0, 6, 9, 10, 12)), *rng.integers(1, (4, 3))
    value, usage, slope = numbers(4), numbers(4, resources), numbers(size)
    rows, lower = (
        numbers(size, resources) % 10 ** draw.pick(rng, (1, 13)),
        rng.integers(-1, 2, size),
    )
    rows *= rng.choice([1, 1, 1, -1], rows.shape)
    upper = lower + numbers(size, least=0)
    capacity = usage[[rng.integers(2), 2 + rng.integers(2)]].sum(axis=0) + numbers(resources)
    minimum = np.where(rng.random(resources) < 0.2, capacity - rng.integers(3), -ENDLESS)
    scales = (1, 1) if top else (draw.pick(rng, draw.SCALES), draw.pick(rng, draw.SCALES))
    model = Model(value, usage, np.array([0, 2, 4]), capacity, minimum, rng.random() < 0.7, *scales)
    totals = []
    for taken in ([0, 2], [0, 3], [1, 2], [1, 3]):
        used, gains = usage[taken].sum(axis=0), exact(model.sign * value[taken])
        least = np.where(minimum > -ENDLESS, exact(minimum - used), -math.inf)
        for y in vertices(exact(rows), least, *map(exact, (capacity - used, lower, upper))):
            terms = np.concatenate((gains, exact(model.sign * slope) * y))
            totals.append((terms.sum(), float(abs(terms).sum())))
    result = _solve_mixed(model, slope, rows, lower, upper)
    _check_mixed(result, max(totals, default=None), model, slope, rows, lower, upper)


def mixed_many_options(rng):
    """One limit, with ties and giants, beside a fractional knapsack."""
    model = draw.groups(rng, draw.size(rng, 300), minima=False)
    slope, rows, upper = model.sign * rng.integers(1, 9, 3), *rng.integers(1, 9, (2, 3))
    table, totals = feasible(model), []
    gains, rooms = table.gain[:, 0], model.capacity[0] - table.used[:, 0]
    gains, rooms = gains[gains > NONE // 2].astype(object), rooms[gains > NONE // 2]
    for k in np.argsort(-model.sign * slope / rows):
        used = np.minimum(rooms, rows[k] * upper[k])
        gains, rooms = gains + exact(used * model.sign * slope[k]) / int(rows[k]), rooms - used
    totals = [(gain, abs(float(gain))) for gain in gains]
    continuous = slope, rows[:, None], 0, upper
    _check_mixed(_solve_mixed(model, *continuous), max(totals, default=None), model, *continuous)


def convex_whole_numbers(rng):
    """Parabolas and lines with ties, usage of any sign, giants, an equality or a gap."""
    count = draw.size(rng, 300) // 2
    a, b = rng.integers(0, draw.pick(rng, (1, 2, 9)), count), rng.integers(-40, 10, count)
    weight = rng.integers(draw.pick(rng, (-3, 1)), draw.pick(rng, (2, 4, 30)), count)
    upper, scales = rng.integers(0, 8, count), (draw.pick(rng, draw.SCALES) for _ in range(2))
    b = -weight * 3 - rng.integers(2) if rng.random() < 0.2 else b
    if rng.random() < 0.3:
        upper[0], weight[0] = 1, draw.pick(rng, (-1, 1)) * 10 ** rng.integers(9, 15)
        b[0] = draw.pick(rng, (-40, -3, -1, 0)) * weight[0]
    start = np.concatenate(([0], np.cumsum(upper + 1)))
    item = np.repeat(np.arange(count), upper + 1)
    x = np.arange(start[-1]) - start[item]
    capacity = np.array([weight[1:] @ rng.integers(0, upper[1:] + 1)])
    equality, gap = rng.random() < 0.3, draw.pick(rng, (0.0, 0.0, 0.0, 1e-3))
    model = Model(
        (a[item] * x + b[item]) * x,
        (weight[item] * x)[:, None],
        start,
        capacity,
        capacity,
        False,
        *scales,
    )
    model = model if equality else replace(model, minimum=np.array([-ENDLESS]))
    result = allokit.solve_convex(
        allokit.Quadratic(a / model.value_scale, b / model.value_scale),
        model.typed_limit(capacity),
        upper=upper,
        usage=weight / model.usage_scale,
        equality=equality,
        integer=True,
        gap=gap,
        time_limit=2,
    )
    check_result(model, result, feasible(model).best(), gap=gap)


KINDS = (mixed_wide_ranges, mixed_many_options, convex_whole_numbers)
