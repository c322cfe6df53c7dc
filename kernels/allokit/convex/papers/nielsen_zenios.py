"""Algorithm N-Z: Nielsen and Zenios's method (De Waegenaere and Wielhouwer 2001, section 4.3).

Rank the multipliers of all 2N bounds, find by bisection the two between which Ψ changes sign, and
find the root between them.
"""

import math

from allokit.convex.papers.psi import END, START, Psi
from allokit.convex.papers.ranking import rank


def find_multiplier(psi: Psi, seed: int) -> float:
    rows = psi.rows
    order, psi.counts["comparisons"] = rank(rows[:, START : END + 1])  # Step 1
    low, high = -1, len(order)
    below, above = -math.inf, math.inf
    while high - low > 1:  # Step 2
        place = (low + high) // 2
        variable, bound = divmod(int(order[place]), 2)
        multiplier = float(rows[variable, START + bound])
        left = -multiplier
        if math.isfinite(multiplier):
            psi.count_evaluation(at_upper=bound == 1)
            psi.counts["comparisons"] += 2 * len(rows)
            left = psi.left(psi.capacity, *psi.usage(rows, multiplier, clipped=True)[:2])
        if left == 0:
            return multiplier
        if left > 0:
            low, below = place, multiplier
        else:
            high, above = place, multiplier
    return psi.root(rows, psi.capacity, below, above, clipped=True)  # Step 3
