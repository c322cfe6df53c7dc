"""A plain depth-first search, for problems so small that preparing a better one costs more.

Rough multipliers from subgradient steps give each option a cost. The groups whose best option leads
by most come first, so the cheapest changes are tried first.
"""

import math
from collections.abc import Callable

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import tight_kernel
from allokit.discrete.mmkp.aim import Aim, Misfit
from allokit.discrete.model.problem import Problem
from allokit.discrete.model.rounding import bound_error

MOST_GROUPS = 64
MOST_NUMBERS = 2500
# Work is counted in options tried, times resources.
MOST_WORK = 400_000
MULTIPLIER_STEPS = 80
STEP_DECAY = 0.94


def is_small(groups: int, numbers: float) -> bool:
    return 0 < groups <= MOST_GROUPS and numbers <= MOST_NUMBERS


def search_depth_first(problem: Problem, aim: Aim, lift: Callable[[Ints], Ints]) -> bool:
    """Search within a little work, and offer what is found. True if that settles it."""
    firsts, sizes = problem.start[:-1], problem.start[1:] - problem.start[:-1]
    value, usage = problem.sign * problem.value, problem.usage
    least, most = np.minimum.reduceat(usage, firsts), np.maximum.reduceat(usage, firsts)
    # Limits beyond all reach are drawn in, so that they are finite.
    size = np.maximum(most, -least).sum(axis=0)
    size[size == 0] = 1.0
    low, high = np.maximum(np.minimum((problem.low, problem.high), 2 * size), -2 * size)
    multiplier = _rough_multipliers(value, usage, problem.start, low, high, size)

    score = value - usage @ multiplier
    group = np.arange(problem.groups).repeat(sizes)
    best_score = np.maximum.reduceat(score, firsts)
    cost = best_score[group] - score
    ranked = np.lexsort((cost, group))
    order = (-cost[ranked[firsts + (sizes > 1)]]).argsort(kind="stable")
    magnitude = float(np.abs(value).sum() + 3 * np.abs(multiplier) @ size)
    error = bound_error(problem.groups + problem.resources, magnitude)
    bound = float(best_score.sum() + multiplier @ np.where(multiplier > 0, high, low)) + error

    # What may be used up to each depth, if the later groups do what they can.
    noise = np.where(problem.whole_usage, 0.0, problem.rounding * size)
    windows = np.empty((2, problem.groups, problem.resources))
    windows[:, -1] = low, high
    windows[0, :-1] = low - noise - most[order[:0:-1]].cumsum(axis=0)[::-1]
    windows[1, :-1] = high + noise - least[order[:0:-1]].cumsum(axis=0)[::-1]

    path, found = np.empty((2, problem.groups + 1), np.int64)
    totals = np.zeros((problem.groups + 1, problem.resources + 2))
    table = np.concatenate((usage, value[:, None], cost[:, None]), axis=1)[ranked]
    spans = problem.start[order[:, None] + (0, 1)]
    divisor = float(problem.whole_values)
    best, work = _search(table, spans, windows, bound, divisor, path, totals, found)
    aim.search.stats["dive_work"] += work
    if best > -math.inf:
        x = np.empty(problem.groups, np.int64)
        x[order] = ranked[found[:-1]] - firsts[order]
        try:
            aim.offer(lift(x))
        except Misfit:
            return False
    aim.tighten(-math.inf if work < MOST_WORK else bound)
    return aim.reached


def _rough_multipliers(
    value: Floats, usage: Floats, start: Ints, low: Floats, high: Floats, size: Floats
) -> Floats:
    """Positive on a capacity, negative on a minimum."""
    multipliers = np.zeros((3, len(size)))
    spread = np.maximum.reduceat(value, start[:-1]) - np.minimum.reduceat(value, start[:-1])
    stride = float(spread.sum()) / 4
    _descend(value, usage / size, start, low / size, high / size, stride, multipliers)
    return multipliers[0] / size


@tight_kernel
def _descend(
    value: Floats, usage: Floats, start: Ints, low: Floats, high: Floats, stride: float, out: Floats
) -> None:
    """Subgradient steps of shrinking length. `out[0]` gets the multipliers of the least bound."""
    multiplier, excess, least_bound = out[1], out[2], math.inf
    for _ in range(MULTIPLIER_STEPS):
        bound = length = 0.0
        for group in range(len(start) - 1):
            best, best_score = 0, -math.inf
            for option in range(start[group], start[group + 1]):
                score = value[option]
                for row in range(len(multiplier)):
                    score -= multiplier[row] * usage[option, row]
                if score > best_score:
                    best, best_score = option, score
            bound += best_score
            for row in range(len(multiplier)):
                excess[row] += usage[best, row]
        for row in range(len(multiplier)):
            capped = multiplier[row] > 0.0 or (multiplier[row] == 0.0 and excess[row] > high[row])
            if capped or multiplier[row] < 0.0 or excess[row] < low[row]:
                limit = high[row] if capped else low[row]
                bound += multiplier[row] * limit
                excess[row] -= limit
                length += excess[row] * excess[row]
            else:
                excess[row] = 0.0
        improved, stride = bound < least_bound, stride * STEP_DECAY
        least_bound = bound if improved else least_bound
        for row in range(len(multiplier)):
            out[0, row] = multiplier[row] if improved else out[0, row]
            moved = multiplier[row] + stride * excess[row] / math.sqrt(length + 1e-30)
            multiplier[row], excess[row] = moved if moved * multiplier[row] >= 0.0 else 0.0, 0.0


@tight_kernel
def _search(
    table: Floats,
    spans: Ints,
    windows: Floats,
    bound: float,
    divisor: float,
    path: Ints,
    totals: Floats,
    found: Ints,
) -> tuple[float, int]:
    """The best value and the work done. A row of `table` is an option's use, value and cost."""
    rows = windows.shape[2]
    best, work, depth = -math.inf, 0, 0
    path[0] = spans[0, 0] - 1
    while depth >= 0 and work < MOST_WORK:
        option = path[depth] = path[depth] + 1
        if (
            option == spans[depth, 1]
            or bound - totals[depth, rows + 1] - table[option, rows + 1] < best + divisor
        ):
            depth -= 1
            continue
        work += rows
        fits = True
        for column in range(rows + 2):
            total = totals[depth + 1, column] = totals[depth, column] + table[option, column]
            if column < rows:
                fits &= windows[0, depth, column] <= total <= windows[1, depth, column]
        if fits and depth + 1 < len(spans):
            depth += 1
            path[depth] = spans[depth, 0] - 1
        elif fits and totals[depth + 1, rows] > best:
            best = totals[depth + 1, rows]
            for level in range(len(spans)):
                found[level] = path[level]
    return best, work
