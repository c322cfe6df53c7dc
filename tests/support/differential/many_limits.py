"""Sparse models with many limits, against enumeration in whole numbers and against HiGHS."""

import contextlib
import math
from functools import partial
from unittest import mock

import numpy as np
from scipy import optimize, sparse

import allokit
from support.differential import draw
from support.differential.check import check_result, check_rows
from support.differential.model import ENDLESS, Model, groups_of_counts

LIMITS = {"time_limit": 5.0, "handover": False}
MOST_ALLOCATIONS = 30_000
# Each brings forward a search that models of this size would not wait for.
EAGER = (
    {},
    {"proof.LEAST_PLAIN_WORK": -1e9, "proof.CUTS_AFTER": -1e3, "cuts.rounds.WORTH_KEEPING": 0},
    {"proof.MOST_ENUMERATED_ROWS": 0, "proof.RESTART_SHARE": 0.0},
    {"proof.DENSE": 0.0, "proof.NARROW": 1e9, "proof.RESTART_SHARE": 0.0},
    {"portfolio.NEIGHBOURHOODS_AFTER": 0, "portfolio.BLOCKS_AFTER": 0},
    {"portfolio._Race._totals_share": lambda _: 1e9},
)
# With these nearly every model gets totals, over columns that are not alike.
ANY_SETS = {"NEAR": 0.9, "APART": 1.0, "FAR": 0.0, "LEAST_SHARE": 0.0}


@contextlib.contextmanager
def eager(rng):
    """Also turns off the depth-first search, which would settle most of these."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(mock.patch.multiple("allokit.discrete.presolve.totals", **ANY_SETS))
        for name, setting in {"depth_first.MOST_GROUPS": 0, **draw.pick(rng, EAGER)}.items():
            stack.enter_context(mock.patch(f"allokit.discrete.mmkp.{name}", setting))
        yield


def _column(rng, count):
    """One limit's entries: a budget, a count, a link between two, or a fixed charge."""
    shape, few = rng.integers(6), rng.random(count) < draw.pick(rng, (0.15, 0.3, 0.6))
    column = np.zeros(count, np.int64)
    if shape == 0:
        return rng.integers(1, draw.pick(rng, (5, 30, 1000)), count)
    if shape == 1:
        return few * rng.integers(draw.pick(rng, (1, 1, -20)), 30, count)
    if shape == 2:
        column[rng.choice(count, 2, replace=False)] = 1, draw.pick(rng, (1, -1))
    elif shape == 3:
        column += few * rng.integers(1, draw.pick(rng, (2, 20)), count)
        column[rng.integers(count)] = -draw.pick(rng, (3, 40, 5000))
    else:
        column += few
    return column


