"""Every optimum, or the k best, for one resource.

For each stage, a list holds the best gain that the stages from there on can make with each
extra use. With those lists a depth-first walk meets no dead end, dominated allocations
included. The walk starts with few groups and a floor near the optimum, and widens both.
"""

import math
from typing import Any

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import tight_kernel, tight_step
from allokit.discrete.mckp import core
from allokit.discrete.mckp.core import Core, Records
from allokit.discrete.mckp.part import Part
from allokit.discrete.mckp.solve import relax_whole
from allokit.discrete.mckp.states import STATE, merge_change
from allokit.discrete.model.goal import Goal

FIRST_GROUPS = 16
MOST_STATES = 30_000_000
BYTES_PER_STATE = 56
BATCH = 128
DEPTH, COUNT = range(2)
EXTRA, GAIN = range(2)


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
    relaxed = whole.relaxation
    least_use = whole.floor - relaxed.use
    error = relaxed.error + changes.error
    core.summarise_kernel(changes.changes, changes.stages, relaxed.multiplier, True)
    tables = _completions(whole, goal, changes, floor - relaxed.value - error)
    if tables is None:
        return False
    stages, start = len(changes.stages) - 1, changes.stages["first"].copy()
    path, totals = np.full(stages + 1, -2), np.zeros((stages + 1, 2))
    rows, gains, cursor = (
        np.empty((BATCH, stages), np.int64),
        np.empty(BATCH),
        np.zeros(2, np.int64),
    )
    while cursor[DEPTH] >= 0 and not goal.reached:
        goal.search.checkpoint()
        cutoff = max(floor, goal.cutoff) - relaxed.value
        limits = (least_use, relaxed.slack, cutoff)
        _walk(start, changes.changes, *tables, *limits, path, totals, cursor, rows, gains)
        for k in np.argsort(-gains[: cursor[COUNT]], kind="stable"):
            x = changes.allocation(relaxed.base, rows[k][rows[k] >= 0])
            whole.offer(goal, x, float(gains[k]))
    return True


def _completions(
    whole: Part, goal: Goal, changes: Core, cutoff: float
) -> tuple[Floats, Floats, Ints] | None:
    """The lists of the first 0, 1, 2, ... stages, end to end: uses, gains, and their starts."""
    relaxed, search = whole.relaxation, goal.search
    terms = (
        relaxed.multiplier,
        relaxed.slack,
        cutoff,
        whole.floor == -math.inf,
        goal.problem.rounding,
    )
    lists = [np.zeros(1, STATE)]
    held, most = 1, min(MOST_STATES, search.memory_limit / BYTES_PER_STATE)
    for stage in range(len(changes.stages) - 1):
        search.checkpoint()
        change = changes.changes[slice(*changes.stages["first"][stage : stage + 2])]
        longest = len(lists[-1]) * (len(change) + 1)
        if held + 2 * longest > most or len(lists[-1]) > most / 16:
            return None
        buffers, parents = (
            np.empty((2, longest), STATE),
            np.empty((len(lists[-1]) + 1, 2), np.int64),
        )
        size = _next_list(lists[-1], change, changes.stages[stage + 1], *terms, buffers, parents)
        lists.append(buffers[0, :size].copy())
        held += size
    uses, gains = (np.concatenate([states[k] for states in lists]) for k in ("extra", "gain"))
    return uses, gains, np.cumsum([0, *map(len, lists)])


@tight_kernel
def _next_list(
    states: Records,
    change: Records,
    rest: Any,
    multiplier: float,
    slack: float,
    cutoff: float,
    pareto: bool,
    rounding: float,
    buffers: Records,
    parents: Ints,
) -> int:
    """Put into `buffers[0]` the states after one more stage that could still reach `cutoff`."""
    merged, gap = states, multiplier * slack - cutoff if multiplier else -cutoff
    for k in range(len(change)):
        out = buffers[k % 2]
        size, _ = merge_change(merged, states, change, k, multiplier, gap, pareto, out, parents, 0)
        merged = out[:size]
    size = 0
    for i in range(len(merged)):
        use, gain = merged[i].extra, merged[i].gain
        slope = rest.up if use <= slack else rest.down
        buffers[0, size] = merged[i]
        size += (gain + (slope * (slack - use) if multiplier else 0.0) >= cutoff) & (
            use - rest.relief * (1 + rounding) <= slack
        )
    return size


@tight_step
def _can_complete(uses: Floats, gains: Floats, floor: float, slack: float, cutoff: float) -> bool:
    low, high = 0, len(uses)
    while low < high:
        middle = (low + high) // 2
        if uses[middle] <= slack:
            low = middle + 1
        else:
            high = middle
    for k in range(low - 1, -1, -1):
        if uses[k] < floor:
            break
        if gains[k] >= cutoff:
            return True
        if floor == -math.inf:
            break
    return False


@tight_kernel
def _walk(
    start: Ints,
    change: Records,
    uses: Floats,
    gains: Floats,
    list_start: Ints,
    floor: float,
    slack: float,
    cutoff: float,
    path: Ints,
    totals: Floats,
    cursor: Ints,
    rows: Ints,
    row_gains: Floats,
) -> None:
    """Walk the stages from last to first, until `rows` is full. In `path`, -1 is no change."""
    stages, depth, count = len(start) - 1, cursor[DEPTH], 0
    while depth >= 0 and count < len(rows):
        if depth == stages:
            if floor <= totals[depth, EXTRA] <= slack:
                for level in range(stages):
                    rows[count, level] = path[level]
                row_gains[count] = totals[depth, GAIN]
                count += 1
            depth -= 1
            continue
        stage = stages - 1 - depth
        k = path[depth] = start[stage] if path[depth] == -1 else path[depth] + 1
        if k == start[stage + 1]:
            path[depth] = -2
            depth -= 1
            continue
        use, gain = totals[depth, EXTRA], totals[depth, GAIN]
        if k >= 0:
            use, gain = use + change[k].extra, gain + change[k].gain
        first, end = list_start[stage], list_start[stage + 1]
        if _can_complete(
            uses[first:end], gains[first:end], floor - use, slack - use, cutoff - gain
        ):
            depth += 1
            totals[depth, EXTRA], totals[depth, GAIN] = use, gain
    cursor[DEPTH], cursor[COUNT] = depth, count
