"""Algorithm B-H: Bitran and Hax's method (De Waegenaere and Wielhouwer 2001, section 4.2).

Solve without bounds. If the shortage below the lower bounds outweighs the excess above the upper
ones, fix the variables that are short; otherwise those in excess. Then solve again.

The paper measures shortage and excess in x. That is wrong unless all g′ are equal, so here they
are measured in resource.
"""

import math

from allokit._common.inputs import Floats
from allokit._numba.jit import tight_kernel
from allokit.convex.papers.psi import END, LEAST, MOST, START, Psi
from allokit.convex.sums import add


def find_multiplier(psi: Psi, seed: int) -> float:
    rows = psi.rows  # Step 0
    multiplier = next((float(x) for x in rows[:8, [START, END]].flat if math.isfinite(x)), math.nan)
    while len(rows):
        multiplier = psi.root(rows, psi.capacity, guess=multiplier)  # Step 1
        psi.usage(rows, multiplier, clipped=False)
        psi.counts["comparisons"] += 2 * len(rows)
        shortage, excess = _violations(rows, psi.uses)  # Step 2
        if not (shortage > 0 or excess > 0):  # Step 3
            break
        count, fixed = _fix(rows, psi.uses, shortage > excess)
        rows = rows[:count]
        psi.capacity -= fixed
    return multiplier


@tight_kernel
def _violations(rows: Floats, uses: Floats) -> tuple[float, float]:
    shortage = excess = 0.0
    for i in range(len(rows)):
        shortage += rows[i, LEAST] - uses[i] if uses[i] < rows[i, LEAST] else 0.0
        excess += uses[i] - rows[i, MOST] if uses[i] > rows[i, MOST] else 0.0
    return shortage, excess


@tight_kernel
def _fix(rows: Floats, uses: Floats, at_lower: bool) -> tuple[int, float]:
    """Drop the rows beyond one kind of bound. Returns how many are left, and the usage fixed."""
    count = 0
    fixed = error = 0.0
    for i in range(len(rows)):
        if uses[i] < rows[i, LEAST] if at_lower else uses[i] > rows[i, MOST]:
            fixed, error = add(fixed, error, rows[i, LEAST if at_lower else MOST])
        else:
            for column in range(rows.shape[1]):
                rows[count, column] = rows[i, column]
            count += 1
    return count, fixed + error
