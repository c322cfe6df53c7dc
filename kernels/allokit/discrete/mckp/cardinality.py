"""A bound from counting: only a whole number of items fits, or is enough to improve.

Where value follows usage closely, the continuous optimum gains nearly all its excess from a
fraction of one more item. A second multiplier, charged on the count, takes that away (Martello and
Toth 1997). Every allocation of interest meets the limit on the count, so any charge of at least 0
gives a true bound, and reduced costs of its own. The bound is convex in the charge, and its
tangents close in on the least.
"""

import math
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import EPSILON, Floats, Ints, read_only
from allokit._numba.jit import tight_kernel, vector_kernel
from allokit.discrete.mckp.part import Part
from allokit.discrete.mckp.relaxation import Choices, Relaxation, relax

MOST_TRIALS = 16
# The first charge lies this far above the fitted one, so as to pass the least bound.
OVERSHOOT = 1.02
# The search ends this near the least bound: as a share of the divisor, or else of the gap.
CLOSE_ENOUGH = 0.02


class _Tangent(NamedTuple):
    charge: float
    bound: float
    slope: float


def charge_for_items(part: Part, cutoff: float) -> Relaxation | None:
    """A tighter relaxation of the allocations worth `cutoff` in the part, if counting gives one."""
    choices, count, relaxed = part.choices, part.items, part.relaxation
    assert count is not None
    held = _continuous_count(choices, count, relaxed)[1]
    most = _most_count(Choices(count, choices.usage, choices.start), part.capacity)
    if held <= most + 1e-6 and cutoff > -1e300:
        count, held = read_only(-count), -held
        most = _most_count(Choices(count, read_only(-choices.value), choices.start), -cutoff)
    if held <= most + 1e-6:
        return None
    if most == -math.inf:
        return relaxed._replace(bonus=most)
    return _least_bound(part, count, most, held, cutoff)


def _most_count(counting: Choices, capacity: float) -> float:
    relaxed = relax(counting, capacity)
    return -math.inf if relaxed is None else math.floor(relaxed.value + relaxed.ceiling + 1e-7)


def _least_bound(
    part: Part, count: Floats, most: float, held: float, cutoff: float
) -> Relaxation | None:
    choices, best = part.choices, None
    left, right = _Tangent(0.0, part.relaxation.value + part.relaxation.ceiling, most - held), None
    least = left.bound
    charge, magnitude, items = _fit(choices.value, choices.usage, count)
    for _ in range(MOST_TRIALS):
        charged = Choices(read_only(choices.value - charge * count), choices.usage, choices.start)
        relaxed = relax(charged, part.capacity)
        if relaxed is None:
            break
        whole_count, held = _continuous_count(charged, count, relaxed)
        error = 8 * EPSILON * (magnitude + charge * (items + abs(most)))
        bound = relaxed.value + relaxed.ceiling + charge * most + error
        if bound < least:
            least, best = bound, (relaxed, charged.value, charge * (most - whole_count), error)
        tangent = _Tangent(charge, bound, most - held)
        left, right = (tangent, right) if tangent.slope < 0 else (left, tangent)
        if least < cutoff or tangent.slope == 0:
            break
        if right is None:
            charge *= 4
            continue
        rise = left.bound - right.bound + right.slope * (right.charge - left.charge)
        charge = left.charge + rise / (right.slope - left.slope)
        hope = least - left.bound - left.slope * (charge - left.charge)
        near = CLOSE_ENOUGH * (part.divisor or min(least - cutoff, magnitude / items))
        if hope <= near or not left.charge < charge < right.charge:
            break
    if best is None:
        return None
    relaxed, values, bonus, error = best
    value = choices.total(choices.value, relaxed.base)
    return relaxed._replace(value=value, error=relaxed.error + error, charged=values, bonus=bonus)


@vector_kernel
def _fit(value: Floats, usage: Floats, count: Floats) -> tuple[float, float, float]:
    """A first charge, by least squares on usage and count; then Σ|value| and Σ|count|."""
    uu = uc = cc = vu = vc = magnitude = items = 0.0
    for k in range(len(value)):
        v, u, c = value[k], usage[k], count[k]
        uu, uc, cc, vu, vc = uu + u * u, uc + u * c, cc + c * c, vu + v * u, vc + v * c
        magnitude, items = magnitude + abs(v), items + abs(c)
    charge, items = OVERSHOOT * (vc - vu * uc / uu) / (cc - uc * uc / uu), max(items, 1.0)
    mean = magnitude / items
    return charge if 1e-6 * mean < charge < 4 * mean else mean, magnitude, items


def _continuous_count(choices: Choices, count: Floats, relaxed: Relaxation) -> tuple[float, float]:
    terms = (relaxed.multiplier, relaxed.slack, relaxed.base, relaxed.margin)
    return _count_kernel(choices.value, choices.usage, choices.start, count, *terms)


@tight_kernel
def _count_kernel(
    value: Floats,
    usage: Floats,
    start: Ints | None,
    count: Floats,
    multiplier: float,
    slack: float,
    base: Ints,
    margin: Floats,
) -> tuple[float, float]:
    """The count of the base; and with the part of one more change that fills the slack."""
    total, least_cost, fraction = 0.0, np.inf, 0.0
    for group in range(len(base)):
        first, end, taken = group, group + 1, base[group]
        if start is not None:
            first, end = start[group], start[group + 1]
            total += count[first + taken]
        else:
            total += count[group] * taken
        for k in range(first, end if margin[group] < least_cost else first):
            if start is not None:
                old = first + taken
                extra, gain, more = (
                    usage[k] - usage[old],
                    value[k] - value[old],
                    count[k] - count[old],
                )
            else:
                way = 1.0 - 2 * taken
                extra, gain, more = way * usage[k], way * value[k], way * count[k]
            if extra > max(slack, 0.0) and multiplier * extra - gain < least_cost:
                least_cost, fraction = multiplier * extra - gain, slack / extra * more
    return total, total + fraction if multiplier else total
