"""Bellman's dynamic programme on a regular grid.

Each option's use above its group's least is rounded up to whole steps, so every path on the grid
is feasible, and the answer is exact when the step divides those differences.
"""

import math

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import tight_kernel
from allokit.discrete.papers.struchenkov.program import Program
from allokit.discrete.pareto.merge import WORK_PER_CALL
from allokit.discrete.pareto.parents import NOISE

DEFAULT_CELLS = 10_000


def free_room(program: Program) -> float:
    """The resource that is there to share, above the least use."""
    use, options = program.options.use, program.options
    most = min(program.limit, math.fsum(use[options.heaviest].tolist()))
    return max(most - math.fsum(use[options.lightest].tolist()), 0.0)


def _extra_use(program: Program) -> Floats:
    use, _, _, start = program.options
    return use - np.repeat(use[start[:-1]], np.diff(start))


def default_step(program: Program) -> float:
    """A fixed share of the free room; for whole numbers, a multiple of their common divisor."""
    step = free_room(program) / DEFAULT_CELLS
    if program.problem.whole_usage[0]:
        divisor = max(int(np.gcd.reduce(_extra_use(program).astype(np.int64))), 1)
        return float(divisor * max(math.ceil(step / divisor), 1))
    return step or 1.0


def run_grid(program: Program, step: float) -> None:
    options, search = program.options, program.search
    room = free_room(program) / step * (1 + NOISE)
    cell_bytes = 20 + 4 * program.problem.groups
    search.require_memory(cell_bytes * (room + 1))
    if cell_bytes * room > 2**62:
        raise MemoryError
    extra = _extra_use(program)
    noise = 0.0 if program.problem.whole_usage[0] else NOISE * np.abs(options.use)
    widths = np.ceil(np.maximum(extra - noise, 0.0) / step * (1 - NOISE))
    cells = int(room) + 1
    if (all_options := int(widths[options.heaviest].sum())) * step <= (
        program.limit - options.use[options.lightest].sum()
    ):
        cells = all_options + 1  # Rounding up must not cost anything where the limit is slack.
    widths = np.minimum(widths, cells).astype(np.int64)

    costs, choices = np.zeros(cells), []
    for group in map(slice, options.start[:-1], options.start[1:]):
        new, choice = np.empty(cells), np.empty(cells, np.int32)
        stride = 16 * WORK_PER_CALL // (group.stop - group.start) + 1
        for first in range(0, cells, stride):
            if first:
                search.checkpoint()
            part = slice(first, first + stride)
            _fill_cells(costs, widths[group], options.cost[group], first, new[part], choice[part])
        costs = new
        choices.append(choice)
        program.end_stage(cells)

    for last_cell in (cells - 1, max(cells - 2, 0)):  # Rounding error can overfill the last.
        chosen, cell = options.lightest.copy(), last_cell
        for stage in range(len(choices) - 1, -1, -1):
            chosen[stage] += choices[stage][cell]
            cell -= widths[chosen[stage]]
        if program.offer(chosen):
            return


@tight_kernel
def _fill_cells(
    old: Floats, widths: Ints, cost: Floats, first: int, new: Floats, choice: NDArray[np.int32]
) -> None:
    """The least cost within each number of steps, for the cells from `first` on."""
    for cell in range(len(new)):
        new[cell] = np.inf
    for option in range(len(widths)):
        skipped = max(widths[option] - first, 0)
        source = old[first + skipped - widths[option] :]
        target, taken = new[skipped:], choice[skipped:]
        for cell in range(len(target)):
            total = source[cell] + cost[option]
            taken[cell] = option if total < target[cell] else taken[cell]
            target[cell] = min(total, target[cell])
