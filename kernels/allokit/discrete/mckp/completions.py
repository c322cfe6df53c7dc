"""A depth-first walk over allocations, guided by the best completion of each partial one.

For each stage, a list holds the best gain that the stages up to it can make with each extra use.
The walk decides the stages from last to first, and goes on only where the list shows a completion
that reaches the cutoff. So it misses nothing, dominated allocations included, and meets no dead
end. Pareto lists ignore a lower limit: they are far shorter, and still bound every completion.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import record_type, tight_kernel, tight_step
from allokit.discrete.mckp.core import Core, Records, summarise_kernel
from allokit.discrete.mckp.part import Part
from allokit.discrete.mckp.states import STATE, merge_change
from allokit.discrete.model.goal import Goal

MOST_STATES = 30_000_000
BYTES_PER_STATE = 56
BATCH = 128
STEPS_PER_CALL = 500_000
EXTRA, GAIN = range(2)

new_walk = record_type(depth=np.int64, count=np.int64, steps=np.int64)


class Completions(NamedTuple):
    """The lists of the first 0, 1, 2, ... stages, end to end."""

    uses: Floats
    gains: Floats
    start: Ints
    pareto: bool


def complete(part: Part, goal: Goal, core: Core, least: float, pareto: bool) -> Completions | None:
    """The lists for allocations that gain at least this on the base. None if they grow too long."""
    relaxed, search = part.relaxation, goal.search
    summarise_kernel(core.changes, core.stages, relaxed.multiplier, True)
    cutoff = least - relaxed.error - core.error
    terms = (relaxed.multiplier, relaxed.slack, cutoff, pareto, goal.problem.rounding)
    lists = [np.zeros(1, STATE)]
    held, most = 1, min(MOST_STATES, search.memory_limit / BYTES_PER_STATE)
    for stage in range(len(core.stages) - 1):
        search.checkpoint()
        change = core.changes[slice(*core.stages["first"][stage : stage + 2])]
        longest = len(lists[-1]) * (len(change) + 1)
        if held + 2 * longest > most or len(lists[-1]) > most / 16:
            return None
        buffers = np.empty((2, longest), STATE)
        parents = np.empty((len(lists[-1]) + 1, 2), np.int64)
        size = _next_list(lists[-1], change, core.stages[stage + 1], *terms, buffers, parents)
        lists.append(buffers[0, :size].copy())
        held += size
    uses, gains = (np.concatenate([states[k] for states in lists]) for k in ("extra", "gain"))
    return Completions(uses, gains, np.cumsum([0, *map(len, lists)]), pareto)


def walk(
    part: Part,
    goal: Goal,
    core: Core,
    lists: Completions,
    cutoff: Callable[[], float],
    most_steps: float = math.inf,
) -> bool:
    """Offer all that gain `cutoff()` on the base. False if the steps run out."""
    relaxed, stages, start = part.relaxation, len(core.stages) - 1, core.stages["first"].copy()
    path, totals, cursor = np.full(stages + 1, -2), np.zeros((stages + 1, 2)), new_walk()
    rows, gains = np.empty((BATCH, stages), np.int64), np.empty(BATCH)
    while cursor["depth"] >= 0 and not goal.reached:
        if cursor["steps"] > most_steps:
            return False
        goal.search.checkpoint()
        limits = (part.floor - relaxed.use, relaxed.slack, cutoff())
        _walk(start, core.changes, *lists, *limits, path, totals, cursor, rows, gains)
        for k in np.argsort(-gains[: cursor["count"]], kind="stable"):
            part.offer(goal, core.allocation(relaxed.base, rows[k][rows[k] >= 0]), float(gains[k]))
    return True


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
    pareto: bool,
    floor: float,
    slack: float,
    cutoff: float,
    path: Ints,
    totals: Floats,
    cursor: Any,
    rows: Ints,
    row_gains: Floats,
) -> None:
    """Walk the stages from last to first, until `rows` is full. In `path`, -1 is no change."""
    stages, depth, count = len(start) - 1, cursor.depth, 0
    least, steps = -math.inf if pareto else floor, 0
    while depth >= 0 and count < len(rows) and steps < STEPS_PER_CALL:
        steps += 1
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
            uses[first:end], gains[first:end], least - use, slack - use, cutoff - gain
        ):
            depth += 1
            totals[depth, EXTRA], totals[depth, GAIN] = use, gain
    cursor.depth, cursor.count, cursor.steps = depth, count, cursor.steps + steps
