"""The methods `grid`, `p1`, `p2`, `p3`, `p4` and `p4-descent`.

`step` is the paper's d, in units of the resource. P2 to P4 are exact unless it is given.
"""

import math

from allokit._common.inputs import InputError, as_number
from allokit._common.search import Search
from allokit.discrete.model.problem import Problem
from allokit.discrete.papers.struchenkov.combined import Combined
from allokit.discrete.papers.struchenkov.grid import default_step, run_grid
from allokit.discrete.papers.struchenkov.pareto import run_p3, run_unbounded
from allokit.discrete.papers.struchenkov.program import Program, run
from allokit.result import Status


def solve_grid(problem: Problem, search: Search, *, step: float | None = None) -> Status:
    given = None if step is None else _read_step(step)
    if given == 0:
        raise InputError("step must be above 0 for method 'grid'")
    return run(problem, search, lambda p: run_grid(p, _step_of(p, given)), exact=False)


def solve_p1(problem: Problem, search: Search, *, step: float | None = None) -> Status:
    given = None if step is None else _read_step(step)
    return run(problem, search, lambda p: run_unbounded(p, _step_of(p, given), False), given == 0)


def solve_p2(problem: Problem, search: Search, *, step: float = 0.0) -> Status:
    step = _read_step(step)
    return run(problem, search, lambda p: run_unbounded(p, step, True), exact=not step)


def solve_p3(problem: Problem, search: Search, *, step: float = 0.0) -> Status:
    step = _read_step(step)
    return run(problem, search, lambda p: run_p3(p, step), exact=not step)


def solve_p4(problem: Problem, search: Search, *, step: float = 0.0) -> Status:
    step = _read_step(step)
    return run(problem, search, lambda p: Combined(p, step, ascent=True).run(), exact=not step)


def solve_p4_descent(problem: Problem, search: Search, *, step: float = 0.0) -> Status:
    step = _read_step(step)
    return run(problem, search, lambda p: Combined(p, step, ascent=False).run(), exact=not step)


def _read_step(step: float) -> float:
    step = as_number(step, "step", least=0.0)
    if math.isinf(step):
        raise InputError("step must be finite")
    return step


def _step_of(program: Program, given: float | None) -> float:
    step = program.search.stats["step"] = default_step(program) if given is None else given
    return step
