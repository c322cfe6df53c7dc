"""The price of the resource in the continuous problem, found without sorting.

At a price p each group takes its best option by value - p·usage, and total use falls as p rises.
Two prices bracket the capacity; a group that takes the same option at both is decided, so each
pass reads fewer groups. A sample of the groups supplies the first bracket.
"""

import math
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import EPSILON, Floats, Ints
from allokit._common.summation import add_exactly
from allokit._numba import simd
from allokit._numba.jit import tight_kernel, tight_step

SAMPLE_SIZE = 160
LEAST_STRIDE = 4
FIRST_OVERSHOOT, MOST_OVERSHOOT = 1.8, 100.0
MOST_PASSES = 300
VALUE, USAGE, LEAD = range(3)
# Orders tied groups without counting as a loss.
TIE_RANK = 1e-300


class Choices(NamedTuple):
    """Maximise Σ sign·value, one option a group, with a limit on Σ direction·usage."""

    value: Floats
    usage: Floats
    start: Ints
    sign: float
    direction: float


class Relaxation(NamedTuple):
    """The continuous optimum, rounded down to the allocation `base`.

    Attributes:
        base: Each group's option, as an index into the flat arrays.
        value, use: The totals of `base`.
        room: What `base` leaves of the capacity.
        margin: The least that each group loses, at the price, by leaving its base option.
        magnitude: Σ|value| over `base`.
        error: How far rounding can have moved a bound that uses the price.
    """

    price: float
    base: Ints
    value: float
    use: float
    room: float
    margin: Floats
    magnitude: float
    error: float

    @property
    def bound(self) -> float:
        return self.value + (self.price * self.room if self.price else 0.0) + self.error


def relax(choices: Choices, capacity: float) -> Relaxation | None:
    """The relaxation, or None if even the least use does not fit."""
    groups = len(choices.start) - 1
    stride = groups // SAMPLE_SIZE
    if stride >= LEAST_STRIDE and math.isfinite(capacity):
        pick = _price_from_sample(choices, capacity, stride)
    else:
        pick = _settle(choices, capacity, 1, _pick(choices, 0.0, 1))
    price, base, table, _ = pick
    if price == math.inf:
        return None
    value, use, magnitude, weight, excess = _margins(*choices, price, base, table)
    room = capacity - use
    error = excess + 8 * EPSILON * (magnitude + price * (weight + abs(room))) if price else 0.0
    return Relaxation(price, base, value, use, room, table[LEAD], magnitude, error)


class _Pick(NamedTuple):
    """The best option of every `stride`-th group at a price.

    `table` holds its value and usage, and its least lead over the others: 0 if that is not known.
    """

    price: float
    options: Ints
    table: Floats
    use: float


def _pick(choices: Choices, price: float, stride: int) -> _Pick:
    groups = (len(choices.start) - 2) // stride + 1
    options, table = np.empty(groups, np.int64), np.empty((3, groups))
    return _Pick(price, options, table, _choose(*choices, price, stride, options, table))


def _settle(choices: Choices, capacity: float, stride: int, near: _Pick) -> _Pick:
    """The pick that fills the capacity, from one at any price. Its price is inf if none fits."""
    too_heavy = near.use > capacity
    end = math.inf if too_heavy else 0.0
    far = near if near.price == end else _pick(choices, end, stride)
    if (far.use > capacity) == too_heavy:
        return far
    return _close(choices, capacity, stride, near, far)


def _close(choices: Choices, capacity: float, stride: int, near: _Pick, far: _Pick) -> _Pick:
    heavy, light = (near, far) if near.use > capacity else (far, near)
    room, scratch = capacity - light.use, np.empty((2, len(light.options)), np.int64)
    price = _close_bracket(*choices, stride, room, *heavy[:3], *light[:3], scratch)
    return _Pick(price, light.options, light.table, math.nan)


