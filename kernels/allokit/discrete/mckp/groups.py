"""The linear relaxation for groups of options, solved without sorting.

At a multiplier λ each group takes its best option by value - λ·usage, and total use falls as λ
rises. Two multipliers bracket the capacity; a group that takes the same option at both is decided,
so each pass reads fewer groups (after Dyer 1984 and Zemel 1984, with a mean for their median). A
sample of many groups supplies the first bracket. Any λ ≥ 0 gives a true bound.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from allokit._common.inputs import EPSILON, Floats, Ints
from allokit._common.summation import add_exactly
from allokit._numba import simd
from allokit._numba.jit import tight_kernel, tight_step

SAMPLE_SIZE = 160
SAMPLED_FROM = 4 * SAMPLE_SIZE
FIRST_OVERSHOOT, MOST_OVERSHOOT = 1.8, 100.0
MOST_PASSES = 300
VALUE, USAGE, LEAD = range(3)
# Orders tied groups without counting as a reduced cost.
TIE_RANK = 1e-300


# The multiplier, then the value, use and Σ|value| of the base, and the bound's rounding error.
Solved: TypeAlias = tuple[float, float, float, float, float]
# Value, usage, start, sign and direction, as in `Choices`.
Groups: TypeAlias = tuple[Floats, Floats, Ints, float, float]


@tight_step
def relax_groups(
    value: Floats,
    usage: Floats,
    start: Ints,
    sign: float,
    direction: float,
    capacity: float,
    base: Ints,
    tables: Floats,
    scratch: Ints,
) -> Solved:
    """Fill `base`, and the margins in `tables[0, LEAD]`. The multiplier is inf if nothing fits."""
    table, heavy, stride, multiplier = tables[0], scratch[2][: len(base)], 1, 0.0
    if _choose(value, usage, start, sign, direction, multiplier, stride, base, table) > capacity:
        for k in range(len(base)):
            heavy[k] = base[k]
        use = _choose(value, usage, start, sign, direction, math.inf, stride, base, table)
        if use > capacity:
            return math.inf, 0.0, 0.0, 0.0, 0.0
        groups, slack = (value, usage, start, sign, direction), capacity - use
        multiplier = _close_bracket(
            *groups, stride, slack, 0.0, heavy, tables[1], math.inf, base, table, scratch
        )
    return _margins(value, usage, start, sign, direction, capacity, multiplier, base, table)


def solve_groups(choices: Groups, capacity: float) -> tuple[Solved, Ints, Floats]:
    """The relaxation, its base and its margins."""
    groups = len(choices[2]) - 1
    if groups < SAMPLED_FROM or not math.isfinite(capacity):
        base, tables = np.empty(groups, np.int64), np.empty((2, 3, groups))
        scratch = np.empty((3, groups), np.int64)
        return _relax_kernel(*choices, capacity, base, tables, scratch), base, tables[0, LEAD]
    multiplier, base, table, _ = _bracket_by_sample(choices, capacity, groups // SAMPLE_SIZE)
    if multiplier == math.inf:
        return (multiplier, 0.0, 0.0, 0.0, 0.0), base, table[LEAD]
    return _margins_kernel(*choices, capacity, multiplier, base, table), base, table[LEAD]


class _Pick(NamedTuple):
    """The best option of every `stride`-th group at a multiplier.

    `table` holds its value and usage, and its least lead over the others: 0 if that is not known.
    """

    multiplier: float
    options: Ints
    table: Floats
    use: float


def _pick(choices: Groups, multiplier: float, stride: int) -> _Pick:
    groups = (len(choices[2]) - 2) // stride + 1
    options, table = np.empty(groups, np.int64), np.empty((3, groups))
    return _Pick(
        multiplier, options, table, _choose_kernel(*choices, multiplier, stride, options, table)
    )


def _settle(choices: Groups, capacity: float, stride: int, near: _Pick) -> _Pick:
    """The pick that fills the capacity, from any other. Its multiplier is inf if none fits."""
    too_heavy = near.use > capacity
    end = math.inf if too_heavy else 0.0
    far = near if near.multiplier == end else _pick(choices, end, stride)
    if (far.use > capacity) == too_heavy:
        return far
    return _close(choices, capacity, stride, near, far)


def _close(choices: Groups, capacity: float, stride: int, near: _Pick, far: _Pick) -> _Pick:
    heavy, light = (near, far) if near.use > capacity else (far, near)
    slack, scratch = capacity - light.use, np.empty((2, len(light.options)), np.int64)
    multiplier = _close_kernel(*choices, stride, slack, *heavy[:3], *light[:3], scratch)
    return _Pick(multiplier, light.options, light.table, math.nan)


def _bracket_by_sample(choices: Groups, capacity: float, stride: int) -> _Pick:
    groups = len(choices[2]) - 1
    share = ((groups - 1) // stride + 1) / groups
    guess = _settle(choices, capacity * share, stride, _pick(choices, 0.0, stride))
    near, overshoot = _pick(choices, guess.multiplier, 1), FIRST_OVERSHOOT
    while True:
        too_heavy = near.use > capacity
        if overshoot > MOST_OVERSHOOT or near.multiplier == (math.inf if too_heavy else 0.0):
            return _settle(choices, capacity, 1, near)
        # Ask the sample what multiplier would remove somewhat more than the miss.
        sample = _pick(choices, near.multiplier, stride)
        target = sample.use + overshoot * share * (capacity - near.use)
        multiplier, nudge = (
            _settle(choices, target, stride, sample).multiplier,
            1 + 2e-3 * overshoot,
        )
        multiplier = (
            max(multiplier, near.multiplier * nudge)
            if too_heavy
            else min(multiplier, near.multiplier / nudge)
        )
        far = _pick(choices, multiplier, 1)
        if (far.use > capacity) != too_heavy:
            return _close(choices, capacity, 1, near, far)
        near, overshoot = far, 4 * overshoot


@tight_step
def _best_option(
    value: Floats, usage: Floats, first: int, end: int, weight: float, multiplier: float
) -> tuple[int, float]:
    """The option of greatest weight·value - multiplier·usage, and its lead over the next."""
    best = second = simd.filled(-math.inf)
    block = simd.filled(0.0)
    for k in range(first, end, simd.DOUBLES):
        left = end - k
        if left >= simd.DOUBLES:
            score = simd.load(value, k) * weight - simd.load(usage, k) * multiplier
        else:
            score = simd.load_first(value, k, left) * weight
            score = score - simd.load_first(usage, k, left) * multiplier
            score = simd.fill_from(score, left, -math.inf)
        block = simd.where_greater(score, best, float(k), block)
        second = simd.larger(simd.smaller(score, best), second)
        best = simd.larger(score, best)
    top = simd.largest(best)
    winner = simd.lowest_bit(simd.at_least(best, top) | 1 << (simd.DOUBLES - 1))
    runner_up = simd.largest(simd.larger(simd.fill_at(best, winner, -math.inf), second))
    return min(int(simd.lane(block, winner)) + winner, end - 1), top - runner_up


@tight_step
def _choose(
    value: Floats,
    usage: Floats,
    start: Ints,
    sign: float,
    direction: float,
    multiplier: float,
    stride: int,
    options: Ints,
    table: Floats,
) -> float:
    weight, charge = (0.0, direction) if multiplier == math.inf else (sign, multiplier * direction)
    use = error = 0.0
    for k in range(len(options)):
        first, end = start[k * stride], start[k * stride + 1]
        best, lead = _best_option(value, usage, first, end, weight, charge)
        options[k], table[LEAD, k] = best, lead if weight else 0.0
        table[VALUE, k], table[USAGE, k] = value[best], usage[best]
        use, error = add_exactly(use, error, usage[best])
    return direction * (use + error)


@tight_step
def _close_bracket(
    value: Floats,
    usage: Floats,
    start: Ints,
    sign: float,
    direction: float,
    stride: int,
    slack: float,
    low: float,
    heavy: Ints,
    heavy_table: Floats,
    high: float,
    light: Ints,
    table: Floats,
    scratch: Ints,
) -> float:
    """Move `light` up to the capacity, and return the multiplier at which it is best.

    A group that was decided from the start keeps a lead: leads are concave in the multiplier, so
    the line between its two is a lower bound.
    """
    undecided, trial = scratch[0], scratch[1]
    count = 0
    for k in range(len(light)):
        undecided[count] = k
        count += heavy[k] != light[k]
        if heavy[k] != light[k] or high == math.inf:
            table[LEAD, k] = heavy_table[LEAD, k] = 0.0
    multiplier = lowest = low
    span = high - low
    for _ in range(MOST_PASSES):
        gain = extra = 0.0
        for k in undecided[:count]:
            gain += value[heavy[k]] - value[light[k]]
            extra += usage[heavy[k]] - usage[light[k]]
        if direction * extra <= 0.0:
            break
        # The mean slope of the undecided groups splits them, unless all have that slope.
        multiplier = min(max(sign * gain / (direction * extra), low), min(high, 1e200))
        if not low < multiplier < high:
            break
        extra = 0.0
        for k in undecided[:count]:
            first, end = start[k * stride], start[k * stride + 1]
            trial[k], _ = _best_option(value, usage, first, end, sign, multiplier * direction)
            extra += direction * (usage[trial[k]] - usage[light[k]])
        if extra <= slack:
            slack, high, moved = slack - extra, multiplier, light
        else:
            low, moved = multiplier, heavy
        before, count = count, 0
        for k in undecided[:before]:
            moved[k] = trial[k]
            undecided[count] = k
            count += heavy[k] != light[k]
    for k in undecided[:count]:
        extra = direction * (usage[heavy[k]] - usage[light[k]])
        if extra <= slack:
            slack, light[k] = slack - extra, heavy[k]
    share = (multiplier - lowest) / span
    for k in range(len(light)):
        lead = share * table[LEAD, k] + (1 - share) * heavy_table[LEAD, k]
        table[LEAD, k] = lead if lead > 0.0 else 0.0
    return multiplier


@tight_step
def _margins(
    value: Floats,
    usage: Floats,
    start: Ints,
    sign: float,
    direction: float,
    capacity: float,
    multiplier: float,
    base: Ints,
    table: Floats,
) -> Solved:
    """Total the base, and count its options from the start of their groups.

    The leads in `table` become margins. A group is read again only if its lead is not known.
    """
    charge = multiplier * direction
    total = total_error = use = use_error = magnitude = weight = excess = 0.0
    ties_up = ties_down = 0
    for group in range(len(base)):
        own_value, own_usage, cost = table[VALUE, group], table[USAGE, group], table[LEAD, group]
        taken, first, end = base[group], start[group], start[group + 1]
        if cost == 0.0:
            own_value, own_usage = value[taken], usage[taken]
            best, cost = _best_option(value, usage, first, end, sign, charge)
            if best != taken:
                cost = sign * (own_value - value[best]) - charge * (own_usage - usage[best])
                cost = min(cost, 0.0)
        total, total_error = add_exactly(total, total_error, own_value)
        use, use_error = add_exactly(use, use_error, own_usage)
        magnitude += abs(own_value)
        weight += abs(own_usage)
        dust = 8 * EPSILON * (abs(own_value) + abs(own_usage * charge))
        if cost <= dust:
            excess += max(-cost, 0.0)
            cost, extra = math.inf, 0.0
            for k in range(first, end):
                this = charge * (usage[k] - own_usage) - sign * (value[k] - own_value)
                if usage[k] != own_usage and this < cost:
                    cost, extra = this, usage[k] - own_usage
            if cost <= dust:
                # Alternate ties upwards and downwards, so that a few of them can fill any gap.
                ties_up += extra > 0.0
                ties_down += extra < 0.0
                cost = TIE_RANK * (ties_up if extra > 0.0 else ties_down)
        table[LEAD, group], base[group] = cost, taken - first
    use = direction * (use + use_error)
    error = excess + 8 * EPSILON * (magnitude + multiplier * (weight + abs(capacity - use)))
    return multiplier, sign * (total + total_error), use, magnitude, error if multiplier else 0.0


_relax_kernel, _choose_kernel = tight_kernel(relax_groups), tight_kernel(_choose)
_close_kernel, _margins_kernel = tight_kernel(_close_bracket), tight_kernel(_margins)
