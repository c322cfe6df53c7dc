"""A problem as rows of the form Σ usage ≤ limit, less all that cannot matter."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import EPSILON, Floats, Ints
from allokit.discrete.model.problem import Problem
from allokit.discrete.presolve.divisor import in_divisors, round_down

PRUNING_PASSES = 4


class System(NamedTuple):
    """Maximise Σ value with Σ usage ≤ limit in every row.

    Attributes:
        usage: (options, rows). A minimum is a row with its sign turned.
        option: Each option's flat index in the problem.
        whole: The rows that are counted in units of a common divisor.
    """

    value: Floats
    usage: Floats
    limit: Floats
    start: Ints
    group: Ints
    option: Ints
    whole: NDArray[np.bool_]


def as_system(problem: Problem) -> System | None:
    """None if some group has no option that can fit."""
    upper, lower = np.flatnonzero(problem.high < math.inf), np.flatnonzero(problem.low > -math.inf)
    usage = np.hstack((problem.usage[:, upper], -problem.usage[:, lower]))
    limit = np.concatenate((problem.high[upper], -problem.low[lower]))
    whole = np.array(problem.whole_usage)[np.concatenate((upper, lower))]
    group = np.repeat(np.arange(problem.groups), np.diff(problem.start))
    option, start = np.arange(len(group)), problem.start

    for _ in range(PRUNING_PASSES):
        least = np.minimum.reduceat(usage, start[:-1])
        noise = np.where(whole, 0.0, problem.rounding * np.abs(least).sum(axis=0))
        fits = (usage - least[group] <= limit - _column_sums(least) + noise).all(axis=1)
        if fits.all():
            break
        sizes = np.bincount(group[fits], minlength=problem.groups)
        if not sizes.all():
            return None
        usage, group, option = usage[fits], group[fits], option[fits]
        start = np.concatenate(([0], np.cumsum(sizes)))

    # Each row counts from the most that a group can use, if it is a minimum, and else from the
    # least: that is the small end, so nothing is lost to rounding.
    most = np.maximum.reduceat(usage, start[:-1])
    origin = np.minimum.reduceat(usage, start[:-1])
    origin[:, len(upper) :] = most[:, len(upper) :]
    slack = limit - _column_sums(origin)
    binding = np.flatnonzero(_column_sums(most) > limit)
    rows, limits = np.empty((len(binding), len(group))), np.empty(len(binding))
    divisors = np.empty(len(binding))
    for k, row in enumerate(binding):
        divisors[k], rows[k] = in_divisors(usage[:, row], whole[row], origin[group, row])
        limits[k] = round_down(slack[row], divisors[k])
        if row >= len(upper):
            # An option that meets a minimum alone does no better by passing it.
            np.maximum(rows[k], limits[k] * (1 if divisors[k] else 1 + 64 * EPSILON), out=rows[k])
    value = problem.sign * problem.value[option]
    return System(value, np.ascontiguousarray(rows.T), limits, start, group, option, divisors > 0)


def _column_sums(table: Floats) -> Floats:
    # NumPy sums pairwise, and so with little rounding, only along contiguous memory.
    return np.ascontiguousarray(table.T).sum(axis=1)


def best_in_groups(system: System, score: Floats) -> Ints:
    """The first option of greatest score in each group."""
    best = np.maximum.reduceat(score, system.start[:-1])
    winners = np.flatnonzero(score == best[system.group])
    return winners[np.searchsorted(winners, system.start[:-1])]
