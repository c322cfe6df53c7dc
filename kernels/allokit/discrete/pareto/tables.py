"""A problem in standard form: maximise, with uses that start at 0 and only upper limits."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import EPSILON, Floats, Ints
from allokit.discrete.model.problem import Problem

# The columns of an option or an entry. SIZE is Σ|value|, the scale of the value's rounding error.
VALUE, SIZE, STATE = 0, 1, 2


class Tables(NamedTuple):
    """The options, each group's use counted from its least. A minimum is a limit on minus the use.

    Attributes:
        rows: (options, STATE + constraints).
        room: Each constraint's limit, less the least possible use.
        resource: The resource that each constraint limits.
        blur: Uses of a constraint that differ by no more than this differ by rounding alone.
        rounding: The same for values, as a share of their SIZE.
    """

    rows: Floats
    start: Ints
    room: Floats
    resource: Ints
    blur: Floats
    rounding: float

    def uses(self) -> NDArray[np.bool_]:
        """(groups, constraints): whether the group's choice can matter to the constraint."""
        usage = self.rows[:, STATE:]
        spread = _by_group(np.maximum, usage, self.start) - _by_group(np.minimum, usage, self.start)
        return (spread > 0) & ((spread.sum(axis=0) > self.room) | (self.room == math.inf))


def _by_group(pick: np.ufunc, table: Floats, start: Ints) -> Floats:
    """As `pick.reduceat`, which is several times slower on a wide table of small groups."""
    sizes = np.diff(start)
    if table.shape[1] < sizes.max(initial=0):
        return pick.reduceat(table, start[:-1])
    picked = table[start[:-1]]
    for place in range(1, sizes.max(initial=0)):
        pick(picked, table[start[:-1] + np.minimum(place, sizes - 1)], out=picked)
    return picked


def as_tables(problem: Problem) -> Tables | None:
    """None if some limit cannot be met even alone. The problem must have a group."""
    upper, lower = np.flatnonzero(problem.high < math.inf), np.flatnonzero(problem.low > -math.inf)
    resource = np.concatenate((upper, lower))
    rows = np.empty((len(problem.value), STATE + len(resource)))
    rows[:, VALUE], rows[:, SIZE] = problem.sign * problem.value, np.abs(problem.value)
    usage = rows[:, STATE:]
    usage[:] = problem.usage[:, resource]
    usage[:, len(upper) :] *= -1.0
    limit = np.concatenate((problem.high[upper], -problem.low[lower]))
    typed = np.concatenate((problem.capacity[upper], -problem.minimum[lower]))
    whole = np.array(problem.whole_usage)[resource]

    least = _by_group(np.minimum, usage, problem.start)
    room = limit - np.ascontiguousarray(least.T).sum(axis=1)
    # Counting down from the most use would lose the digits that decide a fractional minimum.
    # Such a constraint takes part in dominance only; unlimited room marks it.
    inexact = len(upper) + np.flatnonzero(~whole[len(upper) :])
    least[:, inexact], room[inexact] = 0.0, math.inf
    if (room < 0).any() or (limit == -math.inf).any():
        return None
    usage -= np.repeat(least, np.diff(problem.start), axis=0)
    blur = np.where(whole, 0.0, (limit - typed) * (2 * EPSILON / problem.rounding))
    rounding = 0.0 if problem.whole_values else problem.rounding
    return Tables(rows, np.array(problem.start), room, resource, blur, rounding)


def option_ratios(usage: Floats, room: Floats) -> Floats:
    """The largest share of a limit that each option takes."""
    with np.errstate(all="ignore"):
        # Single precision lets ratios that are equal as typed tie, in whatever unit.
        return np.fmax.reduce(usage / room, axis=1, initial=0.0).astype(np.float32).astype(float)


def peak_ratios(tables: Tables) -> Floats:
    """Dharmadhikari's max_i g_ij(1)/b_i, where x = 1 is the second lightest option of a group."""
    ratio, sizes = option_ratios(tables.rows[:, STATE:], tables.room), np.diff(tables.start)
    rising = np.lexsort((ratio, np.repeat(np.arange(len(sizes)), sizes)))
    return ratio[rising[tables.start[:-1] + (sizes > 1)]]
