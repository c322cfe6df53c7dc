"""The front door for several resources: groups or items in, judged allocations out."""

import math
from contextlib import closing, suppress
from functools import partial

import numpy as np

from allokit._common.inputs import Floats
from allokit._common.search import Search
from allokit.discrete.mmkp.aim import Aim, Misfit, Steps
from allokit.discrete.mmkp.depth_first import is_small, search_depth_first
from allokit.discrete.mmkp.portfolio import Effort, solve_program
from allokit.discrete.mmkp.sampling import is_large, solve_by_cores
from allokit.discrete.model.goal import Goal
from allokit.discrete.model.grouped import as_groups
from allokit.discrete.model.problem import Problem
from allokit.discrete.model.program import Matrix
from allokit.discrete.model.statement import Statement, state_problem

# The depth-first search takes counts with no more values than this.
MOST_OPTIONS = 17


def solve_groups(goal: Goal[Problem], effort: Effort) -> None:
    problem, search = goal.problem, goal.search
    _open_counters(search)
    if is_small(problem.groups, problem.usage.size) and not goal.listing:
        aim = Aim(goal, search, problem)
        if search_depth_first(problem, aim, lambda x: x):
            return
    if is_large(problem) and not goal.listing:
        aim = Aim(goal, search, problem)
        with suppress(Misfit):
            _run(solve_by_cores(problem, aim, partial(solve_program, effort=effort)), aim)
        if aim.reached:
            return
    # Bundles state one count in several ways, which would crowd the list of a component.
    effort = effort._replace(components=problem.bundles is None)
    statement, firsts = state_problem(problem), problem.start[:-1]
    aim = Aim(goal, search, statement, lambda x: np.flatnonzero(x) - firsts)
    _solve(statement, aim, effort)


def solve_counts(goal: Goal[Statement], effort: Effort) -> None:
    _open_counters(goal.search)
    aim, given = Aim(goal, goal.search, goal.problem), goal.problem.given
    small = is_small(len(given.upper), (given.upper.sum() + len(given.upper)) * len(given.low))
    if small and given.upper.max() < MOST_OPTIONS and not (given.lower.any() or goal.listing):
        program = goal.problem.program(given.lower, given.upper)
        grouped = as_groups(program, MOST_OPTIONS)
        if search_depth_first(grouped.as_problem(program), aim, grouped.chosen):
            return
    _solve(goal.problem, aim, effort)


def _open_counters(search: Search) -> None:
    """A caller may read these, whichever searches ran."""
    for name in ("rounds", "stored", "walkers", "blocks", "bytes"):
        search.stats.setdefault(name, 0)


def _solve(statement: Statement, aim: Aim, effort: Effort) -> None:
    """Where a giant loosened a limit for an allocation without it, its range is split in two."""
    pending = [(statement.given.lower, statement.given.upper)]
    while pending and not aim.reached:
        program = statement.program(*pending.pop())
        part = aim.part(rest=math.inf if pending else -math.inf)
        try:
            _run(solve_program(program, part, effort), aim)
        except Misfit as misfit:
            pending += _halves(
                program.rows.select(np.array([misfit.row])), program.lower, program.upper
            )
    aim.finish()


def _run(steps: Steps, aim: Aim) -> None:
    with closing(steps):
        for _ in steps:
            aim.search.checkpoint()


def _halves(row: Matrix, lower: Floats, upper: Floats) -> list[tuple[Floats, Floats]]:
    """Split at the column that can change the row most; nothing is left if none can."""
    reach = np.abs(row.entry) * (upper - lower)[row.at]
    if not reach.any():
        return []
    column, below, above = row.at[np.argmax(reach)], upper.copy(), lower.copy()
    below[column] = (lower[column] + upper[column]) // 2
    above[column] = below[column] + 1
    return [(above, upper), (lower, below)]