def _price_from_sample(choices: Choices, capacity: float, stride: int) -> _Pick:
    groups = len(choices.start) - 1
    share = ((groups - 1) // stride + 1) / groups
    guess = _settle(choices, capacity * share, stride, _pick(choices, 0.0, stride))
    near, overshoot = _pick(choices, guess.price, 1), FIRST_OVERSHOOT
    while True:
        too_heavy = near.use > capacity
        if overshoot > MOST_OVERSHOOT or near.price == (math.inf if too_heavy else 0.0):
            return _settle(choices, capacity, 1, near)
        # Ask the sample what price would remove somewhat more than the miss.
        sample = _pick(choices, near.price, stride)
        target = sample.use + overshoot * share * (capacity - near.use)
        price, nudge = _settle(choices, target, stride, sample).price, 1 + 2e-3 * overshoot
        price = max(price, near.price * nudge) if too_heavy else min(price, near.price / nudge)
        far = _pick(choices, price, 1)
        if (far.use > capacity) != too_heavy:
            return _close(choices, capacity, 1, near, far)
        near, overshoot = far, 4 * overshoot


@tight_step
def _best_option(
    value: Floats, usage: Floats, first: int, end: int, weight: float, price: float
) -> tuple[int, float]:
    """The option of greatest weight·value - price·usage, and its lead over the next."""
    best = second = simd.filled(-math.inf)
    block = simd.filled(0.0)
    for k in range(first, end, simd.DOUBLES):
        left = end - k
        if left >= simd.DOUBLES:
            score = simd.load(value, k) * weight - simd.load(usage, k) * price
        else:
            score = simd.load_first(value, k, left) * weight
            score = score - simd.load_first(usage, k, left) * price
            score = simd.fill_from(score, left, -math.inf)
        block = simd.where_greater(score, best, float(k), block)
        second = simd.larger(simd.smaller(score, best), second)
        best = simd.larger(score, best)
    top = simd.largest(best)
    winner = simd.lowest_bit(simd.at_least(best, top) | 1 << (simd.DOUBLES - 1))
    runner_up = simd.largest(simd.larger(simd.fill_at(best, winner, -math.inf), second))
    return min(int(simd.lane(block, winner)) + winner, end - 1), top - runner_up


@tight_kernel
def _choose(
    value: Floats,
    usage: Floats,
    start: Ints,
    sign: float,
    direction: float,
    price: float,
    stride: int,
    options: Ints,
    table: Floats,
) -> float:
    weight, charge = (0.0, direction) if price == math.inf else (sign, price * direction)
    use = error = 0.0
    for k in range(len(options)):
        first, end = start[k * stride], start[k * stride + 1]
        best, lead = _best_option(value, usage, first, end, weight, charge)
        options[k], table[LEAD, k] = best, lead if weight else 0.0
        table[VALUE, k], table[USAGE, k] = value[best], usage[best]
        use, error = add_exactly(use, error, usage[best])
    return direction * (use + error)


@tight_kernel
def _close_bracket(
    value: Floats,
    usage: Floats,
    start: Ints,
    sign: float,
    direction: float,
    stride: int,
    room: float,
    low_price: float,
    heavy: Ints,
    heavy_table: Floats,
    high_price: float,
    light: Ints,
    table: Floats,
    scratch: Ints,
) -> float:
    """Move `light` up to the capacity, and return the price at which it is best.

    A group that was decided from the start keeps a lead: leads are concave in the price, so the
    line between its two is a lower bound.
    """
    undecided, trial = scratch[0], scratch[1]
    count = 0
    for k in range(len(light)):
        undecided[count] = k
        count += heavy[k] != light[k]
        if heavy[k] != light[k] or high_price == math.inf:
            table[LEAD, k] = heavy_table[LEAD, k] = 0.0
    price = lowest = low_price
    span = high_price - low_price
    for _ in range(MOST_PASSES):
        gain = extra = 0.0
        for k in undecided[:count]:
            gain += value[heavy[k]] - value[light[k]]
            extra += usage[heavy[k]] - usage[light[k]]
        if direction * extra <= 0.0:
            break
        # The mean slope of the undecided groups splits them, unless all have that slope.
        price = min(max(sign * gain / (direction * extra), low_price), min(high_price, 1e200))
        if price in (low_price, high_price):
            break
        extra = 0.0
        for k in undecided[:count]:
            first, end = start[k * stride], start[k * stride + 1]
            trial[k], _ = _best_option(value, usage, first, end, sign, price * direction)
            extra += direction * (usage[trial[k]] - usage[light[k]])
        if extra <= room:
            room, high_price, moved = room - extra, price, light
        else:
            low_price, moved = price, heavy
        before, count = count, 0
        for k in undecided[:before]:
            moved[k] = trial[k]
            undecided[count] = k
            count += heavy[k] != light[k]
    for k in undecided[:count]:
        extra = direction * (usage[heavy[k]] - usage[light[k]])
        if extra <= room:
            room, light[k] = room - extra, heavy[k]
    share = (price - lowest) / span
    for k in range(len(light)):
        lead = share * table[LEAD, k] + (1 - share) * heavy_table[LEAD, k]
        table[LEAD, k] = lead if lead > 0.0 else 0.0
    return price


@tight_kernel
def _margins(
    value: Floats,
    usage: Floats,
    start: Ints,
    sign: float,
    direction: float,
    price: float,
    base: Ints,
    table: Floats,
) -> tuple[float, float, float, float, float]:
    """Value, use, Σ|value| and Σ|usage| of `base`, and by how much rounding left it behind.

    The leads in `table` become margins. A group is read again only if its lead is not known.
    """
    charge = price * direction
    total = total_error = use = use_error = magnitude = weight = excess = 0.0
    ties_up = ties_down = 0
    for group in range(len(base)):
        own_value, own_usage, loss = table[VALUE, group], table[USAGE, group], table[LEAD, group]
        taken, first, end = base[group], start[group], start[group + 1]
        if loss == 0.0:
            own_value, own_usage = value[taken], usage[taken]
            best, loss = _best_option(value, usage, first, end, sign, charge)
            if best != taken:
                loss = sign * (own_value - value[best]) - charge * (own_usage - usage[best])
                loss = min(loss, 0.0)
        total, total_error = add_exactly(total, total_error, own_value)
        use, use_error = add_exactly(use, use_error, own_usage)
        magnitude += abs(own_value)
        weight += abs(own_usage)
        dust = 8 * EPSILON * (abs(own_value) + abs(own_usage * charge))
        if loss <= dust:
            excess += max(-loss, 0.0)
            loss, extra = math.inf, 0.0
            for k in range(first, end):
                this = charge * (usage[k] - own_usage) - sign * (value[k] - own_value)
                if usage[k] != own_usage and this < loss:
                    loss, extra = this, usage[k] - own_usage
            if loss <= dust:
                # Alternate ties upwards and downwards, so that a few of them can fill any gap.
                ties_up += extra > 0.0
                ties_down += extra < 0.0
                loss = TIE_RANK * (ties_up if extra > 0.0 else ties_down)
        table[LEAD, group] = loss
    return sign * (total + total_error), direction * (use + use_error), magnitude, weight, excess
