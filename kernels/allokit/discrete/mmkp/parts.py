"""Independent parts, each searched for a goal of its own."""

import heapq
import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, TypeAlias

import numpy as np

from allokit._common.inputs import EPSILON, Ints
from allokit.discrete.mmkp.aim import Aim, Steps
from allokit.discrete.mmkp.turns import limited
from allokit.discrete.model.goal import Goal, ListGoal
from allokit.discrete.model.program import Program
from allokit.discrete.presolve.components import split

Solver: TypeAlias = Callable[[Program, Aim], Steps]

# Each part first gets this much work, so that a hard one holds up no other; then twice as much.
FIRST_TURN = 3e6


def solve_parts(program: Program, leader: Ints, aim: Aim, solve: Solver) -> Steps:
    columns, parts = zip(*split(program, leader))
    aim.search.count("components", len(parts))
    aims = [_aim_for(Goal(part, aim.search.branch()), aim) for part in parts]
    if aim.best is not None:
        for own, inner in zip(columns, aims):
            inner.offer(aim.best[own])
    goals, order = [inner.goal for inner in aims], np.concatenate(columns)

    def join(pieces: list[Any]) -> Ints:
        x = np.empty(len(order), np.int64)
        x[order] = np.concatenate(pieces)
        return x

    def report() -> None:
        if all(goal.x is not None for goal in goals):
            aim.offer(join([goal.x for goal in goals]))
        bounds = [max(goal.bound, goal.value + goal.tolerance) for goal in goals]
        if min(bounds) == -math.inf:
            aim.finish()
        else:
            aim.tighten(
                math.fsum(bounds)
                + 2 * EPSILON * math.fsum(map(abs, bounds)) * (not program.whole_values)
            )

    going, turn = [solve(part, inner) for part, inner in zip(parts, aims)], FIRST_TURN
    with ExitStack() as stack:
        # A part that is paused may hold a thread of HiGHS.
        for steps in going:
            stack.callback(steps.close)
        while going and not aim.reached:
            unfinished = []
            try:
                for steps in going:
                    if not (yield from limited(steps, turn)):
                        unfinished.append(steps)
            finally:
                report()
            going, turn = unfinished, min(2 * turn, 10 * FIRST_TURN)
    if aim.listing and not aim.reached:
        yield from _list_together(goals, join, aim, solve)
    aim.finish()


def _aim_for(goal: Goal[Program], outer: Aim) -> Aim:
    return Aim(goal, outer.search, goal.problem)


def _list_together(
    bests: list[Goal[Program]], join: Callable[[list[Any]], Ints], aim: Aim, solve: Solver
) -> Steps:
    """List each part, and offer the combinations by rising loss."""
    assert isinstance(aim.goal, ListGoal)
    lists, losses = [], []
    for best in bests:
        goal = ListGoal(best, aim.goal.count, aim.goal.optima_only)
        yield from solve(best.problem, _aim_for(goal, aim))
        lists.append(goal.rows(goal.count))
        losses.append([best.value - value for value in goal.values()])
    total, firsts = math.fsum(best.value for best in bests), [rows[0] for rows in lists]
    noise = 2 * sum(best.tolerance for best in bests)
    order = sorted(
        (p for p, loss in enumerate(losses) if len(loss) > 1), key=lambda p: losses[p][1]
    )
    # An entry lists (place in `order`, rank) for the parts that differ from their best.
    waiting: list[tuple[float, tuple[tuple[int, int], ...]]] = [(0.0, ())]
    while waiting and total - waiting[0][0] + noise >= aim.cutoff:
        changes, pieces = heapq.heappop(waiting)[1], list(firsts)
        for place, rank in changes:
            pieces[order[place]] = lists[order[place]][rank]
        aim.offer(join(pieces))
        if len(aim.goal) == aim.goal.count and total - _loss(changes, order, losses) < aim.cutoff:
            return
        place, rank = changes[-1] if changes else (-1, 0)
        later = [(*changes, (place + 1, 1))] * (place + 1 < len(order))
        later += [(*changes[:-1], (place + 1, 1))] * (place + 1 < len(order) and rank == 1)
        later += [(*changes[:-1], (place, rank + 1))] * (
            rank > 0 and rank + 1 < len(losses[order[place]])
        )
        for entry in later:
            heapq.heappush(waiting, (_loss(entry, order, losses), entry))
        yield 50_000


def _loss(
    changes: tuple[tuple[int, int], ...], order: list[int], losses: list[list[float]]
) -> float:
    return math.fsum(losses[order[place]][rank] for place, rank in changes)
