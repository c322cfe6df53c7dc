"""Between a minimum and a capacity, where using less is no advantage and so nothing is dominated.

Both searches here look first just under the bound, and then lower. One that ends without a find has
lowered the bound to its aim, so nothing is lost by aiming too high.
"""

import math
from functools import partial

import numpy as np

from allokit.discrete.mckp.completions import complete, walk
from allokit.discrete.mckp.core import Core
from allokit.discrete.mckp.driver import gap_of, search_core
from allokit.discrete.mckp.lists import TwoLists
from allokit.discrete.mckp.part import Part
from allokit.discrete.model.goal import Goal

# The first gap under a typical reduced cost, and how gap and work then grow.
FIRST_DEPTH, MOST_DEEPENING, DEEPENED_WORK = 64, 2.0, 4
# Less work than this says little of how it grows.
TELLING_WORK = 10_000
# A walk goes at most this share of the relaxation's gap below the bound, in so many doublings.
WALKED_SHARE, WALKS, MOST_STEPS = 0.25, 10, 2e7
# With fewer whole sums than this, the lists cannot grow long.
FEWEST_SUMS = 1e6


def deepen(part: Part, goal: Goal, lists: TwoLists, ordered: Core, work: float) -> bool:
    """Search for what lies within a small gap of the bound, and widen the gap until it holds one.

    Good allocations are found late, and the lists grow as a high power of the gap.
    """
    relaxed, changes = part.relaxation, ordered.changes
    costs = np.maximum(relaxed.multiplier * changes["extra"] - changes["gain"], 0.0)
    widest = min(gap_of(part, goal), float(costs.sum()))
    typical = float(np.median(costs)) if len(costs) else 0.0
    gap = relaxed.ceiling - (goal.bound - part.origin)
    gap = max(1.1 * gap, min(widest, typical or widest) / FIRST_DEPTH, part.divisor, goal.step)
    growth, before = MOST_DEEPENING, math.inf
    while 0 < gap < min(widest, gap_of(part, goal)):
        aspiration = relaxed.ceiling - gap
        if not search_core(part, goal, lists, ordered, work, aspiration=aspiration):
            return False
        goal.tighten_rest(part.origin + aspiration)
        if goal.reached:
            return True
        goal.search.checkpoint()
        done = max(int(lists.cursor["work"]), 1)
        if done > TELLING_WORK and done > before:
            # Aim at so many times the work, if it goes on growing by the same power.
            power = min(math.log(DEEPENED_WORK) / math.log(done / before), 4.0)
            growth = min(max(growth**power, 1.1), MOST_DEEPENING)
        gap, before = gap * growth, done
    return search_core(part, goal, lists, ordered, work)


def walk_from_above(part: Part, goal: Goal, ordered: Core) -> bool:
    """Walk the best allocations under the capacity alone. True if that proves one best.

    This pays where options are far from convex, so that the capacity alone costs most of the gap.
    """
    top = goal.bound - part.origin
    depth = WALKED_SHARE * (part.relaxation.ceiling - top)
    few_sums = part.whole_usage and np.abs(ordered.changes["extra"]).sum() < FEWEST_SUMS
    if few_sums or depth <= max(part.divisor, goal.step):
        return False
    lists = complete(part, goal, ordered, max(top - depth, part.cutoff(goal)), pareto=True)
    if lists is None:
        return False

    def cutoff(aspiration: float) -> float:
        return max(aspiration, part.cutoff(goal)) - goal.tolerance / 2

    for halvings in range(WALKS, -1, -1):
        aspiration = top - depth / 2**halvings
        if not walk(part, goal, ordered, lists, partial(cutoff, aspiration), MOST_STEPS):
            break
        goal.search.stats["walks"] = WALKS + 1 - halvings
        goal.tighten_rest(part.origin + aspiration)
        if goal.reached:
            break
    return goal.reached
