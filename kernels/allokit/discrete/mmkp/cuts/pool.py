"""The cut that is being built, and those that were found in a round."""

import math
from typing import Any, NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import inline_step, record_type, tight_kernel, tight_step
from allokit.discrete.model.program import Bools, Matrix, Program, empty_matrix, index_at, span
from allokit.discrete.relaxation.simplex import Simplex

# The least distance from the optimum to a cut.
LEAST_DEPTH = 1e-3
# Entries this much smaller than the largest would only trouble the simplex method.
NEGLIGIBLE = 1e-6
MOST_COSINE = 0.9

_new_state = record_type(size=int, cuts=int, limit=float, work=int)


class Pool(NamedTuple):
    """The draft is Σ `entry`·x ≤ `state.limit`, over the first `state.size` of `support`.

    A group's options enter the support together, in order. `numbers` and `places` are scratch.
    """

    entry: Floats
    support: Ints
    listed: Bools
    numbers: Floats
    places: Ints
    cuts: Matrix
    limit: Floats
    depth: Floats
    whole: Bools
    state: Any


def new_pool(program: Program, most_cuts: int) -> Pool:
    width = len(program.value) + len(program.low) + 1
    return Pool(
        np.zeros(width),
        np.empty(width, np.int64),
        np.zeros(width, np.bool_),
        np.zeros((4, 2 * width + 256)),
        np.zeros((2, 2 * width), np.int64),
        empty_matrix(most_cuts, 60 * width + 4 * len(program.rows.at)),
        np.empty(most_cuts),
        np.empty(most_cuts),
        np.empty(most_cuts, np.bool_),
        _new_state(),
    )


@inline_step
def add(pool: Pool, lp: Simplex, column: int, entry: float) -> None:
    if not pool.listed[column]:
        first, end = column, column + 1
        if column < lp.start[-1]:
            first, end = lp.start[lp.basis.group[column]], lp.start[lp.basis.group[column] + 1]
        for other in range(first, end):
            pool.support[pool.state.size], pool.listed[other] = other, True
            pool.state.size += 1
    pool.entry[column] += entry


@tight_step
def add_row(pool: Pool, lp: Simplex, row: int, times: float) -> float:
    """Add a multiple of a scaled row. Returns the most that its terms can come to."""
    magnitude = 0.0
    for k in span(lp.rows.start, row):
        column, entry = index_at(lp.rows, k), times * lp.rows.entry[k]
        if lp.upper[column] > 0.0:
            add(pool, lp, column, entry)
            magnitude += abs(entry) * lp.upper[column]
    pool.state.work += 4 * (lp.rows.start[row + 1] - lp.rows.start[row])
    return magnitude


@tight_step
def clear(pool: Pool) -> None:
    for column in pool.support[: pool.state.size]:
        pool.entry[column], pool.listed[column] = 0.0, False
    pool.state.work += 20 + 6 * pool.state.size
    pool.state.size, pool.state.limit = 0, 0.0


@tight_step
def submit(pool: Pool, lp: Simplex, whole: bool) -> None:
    """Keep the draft if it cuts deep enough and there is room, and clear it."""
    cuts, state, support = pool.cuts, pool.state, pool.support[: pool.state.size]
    size, limit, largest = cuts.start[state.cuts], state.limit, 0.0
    if state.cuts < len(pool.limit) and size + state.size <= len(cuts.at):
        for column in support:
            largest = max(largest, abs(pool.entry[column]) * (lp.lower[column] < lp.upper[column]))
        use = length = 0.0
        for column in support:
            entry, lower, upper = pool.entry[column], lp.lower[column], lp.upper[column]
            if lower == upper or abs(entry) <= NEGLIGIBLE * largest:
                limit -= min(entry * lower, entry * upper)
            else:
                cuts.at[size], cuts.entry[size], size = column, entry, size + 1
                use, length = use + entry * lp.basis.x[column], length + entry * entry
        if length > 0.0 and use - limit > LEAST_DEPTH * math.sqrt(length):
            pool.limit[state.cuts], pool.whole[state.cuts] = limit, whole
            pool.depth[state.cuts] = (use - limit) / math.sqrt(length)
            state.cuts += 1
            cuts.start[state.cuts] = size
    clear(pool)


@tight_kernel
def choose_cuts(pool: Pool, order: Ints, most_entries: int) -> int:
    """Move to the front of `order` the cuts that are not nearly parallel to an earlier one."""
    cuts, lengths, chosen = pool.cuts, pool.depth, 0
    for cut in order:
        length, entries = 0.0, cuts.start[cut + 1] - cuts.start[cut]
        for k in span(cuts.start, cut):
            pool.entry[cuts.at[k]], length = cuts.entry[k], length + cuts.entry[k] ** 2
        lengths[cut], wanted = math.sqrt(length), entries <= most_entries
        for other in order[: chosen * wanted]:
            product = 0.0
            for k in span(cuts.start, other):
                product += cuts.entry[k] * pool.entry[cuts.at[k]]
            pool.state.work += 4 + cuts.start[other + 1] - cuts.start[other]
            if product > MOST_COSINE * lengths[cut] * lengths[other]:
                wanted = False
                break
        for k in span(cuts.start, cut):
            pool.entry[cuts.at[k]] = 0.0
        if wanted:
            order[chosen], chosen, most_entries = cut, chosen + 1, most_entries - entries
    return chosen
