"""A new count for the total of each set of columns that use nearly the same.

Where a product comes from several makers, a branch on one of them only moves the fraction to the
next, and the bound stays. A branch on their total moves it. This is branching on a sum (compare
Ryan and Foster 1981), stated as a column so that the tree's pseudo-costs decide when to use it.
A total follows from the other columns, so the allocations stay the same whatever sets are chosen.
"""

import numpy as np

from allokit._common.inputs import LARGEST_EXACT, Floats, Ints
from allokit.discrete.model.program import Bools, Matrix, Program, group_of_columns, starts
from allokit.discrete.presolve.reduce import Reduction

# A set lies within `NEAR` of its first column. Others are `APART` times as far, and beyond `FAR`.
NEAR, APART, FAR = 0.33, 2.0, 0.2
# Totals are added only if this share of the fractional columns have a set.
LEAST_SHARE = 0.5
# These keep the search for sets within some tens of milliseconds.
MOST_TRIED, MOST_ENTRIES = 100, 20_000


def add_totals(program: Program, x: Floats, cost: Floats, prices: Floats) -> Reduction | None:
    """From a relaxation's optimum, reduced costs and multipliers. None if few columns are alike."""
    sets = _similar_sets(program, np.abs(x - np.rint(x)) > 1e-6, cost, prices)
    size = len(program.value)
    most = np.array([program.upper[members].sum() for members in sets])
    if not sets or 2 * most.max() >= LARGEST_EXACT:
        return None
    at = np.concatenate([np.append(members, size + k) for k, members in enumerate(sets)])
    start = starts(np.array([len(members) + 1 for members in sets]))
    rows, zeros = Matrix(start, at.astype(np.uint32), np.where(at < size, 1.0, -1.0)), 0 * most
    extended = program._replace(
        value=np.append(program.value, zeros),
        lower=np.append(program.lower, zeros),
        upper=np.append(program.upper, most),
        group=group_of_columns(program.start, size + len(sets)),
    )
    return Reduction(extended.with_rows(rows, zeros, zeros, zeros == 0), lambda x: x[:size])


def _similar_sets(program: Program, fractional: Bools, cost: Floats, prices: Floats) -> list[Ints]:
    """Columns are compared by their priced usage, so that slack rows do not tell them apart."""
    priced = np.flatnonzero(prices)
    rows = program.rows.select(priced)
    rows = rows._replace(entry=rows.entry * np.abs(prices[priced])[rows.line])
    columns = rows.transposed(len(cost))
    lengths = np.diff(columns.start)
    order = np.flatnonzero((program.lower < program.upper) & (lengths > 0))
    order = order[np.argsort(np.where(fractional, -1.0, np.abs(cost))[order], kind="stable")]
    order = order[lengths[order].cumsum() <= MOST_ENTRIES]
    columns = columns.select(order)
    rows = columns.transposed(len(priced))
    norm: Floats = np.bincount(rows.at, np.abs(rows.entry), len(order)).clip(1e-300)

    sets: list[Ints] = []
    placed, first = np.zeros(len(order), np.bool_), fractional[order[:MOST_TRIED]]
    misses = (1 - LEAST_SHARE) * first.sum()
    for column in range(len(first) * first.any()):
        if placed[column]:
            continue
        members = _nearest(_distances(rows, columns, norm, column))
        if len(members) > 1:
            sets.append(np.sort(order[members]))
            placed[members] = True
        elif (misses := misses - first[column]) < 0:
            return []
    return sets


def _distances(rows: Matrix, columns: Matrix, norm: Floats, column: int) -> Floats:
    """Each column's Σ|difference| from this one, over the greater of their two norms."""
    own = slice(columns.start[column], columns.start[column + 1])
    met = rows.select(columns.at[own].astype(np.int64))
    entry = columns.entry[own][met.line]
    shared = np.abs(entry) + np.abs(met.entry) - np.abs(entry - met.entry)
    distance = norm + norm[column] - np.bincount(met.at, shared, len(norm))
    return distance / np.maximum(norm, norm[column])


def _nearest(distance: Floats) -> Ints:
    """The most columns that are near, and apart from all the others."""
    steps = np.sort(distance[distance < NEAR * APART])
    apart = (steps <= NEAR) & (np.maximum(APART * steps, FAR) < np.append(steps[1:], np.inf))
    return np.flatnonzero(distance <= steps[apart].max(initial=-1.0))
