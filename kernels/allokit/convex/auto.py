"""`auto` for quadratic problems with linear usage, and all that reduce to them.

A large problem is read twice. A sample gives two levels that very likely hold the optimum. The
first pass checks the input, sums the variables that neither reach nor leave a bound between those
levels, and tables the few that do. The table gives the exact level; the second pass writes x.
If the table would be large, one more pass comes first and narrows the levels.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import EPSILON, Floats, Ints, read_only
from allokit._numba.jit import kernel
from allokit.convex.newton import FOUND, TOO_HIGH, TOO_LOW, UNDEFINED, find_level
from allokit.convex.passes import Scratch, Terms, new_scratch, sift, write
from allokit.convex.problem import Outcome, Problem
from allokit.convex.reduction import SAME_SCALE, Reduction
from allokit.convex.sums import total_of
from allokit.result import Status

SMALL = 500  # Up to this many variables, which fit one block, are solved in one call.
SAMPLE_FROM = 30_000  # Fewer variables than this are all tabled.
SAMPLE_FACTOR = 1.5  # The sample has this times size^(2/3) variables,
RUN = 16  # in runs of neighbours, which share cache lines.
NARROW, WIDE = 4.0, 30.0  # Half-widths of the first brackets, in standard errors.
REFINE_FROM = 0.2  # Tabling a larger share of the variables costs more than another pass.
MOST_REFINEMENTS = 2
TABLE_SHARE = 0.3  # The room first made for the table.
ACCEPTED_ERROR = 6 * EPSILON  # Of the usage, relative to the sum of its absolute values.
_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0

_Level = tuple[int, float, float, float, float, int]  # What `find_level` returns.
_Sums = tuple[float, float, float, bool]  # What `write` returns.


def spread_sample(population: int, count: int) -> Ints:
    """One index from each of `count` equal stretches, out of step with any period in the data."""
    stretches = np.arange(count)
    return ((stretches + stretches * _GOLDEN % 1.0) * (population / count)).astype(np.int64)


class _Search:
    def __init__(self, terms: Terms, room: int) -> None:
        self.terms = terms
        self.scratch: Scratch = new_scratch(room)
        self.passes = self.tabled = self.steps = 0

    def between(self, capacity: float, low: float, high: float, origin: float) -> _Level | None:
        """The level, if it is in the bracket. None for input that this path does not take."""
        sifted = sift(self.terms, low, high, origin, self.scratch)
        self.passes += 1
        if sifted[0] < 0:
            return None
        if sifted[0] > self.scratch.table.shape[1]:
            self.scratch = new_scratch(sifted[0])
            return self.between(capacity, low, high, origin)
        found = find_level(sifted, self.terms.sign, capacity, low, high, origin, self.scratch)
        self.tabled += sifted[0]
        self.steps += found[5]
        return found


class _Sample:
    """A small problem drawn from across a large one. Capacities are in the sample's own scale."""

    def __init__(self, terms: Terms, ceiling: float) -> None:
        runs, whole_runs = int(SAMPLE_FACTOR * terms.size ** (2 / 3)) // RUN, terms.size // RUN
        chosen = spread_sample(whole_runs, runs)
        arrays = [
            read_only(p[: whole_runs * RUN].reshape(-1, RUN).take(chosen, axis=0).reshape(-1))
            if len(p) > 1
            else p
            for p in terms[:5]
        ]
        self.terms = Terms._make((*arrays, terms.sign, runs * RUN))
        self.search, self.ceiling = _Search(self.terms, runs * RUN), ceiling

    def solve(self, capacity: float, near: float) -> _Level | None:
        return self.search.between(capacity, -math.inf, self.ceiling, _finite(near, 0.0))

    def usage_by_run(self, low: float, high: float, share: float = 0.0, cap: float = 0.0) -> Floats:
        x = np.empty(self.terms.size)
        write(self.terms, low, high, share, cap, self.search.scratch.spare, x)
        return (self.terms.weight * x).reshape(-1, RUN).sum(axis=1)

    def bracket(self, capacity: float, margin: float, level: float) -> tuple[float, float]:
        origin = _finite(level, 0.0)
        less = self.search.between(capacity - margin, -math.inf, level, origin)
        more = self.search.between(capacity + margin, level, self.ceiling, origin)
        assert less is not None and more is not None
        return less[1], more[2]

    def tabled_share(self, low: float, high: float) -> float:
        return sift(self.terms, low, high, 0.0, self.search.scratch)[0] / self.terms.size


def _standard_error(usage_by_run: Floats, capacity: float) -> float:
    # Differences between neighbouring runs leave out any trend, which the spread covers.
    jumps = np.diff(usage_by_run)
    return math.sqrt(0.5 * float(jumps @ jumps)) + 1e-12 * abs(capacity)


class _Estimate(NamedTuple):
    capacity: float  # At which the sample should have the level of the whole.
    error: float
    level: float
    low: float
    high: float


@np.errstate(all="ignore")
def _estimate(search: _Search, sample: _Sample, capacity: float) -> _Estimate | None:
    scale = sample.terms.size / search.terms.size
    wanted, level, known = scale * capacity, sample.ceiling, np.zeros(1)
    for refinements in range(MOST_REFINEMENTS + 1):
        found = sample.solve(wanted, level)
        if found is None:
            return None
        level, error = found[1], _standard_error(sample.usage_by_run(*found[1:5]) - known, wanted)
        if not math.isfinite(error):
            return None
        low, high = sample.bracket(wanted, NARROW * error, level)
        if refinements == MOST_REFINEMENTS or sample.tabled_share(low, high) <= REFINE_FROM:
            break
        # Measure the whole at this level. The sample then has only to tell the change from it.
        search.passes += 1
        count, usage, _, _ = sift(search.terms, level, level, 0.0, search.scratch)
        known = sample.usage_by_run(level, level)
        wanted = float(known.sum()) + scale * (capacity - usage)
        if count < 0 or not math.isfinite(wanted):
            return None
    return _Estimate(wanted, error, level, low, high)


