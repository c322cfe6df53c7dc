"""Algorithm DW-W (De Waegenaere and Wielhouwer 2001, section 3).

Ψ at a random variable's bounds tells, for many variables at once, whether their bounds bind. Once
that is known for all, one root gives the optimum.

The paper's sets follow from two multipliers: `below`, the highest with Ψ > 0, and `above`, the
lowest with Ψ < 0. K_lb has F(l) ≥ above, K_lnb has F(l) ≤ below, K_ub has F(u) ≤ below, and K_unb
has F(u) ≥ above. These tests include equality, or J itself would never be classified.
"""

import math

import numpy as np

from allokit._common.inputs import Floats
from allokit._numba.jit import tight_kernel
from allokit.convex.papers.psi import END, LEAST, MOST, START, Psi
from allokit.convex.sums import add


def find_multiplier(psi: Psi, seed: int) -> float:
    random = np.random.default_rng(seed)
    sets = _Sets(psi)  # Step 0
    while len(sets.unknown):  # Step 4
        chosen = sets.unknown[random.integers(len(sets.unknown))].tolist()  # Step 1
        for bound in (START, END):  # Steps 2 and 3
            multiplier = chosen[bound]
            if (
                sets.below < multiplier < sets.above
                and sets.evaluate(multiplier, bound == END) == 0
            ):
                return multiplier
    if not sets.free_count:  # Ψ is zero at a bound, but for rounding.
        return sets.below if math.isfinite(sets.below) else sets.above
    free = sets.free[: sets.free_count]  # Step 5
    return psi.root(free, psi.capacity, float(free[0, START]), float(free[0, END]))


class _Sets:
    """`unknown` holds the rows not in K, and `free` those of K_bnb."""

    def __init__(self, psi: Psi) -> None:
        self.psi = psi
        self.below, self.above = -math.inf, math.inf
        self.unknown, self.free, self.free_count = psi.rows, np.empty_like(psi.rows), 0
        psi.counts.update(maxima=0, minima=0)
        self._update()

    def evaluate(self, multiplier: float, at_upper: bool) -> float:
        """Ψ at the multiplier; the sets learn from its sign, by Theorem 2."""
        psi = self.psi
        psi.count_evaluation(at_upper)
        psi.counts["maxima"] += self.open_lower
        psi.counts["minima"] += self.open_upper
        psi.counts["comparisons"] += self.open_lower + self.open_upper
        unknown = psi.usage(self.unknown, multiplier, clipped=True)
        free = psi.usage(self.free[: self.free_count], multiplier, clipped=False)
        left = psi.left(psi.capacity, unknown[0] + free[0], unknown[1] + free[1])
        if left:
            self.below, self.above = (
                (multiplier, self.above) if left > 0 else (self.below, multiplier)
            )
            self._update()
        return left

    def _update(self) -> None:
        count, self.free_count, self.open_lower, self.open_upper, fixed = _classify(
            self.unknown, self.free, self.free_count, self.below, self.above
        )
        self.unknown = self.unknown[:count]
        self.psi.capacity -= fixed


@tight_kernel
def _classify(
    unknown: Floats, free: Floats, free_count: int, below: float, above: float
) -> tuple[int, int, int, int, float]:
    """Returns the counts of unknown and free rows and of open bounds, and the usage newly fixed."""
    count = open_lower = open_upper = 0
    fixed = error = 0.0
    for i in range(len(unknown)):
        start, end = unknown[i, START], unknown[i, END]
        if start >= above:
            fixed, error = add(fixed, error, unknown[i, LEAST])
        elif end <= below:
            fixed, error = add(fixed, error, unknown[i, MOST])
        elif start <= below and end >= above:
            for column in range(unknown.shape[1]):
                free[free_count, column] = unknown[i, column]
            free_count += 1
        else:
            for column in range(unknown.shape[1]):
                unknown[count, column] = unknown[i, column]
            count += 1
            open_lower += start > below
            open_upper += end < above
    return count, free_count, open_lower, open_upper, fixed + error
