"""The best allocation for one resource.

Most problems end with a search of the few groups that lose least by changing. The others are
narrowed to what is still in doubt, and searched in full, with more work allowed each time.
"""

import math
from functools import partial

import numpy as np

from allokit._common.inputs import EPSILON, Ints
from allokit.discrete.mckp import core
from allokit.discrete.mckp.cardinality import count_bound
from allokit.discrete.mckp.lists import BEST, BOUND, Terms, TwoLists
from allokit.discrete.mckp.part import Part, narrow
from allokit.discrete.mckp.price import Choices, relax
from allokit.discrete.model.goal import Goal, RelaxedGoal

FIRST_CORE = 96
CORE_GROWTH = 16
# Work is counted in states read.
FIRST_WORK = 200_000
WORK_GROWTH = 6
LIMITED_ATTEMPTS = 3
CHUNK = 5_000_000
NARROWING_BYTES_PER_OPTION = 160


def solve_single(goal: Goal) -> None:
    problem = goal.problem
    if problem.has_minimum and problem.minimum[0] < problem.capacity[0]:
        # Dominance needs a one-sided limit, and the other side seldom binds.
        relaxed = RelaxedGoal(goal)
        _solve(relaxed, both_sides=False)
        if relaxed.x is None:
            return
        if problem.fits(relaxed.x):
            goal.adopt_proof(relaxed)
            return
        relaxed.tighten_rest(-math.inf)
        goal.tighten(max(relaxed.bound, relaxed.value) + relaxed.tolerance)
    _solve(goal, both_sides=True)


def price_whole(goal: Goal, both_sides: bool) -> Part | None:
    """The problem, turned so that the limit which binds is an upper one. None if infeasible."""
    problem = goal.problem
    low, high = float(problem.low[0]), float(problem.high[0])
    choices = Choices(problem.value, problem.usage[:, 0], problem.start, problem.sign, 1.0)
    relaxation = relax(choices, high) if low <= high else None
    if relaxation is not None and relaxation.price == 0 and relaxation.use < low:
        choices, low, high = choices._replace(direction=-1.0), -high, -low
        relaxation = relax(choices, high)
    if relaxation is None:
        return None
    if problem.has_minimum and not problem.whole_usage[0]:
        # Changes are measured from the base, which can use far more than a minimum.
        noise = 4 * EPSILON * abs(relaxation.use)
        low, high = low - noise, high + noise
        relaxation = relaxation._replace(room=high - relaxation.use)
    goal.allow_for(relaxation.magnitude)
    return Part(choices, low if both_sides else -math.inf, high, relaxation)


def _solve(goal: Goal, both_sides: bool) -> None:
    whole = price_whole(goal, both_sides)
    if whole is None:
        return
    whole.offer_base(goal)
    goal.tighten(whole.bound)
    if not _search_nearest(whole, goal):
        _search_in_full(whole, goal)


def _search_nearest(whole: Part, goal: Goal) -> bool:
    """Search the groups of least margin, within a little work. True if that settles it."""
    margin, size = whole.relaxation.margin, FIRST_CORE
    work = FIRST_WORK + min(2 * len(whole.choices.value), CHUNK)
    while not goal.reached:
        goal.search.checkpoint()
        if size < len(margin):
            nearest = np.argpartition(margin, size)[: size + 1]
            groups, outside = nearest[:size], float(margin[nearest[size]])
        else:
            groups, outside = np.arange(len(margin)), math.inf
        groups = groups[np.argsort(margin[groups], kind="stable")]
        if _search(whole, goal, groups, outside, work):
            if whole.bound - outside < goal.cutoff or outside == math.inf:
                return True
            goal.tighten_rest(whole.bound - outside)
        elif size > FIRST_CORE:
            break
        size, work = size * CORE_GROWTH, work * WORK_GROWTH
        if np.count_nonzero(margin <= whole.bound - goal.cutoff) < size:
            break
    return goal.reached


def _search_in_full(whole: Part, goal: Goal) -> None:
    for attempt in range(LIMITED_ATTEMPTS + 1):
        goal.search.checkpoint()
        doubtful = whole.relaxation.margin <= whole.bound - goal.value + core.TIE_SPAN
        options = int(np.diff(whole.choices.start)[doubtful].sum())
        goal.search.require_memory(NARROWING_BYTES_PER_OPTION * options)
        part = narrow(whole, goal)
        if part is None:
            return
        part.offer_base(goal)
        goal.tighten(part.bound)
        if not goal.reached and part.counts is not None:
            need = goal.value - part.offset + goal.least_step - goal.tolerance / 2
            bound = part.offset + count_bound(part.choices, part.counts, part.capacity, need)
            goal.tighten(math.nextafter(bound, math.inf))
        work = FIRST_WORK * WORK_GROWTH**attempt if attempt < LIMITED_ATTEMPTS else math.inf
        order = _order(part, goal, by_slope=attempt % 2 == LIMITED_ATTEMPTS % 2)
        if goal.reached or _search(part, goal, order, math.inf, work, pairing=True):
            return


def _order(part: Part, goal: Goal, by_slope: bool) -> Ints:
    """The groups by their least loss, or by their least loss for a unit of use."""
    choices, relaxed = part.choices, part.relaxation
    key = relaxed.margin.copy()
    if by_slope:
        extra = np.abs(
            choices.usage - np.repeat(choices.usage[relaxed.base], np.diff(choices.start))
        )
        key /= np.maximum(np.maximum.reduceat(extra, choices.start[:-1]), 1e-200)
    if goal.x is not None and part.from_whole is not None:
        # The best so far comes first, so that the search can refine it.
        changed = part.from_whole(goal.x + goal.problem.start[:-1]) != relaxed.base
        if np.count_nonzero(changed) <= 12:
            key[changed] = -1.0
    return np.argsort(key, kind="stable")


def _search(
    part: Part, goal: Goal, groups: Ints, outside: float, work: float, pairing: bool = False
) -> bool:
    """Search these groups' changes that lose less than `outside`. False if the work ran out."""
    relaxed, search = part.relaxation, goal.search
    origin, floor = part.offset + relaxed.value, part.floor - relaxed.use
    most_loss = min(part.bound - goal.cutoff, outside + relaxed.error)
    changes = core.gather(part.choices, relaxed, groups, most_loss, part.changes)
    lists = TwoLists(changes, search, goal.value - origin)
    chunk, work_before = FIRST_WORK // 4, search.stats["work"]
    error = relaxed.error + changes.error(relaxed.price)
    while True:
        terms = Terms(relaxed.price, floor, relaxed.room, goal.step, error, goal.bound - origin)
        advance = partial(lists.advance, terms, int(min(lists.work + chunk, work)))
        finished = search.wait_for(advance, long=lists.long)
        if pairing and not finished and floor == -math.inf:
            lists.try_single_changes(relaxed.room)
        if (options := lists.take_found()) is not None:
            taken = core.allocation(part.choices, relaxed, options)
            part.offer(goal, taken, float(lists.gains[BEST]))
        search.stats["states"], search.stats["work"] = lists.sizes(), work_before + lists.work
        if not finished:
            goal.tighten_rest(max(origin + float(lists.gains[BOUND]), part.bound - outside))
        if finished or goal.reached or lists.work >= work:
            return finished or goal.reached
        search.checkpoint()
        search.wait_for(lists.make_room, long=lists.long)
        chunk = min(2 * chunk, CHUNK)
