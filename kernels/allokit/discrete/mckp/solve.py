"""The best allocation for one resource.

Most problems end with a search of the few groups that cost least to change. The others are narrowed
to what is still in doubt and searched in full, with more work allowed each time, and dearer tools
join in as the work grows. That plan is Combo's (Martello, Pisinger and Toth 1999).
"""

import math
from dataclasses import replace

import numpy as np

from allokit._common.inputs import EPSILON, Ints
from allokit.discrete.mckp import core
from allokit.discrete.mckp.cardinality import charge_for_items
from allokit.discrete.mckp.core import Core
from allokit.discrete.mckp.driver import (
    CHUNK,
    count_doubtful,
    gap_of,
    gather_core,
    in_order,
    search_core,
)
from allokit.discrete.mckp.lists import TwoLists
from allokit.discrete.mckp.part import Part, narrow
from allokit.discrete.mckp.relaxation import Choices, relax
from allokit.discrete.mckp.residues import bound_by_residues
from allokit.discrete.mckp.subset_sum import fill_by_bits
from allokit.discrete.mckp.two_limits import deepen, walk_from_above
from allokit.discrete.model.goal import Goal, RelaxedGoal

FIRST_CORE = 96
CORE_GROWTH = 16
# Work is counted in states read.
NEAREST_WORK = 200_000
# Nearly every instance of Pisinger's thirteen classes ends within the first two.
ATTEMPT_WORK = (30_000, 600_000, 5_000_000, math.inf)
PROBE_WORK = 10_000
# What a state read is worth in other work, and the most that the last attempt spends on that.
RESIDUES_PER_STATE, WORDS_PER_STATE, MOST_SIDE_WORK = 8, 4, 1e9
MOST_RESIDUE_WORK = 3e7
# The count's reduced costs guide a search if they leave this share of the groups in doubt.
CHARGED_SHARE = 0.7
# They are worth a short search of their own if the nearest groups span this many steps.
PROBED_FROM = 2
# Coarse searches tell apart this many uses in the largest change, each within so much work.
COARSE_SEARCHES = ((2**12, 2e7), (2**16, 3e8))
# Whole sums that lie closer than this are cheaper to keep apart.
FINEST_RESOLUTION = 1000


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


def relax_whole(goal: Goal, both_sides: bool) -> Part | None:
    """The problem, turned so that the limit which binds is an upper one. None if infeasible."""
    problem = goal.problem
    low, high = float(problem.low[0]), float(problem.high[0])
    choices = Choices(problem.value, problem.usage[:, 0], problem.start, problem.sign, 1.0)
    relaxation = relax(choices, high) if low <= high else None
    if relaxation is not None and relaxation.multiplier == 0 and relaxation.use < low:
        choices, low, high = choices._replace(direction=-1.0), -high, -low
        relaxation = relax(choices, high)
    if relaxation is None:
        return None
    if problem.has_minimum and not problem.whole_usage[0]:
        # Changes are measured from the base, which can use far more than a minimum.
        noise = 4 * EPSILON * abs(relaxation.use)
        low, high = low - noise, high + noise
        relaxation = relaxation._replace(slack=high - relaxation.use)
    goal.allow_for(relaxation.magnitude)
    copies = None if problem.bundles is None else problem.bundles.copies
    floor = low if both_sides else -math.inf
    return Part(choices, floor, high, relaxation, problem.whole_usage[0], copies)


def _solve(goal: Goal, both_sides: bool) -> None:
    whole = relax_whole(goal, both_sides)
    if whole is not None:
        whole.offer_base(goal)
        goal.tighten(whole.bound)
        lists = TwoLists(goal.search)
        if not _search_nearest(whole, goal, lists):
            search_in_full(whole, goal, lists)


def _search_nearest(whole: Part, goal: Goal, lists: TwoLists) -> bool:
    """Search the groups of least margin, within a little work. True if that settles it."""
    margin, size = whole.relaxation.margin, FIRST_CORE
    work = NEAREST_WORK + min(2 * len(whole.choices.value), CHUNK)
    while not goal.reached:
        goal.search.checkpoint()
        groups, outside = core.cheapest(margin, gap_of(whole, goal) + core.TIE_SPAN, size)
        nearest = gather_core(whole, goal, groups, outside)
        if not search_core(whole, goal, lists, nearest, work, outside):
            break
        if whole.bound - outside < goal.cutoff or outside == math.inf:
            return True
        goal.tighten_rest(whole.bound - outside)
        size, work = size * CORE_GROWTH, work * 6
        if count_doubtful(whole, goal) < size:
            break
    return goal.reached


