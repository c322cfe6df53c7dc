"""Runs the search of one core in chunks, and keeps the goal informed between them."""

import math
from functools import partial

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit.discrete.mckp import core
from allokit.discrete.mckp.core import Core
from allokit.discrete.mckp.lists import TwoLists
from allokit.discrete.mckp.part import Part
from allokit.discrete.model.goal import Goal

# Work is counted in states read.
FIRST_CHUNK, CHUNK = 1_000, 5_000_000
# A search past this share of its stages may go on, for up to so many times its work.
NEARLY_DONE, MOST_EXTENSION = 0.4, 4
# A search sorts one group for so many states that it may read.
STATES_PER_SORTED = 200
LEAST_SORTED = 96


def gap_of(part: Part, goal: Goal) -> float:
    return part.relaxation.ceiling - part.cutoff(goal)


def count_doubtful(part: Part, goal: Goal) -> int:
    return int(np.count_nonzero(part.relaxation.margin <= gap_of(part, goal) + core.TIE_SPAN))


def gather_core(part: Part, goal: Goal, groups: Ints, outside: float = math.inf) -> Core:
    gap = min(gap_of(part, goal), outside + part.relaxation.error)
    return core.gather(part.choices, part.relaxation, groups, gap, part.changes)


def in_order(
    part: Part, goal: Goal, work: float, by_slope: bool, first: Ints | None = None
) -> Core:
    """All the groups, by their least reduced cost, or by that for a unit of use.

    Those that so much work is unlikely to reach stay unsorted.
    """
    key = part.relaxation.margin / (_largest_steps(part) if by_slope else 1.0)
    if first is not None:
        key[first] = -1.0
    groups, outside = core.cheapest(
        key, math.inf, LEAST_SORTED + int(min(work / STATES_PER_SORTED, len(key)))
    )
    if outside < math.inf:
        key[groups] = math.inf
        groups = np.concatenate((groups, (key < math.inf).nonzero()[0]))
    return gather_core(part, goal, groups)


def _largest_steps(part: Part) -> Floats:
    usage, start = part.choices.usage, part.choices.start
    if start is not None:
        usage = usage - np.repeat(usage[start[:-1] + part.relaxation.base], np.diff(start))
        usage = np.maximum.reduceat(np.abs(usage), start[:-1])
    return np.maximum(np.abs(usage), 1e-200)


def search_core(
    part: Part,
    goal: Goal,
    lists: TwoLists,
    changes: Core,
    work: float,
    outside: float = math.inf,
    resolution: float = 0.0,
    aspiration: float = -math.inf,
) -> bool:
    """Search a core, beyond which changes cost `outside` or more. False if the work ran out.

    Gains on the base below `aspiration` are not looked for.
    """
    relaxed, search, cursor, origin = part.relaxation, goal.search, lists.cursor, part.origin
    lists.begin(changes, relaxed.multiplier)
    cursor["multiplier"], cursor["resolution"] = relaxed.multiplier, resolution
    cursor["floor"], cursor["slack"] = part.floor - relaxed.use, relaxed.slack
    cursor["leeway"] = relaxed.error + relaxed.bonus + changes.error
    cursor["best"], cursor["cutoff"] = goal.value - origin, aspiration
    pairing = part.lift is not None and part.floor == -math.inf
    chunk = FIRST_CHUNK + len(changes.changes) if pairing else CHUNK // 100
    until, work_before, allowed, stages = 0, search.stats["work"], work, len(changes.stages)
    while True:
        cursor["cutoff"] = max(cursor["cutoff"], part.cutoff(goal))
        cursor["step"] = max(goal.step, part.divisor - goal.tolerance)
        cursor["ceiling"] = goal.bound - origin
        paused = cursor["work"] >= until
        if paused:
            until, chunk = int(min(cursor["work"] + chunk, work)), min(4 * chunk, CHUNK)
        finished = search.wait_for(partial(lists.advance, until), long=lists.long)
        done = int(cursor["work"])
        if pairing and not finished and done >= until:
            finished = lists.pair_with_later()
        taken = lists.take_found()
        if taken is not None and (not resolution or _fits(changes, taken, relaxed.slack)):
            part.offer(goal, changes.allocation(relaxed.base, taken), float(cursor["best"]))
        search.stats["states"], search.stats["work"] = lists.sizes(), work_before + done
        if not finished and not resolution:
            goal.tighten_rest(
                max(origin + max(float(cursor["bound"]), aspiration), part.bound - outside)
            )
        if work <= done < MOST_EXTENSION * allowed and cursor["stage"] > NEARLY_DONE * stages:
            work = MOST_EXTENSION * allowed
        if finished or goal.reached or done >= work:
            return finished or goal.reached
        search.checkpoint()
        search.wait_for(lists.make_room, long=lists.long)


def _fits(changes: Core, taken: Ints, slack: float) -> bool:
    return math.fsum(changes.changes["extra"][taken]) <= slack