def _sampled_brackets(
    search: _Search, capacity: float, ceiling: float
) -> Iterator[tuple[float, ...]]:
    """A narrow and a wide bracket, each with the level that the sample suggests."""
    sample = _Sample(search.terms, ceiling)
    if estimate := _estimate(search, sample, capacity):
        yield estimate.low, estimate.high, estimate.level
        wide = sample.bracket(estimate.capacity, WIDE * estimate.error, estimate.level)
        yield *wide, estimate.level


def _finite(*levels: float) -> float:
    return next(level for level in levels if math.isfinite(level))


def _locate(search: _Search, capacity: float, ceiling: float) -> _Level | None:
    """Try ever wider brackets. A verdict other than FOUND then holds for all levels."""
    floor, top = -math.inf, ceiling
    if search.terms.size >= SAMPLE_FROM:
        for low, high, guess in _sampled_brackets(search, capacity, ceiling):
            low, high = min(max(low, floor), top), max(min(high, top), floor)
            origin = _finite(min(max(guess, low), high), low, high, 0.0)
            found = search.between(capacity, low, high, origin)
            if found is None or found[0] == FOUND:
                return found
            if found[0] == TOO_LOW and high < top:
                floor = high
            elif found[0] == TOO_HIGH and low > floor:
                top = low
            else:
                return found
    origin = floor if floor > -math.inf else top if abs(top) < math.inf else 0.0
    return search.between(capacity, floor, top, origin)


@kernel
def _solve_small(
    a: Floats,
    b: Floats,
    weight: Floats,
    lower: Floats,
    upper: Floats,
    sign: float,
    capacity: float,
    ceiling: float,
    x: Floats,
) -> tuple[float, _Sums, int, int]:
    """All three stages in one call on plain arrays: at this size, calls cost more than the work."""
    terms, origin = Terms(a, b, weight, lower, upper, sign, x.size), 0.0
    if math.isfinite(ceiling):
        origin = ceiling
    table, spare = np.empty((5, x.size + 1)), np.empty((5, x.size + 1))
    scratch = Scratch(table, spare, np.empty(x.size, np.int64))
    sifted = sift(terms, -math.inf, ceiling, origin, scratch)
    if sifted[0] >= 0:
        found = find_level(sifted, sign, capacity, -math.inf, ceiling, origin, scratch)
        verdict, low, high, share, cap, steps = found
        if verdict != UNDEFINED:
            return low, write(terms, low, high, share, cap, spare, x), sifted[0], steps
    return math.nan, (math.nan, math.nan, math.nan, False), 0, 0


def solve_quadratic(problem: Problem, reduction: Reduction) -> Outcome | None:
    """The optimum; None if the problem is faulty, has none, or is beyond this path's precision."""
    form, usage, sign = reduction.model
    size, capacity, ceiling = problem.size, problem.capacity, reduction.ceiling(problem)
    arguments = (form.a, form.b, usage.slope, problem.lower, problem.upper, sign)
    x = np.empty(size)
    if size <= SMALL:
        level, sums, tabled, steps = _solve_small(*arguments, capacity, ceiling, x)
        if _meets_capacity(problem, level < ceiling, sums):
            stats = {"passes": 2, "tabled": tabled, "steps": steps}
            return _outcome(problem, reduction, x, level, level < ceiling, sums, stats)

    terms = Terms._make((*arguments, size))
    search = _Search(terms, size if size < SAMPLE_FROM else int(TABLE_SHARE * size))
    found = _locate(search, capacity, ceiling)
    for last_try in (False, True):
        if found is None or found[0] == UNDEFINED:
            break
        _, level, high, share, cap, _ = found
        sums = write(terms, level, high, share, cap, search.scratch.spare, x)
        search.passes += 1
        if _meets_capacity(problem, level < ceiling, sums):
            stats = {"passes": search.passes, "tabled": search.tabled, "steps": search.steps}
            return _outcome(problem, reduction, x, level, level < ceiling, sums, stats)
        if last_try or not math.isfinite(level + sums[1]):
            break
        # Sums taken at a distant level have cancelled. Take them again at this one.
        found = search.between(capacity, -math.inf, ceiling, level)
    return None


def _meets_capacity(problem: Problem, priced: bool, sums: _Sums) -> bool:
    used, magnitude, _, inside = sums
    # With all variables at bounds, an excess may be true infeasibility, however small.
    allowed, excess = ACCEPTED_ERROR * magnitude if inside else 0.0, used - problem.capacity
    least = -allowed if priced or problem.equality else -math.inf
    return magnitude < math.inf and least <= excess <= allowed


def _outcome(
    problem: Problem,
    reduction: Reduction,
    x: Floats,
    level: float,
    priced: bool,
    sums: _Sums,
    stats: dict[str, int],
) -> Outcome | None:
    used, _, objective, inside = sums
    if reduction.scale is SAME_SCALE:
        constants = reduction.model.objective.c
        objective += constants.item() * len(x) if len(constants) == 1 else float(constants.sum())
    else:
        objective = total_of(problem.model.objective, x)[0]
    if not math.isfinite(objective):
        return None
    true_level = reduction.scale.true(level) if inside else None
    binding = priced or problem.equality
    return Outcome(Status.OPTIMAL, x, true_level, binding, objective, used, None, "", stats)