def search_in_full(whole: Part, goal: Goal, lists: TwoLists, attempts: int | None = None) -> bool:
    """Finish what a search of the nearest groups has left open. False if the attempts run out."""
    for attempt, work in enumerate(ATTEMPT_WORK[:attempts]):
        if goal.reached:
            return True
        goal.search.checkpoint()
        part = narrow(whole, goal)
        if part is None:
            return True
        part.offer_base(goal)
        goal.tighten_rest(part.bound)
        if goal.reached or _attempt(part, goal, lists, work, by_slope=attempt % 2 == 1):
            return True
    return False


def _attempt(part: Part, goal: Goal, lists: TwoLists, work: float, by_slope: bool) -> bool:
    """Bound the part by every tool that this much work pays for, and search it."""
    side_work, first_attempt = min(work, MOST_SIDE_WORK), work == ATTEMPT_WORK[0]
    ordered = in_order(part, goal, work, by_slope)
    odd = _tighten_by_residues(part, goal, ordered, RESIDUES_PER_STATE * side_work)
    if goal.reached:
        return True
    if odd is not None:
        # The changes that attain the bound come first, and often need few others.
        leading = in_order(part, goal, PROBE_WORK, by_slope, first=odd)
        if search_core(part, goal, lists, leading, PROBE_WORK):
            return True
    charged = _charged(part, goal)
    if goal.reached or (charged is not None and _probe(charged, goal, lists)):
        return True
    if charged is not None and count_doubtful(charged, goal) < CHARGED_SHARE * count_doubtful(
        part, goal
    ):
        return search_core(charged, goal, lists, in_order(charged, goal, work, by_slope), work)
    if not first_attempt and fill_by_bits(part, ordered, goal, WORDS_PER_STATE * side_work):
        return True
    if work == math.inf and _search_coarsely(part, goal, lists, ordered):
        return True
    if part.floor > -math.inf:
        walked = work == math.inf and walk_from_above(part, goal, ordered)
        return walked or deepen(part, goal, lists, ordered, work)
    return search_core(part, goal, lists, ordered, work)


def _tighten_by_residues(part: Part, goal: Goal, changes: Core, work: float) -> Ints | None:
    """If residues give a better bound, record it and return the groups that it changes."""
    most = min(work, MOST_RESIDUE_WORK, goal.search.memory_limit / 32)
    residues = (
        bound_by_residues(part, changes, gap_of(part, goal), most) if part.whole_usage else None
    )
    if residues is None or (bound := part.bound_at(residues.ceiling)) >= goal.bound:
        return None
    goal.search.stats["residue_bound"] = bound
    goal.tighten_rest(bound)
    return residues.groups


def _probe(part: Part, goal: Goal, lists: TwoLists) -> bool:
    """Search the nearest groups briefly, unless all cost next to nothing. True if that ends it."""
    groups, outside = core.cheapest(part.relaxation.margin, math.inf, FIRST_CORE)
    if outside < PROBED_FROM * max(part.divisor, goal.step):
        return False
    finished = search_core(
        part, goal, lists, gather_core(part, goal, groups, outside), PROBE_WORK, outside
    )
    return goal.reached or (finished and outside > gap_of(part, goal))


def _charged(part: Part, goal: Goal) -> Part | None:
    """The part under the bound from counting, which is recorded."""
    cutoff = part.relaxation.value + part.cutoff(goal) - goal.tolerance / 2
    relaxation = charge_for_items(part, cutoff)
    if relaxation is None:
        return None
    charged = replace(part, relaxation=relaxation)
    charged.offer_base(goal)
    goal.search.stats["count_bound"] = charged.bound
    goal.tighten_rest(charged.bound)
    return charged


def _search_coarsely(part: Part, goal: Goal, lists: TwoLists, ordered: Core) -> bool:
    """Search with states of nearly equal use as one. True if that proves an allocation best.

    A merged state has the least use and the greatest gain of those it stands for, so the result is
    a bound. It is attained if its changes really fit, as is likely where sums come in clusters.
    """
    largest = float(np.abs(ordered.changes["extra"]).max(initial=0.0))
    for cells, work in COARSE_SEARCHES:
        resolution = largest / cells
        if resolution > FINEST_RESOLUTION * part.whole_usage and part.floor == -math.inf:
            goal.search.stats["resolution"] = resolution
            if not search_core(part, goal, lists, ordered, work, resolution=resolution):
                break
            best = float(lists.cursor["best"])
            if best <= goal.value - part.origin + goal.tolerance:
                return True
            goal.tighten_rest(part.origin + best + goal.step - goal.least_step + goal.tolerance)
    return goal.reached
