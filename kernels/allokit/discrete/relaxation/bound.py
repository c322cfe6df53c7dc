"""True bounds from multipliers that need not be accurate (Neumaier and Shcherbina 2004).

For any y, value·x = Σ score·x over all columns, the rows' own included, since `columns·x = 0`.
So no allocation is worth more than each count at its better bound and each group at its best
option. Scores are rounded up, each by its own error, so a giant that is not taken adds none.
"""

import math

import numpy as np

from allokit._common.inputs import EPSILON, Floats
from allokit._common.summation import add_exactly
from allokit._numba.jit import inline_step, tight_kernel, tight_step
from allokit.discrete.model.program import span
from allokit.discrete.model.rounding import bound_error
from allokit.discrete.presolve.propagation import Domain, may_narrow, narrow
from allokit.discrete.relaxation.basis import key_of
from allokit.discrete.relaxation.simplex import (
    CUT_OFF,
    INFEASIBLE,
    Simplex,
    correct_multipliers,
    product,
    reoptimize,
)

# A bound within this share of the cutoff may be above it by the perturbation alone.
CLOSE = 1e-7


@tight_kernel
def solve_bound(lp: Simplex, cutoff: float, most_work: int) -> float:
    """Solve as far as needed, and return a true bound: -inf if nothing fits.

    Unless that is below `cutoff`, `lp.reduced` holds its scores. `state.outcome` says if
    `lp.basis.x` is the optimum.
    """
    state, target = lp.basis.state, cutoff - CLOSE * abs(cutoff)
    while True:
        state.outcome = reoptimize(lp, target, most_work)
        if state.outcome == INFEASIBLE and _lagrangian(lp, lp.ray, -1.0, 0.0) < 0.0:
            return -math.inf
        bound = _lagrangian(lp, lp.y, 1.0, 1.0)
        if cutoff <= bound < cutoff + CLOSE * state.magnitude:
            _polish(lp)
            bound = _lagrangian(lp, lp.y, 1.0, 1.0)
        if bound < cutoff or state.outcome != CUT_OFF:
            return bound
        target = -math.inf


@inline_step
def _polish(lp: Simplex) -> None:
    """One step of iterative refinement, towards the multipliers of the true values."""
    for basic in lp.basis.basic:
        for column in (basic, key_of(lp.basis, basic)):
            lp.reduced[column] = lp.value[column] - product(lp.basis.columns, column, lp.y)
    correct_multipliers(lp, lp.reduced)


@tight_step
def _lagrangian(lp: Simplex, y: Floats, sign: float, worth: float) -> float:
    """The bound at sign·y on worth·value. With no worth, one below 0 shows that nothing fits."""
    columns, group = lp.basis.columns, lp.basis.group
    total = error = magnitude = 0.0
    best, options, work = -math.inf, lp.start[-1], 0
    for column in range(len(group) - 1):
        lower, upper = lp.lower[column], lp.upper[column]
        if upper != 0.0 or lower != 0.0:
            use = size = 0.0
            for k in span(columns.start, column):
                term = columns.entry[k] * y[columns.at[k]]
                use, size = use + term, size + abs(term)
            entries = columns.start[column + 1] - columns.start[column]
            score, work = worth * lp.value[column] - sign * use, work + 6 + entries
            # A row's own column has one entry, of -1, and may be negative: its score is exact.
            if column < len(group) - 1 - len(y) and size > 0.0:
                score += bound_error(entries - 6, size) + EPSILON * abs(score)
            lp.reduced[column] = score
            best = max(best, score if column < options else max(score * lower, score * upper))
        if column >= options or group[column + 1] != group[column]:
            if best != 0.0 and best != -math.inf:
                total, error = add_exactly(total, error, best)
                magnitude += abs(best)
            best = -math.inf
    lp.basis.state.magnitude = magnitude
    lp.basis.state.work += work + len(group)
    bound = total + error + 2 * EPSILON * magnitude
    return bound if math.isfinite(bound) else math.inf


@inline_step
def fix_by_reduced_cost(domain: Domain, reduced: Floats, gap: float) -> None:
    """Rule out what would cost more than the gap from the bound down to the cutoff."""
    start, lower, upper = domain.program.start, domain.lower, domain.upper
    gap *= 1 + 8 * EPSILON
    for group in range(len(start) - 1):
        if domain.options[group] > 1:
            best = -math.inf
            for column in span(start, group):
                best = max(best, reduced[column]) if upper[column] > 0.0 else best
            for column in range(start[group], start[group + 1]):
                if lower[column] < upper[column] and best - reduced[column] > gap:
                    narrow(domain, column, 0.0, 0.0)
    for column in range(start[-1], len(domain.program.value)):
        low, high = lower[column], upper[column]
        if low < high and abs(reduced[column]) * (high - low) > gap:
            reach = np.floor(gap / abs(reduced[column]))
            low, high = (high - reach, high) if reduced[column] > 0.0 else (low, low + reach)
            if reach < upper[column] - lower[column] and may_narrow(domain, low, high):
                narrow(domain, column, low, high)
    domain.state.work += 2 * len(lower)
