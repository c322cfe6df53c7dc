"""Czuchra's Algorithm 1 (continuous) and Algorithm 2 (integer and mixed).

Algorithm 1 finds which variables get anything by trying the starting values f_n(0) as levels,
from the highest down, and then solves each constraint for its own level. Algorithm 2 calls it
repeatedly, and fixes the integer variables that rounding down hurts most.

Algorithm 2 is repaired in three places. Step 5 charges a fixed variable only to the constraints
that hold it. Step 4 goes on as Step 5 does, since one full constraint does not hold back the
variables outside it. And the continuous variables are solved once the integer ones are fixed.
"""

import math
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, Ints, read_only
from allokit._numba.jit import tight_kernel
from allokit.maximin.curves import Curves, fractional_need
from allokit.maximin.groups import Groups, fill_use
from allokit.maximin.level import Work, highest_level, new_work, whole_row
from allokit.maximin.problem import Problem, Solution

# Step 2 returns to Python this often, for Ctrl-C.
_OPERATIONS_PER_CHUNK = 5_000_000


class Trial(NamedTuple):
    """Step 2's x' and the sums over it, beside the starting values A."""

    starts: Floats
    x: Floats
    used: Floats


def solve_czuchra(problem: Problem, trace: bool) -> Solution:
    counts: Counter[str] = Counter()
    steps: list[dict[str, Any]] | None = [] if trace else None
    if problem.curves.whole is None:
        everyone = np.ones(problem.size, np.bool_)
        x, level, bottlenecks = _algorithm_1(problem, everyone, math.inf, counts, steps)
    else:
        x, level = _algorithm_2(problem, counts, steps)
        bottlenecks = np.empty(0, np.int64)
    stats: dict[str, Any] = dict(counts)
    if trace:
        stats["trace"] = steps
    return Solution(x, problem.groups.use(x), level, bottlenecks, stats)


def _algorithm_1(
    problem: Problem,
    unfixed: NDArray[np.bool_],
    ceiling: float,
    counts: Counter[str],
    steps: list[dict[str, Any]] | None,
) -> tuple[Floats, float, Ints]:
    """x*, F* and R_min for the unfixed variables, with F* no higher than `ceiling`."""
    curves, groups, limits = problem.curves, problem.groups, problem.allowed
    ceiling = min(ceiling, problem.ceiling(unfixed))
    # Step 1
    starts = np.where(unfixed, problem.values(np.zeros(problem.size)), math.inf)
    levels = np.append(np.sort(starts[unfixed]), math.inf)
    # Step 2
    trial = Trial(starts, np.empty(problem.size), np.empty(groups.rows))
    trials: list[dict[str, Any]] | None = None if steps is None else []
    k = _first_level_that_fits(problem, levels, trial, counts, trials)
    # Step 3
    positive = starts < levels[k + 1]
    reduced = groups.keeping(positive[groups.members])
    kept = np.ones(groups.rows, np.bool_)
    marks = np.full(problem.size, -1)
    counts["comparisons"] += _drop_redundant(reduced, limits, marks, kept)
    # Step 4
    group_levels, work = np.full(groups.rows, math.inf), new_work()
    _solve_each(curves, reduced, limits, kept, float(levels[k]), group_levels, work)
    # Step 5
    level = min(float(group_levels.min(initial=math.inf)), ceiling)
    x = np.where(positive & (starts < level), problem.needs(level), 0.0)

    counts["relaxations"] += 1
    counts["roots"] += int(work["roots"])
    counts["evaluations"] += int(work["evaluations"]) + len(levels) - 1
    if steps is not None:
        steps.append(
            {
                "starts": starts,
                "levels": levels,
                "trials": trials,
                "positive": np.flatnonzero(positive),
                "dropped": np.flatnonzero(~kept),
                "group_levels": group_levels,
                "level": level,
                "x": x,
            }
        )
    return x, level, np.flatnonzero((group_levels == level) & (level < math.inf))


