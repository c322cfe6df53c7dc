"""`top` with `differ`, against enumeration."""

import itertools

import numpy as np
from scipy.sparse import csc_array

import allokit
from support.differential import draw
from support.differential.check import Unproved

LIMITS = {"time_limit": 5.0, "handover": False}


def check_list(result, allowed, gains, top, differ, gap=0.0):
    """`allowed` holds every feasible allocation, and `gains` their whole values, to be maximised.

    Ties leave the list open, so each row is judged against the rows that were listed before it.
    """
    if result.status in ("time_limit", "memory_limit"):
        raise Unproved
    if not len(allowed):
        assert result.status == "infeasible", str(result)
        return
    assert result.status == "optimal" or (gap and result.status == "gap_reached"), str(result)
    assert (result.x == result.solutions[0]).all() and result.stats["complete"]
    assert len(result.solutions) <= top
    for row in result.solutions:
        distance = (allowed != row).sum(axis=1)
        assert (distance == 0).any(), f"{row} breaks a limit, or is too near an earlier row"
        gain, best = gains[distance == 0][0], gains.max()
        assert best - gain <= gap * max(abs(best), abs(gain)), f"{row} has {gain}; best {best}"
        allowed, gains = allowed[distance >= differ], gains[distance >= differ]
    assert len(result.solutions) == top or not len(allowed), "the list ends early"


def _asked(rng, used, scale):
    """Limits that one allocation meets, or nearly; and the mask of those that meet them."""
    capacity = used[rng.integers(len(used))] + rng.integers(-1, 4, used.shape[1])
    minimum = np.where(rng.random(len(capacity)) < 0.3, capacity - rng.integers(3), -np.inf)
    keywords = {
        "capacity": capacity / scale,
        "minimum": minimum / scale,
        "top": int(rng.integers(2, 7)),
        "differ": int(rng.integers(2, 5)),
        "gap": draw.pick(rng, (0.0, 0.0, 0.0, 0.2)),
        "maximize": bool(rng.random() < 0.7),
    }
    return keywords, ((minimum <= used) & (used <= capacity)).all(axis=1)


def _check(result, allowed, values, asked):
    gains = values if asked["maximize"] else -values
    check_list(result, allowed, gains, asked["top"], asked["differ"], asked["gap"])


def different_items(rng):
    count, most = draw.pick(rng, ((12, 1), (12, 1), (7, 3), (5, 6), (3, 30)))
    lower = (rng.random(count) < 0.15).astype(int)
    upper = np.maximum(rng.integers(most // 2, most + 1, count), rng.random(count) < 0.9)
    upper = np.maximum(upper, lower)
    value = rng.integers(-5, 30, count)
    usage = rng.integers(draw.pick(rng, (-3, 1)), 9, (count, rng.integers(1, 3)))
    counts = np.array([*itertools.product(*map(range, lower, upper + 1))])
    scale = draw.pick(rng, (1, 1, 10))
    asked, fits = _asked(rng, counts @ usage, scale)
    typed, max_count = usage / scale, upper.astype(float)
    if rng.random() < 0.4:  # A fixed number from some of the items, as in a squad.
        marks = rng.random(count) < draw.pick(rng, (0.6, 1.0))
        number = counts[np.argmax(fits * rng.random(len(fits)))] @ marks
        typed, fits = np.column_stack((typed, marks)), fits & (counts @ marks == number)
        asked |= {side: np.append(asked[side], number) for side in ("capacity", "minimum")}
    if usage.min() > 0:  # Where the limits bound a count anyway, it needs no other bound.
        max_count[(upper + 1) * usage[:, 0] > asked["capacity"][0] * scale + 0.5] = np.inf
    typed = csc_array(typed) if rng.random() < 0.4 else typed
    ranges = {"min_count": lower, "max_count": max_count}
    result = allokit.knapsack(value / scale, typed, **ranges, **asked, **LIMITS)
    _check(result, counts[fits], counts[fits] @ value, asked)


def different_options(rng):
    sizes, resources = rng.integers(1, 5, rng.integers(2, 8)), rng.integers(1, 3)
    value = [rng.integers(-5, 30, size) for size in sizes]
    usage = [rng.integers(-2, 9, (size, resources)) for size in sizes]
    choices = np.array([*itertools.product(*map(range, sizes))])
    values, used = (
        sum(t[c] for t, c in zip(each, choices.T, strict=True)) for each in (value, usage)
    )
    scale = draw.pick(rng, (1, 1, 10))
    asked, fits = _asked(rng, used, scale)
    tables = ([table / scale for table in each] for each in (value, usage))
    _check(allokit.solve_discrete(*tables, **asked, **LIMITS), choices[fits], values[fits], asked)


KINDS = (different_items, different_options)
