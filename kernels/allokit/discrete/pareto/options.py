"""A problem with one resource, as costs to minimise and options in order of rising use."""

from typing import NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._common.search import Search
from allokit._numba.jit import tight_kernel
from allokit.discrete.model.problem import Problem

OPTIONS_PER_SORT = 1 << 18


class Options(NamedTuple):
    """Group i holds `start[i]` to `start[i + 1]`; `label` is the caller's index of each."""

    use: Floats
    cost: Floats
    label: Ints
    start: Ints

    @property
    def lightest(self) -> Ints:
        return self.start[:-1]

    @property
    def heaviest(self) -> Ints:
        return self.start[1:] - 1


def sums_after(terms: Floats) -> Floats:
    """For each stage, the sum of the later stages' terms."""
    sums = np.zeros_like(terms)
    sums[:-1] = np.cumsum(terms[:0:-1], axis=0)[::-1]
    return sums


def working_limits(problem: Problem) -> tuple[Floats, Floats]:
    """The limits with half their allowance; the other half covers the error of running sums."""
    whole = np.array(problem.whole_usage)
    return (
        np.where(whole, problem.low, problem.minimum / 2 + problem.low / 2),
        np.where(whole, problem.high, problem.capacity / 2 + problem.high / 2),
    )


def sure_minimum(problem: Problem) -> Floats:
    """The use that meets the minimum for any allocation, however little its terms cancel."""
    with np.errstate(invalid="ignore"):
        narrow = problem.minimum - problem.rounding / 2 * np.abs(problem.minimum)
    return np.where(problem.whole_usage, problem.low, np.fmax(narrow, problem.low))


def sort_options(problem: Problem, search: Search) -> Options:
    """Drop the options that can never fit and, without a minimum, those that are dominated."""
    use, cost, start = problem.usage[:, 0], -problem.sign * problem.value, problem.start
    group = np.repeat(np.arange(problem.groups), np.diff(start))
    order = np.empty(len(use), np.int64)
    first = 0
    while first < len(use):
        if first:
            search.checkpoint()
        last = start[group[min(first + OPTIONS_PER_SORT, len(use)) - 1] + 1]
        order[first:last] = first + np.lexsort([key[first:last] for key in (cost, use, group)])
        first = last
    room = float(problem.high[0] - problem.use_range()[0][0])
    kept_start = np.zeros(len(start), np.int64)
    _keep_useful(use[order], cost[order], start, room, problem.has_minimum, order, kept_start)
    kept = order[: kept_start[-1]]
    return Options(use[kept], cost[kept], kept - start[group[kept]], kept_start)


@tight_kernel
def _keep_useful(
    use: Floats,
    cost: Floats,
    start: Ints,
    room: float,
    keep_dominated: bool,
    order: Ints,
    kept_start: Ints,
) -> None:
    count = 0
    for group in range(len(start) - 1):
        first, cheapest = start[group], np.inf
        for option in range(first, start[group + 1]):
            fits = option == first or use[option] - use[first] <= room
            if fits and (keep_dominated or cost[option] < cheapest):
                order[count], cheapest = order[option], cost[option]
                count += 1
        kept_start[group + 1] = count
