"""The first allocations: before there is a relaxation, and from its optimum."""

import numpy as np

from allokit.discrete.mmkp.aim import Aim, Steps
from allokit.discrete.mmkp.heuristics.repair import repair
from allokit.discrete.model.program import Program
from allokit.discrete.relaxation.linear import Relaxation

# Mending may take this much work, and so much more for each entry.
LEAST_WORK, WORK_PER_ENTRY = 100_000, 100
PYTHON_WORK = 80_000


def from_nothing(program: Program, aim: Aim) -> float:
    """Start from what uses least, and fill by value for use. Returns the work done."""
    columns = program.rows.transposed(len(program.value))
    sizes = program.rows._replace(entry=np.abs(program.rows.entry))
    unit = 1 / np.maximum(sizes.times(program.upper), 1e-200)
    load = columns.times(unit * (program.high < np.inf)) - columns.times(
        unit * (program.low > -np.inf)
    )
    near = -load * (np.arange(len(load)) < program.options)
    order = np.argsort(-program.value / (np.abs(load) + 1e-9), kind="stable")
    most_work = LEAST_WORK + WORK_PER_ENTRY * len(columns.at)
    x, work = repair(program, columns, near, program.value, order, most_work)
    if x is not None:
        aim.offer(x)
    return work + PYTHON_WORK


def from_relaxation(root: Relaxation, aim: Aim) -> Steps:
    """Round the relaxation's optimum, and mend that."""
    order, most_work = np.lexsort((-root.x, root.cost)), LEAST_WORK + 3 * root.solve_work
    x, work = repair(root.program, root.domain.columns, root.x, -root.cost, order, most_work)
    if x is not None:
        aim.offer(x)
    yield work + PYTHON_WORK
