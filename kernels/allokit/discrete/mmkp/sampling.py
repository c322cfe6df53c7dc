"""Very many groups: price on a sample, and search only the groups that are in doubt.

A group's *margin* is how far its best option leads the next at the multipliers. These come from a
series of small relaxations. In each, the groups of least margin stand for themselves, a weighted
sample stands for how the others respond, and the limits are corrected by one pass over all.

The groups of least margin then form a core, with the others held at their best. An allocation that
changes a group outside is worth at most the Lagrangian bound less that group's margin, so a core
that is wide enough holds the optimum.
"""

import math
from collections.abc import Callable

import numpy as np

from allokit._common.inputs import EPSILON, Floats, Ints
from allokit._common.summation import add_exactly
from allokit._numba.jit import tight_kernel
from allokit.discrete.mmkp.aim import Aim, Steps
from allokit.discrete.model.problem import Problem, places
from allokit.discrete.model.program import Program, group_of_columns, rows_of, span, starts
from allokit.discrete.model.rounding import bound_error
from allokit.discrete.presolve.reduce import Reduction
from allokit.discrete.relaxation.linear import Relaxation, relaxation_bytes

LEAST_GROUPS, MOST_RESOURCES = 10_000, 32
SAMPLE = 3_000
LEAST_CORE, GROWTH = 500, 4
MOST_PRICINGS = 10


def is_large(problem: Problem) -> bool:
    return problem.groups >= LEAST_GROUPS and problem.resources <= MOST_RESOURCES


class _Pricing:
    """The best option and the margin of every group, and the Lagrangian bound."""

    def __init__(self, problem: Problem, y: Floats) -> None:
        self._problem = problem
        limit = np.where(y > 0, problem.high, problem.low)
        y, limit = np.where(np.isfinite(limit), (y, limit), 0.0)
        self.base, self.margin = np.empty(problem.groups, np.int64), np.empty(problem.groups)
        tables = problem.value, problem.usage, problem.start
        sums = np.zeros((2, problem.resources + 2))
        self.bound = _price(*tables, problem.sign, y, self.base, self.margin, sums) + float(
            y @ limit
        )
        totals = sums.sum(axis=0)
        self._used, self._value, self._magnitude = totals[:-2], float(totals[-2]), float(totals[-1])
        self.bound += bound_error(len(y), float(np.abs(y) @ np.abs(limit)) + abs(self.bound))

    def nearest(self, size: int) -> tuple[Ints, float]:
        """So many groups of least margin, and the least margin of the others."""
        nearest = np.argpartition(self.margin, size)[: size + 1]
        return np.sort(nearest[:size]), float(self.margin[nearest[size]])

    def core(self, groups: Ints, weight: Floats) -> Reduction:
        """These groups, each so many times as large, with all else held at the base."""
        problem, base = self._problem, self.base
        taken = problem.start[groups] + base[groups]
        held = self._used - np.ascontiguousarray(problem.usage[taken].T * weight).sum(axis=1)
        core = _program_of(problem, groups, weight, problem.low - held, problem.high - held)

        def lift(x: Ints) -> Ints:
            whole = base.copy()
            whole[groups] = np.flatnonzero(x) - core.start[:-1]
            return whole

        offset = problem.sign * (self._value - math.fsum(problem.value[taken] * weight))
        error = 0.0 if problem.whole_values else 4 * EPSILON * self._magnitude
        return Reduction(core, lift, offset, 1.0, error)


def solve_by_cores(problem: Problem, aim: Aim, solve: Callable[[Program, Aim], Steps]) -> Steps:
    """For an aim in the problem's own terms. Gives up once a core would hold most groups."""
    groups, random = problem.groups, np.random.default_rng(0)
    pricing, nearest = _Pricing(problem, np.zeros(problem.resources)), np.zeros(0, np.int64)
    for _ in range(MOST_PRICINGS):
        aim.tighten(pricing.bound)
        aim.search.count("pricings")
        yield problem.usage.size
        sample = np.setdiff1d(random.integers(groups, size=SAMPLE), nearest)
        chosen = np.union1d(nearest, sample)
        weight = np.where(np.isin(chosen, nearest), 1.0, (groups - len(nearest)) / len(sample))
        model = pricing.core(chosen, weight)
        root = _relax(model.program, aim)
        better, before = _Pricing(problem, root.multipliers), pricing.bound
        pricing = better if better.bound < before else pricing
        nearest, outside = pricing.nearest(SAMPLE)
        if aim.reached or (
            root.optimal and before - (model.offset + root.bound) <= outside + 1e-9 * abs(before)
        ):
            break
    aim.tighten(pricing.bound)
    size = LEAST_CORE
    while size <= groups // 2 and not aim.reached:
        nearest, outside = pricing.nearest(size)
        core = pricing.core(nearest, np.ones(size))
        part = aim.part(rest=pricing.bound - outside)
        yield from solve(core.program, part.within(core))
        doubtful = int(np.count_nonzero(pricing.margin <= pricing.bound - aim.cutoff))
        size = (
            max(min(doubtful, GROWTH * size), size + 1) if aim.best is not None else GROWTH * size
        )


def _program_of(
    problem: Problem, groups: Ints, weight: Floats, low: Floats, high: Floats
) -> Program:
    sizes = problem.start[groups + 1] - problem.start[groups]
    options, start = np.repeat(problem.start[groups], sizes) + places(sizes), starts(sizes)
    weight = np.repeat(weight, sizes)
    return Program(
        problem.sign * problem.value[options] * weight,
        np.zeros(len(options)),
        np.ones(len(options)),
        start,
        group_of_columns(start, len(options)),
        rows_of(problem.usage[options] * weight[:, None]),
        low,
        high,
        np.array(problem.whole_usage),
        problem.whole_values,
    )


def _relax(program: Program, aim: Aim) -> Relaxation:
    aim.search.require_memory(relaxation_bytes(program))
    root = Relaxation(program)
    root.solve(
        -math.inf, 200 * (len(program.low) + 2) * (len(program.value) + len(program.rows.at))
    )
    return root


@tight_kernel
def _price(
    value: Floats,
    usage: Floats,
    start: Ints,
    sign: float,
    y: Floats,
    base: Ints,
    margin: Floats,
    sums: Floats,
) -> float:
    """The sum of the best scores. Each is rounded up, so that bound and margins stay true.

    `sums` gets the base's use of each resource, its value and its Σ|value|, and below them what
    rounding took from each.
    """
    total = error = magnitude = 0.0
    for group in range(len(base)):
        best = second = -math.inf
        for option in span(start, group):
            score, size = sign * value[option], abs(value[option])
            for row in range(len(y)):
                score, size = (
                    score - y[row] * usage[option, row],
                    size + abs(y[row] * usage[option, row]),
                )
            score += bound_error(len(y), size)
            if score > best:
                base[group] = option - start[group]
            best, second = max(best, score), max(second, min(best, score))
        total, error = add_exactly(total, error, best)
        taken = start[group] + base[group]
        for k in range(len(y) + 1):
            term = usage[taken, k] if k < len(y) else value[taken]
            sums[0, k], sums[1, k] = add_exactly(sums[0, k], sums[1, k], term)
        sums[0, -1] += abs(value[taken])
        margin[group], magnitude = (best - second) * (1 - EPSILON), magnitude + abs(best)
    return total + error + 2 * EPSILON * magnitude