def _table(rng, count, limits, width):
    usage = np.column_stack([_column(rng, count) for _ in range(limits)])
    if rng.random() < 0.25:  # Parts or blocks, perhaps under one shared limit.
        parts = rng.integers(2, 5)
        mine = (np.arange(count) // width % parts)[:, None] == np.arange(limits) % parts
        usage = np.where(mine | (np.arange(limits) < rng.integers(2)), usage, 0)
    elif width > 2 and rng.random() < 0.2:  # Bins: each option uses one limit, or none.
        weight = np.repeat(rng.integers(1, 60, count // width), width)
        usage = weight[:, None] * (np.arange(count)[:, None] % width == np.arange(1, width))
        return (weight + draw.pick(rng, (0, 5)) * (weight % 7)) * usage.any(axis=1), usage
    value = [
        lambda: rng.integers(1, 100, count),
        lambda: rng.integers(-30, 60, count),
        lambda: rng.integers(0, 3, count),
        lambda: abs(usage).clip(0, 1000).sum(axis=1) + rng.integers(0, 10, count),
    ][rng.integers(4)]()
    if rng.random() < 0.2:
        kind = rng.integers(rng.integers(1, 4), size=count // width) % (count // width)
        source = (width * kind[:, None] + np.arange(width)).ravel()
        value, usage = value[source], usage[source]
    return value, usage


def _model(rng, value, usage, start, scales):
    """Limits around the use of one allocation, so that most models are feasible."""
    sizes = np.diff(start)
    used = usage[start[:-1] + rng.integers(sizes) * (rng.random(len(sizes)) < 0.8)].sum(axis=0)
    style, slack = rng.integers(12, size=len(used)), rng.integers(-1, 12, (2, len(used))) // 3
    capacity = np.where((style >= 6) & (style <= 8), ENDLESS, used + abs(slack[0]) * (style != 9))
    minimum = np.where(style >= 6, used - slack[1] * (style != 9), -ENDLESS)
    return Model(value, usage, start, capacity, minimum, bool(rng.random() < 0.7), *scales)


def _case(rng, size, giants):
    """A model, and a function that solves it."""
    scales = draw.pick(rng, draw.SCALES), draw.pick(rng, draw.SCALES)
    width, limits = draw.pick(rng, (1, 1, 1, 2, 3, 5)), rng.integers(2, 4 + size // 2)
    upper = np.ones(size, np.int64)
    if width == 1 and rng.random() < 0.4:
        upper = rng.choice([1, 1, 2, 3, 8, 25], size)
    count = max(np.searchsorted(np.log2(upper * max(width - 1, 1) + 1).cumsum(), size), 3)
    upper, (value, usage) = upper[:count], _table(rng, count * width, limits, width)
    if giants and rng.random() < 0.3 and (upper == 1).any():
        spots = np.flatnonzero(np.repeat(upper == 1, width))
        draw.add_giants(rng, value, usage, scales, spots)
    if width > 1:
        model = _model(rng, value, usage, np.arange(0, len(value) + 1, width), scales)
        return model, lambda **asked: allokit.solve_discrete(
            *model.groups(), **model.keywords(), **asked
        )
    model = _model(rng, *groups_of_counts(value, usage, 0 * upper, upper), scales)
    values, table = model.typed(value, usage)
    table = sparse.csr_array(table) if rng.random() < 0.5 else table
    keywords = {"max_count": upper, **model.keywords()}
    return model, lambda **asked: allokit.knapsack(values, table, **keywords, **asked)


def _all_gains(model):
    table = np.column_stack((model.sign * model.value, model.usage))
    totals = np.zeros((1, table.shape[1]), np.int64)
    for options in np.split(table, model.start[1:-1]):
        totals = (totals[:, None] + options).reshape(-1, table.shape[1])
    fits = ((model.minimum <= totals[:, 1:]) & (totals[:, 1:] <= model.capacity)).all(axis=1)
    return np.sort(totals[fits, 0])[::-1].tolist()


def few_items_many_limits(rng):
    _check_by_enumeration(rng, *_case(rng, int(math.log2(MOST_ALLOCATIONS)), giants=True))


def items_in_bins(rng):
    """Each option uses one limit at most. An item may have several sizes, and a bin no option."""
    bins, sizes = int(rng.integers(2, 4)), draw.pick(rng, (1, 1, 2))
    width = bins * sizes + 1
    count = int(math.log(MOST_ALLOCATIONS, width))
    weight = rng.integers(1, draw.pick(rng, (4, 30)), (count, draw.pick(rng, (1, 1, bins)), sizes))
    value = weight * draw.pick(rng, (0, 1, 3)) + rng.integers(0, 6, weight.shape)
    shape = count, bins, sizes
    weight, value = (
        np.pad(np.broadcast_to(table, shape).reshape(count, -1), ((0, 0), (1, 0)))
        for table in (weight, value)
    )
    place = np.append(-1, np.repeat(np.arange(bins), sizes))
    weight *= rng.random(weight.shape) < draw.pick(rng, (1, 1, 0.8))
    usage = (weight[:, :, None] * (place[:, None] == np.arange(bins))).reshape(-1, bins)
    scales = draw.pick(rng, draw.SCALES), draw.pick(rng, draw.SCALES)
    model = _model(rng, value.ravel(), usage, np.arange(0, value.size + 1, width), scales)
    solve = partial(allokit.solve_discrete, *model.groups(), **model.keywords())
    _check_by_enumeration(rng, model, solve)


def _check_by_enumeration(rng, model, solve):
    gains, top = _all_gains(model), int(rng.integers(2, 30))
    asked = draw.pick(
        rng, ({}, {}, {}, {"gap": 0.03}, {"top": top}, {"all_optima": True, "max_solutions": top})
    )
    with eager(rng):
        result = solve(**asked, **LIMITS)
    check_result(model, result, gains[:1], gap=asked.get("gap", 0.0))
    if gains and result.solutions is not None:
        check_rows(
            model,
            result.solutions,
            gains[:top] if "top" in asked else [gains[0]] * min(gains.count(gains[0]), top),
        )


def many_limits(rng):
    model, solve = _case(rng, int(rng.integers(25, 70)), giants=False)
    size = len(model.value)
    one_each = sparse.csr_array((np.ones(size), np.arange(size), model.start))
    low, high = (
        np.where(abs(end) < ENDLESS, end, np.copysign(np.inf, end))
        for end in (model.minimum, model.capacity)
    )
    found = optimize.milp(
        -model.sign * model.value,
        constraints=[(model.usage.T, low, high), (one_each, 1, 1)],
        integrality=1,
        bounds=(0, 1),
        options={"mip_rel_gap": 0, "node_limit": 200},
    )
    with eager(rng):
        gap = draw.pick(rng, (0.0, 0.0, 0.0, 1e-3, 0.02))
        result = solve(**LIMITS, gap=gap)
    # HiGHS's allocation is a witness, proved or not: ours must be worth as much.
    best = [] if found.x is None else [model.sign * int(model.value @ found.x.round())]
    check_result(model, result, best, gap=gap)


KINDS = [few_items_many_limits, items_in_bins, many_limits]
