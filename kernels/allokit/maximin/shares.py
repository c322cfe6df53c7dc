"""Max-min fairness in whole numbers, for groups that are disjoint or nested.

With unit coefficients such limits form a polymatroid, on which the greedy rule is exact
(Federgruen and Groenevelt 1986): the next unit goes to the worst-off variable, and among equals to
the one that it lifts highest. Under one limit, that takes every unit below some level, which a
root finds in a time that does not grow with the number of units. Groups are solved from the inside
out, and each one's answer caps its members in the groups around it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, InputError, Ints, read_only
from allokit._common.roots import above
from allokit._common.selection import select
from allokit._numba.jit import tight_kernel, tight_step
from allokit.forms import value
from allokit.maximin.curves import Curves, fractional_need, whole_need
from allokit.maximin.groups import Groups, member_at
from allokit.maximin.level import Row, Work, highest_level, new_work, whole_row
from allokit.maximin.problem import Problem, Solution
from allokit.maximin.weighted import share_by_weight

_INSTEAD = "Drop lexicographic for the exact worst-off value, or drop integer"


def solve_shares(problem: Problem) -> Solution:
    if not problem.whole_mask().all():
        raise InputError(f"lexicographic needs all variables to be integer, or none. {_INSTEAD}")
    groups, sizes = problem.groups, np.diff(problem.groups.starts)
    limited = np.flatnonzero((problem.allowed < math.inf) & (sizes > 0))
    order = limited[np.argsort(sizes[limited], kind="stable")]
    unit, uneven = _common_coefficients(groups)
    _require_nested(problem, order, uneven)

    x, work = np.full(problem.size, problem.curves.caps), new_work()
    curves = problem.curves._replace(caps=read_only(x))
    with np.errstate(invalid="ignore"):
        units = problem.allowed // unit
    counted = groups._replace(weights=groups.weights[:0])
    room, gains, tied = (
        np.empty(problem.size),
        np.empty(problem.size),
        np.empty(problem.size, np.int64),
    )
    _share_all(curves, counted, units, order[~uneven[order]], x, room, gains, tied, work)
    for group in order[uneven[order]]:
        places = slice(*groups.starts[group : group + 2])
        members, limit = groups.members[places].astype(np.int64), problem.allowed[group]
        x[members] = share_by_weight(curves, members, groups.weights[places], limit, work)

    used = groups.use(x)
    could_rise = (x + 1 <= problem.upper)[groups.members]
    steps = groups.weights if groups.weights.size else 1.0
    left = problem.allowed - np.where(used < math.inf, used, 0.0)
    blocked = groups.count_in(could_rise & (steps > groups.spread(left)))
    stats = {"evaluations": int(work["evaluations"]), "roots": int(work["roots"])}
    return Solution(x, used, float(problem.values(x).min()), np.flatnonzero(blocked), stats)


def _common_coefficients(groups: Groups) -> tuple[Floats, NDArray[np.bool_]]:
    """Each group's first coefficient, and whether any of its others differs."""
    if not groups.weights.size:
        return np.ones(groups.rows), np.zeros(groups.rows, np.bool_)
    first = groups.weights[groups.starts[:-1].clip(max=groups.weights.size - 1)]
    return first, groups.count_in(groups.weights != groups.spread(first)) > 0


def _require_nested(problem: Problem, order: Ints, uneven: NDArray[np.bool_]) -> None:
    """A group with uneven coefficients may hold only groups of one variable, and lie in none."""
    one, other = _find_clash(problem.groups, order, uneven, np.full(problem.size, -1))
    if one >= 0:
        how = "overlap" + " and have unequal coefficients" * bool(uneven[one] or uneven[other])
        raise InputError(
            f"lexicographic cannot be combined with integer variables here: groups "
            f"{min(one, other)} and {max(one, other)} {how}. Choosing which of the tied variables "
            f"to raise is then NP-hard in general, and a greedy choice is not optimal. {_INSTEAD}"
        )


@tight_kernel
def _find_clash(
    groups: Groups, order: Ints, uneven: NDArray[np.bool_], within: Ints
) -> tuple[int, int]:
    """From the largest group down, all members must lie `within` the same one of those before."""
    for rank in range(order.size - 1, -1, -1):
        group = order[rank]
        first, end = groups.starts[group], groups.starts[group + 1]
        outer = within[groups.members[first]]
        for place in range(first, end):
            own = within[groups.members[place]]
            if own != outer:  # The later of the two is the one that holds only a part.
                return group, order[own if outer < 0 or 0 <= own < outer else outer]
            within[groups.members[place]] = rank
        if outer >= 0 and end - first > 1 and (uneven[group] or uneven[order[outer]]):
            return group, order[outer]
    return -1, -1


@tight_kernel
def _share_all(
    curves: Curves,
    groups: Groups,
    units: Floats,
    order: Ints,
    x: Floats,
    room: Floats,
    gains: Floats,
    tied: Ints,
    work: Work,
) -> None:
    """Lower the caps, which `x` and `curves` share, to each group's fair shares in turn."""
    for group in order:
        row = whole_row(groups, group, units[group])
        level, _ = highest_level(curves, row, -math.inf, math.inf, math.nan, work)
        if level == math.inf:
            continue
        count, left = _lift_to(curves, row, level, x, room, tied)
        work.evaluations += row.end - row.first
        while 0 < count <= left:  # Only where floats cannot tell f(x) from f(x + 1).
            count, left = _deal_evenly(x, room, tied, count, left)
        for place in range(count):
            gains[tied[place]] = -value(curves.form, tied[place], x[tied[place]] + 1.0)
        lucky = int(min(left, count))
        select(gains, tied, count - count, count, lucky)
        for place in range(lucky):
            x[tied[place]] += 1.0


@tight_step
def _lift_to(
    curves: Curves, row: Row, level: float, x: Floats, room: Floats, tied: Ints
) -> tuple[int, float]:
    """Give each member what the level needs. Returns how many are right on it, and what is left."""
    count, left, higher = 0, row.limit, above(level)
    for place in range(row.first, row.end):
        k = member_at(row.groups, place)
        need, _, reached = whole_need(curves, k, level, fractional_need(curves, k, level))
        if reached == level:
            room[k] = whole_need(curves, k, higher, need + 1.0)[0] - need
            tied[count] = k
            count += room[k] > 0.0
        x[k] = need
        left -= need
    return count, left


@tight_step
def _deal_evenly(x: Floats, room: Floats, tied: Ints, count: int, left: float) -> tuple[int, float]:
    each, kept = left // count, 0
    for place in range(count):
        k = tied[place]
        dealt = min(each, room[k])
        x[k], room[k], left = x[k] + dealt, room[k] - dealt, left - dealt
        tied[kept] = k
        kept += room[k] > 0.0
    return kept, left
