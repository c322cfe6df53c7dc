"""Max-min fairness by progressive filling (Bertsekas and Gallager), for continuous variables.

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

from allokit._common import heap
from allokit._common.inputs import EPSILON, Floats, Ints, read_only
from allokit._common.roots import above
from allokit._common.summation import add_exactly
from allokit._numba.intrinsics import prefetch
from allokit._numba.jit import inline_step, tight_kernel, tight_step
from allokit.forms import ExponentialForm, HillForm, LinearForm, LogisticForm, PowerForm
from allokit.maximin.curves import Curves, PackedLines, fractional_need
from allokit.maximin.groups import PREFETCH_DISTANCE, Groups, member_at, weight_at
from allokit.maximin.level import FULL_WITHIN, Row, Work, highest_level, new_work
from allokit.maximin.problem import Problem, Solution

# While a variable rises its record is (slope, offset), or ones if not linear; then (FROZEN, x).
FROZEN = -1.0
# Less than this share of a limit is not worth a further pass to hand out.
NEGLIGIBLE = 256 * EPSILON
_MEMBERS_PER_CACHE_LINE = 16


class Queue(NamedTuple):
    """A heap of groups."""

    keys: Floats
    groups: Ints


class Filling(NamedTuple):
    """`scratch` holds the rising members of the group being visited."""

    groups: Groups
    limits: Floats
    records: Floats
    by_level: Queue
    by_share: Queue  # The groups that tie for the lowest level.
    shares: Floats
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
        by_level=Queue(np.empty(groups.rows), np.empty(groups.rows, np.int64)),
        by_share=Queue(np.empty(groups.rows), np.empty(groups.rows, np.int64)),
        shares=np.zeros(groups.rows),
        rising_when_solved=np.full(groups.rows, -1),
        filled_at=np.full(groups.rows, math.inf),
        scratch=scratch,
    )
    work = new_work()
    visits = _fill(curves, filling, work)
    x = np.where(records[:, 0] == FROZEN, records[:, 1], curves.caps)
    stats = {"evaluations": int(work["evaluations"]), "roots": int(work["roots"]), "visits": visits}
    level = float(filling.filled_at.min(initial=math.inf))
    return Solution(x, groups.use(x), level, np.flatnonzero(filling.filled_at < math.inf), stats)


def _levels_off(form: Any) -> bool:
    """Whether the last float below a function's supremum leaves a step of infinite resource."""
    if isinstance(form, PowerForm):
        return bool(form.exponent.min() < 0)
    if isinstance(form, HillForm | LogisticForm):
        return True
    return isinstance(form, ExponentialForm) and bool(form.rate.min() < 0)


@tight_kernel
def _fill(curves: Curves, filling: Filling, work: Work) -> int:
    """Freeze every variable that a group holds back; return how often a group was looked at."""
    by_level, by_share, count = filling.by_level, filling.by_share, filling.limits.size
    waiting = tied = visits = count - count  # A literal 0 would compile the heap twice.
    lowest = -math.inf
    while visits < count or waiting or tied:
        opening = visits < count  # Every group is solved once, in order, before any fills.
        if opening:
            group = visits
            _prefetch_records(filling, min(group + 1, count - 1))
        else:
            if not tied:
                lowest = by_level.keys[0]
                waiting, tied = _take_lowest(filling, waiting)
                _prefetch_next_visits(filling, waiting)
            group = by_share.groups[0]
            tied = heap.pop(by_share.keys, by_share.groups, tied)
        visits += 1
        level, row = lowest, _rising_members(filling, group)
        if row.end == 0:
            continue
        if row.end != filling.rising_when_solved[group]:
            filling.rising_when_solved[group] = row.end
            guess = math.nan if opening else level
            level, left = highest_level(curves, row, level, math.inf, guess, work)
            filling.shares[group] = _share_of_next_step(curves, row, level, left, work)
        if level == math.inf:
            continue
        share = filling.shares[group]
        if opening or (level > lowest and (tied or (waiting and by_level.keys[0] <= level))):
            waiting = heap.push(by_level.keys, by_level.groups, waiting, level, group)
        elif tied and by_share.keys[0] < share:
            tied = heap.push(by_share.keys, by_share.groups, tied, share, group)
        else:
            filling.filled_at[group] = level
            _freeze(curves, filling.records, row, level, share)
            work.evaluations += row.end
    return visits


@inline_step
def _take_lowest(filling: Filling, waiting: int) -> tuple[int, int]:
    """Move the groups of the lowest level to `by_share`. Returns the sizes of both queues."""
    by_level, by_share = filling.by_level, filling.by_share
    lowest, tied = by_level.keys[0], waiting - waiting
    while waiting and by_level.keys[0] == lowest:
        group = by_level.groups[0]
        tied = heap.push(by_share.keys, by_share.groups, tied, filling.shares[group], group)
        waiting = heap.pop(by_level.keys, by_level.groups, waiting)
    return waiting, tied


@inline_step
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
def _share_of_next_step(curves: Curves, row: Row, level: float, left: float, work: Work) -> float:
    if left <= NEGLIGIBLE * abs(row.limit) or level == math.inf:
        return 0.0
    work.evaluations += 2 * row.end
    step = lost = 0.0
    for place in range(row.end):
        k = member_at(row.groups, place)
        more = fractional_need(curves, k, above(level)) - fractional_need(curves, k, level)
        step, lost = add_exactly(step, lost, weight_at(row.groups, place) * more)
    return (
        min((left - FULL_WITHIN * abs(row.limit)) / (step + lost), 1.0) if step < math.inf else 0.0
    )


@tight_step
def _freeze(curves: Curves, records: Floats, row: Row, level: float, share: float) -> None:
    for place in range(row.end):
        k = member_at(row.groups, place)
        x = fractional_need(curves, k, level)
        if share > 0.0:
            most = fractional_need(curves, k, above(level))
            x = min(x + share * (most - x), most)
        records[k, 0], records[k, 1] = FROZEN, x


@inline_step
def _prefetch_records(filling: Filling, group: int) -> None:
    first, end = filling.groups.starts[group], filling.groups.starts[group + 1]
    for place in range(first, min(end, first + PREFETCH_DISTANCE)):
        prefetch(filling.records, filling.groups.members[place])


@inline_step
def _prefetch_next_visits(filling: Filling, waiting: int) -> None:
    """A visit follows group -> members -> records. Load each link one level of the heap ahead."""
    for entry in range(min(waiting, 7)):
        group = filling.by_level.groups[entry]
        if entry == 0:
            _prefetch_records(filling, group)
        elif entry < 3:
            for ahead in range(0, PREFETCH_DISTANCE, _MEMBERS_PER_CACHE_LINE):
                prefetch(filling.groups.members, filling.groups.starts[group] + ahead)
            prefetch(filling.limits, group)
            prefetch(filling.shares, group)
            prefetch(filling.rising_when_solved, group)
        else:
            prefetch(filling.groups.starts, group)
