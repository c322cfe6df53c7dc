"""Max-min fairness by progressive filling, for continuous variables.

All variables rise together. When a group fills, its members freeze, and the rest go on.
Freezing a variable can only raise the level at which another group fills, so an outdated level
is still a lower bound. Groups wait in a heap by that bound and are solved again only on coming
to the top, which needs no index from variables to groups.

Where a function is nearly flat, the step from one float to the next is worth a lot of resource.
So a level comes with a `share` of the way to the next float, and full groups really are full.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from allokit._common.inputs import EPSILON, Floats, Ints, read_only
from allokit._common.summation import add_exactly
from allokit._numba.jit import tight_kernel, tight_step
from allokit.forms import ExponentialForm, LinearForm, PowerForm
from allokit.maximin.bracket import above
from allokit.maximin.curves import Curves, PackedLines, fractional_need
from allokit.maximin.groups import PREFETCH_DISTANCE, Groups, member_at, weight_at
from allokit.maximin.heap import Entry, entry_at, insert, precedes, remove_top
from allokit.maximin.level import EVALUATIONS, FULL_WITHIN, ROOTS, Row, highest_level
from allokit.maximin.machine import prefetch
from allokit.maximin.problem import Problem, Solution

# While a variable rises its record is (slope, offset), or ones if not linear; then (FROZEN, x).
FROZEN = -1.0
# Less than this share of a limit is not worth a further pass to hand out.
NEGLIGIBLE = 256 * EPSILON
_MEMBERS_PER_CACHE_LINE = 16


class Filling(NamedTuple):
    """`scratch` holds the rising members of the group being visited."""

    groups: Groups
    limits: Floats
    records: Floats
    heap: Floats
    rising_when_solved: Ints
    filled_at: Floats
    scratch: Groups


def solve_lexicographic(problem: Problem) -> Solution:
    groups, curves = problem.groups, problem.curves
    if _levels_off(curves.form):
        curves = curves._replace(caps=read_only(problem.reach()))
    records = np.empty((problem.size, 2))
    if isinstance(curves.form, LinearForm):
        records[:, 0], records[:, 1] = curves.form.slope, curves.form.offset
        curves = curves._replace(form=PackedLines(records))
    else:
        records.fill(1.0)
    longest = int(np.diff(groups.starts).max(initial=0))
    scratch = Groups(
        groups.starts, np.empty(longest, np.uint32), np.empty(min(longest, groups.weights.size))
    )
    filling = Filling(
        groups,
        problem.allowed,
        records,
        heap=np.empty((groups.rows, len(Entry._fields))),
        rising_when_solved=np.full(groups.rows, -1),
        filled_at=np.full(groups.rows, math.inf),
        scratch=scratch,
    )
    work = np.zeros(2, np.int64)
    visits = _fill(curves, filling, work)
    x = np.where(records[:, 0] == FROZEN, records[:, 1], curves.caps)
    stats = {"evaluations": int(work[EVALUATIONS]), "roots": int(work[ROOTS]), "visits": visits}
    level = float(filling.filled_at.min(initial=math.inf))
    return Solution(x, groups.use(x), level, np.flatnonzero(filling.filled_at < math.inf), stats)


def _levels_off(form: Any) -> bool:
    """Whether the last float below a function's supremum leaves a step of infinite resource."""
    if isinstance(form, PowerForm):
        return bool(form.exponent.min() < 0)
    return isinstance(form, ExponentialForm) and bool(form.rate.min() < 0)


@tight_kernel
def _fill(curves: Curves, filling: Filling, work: Ints) -> int:
    """Freeze every variable that a group holds back; return how often a group was looked at."""
    heap, count = filling.heap, filling.limits.size
    waiting = visits = 0
    while visits < count or waiting:
        opening = visits < count  # Every group is solved once, in order, before any fills.
        if opening:
            level, share, group = -math.inf, 0.0, visits
            _prefetch_records(filling, min(group + 1, count - 1))
        else:
            waiting -= 1
            level, share, group = remove_top(heap, waiting)
            _prefetch_next_visits(filling, waiting)
        visits += 1
        row = _rising_members(filling, group)
        if row.end == 0:
            continue
        if row.end != filling.rising_when_solved[group]:
            filling.rising_when_solved[group] = row.end
            guess = math.nan if opening else level
            level, left = highest_level(curves, row, level, math.inf, guess, work)
            share = _share_of_next_step(curves, row, level, left, work)
        if level == math.inf:
            continue
        entry = Entry(level, share, group)
        if opening or (waiting and precedes(entry_at(heap, 0), entry)):
            insert(heap, waiting, entry)
            waiting += 1
        else:
            filling.filled_at[group] = level
            _freeze(curves, filling.records, row, level, share)
            work[EVALUATIONS] += row.end
    return visits


@tight_step
def _rising_members(filling: Filling, group: int) -> Row:
    """The group's members that still rise, and what the frozen ones use."""
    groups, records, scratch = filling.groups, filling.records, filling.scratch
    end = groups.starts[group + 1]
    rising, spent, lost = 0, 0.0, 0.0
    for place in range(groups.starts[group], end):
        prefetch(records, groups.members[min(place + PREFETCH_DISTANCE, end - 1)])
        k, weight = groups.members[place], weight_at(groups, place)
        # Which members are frozen is unpredictable, so this loop does not branch on it.
        frozen, x = records[k, 0] == FROZEN, records[k, 1]
        spent, lost = add_exactly(spent, lost, weight * x * frozen)
        scratch.members[rising] = k
        if scratch.weights.size:
            scratch.weights[rising] = weight
        rising += not frozen
    return Row(scratch, 0, rising, filling.limits[group], spent, lost)


@tight_step
def _share_of_next_step(curves: Curves, row: Row, level: float, left: float, work: Ints) -> float:
    if left <= NEGLIGIBLE * row.limit or level == math.inf:
        return 0.0
    work[EVALUATIONS] += 2 * row.end
    step = lost = 0.0
    for place in range(row.end):
        k = member_at(row.groups, place)
        more = fractional_need(curves, k, above(level)) - fractional_need(curves, k, level)
        step, lost = add_exactly(step, lost, weight_at(row.groups, place) * more)
    return min((left - FULL_WITHIN * row.limit) / (step + lost), 1.0) if step < math.inf else 0.0


@tight_step
def _freeze(curves: Curves, records: Floats, row: Row, level: float, share: float) -> None:
    for place in range(row.end):
        k = member_at(row.groups, place)
        x = fractional_need(curves, k, level)
        if share > 0.0:
            most = fractional_need(curves, k, above(level))
            x = min(x + share * (most - x), most)
        records[k, 0], records[k, 1] = FROZEN, x


@tight_step
def _prefetch_records(filling: Filling, group: int) -> None:
    first, end = filling.groups.starts[group], filling.groups.starts[group + 1]
    for place in range(first, min(end, first + PREFETCH_DISTANCE)):
        prefetch(filling.records, filling.groups.members[place])


@tight_step
def _prefetch_next_visits(filling: Filling, waiting: int) -> None:
    """A visit follows group -> members -> records. Load each link one level of the heap ahead."""
    for entry in range(min(waiting, 7)):
        group = entry_at(filling.heap, entry).group
        if entry == 0:
            _prefetch_records(filling, group)
        elif entry < 3:
            for ahead in range(0, PREFETCH_DISTANCE, _MEMBERS_PER_CACHE_LINE):
                prefetch(filling.groups.members, filling.groups.starts[group] + ahead)
            prefetch(filling.limits, group)
            prefetch(filling.rising_when_solved, group)
        else:
            prefetch(filling.groups.starts, group)