def _first_level_that_fits(
    problem: Problem,
    levels: Floats,
    trial: Trial,
    counts: Counter[str],
    trials: list[dict[str, Any]] | None,
) -> int:
    """Step 2: the highest k whose level `levels[k]` meets every constraint."""
    variables, memberships = len(levels) - 1, len(problem.groups.members)
    chunk = max(_OPERATIONS_PER_CHUNK // (variables + memberships), 1) if trials is None else 1
    top, k = variables - 1, -1
    while k < 0:
        bottom = max(top - chunk + 1, 0)
        k = _try_levels(problem.curves, problem.groups, problem.allowed, levels, top, bottom, trial)
        if trials is not None:
            left = problem.allowed - trial.used
            trials.append({"k": top + 1, "x": trial.x.copy(), "left": left})
        top = bottom - 1
    tried = variables - k
    counts["trials"] += tried
    counts["evaluations"] += tried * variables
    counts["additions"] += tried * memberships
    return k


@tight_kernel
def _try_levels(
    curves: Curves,
    groups: Groups,
    limits: Floats,
    levels: Floats,
    top: int,
    bottom: int,
    trial: Trial,
) -> int:
    for k in range(top, bottom - 1, -1):
        for n in range(trial.x.size):
            rises = trial.starts[n] < levels[k]
            trial.x[n] = fractional_need(curves, n, levels[k]) if rises else 0.0
        fill_use(groups, trial.x, trial.used)
        fits = True
        for r in range(limits.size):
            fits &= trial.used[r] <= limits[r]
        if fits or k == 0:
            return k
    return -1


@tight_kernel
def _drop_redundant(groups: Groups, limits: Floats, marks: Ints, kept: NDArray[np.bool_]) -> int:
    """Step 3: drop each constraint that is empty, or repeats another with a lower limit."""
    starts, members = groups.starts, groups.members
    comparisons = 0
    for r in range(limits.size):
        size = starts[r + 1] - starts[r]
        for place in range(starts[r], starts[r + 1]):
            marks[members[place]] = r
        kept[r] = size > 0
        q = 0
        while kept[r] and q < limits.size:
            comparisons += 1
            if limits[q] < limits[r] and starts[q + 1] - starts[q] == size:
                place = starts[q]
                while place < starts[q + 1] and marks[members[place]] == r:
                    place += 1
                kept[r] = place < starts[q + 1]
            q += 1
    return comparisons


@tight_kernel
def _solve_each(
    curves: Curves,
    groups: Groups,
    limits: Floats,
    kept: NDArray[np.bool_],
    low: float,
    group_levels: Floats,
    work: Work,
) -> None:
    for r in range(limits.size):
        if kept[r]:
            row = whole_row(groups, r, limits[r])
            group_levels[r], _ = highest_level(curves, row, low, math.inf, math.nan, work)


def _algorithm_2(
    problem: Problem, counts: Counter[str], steps: list[dict[str, Any]] | None
) -> tuple[Floats, float]:
    whole = problem.whole_mask()
    unfixed = np.ones(problem.size, np.bool_)
    fixed_x, fixed_level = np.zeros(problem.size), math.inf
    relaxed = replace(problem, curves=problem.curves._replace(whole=None))
    while unfixed.any():
        # Step 1
        x, level, _ = _algorithm_1(relaxed, unfixed, fixed_level, counts, steps)
        integers = whole & unfixed
        if not integers.any() or level == math.inf:
            return fixed_x + x, level
        # Step 2. A variable that no amount lifts to the level is in no constraint.
        floored = np.where(integers, np.floor(x), x)
        endless = floored == math.inf
        reached = problem.values(np.where(endless, 0.0, floored))
        reached[endless | ~integers] = math.inf
        lower_bound = float(reached.min())  # F'
        if lower_bound >= level:
            return fixed_x + floored, level
        least = np.minimum(problem.needs(lower_bound), floored)  # Formula (5)
        on_level = integers & (problem.values(least) <= lower_bound)  # M
        worst = reached == lower_bound  # S
        # Where floats cannot tell f(x) from f(x + 1), only the floor's successor is a gain.
        raised = np.where(worst, floored + 1.0, least + on_level)
        counts["evaluations"] += 3 * int(unfixed.sum())
        counts["additions"] += len(relaxed.groups.members)
        if np.any(relaxed.groups.use(raised) > relaxed.allowed):
            return fixed_x + least, lower_bound  # Step 3
        # Steps 4 and 5
        fixed_x[worst] = raised[worst]
        unfixed &= ~worst
        fixed_level = min(fixed_level, float(problem.values(fixed_x)[worst].min()))
        relaxed = replace(
            relaxed,
            groups=problem.groups.keeping(unfixed[problem.groups.members]),
            allowed=read_only(problem.allowed - problem.groups.use(fixed_x)),
        )
    return fixed_x, fixed_level
