"""The core: the changes to the base allocation that could be part of a better one.

A change's loss is what it gives up at the price: price·extra - gain. Any allocation is worth the
relaxation's bound less its losses and less the price of the room it leaves, so a change whose
loss passes the gap is out.
"""

import math
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import EPSILON, Floats, Ints
from allokit._numba.jit import tight_kernel
from allokit.discrete.mckp.price import TIE_RANK, Choices, Relaxation

EXTRA, GAIN = range(2)
# What the stages from one on can still do: the least loss of a change, the most gain for a unit
# of room, the least cost of freeing a unit, and the most that can be freed.
LEAST_LOSS, UP_SLOPE, DOWN_SLOPE, RELIEF = range(4)
# A steeper slope would prune little more, and would magnify rounding errors.
STEEPEST = 4.0
# No tied group's margin is greater.
TIE_SPAN = 2**40 * TIE_RANK

# Which changes to gather: without the dominated, with them, or also those of no extra use.
UNDOMINATED, DOMINATED_TOO, EVERY = range(3)


class Core(NamedTuple):
    """Stage s offers changes `start[s]` to `start[s + 1]`, all of one group."""

    start: Ints
    change: Floats
    rest: Floats
    option: Ints

    @property
    def stages(self) -> int:
        return len(self.start) - 1

    def error(self, price: float) -> float:
        """What the changes add to the rounding of a bound: they may be far larger than the base."""
        extra, gain = np.abs(self.change).sum(axis=0).tolist()
        return 4 * EPSILON * (gain + price * extra) if price else 0.0


def gather(
    choices: Choices, relaxation: Relaxation, groups: Ints, most_loss: float, which: int
) -> Core:
    """The core of the given groups, in their order. Groups with no change left get no stage."""
    size = int((choices.start[groups + 1] - choices.start[groups]).sum())
    start, option = np.empty(len(groups) + 1, np.int64), np.empty(size, np.int64)
    change, rest = np.empty((size, 2)), np.empty((len(groups) + 1, 4))
    price, base = relaxation.price, relaxation.base
    stages = _gather(*choices, price, base, groups, most_loss, which, start, change, option)
    core = Core(start[: stages + 1], change[: start[stages]], rest, option[: start[stages]])
    _summarise_rest(core.start, change, price, rest)
    return core


def group_of(choices: Choices, options: Ints) -> Ints:
    return np.searchsorted(choices.start, options, side="right") - 1


def allocation(choices: Choices, relaxation: Relaxation, options: Ints) -> Ints:
    """The base allocation with these options taken instead, as flat indices."""
    taken = relaxation.base.copy()
    taken[group_of(choices, options)] = options
    return taken


@tight_kernel
def _gather(
    value: Floats,
    usage: Floats,
    group_start: Ints,
    sign: float,
    direction: float,
    price: float,
    base: Ints,
    groups: Ints,
    most_loss: float,
    which: int,
    start: Ints,
    change: Floats,
    option: Ints,
) -> int:
    stages = count = start[0] = 0
    for group in groups:
        taken = base[group]
        for k in range(group_start[group], group_start[group + 1]):
            extra, gain = direction * (usage[k] - usage[taken]), sign * (value[k] - value[taken])
            dust = 4 * EPSILON * abs(price * extra)
            if price * extra - gain - dust > most_loss or k == taken:
                continue
            if which != EVERY and gain <= 0.0 and (extra == 0.0 or (extra > 0.0 and not which)):
                continue
            change[count, EXTRA], change[count, GAIN], option[count] = extra, gain, k
            count += 1
        if count > start[stages]:
            stages += 1
            start[stages] = count
    return stages


@tight_kernel
def _summarise_rest(start: Ints, change: Floats, price: float, rest: Floats) -> None:
    least_loss, up_slope, down_slope, relief = math.inf, 0.0, STEEPEST * price, 0.0
    for stage in range(len(start) - 1, -1, -1):
        freed = 0.0
        for k in range(start[stage], start[min(stage + 1, len(start) - 1)]):
            extra, gain = change[k, EXTRA], change[k, GAIN]
            least_loss = min(least_loss, max(price * extra - gain, 0.0))
            if extra > 0.0:
                up_slope = max(up_slope, min(gain / extra, price))
            elif extra < 0.0:
                down_slope = min(down_slope, max(gain / extra, price))
                freed = max(freed, -extra)
        relief += freed
        rest[stage, LEAST_LOSS], rest[stage, RELIEF] = least_loss, relief
        rest[stage, UP_SLOPE], rest[stage, DOWN_SLOPE] = up_slope, down_slope
