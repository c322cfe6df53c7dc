"""The core: the changes to the base allocation that could be part of a better one.

A change's reduced cost is what it gives up at the multiplier λ: λ·extra - gain. Any allocation is
worth the relaxation's bound, less the reduced costs of its changes, less λ times the slack that it
leaves. So a change whose reduced cost passes the gap is out, and the cheapest matter most (Balas
and Zemel 1980; Pisinger 1995).
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from allokit._common import heap
from allokit._common.inputs import EPSILON, Floats, Ints
from allokit._numba.jit import tight_kernel, tight_step
from allokit.discrete.mckp.groups import TIE_RANK
from allokit.discrete.mckp.relaxation import Choices, Relaxation

Records: TypeAlias = NDArray[Any]


def record_dtype(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


# `charged` is the gain that bounds count; see `Relaxation`.
CHANGE = record_dtype(extra=float, gain=float, charged=float, group=np.int32, option=np.int32)
# A stage's first change, and what the stages from it on can still do: the least reduced cost, the
# most gain for a unit of slack, the least cost of freeing a unit, and the most that can be freed.
STAGE = record_dtype(first=np.int64, least_cost=float, up=float, down=float, relief=float)
# A steeper slope would prune little more, and would magnify rounding errors.
STEEPEST = 4.0
# No tied group's margin is greater.
TIE_SPAN = 2**60 * TIE_RANK

# Which changes to gather: without the dominated, with them, or also those of no extra use.
UNDOMINATED, DOMINATED_TOO, EVERY = range(3)


class Core(NamedTuple):
    """Each stage offers the changes of one group; a last, empty one closes the table.

    `error` is what the changes, which may be far larger than the base, add to a bound's rounding.
    """

    changes: Records
    stages: Records
    error: float

    def allocation(self, base: Ints, taken: Ints) -> Ints:
        """The base with these changes made."""
        x, changes = base.copy(), self.changes[taken]
        x[changes["group"]] = changes["option"]
        return x


def gather(choices: Choices, relaxed: Relaxation, groups: Ints, gap: float, which: int) -> Core:
    """The core of the given groups, in their order. Groups with no change left get no stage."""
    changes, stages = np.empty(choices.options_in(groups), CHANGE), np.empty(len(groups) + 1, STAGE)
    charged = choices.value if relaxed.charged is None else relaxed.charged
    terms = (relaxed.multiplier, relaxed.base, groups, gap, which)
    count, size, error = _gather_kernel(*choices, charged, *terms, changes, stages)
    return Core(changes[:size], stages[: count + 1], error)


def cheapest(keys: Floats, limit: float, most: int) -> tuple[Ints, float]:
    """Up to `most` groups whose key is below the limit, least first; and a floor on the others."""
    size = min(most, len(keys) + 1)
    groups = np.empty(size, np.int64)
    count, outside = _select_kernel(keys, limit, np.empty(size), groups)
    return groups[:count], outside


@tight_step
def select(keys: Floats, limit: float, held: Floats, groups: Ints) -> tuple[int, float]:
    """`cheapest`, by a heap of the dearest that are held."""
    size = len(groups)
    for place in range(size):
        held[place], groups[place] = -limit, -1
    worst = limit
    for group in range(len(keys)):
        if keys[group] < worst:
            heap.replace(held, groups, size, -keys[group], group)
            worst = -held[0]
    count = size
    for last in range(size - 1, -1, -1):
        group = groups[0]
        heap.replace(held, groups, last, held[last], groups[last])
        groups[last] = group
        count -= group < 0
    return count, worst if count == size else math.inf


@tight_step
def fill_core(
    value: Floats,
    usage: Floats,
    start: Ints | None,
    sign: float,
    direction: float,
    charged: Floats,
    multiplier: float,
    base: Ints,
    groups: Ints,
    gap: float,
    which: int,
    changes: Records,
    stages: Records,
) -> tuple[int, int, float]:
    """Returns the numbers of stages and of changes, and the core's error."""
    count = size = stages[0].first = 0
    magnitude = 0.0
    for group in groups:
        first, end, taken = group, group + 1, base[group]
        if start is not None:
            first, end = start[group], start[group + 1]
        for k in range(first, end):
            if start is not None:
                option, old = k - first, first + taken
                extra, gain = direction * (usage[k] - usage[old]), sign * (value[k] - value[old])
                net = sign * (charged[k] - charged[old])
            else:
                option, way = 1 - taken, 1.0 - 2 * taken
                extra, gain, net = way * usage[k], way * sign * value[k], way * sign * charged[k]
            charge = multiplier * extra
            useless = gain <= 0.0 and (extra == 0.0 or (extra > 0.0 and which == UNDOMINATED))
            dear = charge - net - 4 * EPSILON * abs(charge) > gap
            if not (dear or option == taken or (useless and which != EVERY)):
                change = changes[size]
                change.extra, change.gain, change.charged = extra, gain, net
                change.group, change.option = group, option
                size, magnitude = size + 1, magnitude + abs(net) + abs(charge)
        count += size > stages[count].first
        stages[count].first = size
    return count, size, 4 * EPSILON * magnitude if multiplier else 0.0


@tight_step
def summarise(changes: Records, stages: Records, multiplier: float, slopes: bool | None) -> None:
    """What the stages from each one on can still do. Without `slopes`, only their least cost."""
    least_cost, up, down, relief = math.inf, 0.0, STEEPEST * multiplier, 0.0
    end = stages[len(stages) - 1].first
    for place in range(len(stages) - 1, -1, -1):
        stage, freed = stages[place], 0.0
        for k in range(stage.first, end):
            extra, gain = changes[k].extra, changes[k].charged
            cost = multiplier * extra - gain
            if cost < least_cost:
                least_cost = cost if cost > 0.0 else 0.0
            if slopes is not None:
                if extra > 0.0:
                    up = max(up, min(gain / extra, multiplier))
                elif extra < 0.0:
                    down, freed = min(down, max(gain / extra, multiplier)), max(freed, -extra)
        relief, end = relief + freed, stage.first
        stage.least_cost, stage.up, stage.down, stage.relief = least_cost, up, down, relief


_select_kernel, _gather_kernel = tight_kernel(select), tight_kernel(fill_core)
summarise_kernel = tight_kernel(summarise)
