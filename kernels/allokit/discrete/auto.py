"""`auto`: the fastest exact method for the problem at hand."""

import numpy as np

from allokit._common.inputs import InputError, as_count, as_flag
from allokit._common.search import Search
from allokit.discrete.mckp.listing import list_single
from allokit.discrete.mckp.solve import solve_single
from allokit.discrete.mmkp.solve import Effort, solve_several
from allokit.discrete.model.goal import Goal, ListGoal
from allokit.discrete.model.problem import Problem
from allokit.discrete.model.solutions import MAX_SOLUTIONS, record_optima
from allokit.result import Status

NO_STAGES = np.zeros(0, np.int64)
NO_STAGES.setflags(write=False)


def solve_auto(
    problem: Problem,
    search: Search,
    *,
    all_optima: bool = False,
    top: int = 1,
    max_solutions: int = MAX_SOLUTIONS,
    threads: int = 1,
    handover: bool = True,
) -> Status:
    effort = Effort(as_count(threads, "threads"), as_flag(handover, "handover"))
    max_solutions = as_count(max_solutions, "max_solutions")
    if all_optima and top > 1:
        raise InputError("give all_optima or top, not both")
    listing = all_optima or top > 1
    if listing and search.gap:
        raise InputError("all_optima and top need proofs, so gap must be 0")
    search.stats.update(states=NO_STAGES, work=0, dive_work=0)
    best = Goal(problem, search)
    try:
        _find_best(best, effort)
    finally:
        if listing and search.x is not None:
            search.solutions, search.stats["complete"] = search.x[None, :].copy(), False
    status = best.status()
    if listing and best.x is not None:
        _list(best, effort, max_solutions if all_optima else top, all_optima)
    return status


def _find_best(goal: Goal, effort: Effort) -> None:
    problem = goal.problem
    if problem.groups == 0:
        if problem.fits(nothing := np.zeros(0, np.int64)):
            goal.offer(nothing, 0.0)
    elif problem.resources == 1:
        solve_single(goal)
    else:
        solve_several(goal, effort)


def _list(best: Goal, effort: Effort, count: int, optima_only: bool) -> None:
    problem, search = best.problem, best.search
    # One optimum more than the cap shows whether the cap cut the list.
    goal = ListGoal(best, count + optima_only, optima_only)
    try:
        if problem.groups and not (problem.resources == 1 and list_single(goal)):
            solve_several(goal, effort)
    finally:
        search.solutions = goal.rows(count)
    search.stats["complete"] = True
    if optima_only:
        record_optima(search, search.solutions, len(goal) <= count)
