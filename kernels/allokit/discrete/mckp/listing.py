"""Every optimum, or the k best, for one resource.

A walk over the completions lists every allocation of a core above a floor. It starts with few
groups and a floor near the optimum, and widens both until nothing outside can be of interest.
"""

import math

import numpy as np

from allokit.discrete.mckp import core
from allokit.discrete.mckp.completions import complete, walk
from allokit.discrete.mckp.core import Core
from allokit.discrete.mckp.part import Part
from allokit.discrete.mckp.solve import relax_whole
from allokit.discrete.model.goal import Goal

FIRST_GROUPS = 16


def list_single(goal: Goal) -> bool:
    """Fill a listing goal. False if the lists grow too long, and another search must."""
    whole = relax_whole(goal, both_sides=True)
    assert whole is not None and goal.x is not None
    relaxed, choices = whole.relaxation, whole.choices
    firsts = goal.problem.start[:-1]
    base = np.repeat(firsts + relaxed.base, np.diff(goal.problem.start))
    cost = relaxed.multiplier * choices.direction * (choices.usage - choices.usage[base])
    cost -= choices.sign * (choices.value - choices.value[base])
    cost[firsts + relaxed.base] = math.inf
    least_cost = np.minimum.reduceat(cost, firsts)
    key = np.where(least_cost < relaxed.margin - relaxed.error, least_cost, relaxed.margin)
    key[goal.x != relaxed.base] = -math.inf
    order = np.argsort(key, kind="stable")
    worst = float(np.minimum.reduceat(choices.sign * choices.value, firsts).sum())

    size = np.count_nonzero(key == -math.inf) + FIRST_GROUPS
    depth = 0.0
    while not goal.reached:
        floor = max(goal.value - goal.tolerance - depth, goal.cutoff)
        gap = whole.bound - floor
        doubtful = order[least_cost[order] <= gap]
        changes = core.gather(choices, relaxed, doubtful[:size], gap, core.EVERY)
        if not _walk_core(whole, goal, changes, floor):
            return False
        if size < len(doubtful):
            size *= 2
        elif goal.cutoff >= floor or floor < worst - goal.tolerance:
            break
        else:
            lost = cost[cost > 0].min(initial=math.inf)
            first = max(gap / 8, lost if lost < math.inf else 0.0)
            depth = max(1.6 * depth, first, goal.least_step, 1e-9 * (goal.value - worst), 1e-300)
    return True


def _walk_core(whole: Part, goal: Goal, changes: Core, floor: float) -> bool:
    lists = complete(whole, goal, changes, floor - whole.origin, pareto=whole.floor == -math.inf)
    return lists is not None and walk(
        whole, goal, changes, lists, lambda: max(floor, goal.cutoff) - whole.origin
    )
