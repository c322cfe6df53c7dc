"""Brackets on the multiplier of a large problem, from a sample of its variables.

The sample is solved with its share of the capacity, and again with some standard errors less and
more. If that bracket would leave many variables undecided, a pass over the whole narrows it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints, read_only
from allokit.convex.quadratic.passes import Terms, peg, write
from allokit.convex.quadratic.table import Root, Table

SAMPLE_FACTOR = 1.5  # The sample has this times size^(2/3) variables,
RUN = 16  # in runs of neighbours, which share cache lines.
NARROW, WIDE = 4.0, 30.0  # Half-widths of the first brackets, in standard errors.
REFINE_FROM = 0.2  # Tabling a larger share of the variables costs more than another pass.
MOST_REFINEMENTS = 2
_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0


def spread_sample(population: int, count: int) -> Ints:
    """One index from each of `count` equal stretches, out of step with any period in the data."""
    stretches = np.arange(count)
    return ((stretches + stretches * _GOLDEN % 1.0) * (population / count)).astype(np.int64)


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
        self.table, self.ceiling = Table(self.terms, runs * RUN), ceiling

    def solve(self, capacity: float, near: float) -> Root | None:
        return self.table.between(capacity, -math.inf, self.ceiling, first_finite(near, 0.0))

    def usage_by_run(self, low: float, high: float, share: float = 0.0, cap: float = 0.0) -> Floats:
        x = np.empty(self.terms.size)
        write(self.terms, low, high, share, cap, self.table.scratch.spare, x)
        return (self.terms.weight * x).reshape(-1, RUN).sum(axis=1)

    def bracket(self, capacity: float, margin: float, multiplier: float) -> tuple[float, float]:
        origin = first_finite(multiplier, 0.0)
        less = self.table.between(capacity - margin, -math.inf, multiplier, origin)
        more = self.table.between(capacity + margin, multiplier, self.ceiling, origin)
        assert less is not None and more is not None
        return less.low, more.high

    def tabled_share(self, low: float, high: float) -> float:
        return peg(self.terms, low, high, 0.0, self.table.scratch)[0] / self.terms.size


def _standard_error(usage_by_run: Floats, capacity: float) -> float:
    # Differences between neighbouring runs leave out any trend, which the spread covers.
    jumps = np.diff(usage_by_run)
    return math.sqrt(0.5 * float(jumps @ jumps)) + 1e-12 * abs(capacity)


class _Estimate(NamedTuple):
    capacity: float  # At which the sample should have the multiplier of the whole.
    error: float
    multiplier: float
    low: float
    high: float


@np.errstate(all="ignore")
def _estimate(table: Table, sample: _Sample, capacity: float) -> _Estimate | None:
    scale = sample.terms.size / table.terms.size
    wanted, multiplier, known = scale * capacity, sample.ceiling, np.zeros(1)
    for refinements in range(MOST_REFINEMENTS + 1):
        found = sample.solve(wanted, multiplier)
        if found is None:
            return None
        multiplier, error = (
            found.low,
            _standard_error(sample.usage_by_run(*found.blend) - known, wanted),
        )
        if not math.isfinite(error):
            return None
        low, high = sample.bracket(wanted, NARROW * error, multiplier)
        if refinements == MOST_REFINEMENTS or sample.tabled_share(low, high) <= REFINE_FROM:
            break
        # Measure the whole at this multiplier. The sample then has only to tell the change from it.
        table.passes += 1
        count, usage, _, _ = peg(table.terms, multiplier, multiplier, 0.0, table.scratch)
        known = sample.usage_by_run(multiplier, multiplier)
        wanted = float(known.sum()) + scale * (capacity - usage)
        if count < 0 or not math.isfinite(wanted):
            return None
    return _Estimate(wanted, error, multiplier, low, high)


def sampled_brackets(table: Table, capacity: float, ceiling: float) -> Iterator[tuple[float, ...]]:
    """A narrow and a wide bracket, each with the multiplier that the sample suggests."""
    sample = _Sample(table.terms, ceiling)
    if estimate := _estimate(table, sample, capacity):
        yield estimate.low, estimate.high, estimate.multiplier
        wide = sample.bracket(estimate.capacity, WIDE * estimate.error, estimate.multiplier)
        yield *wide, estimate.multiplier


def first_finite(*multipliers: float) -> float:
    return next(multiplier for multiplier in multipliers if math.isfinite(multiplier))
