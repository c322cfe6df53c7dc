"""A program less all that cannot matter: fixed columns, limits out of reach, beaten options."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import EPSILON, Floats, Ints
from allokit._common.summation import add_exactly
from allokit._numba.jit import tight_kernel, tight_step
from allokit.discrete.model.program import (
    Matrix,
    Program,
    empty_matrix,
    group_of_columns,
    span,
    starts,
)
from allokit.discrete.presolve.normal_form import new_line, normalize
from allokit.discrete.presolve.propagation import (
    Domain,
    narrow,
    new_domain,
    propagate,
    use_range,
)

PASSES = 6
# Comparing all pairs of options is left out in larger groups.
MOST_COMPARED = 64


class Reduction(NamedTuple):
    """An allocation x of `program` stands for `lift(x)`, worth `offset + unit·value` ± `error`."""

    program: Program
    lift: Callable[[Ints], Ints]
    offset: float = 0.0
    unit: float = 1.0
    error: float = 0.0


def reduce(program: Program, listing: bool) -> Reduction | None:
    """None if nothing fits. When `listing`, every allocation that fits is kept."""
    program = program._replace(low=program.low.copy(), high=program.high.copy())
    domain = new_domain(program)
    if not _narrow_all(domain, listing):
        return None
    lower, kept = domain.lower, np.flatnonzero(domain.lower < domain.upper)
    index = np.full(len(lower), -1)
    index[kept] = np.arange(len(kept))
    limited = np.flatnonzero((program.low > -math.inf) | (program.high < math.inf))
    rows, fixed_use = empty_matrix(len(limited), len(program.rows.at)), np.empty(len(limited))
    _restrict(program.rows, limited, index, lower, rows, fixed_use)
    start = starts(domain.options[:-1][domain.options[:-1] > 1])
    core = Program(
        program.value[kept],
        np.zeros(len(kept)),
        (domain.upper - lower)[kept],
        start,
        group_of_columns(start, len(kept)),
        rows,
        program.low[limited] - fixed_use,
        program.high[limited] - fixed_use,
        program.whole[limited],
        program.whole_values,
    )
    values = new_line()
    normalize(core, np.arange(len(kept), dtype=np.uint32), values)
    if (core.low > core.high).any():
        return None
    rows = Matrix(rows.start, rows.at[: rows.start[-1]], rows.entry[: rows.start[-1]])
    core = core._replace(rows=rows, whole_values=bool(values["whole"]))
    base, terms = lower.astype(np.int64), program.value * lower

    def lift(x: Ints) -> Ints:
        whole = base.copy()
        whole[kept] += x
        return whole

    origin = float(values["origin"])
    error = (
        0.0 if program.whole_values else 4 * EPSILON * (float(np.abs(terms).sum()) + abs(origin))
    )
    return Reduction(core, lift, float(terms.sum()) + origin, float(values["unit"]), error)


def _narrow_all(domain: Domain, listing: bool) -> bool:
    _open_groups(domain)
    for _ in range(PASSES):
        if not (propagate(domain) and domain.options[:-1].all()):
            return False
        size = domain.state["size"]
        if not _drop_idle_limits(domain):
            return False
        if not listing:
            _drop_beaten(domain)
        if domain.state["size"] == size:
            return True
    return propagate(domain) and _drop_idle_limits(domain)


@tight_kernel
def _open_groups(domain: Domain) -> None:
    """Put the options that come already decided on the trail, so that their groups follow."""
    for column in range(domain.program.start[-1]):
        alone = domain.options[domain.program.group[column]] == 1
        if domain.lower[column] == 1.0 or (alone and domain.upper[column] == 1.0):
            narrow(domain, column, 1.0, 1.0)


@tight_kernel
def _drop_idle_limits(domain: Domain) -> bool:
    """Make infinite the limits that no allocation passes. False if all pass one."""
    low, high = domain.program.low, domain.program.high
    for row in range(len(low)):
        least, most, widest = use_range(domain, row)
        if least > high[row] or most < low[row] or low[row] > high[row]:
            return False
        low[row] = -math.inf if least >= low[row] or widest == 0.0 else low[row]
        high[row] = math.inf if most <= high[row] or widest == 0.0 else high[row]
    return True


@tight_kernel
def _drop_beaten(domain: Domain) -> None:
    """Fix a count that is better in every way at one bound; drop an option that another beats."""
    program, lower, upper = domain.program, domain.lower, domain.upper
    for group in range(len(program.start) - 1):
        first, end = program.start[group], program.start[group + 1]
        for column in range(first, end if 1 < domain.options[group] <= MOST_COMPARED else first):
            for other in range(first, end if upper[column] > 0.0 else first):
                if other != column and upper[other] > 0.0 and _beats(domain, other, column):
                    narrow(domain, column, 0.0, 0.0)
                    break
    for column in range(program.start[-1], len(lower)):
        falls, rises = program.value[column] <= 0.0, program.value[column] >= 0.0
        for k in span(domain.columns.start, column):
            row, entry = domain.columns.at[k], domain.columns.entry[k]
            falls, rises = (
                falls and _is_free(program, row, -entry),
                rises and _is_free(program, row, entry),
            )
        if (falls or rises) and lower[column] < upper[column]:
            count = lower[column] if falls else upper[column]
            narrow(domain, column, count, count)


@tight_step
def _is_free(program: Program, row: int, change: float) -> bool:
    """Whether no limit stands against this change of a row's use."""
    return change == 0.0 or (
        program.high[row] == math.inf if change > 0.0 else program.low[row] == -math.inf
    )


@tight_step
def _beats(domain: Domain, winner: int, loser: int) -> bool:
    program, (start, at, entry) = domain.program, domain.columns
    if program.value[winner] < program.value[loser]:
        return False
    k, end, other, other_end = start[winner], start[winner + 1], start[loser], start[loser + 1]
    while k < end or other < other_end:
        row = min(at[k] if k < end else 2**40, at[other] if other < other_end else 2**40)
        change = 0.0
        if k < end and at[k] == row:
            change, k = entry[k], k + 1
        if other < other_end and at[other] == row:
            change, other = change - entry[other], other + 1
        if not _is_free(program, row, change):
            return False
    return True


@tight_kernel
def _restrict(
    rows: Matrix, kept: Ints, index: Ints, lower: Floats, out: Matrix, fixed_use: Floats
) -> None:
    size = 0
    for row in range(len(kept)):
        total = error = 0.0
        for k in span(rows.start, kept[row]):
            column = rows.at[k]
            if lower[column] != 0.0:
                total, error = add_exactly(total, error, rows.entry[k] * lower[column])
            if index[column] >= 0:
                out.at[size], out.entry[size], size = index[column], rows.entry[k], size + 1
        out.start[row + 1], fixed_use[row] = size, total + error
