"""The search for several resources: rounds over a widening cost, until it covers the gap.

Each round takes several times the work of the one before, so the early ones cost little and
leave the last a narrow gap.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import Ints, read_only
from allokit.discrete.mckp.solve import solve_single
from allokit.discrete.mmkp.depth_first import search_depth_first
from allokit.discrete.mmkp.enumeration import plan
from allokit.discrete.mmkp.enumeration.changes import Core, choose_base, gather
from allokit.discrete.mmkp.enumeration.rounds import Task, run_round
from allokit.discrete.mmkp.enumeration.stored import bytes_per_set
from allokit.discrete.mmkp.greedy import greedy_changes
from allokit.discrete.mmkp.handover import ask_highs
from allokit.discrete.model.goal import Goal, solve_as
from allokit.discrete.model.problem import Problem
from allokit.discrete.presolve.divisor import in_divisors
from allokit.discrete.presolve.system import System, as_system, best_in_groups
from allokit.discrete.relaxation.multipliers import find_multipliers

# Work is counted in visits to the tree's nodes, each some tens of nanoseconds.
STORE_WORK = 45.0
FIRST_WALK, LEAST_WALK = 8.0, 0.05
FIRST_WORK = 130_000.0
GROWTH = 4.0
# Go straight to the last round if it costs at most this many times the next.
LAST_ROUND_RATIO = 4.0
# A round that takes this many times its share is cut short.
OVERRUN = 16.0
# A round lists what lies within this many times its cost of the best; at least 1.
LISTING_REACH = 1.2
MOST_STORED = 1 << 22
TABLE_COPIES = 8
# Blocks are looked for at once among this many resources, and else if a proof looks this dear.
BLOCKS_FIRST_FROM = 32
BLOCKS_WORK = 1e6
# HiGHS is asked after this much work, if the proof looks this many times dearer still.
HANDOVER_WORK = 3e7
HANDOVER_RATIO = 300.0
WORK_PER_HIGHS_NODE = 2e4
LEAST_NODES = 2000


class Effort(NamedTuple):
    threads: int = 1
    handover: bool = True
    blocks: bool = True


def solve_several(goal: Goal, effort: Effort) -> None:
    problem, search = goal.problem, goal.search
    if goal.listing:
        effort = effort._replace(handover=False, blocks=False)
    elif search_depth_first(goal):
        return
    if effort.blocks and problem.resources >= BLOCKS_FIRST_FROM:
        effort = effort._replace(blocks=False)
        if _solve_by_blocks(goal, effort):
            return
    system = as_system(problem)
    if system is None:
        return
    if len(system.limit) <= 1 and not goal.listing:
        _solve_one_row(goal, system)
        return
    _offer_lightest(goal, system)
    search.require_memory(TABLE_COPIES * system.usage.nbytes * (system.usage.size > 1e5))
    multipliers = find_multipliers(system, search)
    if multipliers is None:
        return
    base = choose_base(system, multipliers)
    goal.allow_for(base.magnitude)
    worst = float(np.minimum.reduceat(system.value, system.start[:-1]).sum()) - base.value
    least_gain = worst - 1e-9 * (abs(worst) + base.magnitude) - 1e-300
    task = Task(goal, system, base, least_gain, effort.threads)
    most_cost = base.ceiling - (task.cutoff if goal.listing else goal.value - base.value)
    core = gather(system, base, multipliers, most_cost + goal.tolerance, goal.listing)
    if not goal.listing:
        changes = greedy_changes(core, base)
        if changes is not None:
            task.offer(core, changes)
    goal.tighten(base.value + base.ceiling)
    _widen(task, core, effort)


def _solve_by_blocks(goal: Goal, effort: Effort) -> bool:
    """False if the problem has no blocks worth condensing."""
    from allokit.discrete.presolve.blocks import condense

    condensed = condense(goal.problem, goal.search)
    if condensed is None:
        return False
    goal.search.stats["blocks"] = len(condensed.blocks)
    several = partial(solve_several, effort=effort)
    solve = solve_single if condensed.problem.resources == 1 else several
    solve_as(goal, condensed.problem, condensed.expand, solve)
    return True


def _solve_one_row(goal: Goal, system: System) -> None:
    problem = goal.problem
    usage = system.usage if len(system.limit) else np.zeros((len(system.value), 1))
    high, low = read_only(np.append(system.limit, 0.0)[:1]), read_only(np.array([-math.inf]))
    one_row: Problem = replace(
        problem,
        value=read_only(problem.value[system.option]),
        usage=read_only(usage),
        start=read_only(system.start),
        capacity=high,
        minimum=low,
        low=low,
        high=high,
        whole_usage=(bool(system.whole.all()),),
    )
    firsts = system.start[:-1]
    solve_as(goal, one_row, lambda x: system.option[firsts + x] - problem.start[:-1], solve_single)


def _offer_lightest(goal: Goal, system: System) -> None:
    """Something to return, should a limit stop the search before it has begun."""
    unit = 1 / np.maximum(np.abs(system.usage).max(axis=0), 1e-300)
    lightest = best_in_groups(system, system.usage @ -unit)
    x = system.option[lightest] - goal.problem.start[:-1]
    if not goal.listing and goal.problem.fits(x):
        goal.offer(x, goal.problem.sign * goal.problem.totals(x)[0])


def _narrow(task: Task, core: Core) -> Core:
    """The changes that could match the best so far; their common divisor becomes the divisor."""
    goal, system, base = task.goal, task.system, task.base
    if goal.listing or goal.x is None:
        return core.within(task.gap)
    core = core.within(base.value + base.ceiling - goal.value + goal.tolerance)
    origins = base.taken[system.group[core.option]]
    values = np.append(system.value[core.option], system.value[_taken(task)])
    origin_values = np.append(system.value[origins], system.value[base.taken])
    goal.divisor = max(
        goal.divisor, in_divisors(values, goal.problem.whole_values, origin_values)[0]
    )
    goal.tighten(goal.bound)
    return core


def _taken(task: Task) -> Ints:
    goal = task.goal
    assert goal.x is not None
    return np.searchsorted(task.system.option, goal.x + goal.problem.start[:-1])


def _widen(task: Task, core: Core, effort: Effort) -> None:
    goal, search = task.goal, task.goal.search
    rows = len(task.base.slack)
    slack = search.memory_limit - search.stats.get("bytes", 0) * (task.system.usage.size > 1e5)
    most_stored = int(max(min(MOST_STORED, slack / bytes_per_set(rows)), 1))
    rates = plan.Rates(STORE_WORK, FIRST_WALK, most_stored)
    budget, target, boldness = FIRST_WORK, FIRST_WORK, 1.0
    covered, spent, narrowed_at = -1.0, 0.0, math.nan
    while not goal.reached:
        search.checkpoint()
        if goal.cutoff != narrowed_at:
            core = _narrow(task, core)
            narrowed_at = goal.cutoff
        everything = float(core.reduced_cost[core.start[1:] - 1].sum()) * (1 + 1e-9)
        last = max(min(task.gap, everything), 0.0)
        if goal.reached or covered >= last:
            return
        last_work = plan.round_work(core, last, rates)
        if effort.blocks and spent and spent + last_work > BLOCKS_WORK:
            effort = effort._replace(blocks=False)
            if _solve_by_blocks(goal, effort):
                return
        hopeless = spent >= HANDOVER_WORK and last_work > HANDOVER_RATIO * target / GROWTH
        if effort.handover and hopeless and _hand_over(task, core, spent):
            return
        cost = last
        if last_work > LAST_ROUND_RATIO * target:
            least = max(
                covered * plan.PRECISION,
                float(core.reduced_cost[core.reduced_cost > 0].min(initial=last)),
            )
            cost = plan.cost_within(core, target, min(least, last), last, rates)
        estimate = plan.round_work(core, cost, rates)

        allowed = OVERRUN * budget
        limited = rates._replace(most_stored=int(min(most_stored, allowed / rates.store)))
        aim = _near_the_best(task, cost) if goal.listing and cost < everything else task
        outcome = run_round(aim, core, cost, limited, allowed)
        work = outcome.stored_work + outcome.walk_work
        spent += work
        search.stats["work"] += int(work)
        search.stats["rounds"] = search.stats.get("rounds", 0) + 1
        if outcome.finished:
            if cost >= min(task.gap, everything):
                return
            covered = cost
            task.covered(cost)
            # Equal totals and tight limits can make a round far cheaper than its estimate.
            boldness = min(2 * boldness, 64) if work < budget / 2 else 1.0
            target = min(max(estimate, target) * GROWTH**boldness, plan.COUNTLESS)
            budget = GROWTH * max(work, budget / 2)
        else:
            budget, boldness = GROWTH * max(work, budget), 1.0
        if outcome.finished and outcome.planned_sets > 50:
            rates = rates._replace(walk=max(outcome.walk_work / outcome.planned_sets, LEAST_WALK))


def _near_the_best(task: Task, cost: float) -> Task:
    """Spares a list the poor allocations that a later round would push out again."""
    floor = task.goal.value - task.base.value - task.goal.tolerance - LISTING_REACH * cost
    return replace(task, least_gain=max(task.least_gain, floor))


def _hand_over(task: Task, core: Core, spent: float) -> bool:
    """Let HiGHS try. True if it has a proof, and its allocation passes our own checks."""
    goal, search = task.goal, task.goal.search
    nodes = max(int(spent / WORK_PER_HIGHS_NODE), LEAST_NODES)
    answer = ask_highs(core, task.base, goal.divisor, nodes, search)
    before = goal.value
    if answer.changes is not None:
        distinct = len(np.unique(core.stage[answer.changes])) == len(answer.changes)
        if distinct and goal.problem.fits(task.allocation(core, answer.changes)):
            task.offer(core, answer.changes)
    if goal.x is None:
        proved = answer.bound == -math.inf
    else:
        proved = abs(task.base.value + answer.bound - goal.value) <= answer.resolution
    if proved or goal.value > before:
        search.method = "auto+highs"
    return proved
