"""How many sets of changes lie within a cost, and so how to split a round between its halves."""

import math
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import tight_kernel
from allokit.discrete.mmkp.enumeration.changes import Core

BINS = 96
COUNTLESS = 1e250
PRECISION = 1.03


class Rates(NamedTuple):
    """The work of storing one set and of walking one, and how many sets can be stored."""

    store: float
    walk: float
    most_stored: int


def sets_from(core: Core, most_cost: float) -> Floats:
    """For each stage, about how many sets of changes from there on cost at most so much."""
    return _counts(core, most_cost)[1]


def _counts(core: Core, most_cost: float) -> Floats:
    stages = int(np.searchsorted(core.reduced_cost[core.start[:-1]], most_cost, side="right"))
    counts = np.empty((2, stages + 1))
    _count_sets(
        core.start, core.run_end, core.reduced_cost, most_cost, counts, np.empty((2, BINS + 1))
    )
    return counts


def round_work(core: Core, most_cost: float, rates: Rates) -> float:
    stored, walked = _counts(core, most_cost)
    work = rates.store * stored + rates.walk * walked
    return float(work[stored <= rates.most_stored].min())


def cost_within(core: Core, work: float, least: float, most: float, rates: Rates) -> float:
    """About the greatest cost in [least, most] that so much work can cover; `least` is positive."""
    while most > least * PRECISION:
        middle = math.sqrt(least) * math.sqrt(most)
        if round_work(core, middle, rates) <= work:
            least = middle
        else:
            most = middle
    return least


@tight_kernel
def _count_sets(
    start: Ints, run_end: Ints, cost: Floats, most_cost: float, counts: Floats, scratch: Floats
) -> None:
    """Fill in the counts for the stages before each, and from each on, by binned convolution."""
    stages = counts.shape[1] - 1
    per_bin = BINS / most_cost if most_cost > 0.0 else 0.0
    ways, before = scratch[0], scratch[1]
    for backwards in range(2):
        for b in range(BINS + 1):
            ways[b] = b == 0
        total = counts[backwards, stages * backwards] = 1.0
        for turn in range(stages):
            stage = stages - 1 - turn if backwards else turn
            run = run_end[stage] - stage + 1
            opens_run = stage == 0 or run_end[stage - 1] != run_end[stage]
            if total < COUNTLESS and opens_run:
                for b in range(BINS + 1):
                    before[b] = ways[b]
                for k in range(start[stage], start[stage + 1]):
                    if cost[k] > most_cost:
                        break
                    shift = int(cost[k] * per_bin + 0.5)
                    if run == 1:
                        for b in range(BINS + 1 - shift):
                            ways[b + shift] += before[b]
                        continue
                    # Equal stages: each change can be taken up to `run` times.
                    for b in range(BINS, -1, -1):
                        if shift == 0:
                            ways[b] = min(ways[b] * (run + 1), COUNTLESS)
                        else:
                            for times in range(1, min(run, b // shift) + 1):
                                ways[b] += ways[b - times * shift]
                total = 0.0
                for b in range(BINS + 1):
                    total += ways[b]
                total = min(total, COUNTLESS)
            # Within a run, the count is that of the whole run.
            counts[backwards, stage + 1 - backwards] = total
        if backwards:
            for stage in range(1, stages):
                if run_end[stage - 1] == run_end[stage]:
                    counts[1, stage] = counts[1, stage - 1]
