"""Identical counts as one, and identical groups as counts of their options.

A search that tells copies apart meets every allocation once for each way to permute them.
"""

import numpy as np

from allokit._common.inputs import Ints
from allokit.discrete.model.hashing import Keys, mix
from allokit.discrete.model.program import Matrix, Program, group_of_columns, starts
from allokit.discrete.presolve.reduce import Reduction

# Merged groups need a row for each kind, which pays from this many copies.
LEAST_COPIES = 4


def merge_identical(program: Program) -> Reduction | None:
    """For lower bounds of 0. None if too little is identical to matter."""
    size, options = len(program.value), program.options
    values = np.sort(program.value)
    if np.count_nonzero(values[1:] == values[:-1]) < max(size // 20, 1):
        return None
    columns = program.rows.transposed(size)
    leader = _leaders(program, _keys(program, columns))
    copies = np.bincount(leader, minlength=size)
    if np.count_nonzero(copies == 0) < max(size // 20, 1) or not _same(program, columns, leader):
        return None
    in_group = np.arange(size) < options
    grouped, counted = in_group & (copies == 1), np.where(in_group, copies > 1, copies > 0)
    kept = np.concatenate((np.flatnonzero(grouped), np.flatnonzero(counted)))
    sizes = np.bincount(program.group[grouped])
    start, upper = (
        starts(sizes[sizes > 0]),
        np.bincount(leader, program.upper, size)[kept].astype(np.float64),
    )
    merged = program._replace(
        value=program.value[kept],
        lower=np.zeros(len(kept)),
        upper=upper,
        start=start,
        group=group_of_columns(start, len(kept)),
        rows=columns.select(kept).transposed(len(program.low)),
    )
    # The options of a kind of group add up to its number of copies.
    places = np.flatnonzero(in_group[kept])[start[-1] :]
    firsts = np.flatnonzero(np.diff(program.group[kept[places]], prepend=-1))
    kinds = Matrix(np.append(firsts, len(places)), places.astype(np.uint32), np.ones(len(places)))
    totals = upper[places[firsts]]
    merged = merged.with_rows(kinds, totals, totals, np.ones(len(totals), np.bool_))

    order = np.argsort(leader, kind="stable")
    before = np.empty(size, np.int64)
    before[order] = np.cumsum(program.upper[order].astype(np.int64)) - program.upper[order].astype(
        np.int64
    )
    before -= before[leader]

    def lift(x: Ints) -> Ints:
        """The earliest copies take their share first; of groups, they take the earliest options."""
        taken = np.zeros(size, np.int64)
        taken[kept] = x
        earlier = np.cumsum(taken * in_group) - taken * in_group
        earlier = (earlier - earlier[program.start[program.group].clip(0, size - 1)]) * in_group
        place = before - earlier[leader]
        shares = (taken[leader] - place).clip(0, program.upper.astype(np.int64))
        return shares * (place >= 0)

    return Reduction(merged, lift)


def _keys(program: Program, columns: Matrix) -> Keys:
    keys = mix(program.value.view(np.uint64))
    np.add.at(keys, columns.line, mix(mix(columns.entry.view(np.uint64)) + columns.at))
    return keys


def _leaders(program: Program, keys: Keys) -> Ints:
    """For each column, the same one of the first copy."""
    options, firsts = program.options, program.start[:-1]
    _, first, kind = np.unique(keys[options:], return_index=True, return_inverse=True)
    leader = np.concatenate((np.arange(options), options + first[kind]))
    if options:
        group = program.group[:options]
        place = np.arange(options) - firsts[group]
        signatures = np.add.reduceat(mix(keys[:options] + place.astype(np.uint64)), firsts)
        _, first, kind, copies = np.unique(signatures, True, True, True)
        merged = copies[kind] >= LEAST_COPIES
        leader[:options] = np.where(merged, firsts[first[kind]], firsts)[group] + place
    return leader


def _same(program: Program, columns: Matrix, leader: Ints) -> bool:
    """Whether the keys told the truth."""
    sizes = np.diff(program.start, append=0)[program.group]
    if leader.max() >= len(leader) or (sizes != sizes[leader]).any():
        return False
    copied = columns.select(leader)
    return (
        np.array_equal(program.value, program.value[leader])
        and np.array_equal(columns.start, copied.start)
        and np.array_equal(columns.at, copied.at)
        and np.array_equal(columns.entry, copied.entry)
    )
