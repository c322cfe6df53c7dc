"""`auto`: the optimum is the lowest of the groups' own levels, and few need to be found.

Taken in random order, the i-th group lowers the level with probability 1/i, so about ln R of R
groups need a root; the rest need one look. A sample of groups gives a level that few others
break. One pass over all memberships finds those few, and a second confirms the answer.
"""

import math

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import tight_kernel
from allokit.maximin.curves import Curves
from allokit.maximin.groups import Groups
from allokit.maximin.level import Work, highest_level, new_work, whole_row
from allokit.maximin.problem import Problem, Solution


def solve_auto(problem: Problem) -> Solution:
    rng = np.random.default_rng(0)
    groups, limits = problem.groups, problem.allowed
    sample_size = min(groups.rows, 4 * math.isqrt(groups.rows))
    suspects = rng.choice(groups.rows, sample_size, replace=False)
    level, bottlenecks = problem.ceiling(), suspects[:0]
    work, passes = new_work(), 0
    x = None
    while x is None or suspects.size:
        level, lowest = _lower_level(problem.curves, groups, limits, suspects, level, work)
        if lowest >= 0:
            bottlenecks = np.array([lowest])
        x = problem.needs(level, out=x)
        used = groups.use(x)
        passes += 1
        suspects = rng.permutation(np.flatnonzero(used > limits))
    stats = {
        "evaluations": int(work["evaluations"]) + passes * problem.size,
        "roots": int(work["roots"]),
        "passes": passes,
    }
    return Solution(x, used, level, bottlenecks, stats)


@tight_kernel
def _lower_level(
    curves: Curves, groups: Groups, limits: Floats, suspects: Ints, level: float, work: Work
) -> tuple[float, int]:
    """The highest level up to `level` that suits the suspects, and which sets it, or -1."""
    lowest = -1
    for group in suspects:
        row = whole_row(groups, group, limits[group])
        own, _ = highest_level(curves, row, -math.inf, level, math.nan, work)
        if own < level:
            level, lowest = own, group
    return level, lowest
