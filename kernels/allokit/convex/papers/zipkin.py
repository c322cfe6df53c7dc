"""Algorithm Z: Zipkin's method with upper bounds (De Waegenaere and Wielhouwer 2001, section 4.1).

Rank the variables by F(l) and solve without the upper bounds. Fix those that exceed theirs, and
solve again.
"""

import math

import numpy as np

from allokit._common.inputs import Floats
from allokit.convex.papers.psi import LEAST, MOST, START, Psi
from allokit.convex.papers.ranking import rank


def find_multiplier(psi: Psi, seed: int) -> float:
    order, psi.counts["comparisons"] = rank(psi.rows[:, START])  # Step 0
    rows = psi.rows = psi.rows.take(order, axis=0)
    multiplier = math.nan
    while len(rows):
        count = _count_above_lower(psi, rows)  # Step 1
        free, start = rows[:count], float(rows[count - 1, START])
        capacity = psi.capacity - float(rows[count:, LEAST].sum())
        multiplier = psi.root(
            free, capacity, guess=start if math.isfinite(start) else multiplier
        )  # Step 2
        psi.usage(free, multiplier, clipped=False)
        psi.counts["comparisons"] += count
        over = np.flatnonzero(psi.uses[:count] > free[:, MOST])  # Step 3
        if not over.size:
            break
        psi.capacity -= float(free[over, MOST].sum())
        rows = np.delete(rows, over, axis=0)
    return multiplier


def _count_above_lower(psi: Psi, rows: Floats) -> int:
    """J*, the last J with Ψ ≥ 0 at F_J(l_J), by bisection."""
    low, high = 1, len(rows) + 1
    waiting = 0.0  # What the rows from `high - 1` on use, at their lower bounds.
    while high - low > 1:
        count = (low + high) // 2
        multiplier = float(rows[count - 1, START])
        if multiplier == -math.inf:
            low = count
            continue
        psi.count_evaluation(at_upper=False)
        at_lower = waiting + float(rows[count : high - 1, LEAST].sum())
        usage, magnitude, _ = psi.usage(rows[:count], multiplier, clipped=False)
        if psi.left(psi.capacity - at_lower, usage, magnitude) >= 0:
            low = count
        else:
            high, waiting = count, at_lower + float(rows[count - 1, LEAST])
    return low
