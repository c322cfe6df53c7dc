"""The price of the resource in the continuous problem, found without sorting.

At a price p each group takes its best option by value - p·usage, and total use falls as p rises.
Two prices bracket the capacity; a group that takes the same option at both is decided, so each
pass reads fewer groups. A sample of the groups supplies the first bracket.
"""

import math
from typing import NamedTuple

import numpy as np

from allokit import lanes
from allokit.discrete.survey import add_exactly
from allokit.inputs import EPSILON, Floats, Ints
from allokit.jit import tight_kernel, tight_step

SAMPLE_SIZE = 160
LEAST_STRIDE = 4
MOST_PASSES = 300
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
        price, base = _price_from_sample(choices, capacity, stride)
    else:
        price, base = _price(choices, capacity, 1)
    if price == math.inf:
        return None
    margin = np.empty(groups)
    value, use, magnitude, weight, excess = _margins(*choices, price, base, margin)
    room = capacity - use
    error = excess + 8 * EPSILON * (magnitude + price * (weight + abs(room))) if price else 0.0
    return Relaxation(price, base, value, use, room, margin, magnitude, error)


class _Pick(NamedTuple):
    price: float
    options: Ints
    use: float


def _pick(choices: Choices, price: float, stride: int) -> _Pick:
    options = np.empty((len(choices.start) - 2) // stride + 1, np.int64)
    return _Pick(price, options, _choose(*choices, price, stride, options))


def _price(choices: Choices, capacity: float, stride: int) -> tuple[float, Ints]:
    """The price, and an allocation that fits, for every `stride`-th group."""
    heavy = _pick(choices, 0.0, stride)
    if heavy.use <= capacity:
        return 0.0, heavy.options
    light = _pick(choices, math.inf, stride)
    if light.use > capacity:
        return math.inf, light.options
    return _close(choices, capacity, stride, heavy, light)


def _close(
    choices: Choices, capacity: float, stride: int, heavy: _Pick, light: _Pick
) -> tuple[float, Ints]:
    room, undecided = capacity - light.use, np.empty((2, len(light.options)), np.int64)
    price = _close_bracket(
        *choices, stride, room, heavy.price, light.price, heavy.options, light.options, undecided
    )
    return price, light.options


def _price_from_sample(choices: Choices, capacity: float, stride: int) -> tuple[float, Ints]:
    groups = len(choices.start) - 1
    share = ((groups - 1) // stride + 1) / groups
    near = _pick(choices, _price(choices, capacity * share, stride)[0], 1)
    overshoot = 1.5
    while True:
        too_heavy = near.use > capacity
        end = math.inf if too_heavy else 0.0
        if near.price == end:
            return end, near.options
        # Ask the sample what price would remove somewhat more than the miss.
        target = _pick(choices, near.price, stride).use + overshoot * share * (capacity - near.use)
        price = _price(choices, target, stride)[0]
        nudge = 1 + 1e-3 * overshoot
        price = max(price, near.price * nudge) if too_heavy else min(price, near.price / nudge)
        far = _pick(choices, end if overshoot > 100 or price == near.price else price, 1)
        if (far.use > capacity) != too_heavy:
            return _close(choices, capacity, 1, *((near, far) if too_heavy else (far, near)))
        near, overshoot = far, 4 * overshoot


@tight_step
def _best_option(
    value: Floats, usage: Floats, first: int, end: int, weight: float, price: float
) -> int:
    best, block = lanes.filled(-math.inf), lanes.filled(0.0)
    k = first
    while k + lanes.DOUBLES < end:
        score = lanes.load(value, k) * weight - lanes.load(usage, k) * price
        block = lanes.where_greater(score, best, float(k), block)
        best = lanes.larger(score, best)
        k += lanes.DOUBLES
    left = end - k
    score = lanes.load_first(value, k, left) * weight - lanes.load_first(usage, k, left) * price
    score = lanes.fill_from(score, left, -math.inf)
    block = lanes.where_greater(score, best, float(k), block)
    best = lanes.larger(score, best)
    winner = lanes.lowest_bit(lanes.at_least(best, lanes.largest(best)) | 1 << (lanes.DOUBLES - 1))
    return min(int(lanes.lane(block, winner)) + winner, end - 1)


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
) -> float:
    weight, charge = (0.0, direction) if price == math.inf else (sign, price * direction)
    use = error = 0.0
    for k in range(len(options)):
        group = k * stride
        options[k] = _best_option(value, usage, start[group], start[group + 1], weight, charge)
    for k in range(len(options)):
        use, error = add_exactly(use, error, usage[options[k]])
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
    high_price: float,
    heavy: Ints,
    light: Ints,
    scratch: Ints,
) -> float:
    """Move `light` up to the capacity, and return the price at which it is best."""
    undecided, trial = scratch[0], scratch[1]
    count = 0
    for k in range(len(light)):
        undecided[count] = k
        count += heavy[k] != light[k]
    price = low_price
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
            trial[k] = _best_option(value, usage, first, end, sign, price * direction)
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
    return price


@tight_step
def _best_other_score(
    value: Floats, usage: Floats, first: int, end: int, taken: int, sign: float, price: float
) -> float:
    best = lanes.filled(-math.inf)
    k = first
    while k + lanes.DOUBLES < end:
        score = lanes.load(value, k) * sign - lanes.load(usage, k) * price
        best = lanes.larger(lanes.fill_at(score, taken - k, -math.inf), best)
        k += lanes.DOUBLES
    left = end - k
    score = lanes.load_first(value, k, left) * sign - lanes.load_first(usage, k, left) * price
    score = lanes.fill_at(lanes.fill_from(score, left, -math.inf), taken - k, -math.inf)
    return lanes.largest(lanes.larger(score, best))


@tight_kernel
def _margins(
    value: Floats,
    usage: Floats,
    start: Ints,
    sign: float,
    direction: float,
    price: float,
    base: Ints,
    margin: Floats,
) -> tuple[float, float, float, float, float]:
    """Value, use, Σ|value| and Σ|usage| of `base`, and by how much rounding left it behind."""
    charge = price * direction
    total = total_error = use = use_error = magnitude = weight = excess = 0.0
    ties_up = ties_down = 0
    for group in range(len(base)):
        taken, first, end = base[group], start[group], start[group + 1]
        own_value, own_usage = value[taken], usage[taken]
        total, total_error = add_exactly(total, total_error, own_value)
        use, use_error = add_exactly(use, use_error, own_usage)
        magnitude += abs(own_value)
        weight += abs(own_usage)
        other = _best_other_score(value, usage, first, end, taken, sign, charge)
        loss = own_value * sign - own_usage * charge - other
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
        margin[group] = loss
    return sign * (total + total_error), direction * (use + use_error), magnitude, weight, excess
