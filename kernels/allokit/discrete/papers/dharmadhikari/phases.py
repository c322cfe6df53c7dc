"""The four phases of a stage of Algorithm 2. Lists hold the largest value first.

Every kernel ends in `(tally, chunk, first)`: it starts at position `first`, does about `chunk`
operations, and returns the position to go on from.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from allokit._common import heap
from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import step, tight_kernel, tight_step
from allokit.discrete.pareto.tables import SIZE, STATE, VALUE

Flags: TypeAlias = NDArray[np.bool_]

# The tally: entries written by the present pass, and pairs of entries compared so far.
KEPT, COMPARED = 0, 1
# The paper's t.
MARKER_SPACING = 10


class Sublists(NamedTuple):
    """A heap of options, by minus the value of their next entry, whose parent is `parent`."""

    keys: Floats
    option: Ints
    parent: Ints


@tight_step
def _fit_together(entries: Floats, parent: int, options: Floats, option: int, room: Floats) -> bool:
    for i in range(len(room)):
        if entries[parent, STATE + i] + options[option, STATE + i] > room[i]:
            return False
    return True


@tight_kernel
def generate(
    entries: Floats,
    options: Floats,
    room: Floats,
    feasible: Flags,
    tally: Ints,
    chunk: int,
    first: int,
) -> int:
    """Steps 1 to 6: mark and count the feasible descendants, one sublist for each option."""
    last = min(len(entries), first + 1 + chunk // options.size)
    count = 0
    for option in range(len(options)):
        for parent in range(first, last):
            fits = _fit_together(entries, parent, options, option, room)
            feasible[option, parent] = fits
            count += fits
    tally[KEPT] += count
    return last


@step
def new_sublists(options: int) -> Sublists:
    return Sublists(np.empty(options), np.empty(options, np.int64), np.empty(options, np.int64))


@tight_step
def _advance(
    sublists: Sublists, option: int, entries: Floats, options: Floats, feasible: Flags, parent: int
) -> float:
    """Move a sublist to its first entry from `parent` on. Returns its key."""
    while parent < len(entries) and not feasible[option, parent]:
        parent += 1
    sublists.parent[option] = parent
    return -(entries[parent, VALUE] + options[option, VALUE]) if parent < len(entries) else math.inf


@tight_kernel
def merge(
    entries: Floats,
    options: Floats,
    feasible: Flags,
    word: int,
    unit: float,
    rounding: float,
    sublists: Sublists,
    merged: Floats,
    tally: Ints,
    chunk: int,
    first: int,
) -> int:
    """Steps 7 to 13: write the descendants in order of value, each with its decision in `word`.

    Values that differ by rounding alone are made equal, so that later phases see their tie.
    """
    keys, next_option = sublists.keys, sublists.option
    if first == 0:
        for option in range(len(keys)):
            keys[option] = _advance(sublists, option, entries, options, feasible, first)
            next_option[option] = option
        heap.build(keys, next_option, len(keys))
    last = min(len(merged), first + 1 + chunk // (merged.shape[1] + 16))
    for row in range(first, last):
        option = next_option[0]
        parent = sublists.parent[option]
        for column in range(options.shape[1]):
            merged[row, column] = entries[parent, column] + options[option, column]
        for column in range(options.shape[1], merged.shape[1]):
            merged[row, column] = entries[parent, column]
        merged[row, word] += option * unit
        if row > 0:
            error = rounding * max(merged[row - 1, SIZE], merged[row, SIZE])
            if merged[row - 1, VALUE] - merged[row, VALUE] <= error:
                merged[row, VALUE] = merged[row - 1, VALUE]
        key = _advance(sublists, option, entries, options, feasible, parent + 1)
        heap.replace(keys, next_option, len(keys), key, option)
    return last


@tight_step
def _undercuts(entries: Floats, row: int, markers: Floats, marker: int, blur: Floats) -> bool:
    for i in range(len(blur)):
        if entries[row, STATE + i] + blur[i] < markers[marker, i]:
            return True
    return False


@tight_step
def uses_no_more(entries: Floats, rival: int, row: int, blur: Floats) -> bool:
    for i in range(len(blur)):
        if entries[row, STATE + i] + blur[i] < entries[rival, STATE + i]:
            return False
    return True


@tight_kernel
def identify(
    entries: Floats,
    blur: Floats,
    markers: Floats,
    distinguished: Flags,
    tally: Ints,
    chunk: int,
    first: int,
) -> int:
    """Steps 15 to 21: flag the entries that may be dominated. The last marker is the T vector."""
    t_vector = len(markers) - 1
    if first == 0:
        for i in range(len(blur)):
            markers[t_vector, i] = math.inf
    last = min(len(entries), first + 1 + chunk // entries.shape[1])
    for row in range(first, last):
        # Step 17 prints ≤ where Lemma 2 needs <.
        distinguished[row] = not _undercuts(entries, row, markers, t_vector, blur)
        for i in range(len(blur)):
            markers[t_vector, i] = min(markers[t_vector, i], entries[row, STATE + i])
        if (row + 1) % MARKER_SPACING == 0:
            for i in range(len(blur)):
                markers[row // MARKER_SPACING, i] = markers[t_vector, i]
    return last


@tight_step
def first_tie(entries: Floats, row: int) -> int:
    """The first entry with the value of this one."""
    while row > 0 and entries[row - 1, VALUE] == entries[row, VALUE]:
        row -= 1
    return row


@tight_kernel
def eliminate(
    entries: Floats,
    blur: Floats,
    markers: Floats,
    flagged: Flags,
    tally: Ints,
    chunk: int,
    first: int,
) -> int:
    """Steps 22 to 30, from the bottom up: of the flagged entries, leave the dominated flagged."""
    compared, better = 0, len(entries)
    done = first
    while done < len(entries) and (compared + done - first) * (len(blur) + 1) <= chunk:
        row = len(entries) - 1 - done
        done += 1
        if not flagged[row]:
            continue
        flagged[row] = False
        if row < better:
            better = first_tie(entries, row)  # Step 27: equal values are not compared.
        for rival in range(better - 1, -1, -1):
            marked = (rival + 1) % MARKER_SPACING == 0
            if marked and _undercuts(entries, row, markers, rival // MARKER_SPACING, blur):
                break  # Step 26.
            compared += 1
            if uses_no_more(entries, rival, row, blur):  # Step 28, also with < for ≤.
                flagged[row] = True
                break
    tally[COMPARED] += compared
    return done


@tight_kernel
def close_up(entries: Floats, dropped: Flags, tally: Ints, chunk: int, first: int) -> int:
    """Move the entries that stay to the top of the list."""
    kept = tally[KEPT]
    last = min(len(entries), first + 1 + chunk // entries.shape[1])
    for row in range(first, last):
        if not dropped[row]:
            for column in range(entries.shape[1]):
                entries[kept, column] = entries[row, column]
            kept += 1
    tally[KEPT] = kept
    return last
