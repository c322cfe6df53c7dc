"""The walked half: each set of the dearer changes asks the tree for its best completion.

Sets come in the order of binary counting, so all those of the cheaper stages come first. A large
walk is dealt out to a fixed number of walkers, which share what they find only between chunks;
threads just run the walkers, and so cannot change the answer.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._numba import simd
from allokit._numba.intrinsics import prefetch
from allokit._numba.jit import inline_step, record_type, tight_kernel, tight_step
from allokit.discrete.mmkp.enumeration.changes import Base, Core
from allokit.discrete.mmkp.enumeration.stored import COST, GAIN, USE, Stored
from allokit.discrete.mmkp.enumeration.tree import WIDTH, Singles, Tree

# The columns of `path`, one row for each depth: the change taken to get there, and the next.
TAKEN, NEXT = range(2)
# A hit is a stored set and a number of changes, and then those changes.
ENTRY, LENGTH, CHANGES = range(3)
# Covers the rounding of a float32 sum over the rows.
SINGLE_ROUNDING = 4e-7
FIRST_HITS = 1024
# Stepping to a set takes as long as this many visits to nodes.
SET_WORK = 2
# In a larger tree, loading ahead saved a tenth of the time.
CACHED_LEAVES = 8192


class Terms(NamedTuple):
    """Wanted: gains of `cutoff`; after a hit, `step` more than it, unless `listing`."""

    most_cost: float
    ceiling: float
    cutoff: float
    step: float
    listing: bool


class Halves(NamedTuple):
    """What all walkers read.

    Attributes:
        lowest: (stages, rows): the least that the stored sets and the earlier walked stages use.
        first_stage: The first stage that is walked; those before it are stored.
    """

    core: Core
    tree: Tree
    stored: Floats
    lowest: Floats
    first_stage: int
    walkers: int


# `unasked` is set while the set at `depth` has still to ask the tree.
_new_cursor = record_type(
    walker=int, depth=int, unasked=bool, hits=int, sets=int, visits=int, cutoff=float
)


class Walker(NamedTuple):
    """`totals` holds for each depth the gain, the reduced cost, and each row's slack."""

    cursor: Any
    path: Ints
    totals: Floats
    hits: Ints
    hit_gains: Floats
    scaled_slack: Singles
    stack: Ints

    @property
    def finished(self) -> bool:
        return bool(self.cursor["depth"] < 0)

    def with_hits(self, count: int) -> "Walker":
        hits = np.empty((count, CHANGES + len(self.path)), np.int64)
        return self._replace(hits=hits, hit_gains=np.empty(count))

    def take_hits(self, stored: Stored) -> Iterator[tuple[float, list[int]]]:
        """The gain and the changes of what was found in the last chunk, best first."""
        count, hits, gains = int(self.cursor["hits"]), self.hits, self.hit_gains
        for k in np.argsort(-gains[:count], kind="stable"):
            walked = hits[k, CHANGES : CHANGES + hits[k, LENGTH]].tolist()
            yield float(gains[k]), stored.changes(hits[k, ENTRY]) + walked


def _new_walker(index: int, base: Base, depth: int, first_change: int, hits: int) -> Walker:
    cursor, path = _new_cursor(), np.zeros((depth + 2, 2), np.int64)
    cursor["walker"], cursor["unasked"], path[0] = index, index == 0, (-1, first_change)
    totals = np.zeros((depth + 2, USE + len(base.slack)))
    totals[0, USE:] = base.slack
    found = np.empty((hits, CHANGES + len(path)), np.int64), np.empty(hits)
    scratch = np.empty(len(base.slack), np.float32), np.empty(16 * WIDTH, np.int64)
    return Walker(cursor, path, totals, *found, *scratch)


class Walk:
    def __init__(
        self, core: Core, base: Base, stored: Stored, tree: Tree, terms: Terms, walkers: int
    ) -> None:
        first, least_extra = stored.stages, core.least_extra()
        least = tree.boxes[0, USE : USE + len(base.slack)].min(axis=1) / tree.scale[USE:]
        lowest = (
            least
            - 1e-6 * np.abs(least)
            + (least_extra - least_extra[first]) * (1 + 1e-12)
            + 1e-12 * least_extra[first]
        )
        self._halves = Halves(core, tree, stored.numbers, lowest, first, walkers)
        costs = np.cumsum(core.reduced_cost[core.start[first:-1]])
        depth = int(np.searchsorted(costs, terms.most_cost * (1 + 1e-9), side="right"))
        hits = FIRST_HITS if terms.listing else 1
        self.walkers = [
            _new_walker(index, base, depth, core.start[first], hits) for index in range(walkers)
        ]

    @property
    def work(self) -> int:
        return sum(int(w.cursor["visits"] + SET_WORK * w.cursor["sets"]) for w in self.walkers)

    def least_unwalked_cost(self) -> float:
        """Every set that is still to be walked has at least this reduced cost."""
        core = self._halves.core
        going = [walker for walker in self.walkers if not walker.finished]
        changes = [max(int(walker.path[0, NEXT]) - 1, 0) for walker in going]
        if not going or min(changes) < core.start[self._halves.first_stage]:
            return 0.0
        return float(core.reduced_cost[core.start[core.stage[min(changes)]]])

    def advance(self, walker: Walker, terms: Terms, visits: int) -> Walker:
        while _walk(self._halves, walker, terms, visits):
            walker = walker.with_hits(4 * len(walker.hits))
            self.walkers[walker.cursor["walker"]] = walker
        return walker


@tight_kernel
def _walk(halves: Halves, walker: Walker, terms: Terms, visits: int) -> bool:
    """Walk on for about so many visits. True if one set alone has more hits than can be held."""
    cursor = walker.cursor
    cursor.hits, cursor.cutoff = 0, terms.cutoff
    until = cursor.visits + visits
    while cursor.depth >= 0 and cursor.visits < until:
        if cursor.unasked:
            hits_before = cursor.hits
            if not _ask_tree(halves, walker, terms):
                cursor.hits = hits_before
                return hits_before == 0
            cursor.unasked = False
            cursor.sets += 1
        _step(halves, walker, min(terms.most_cost, terms.ceiling - cursor.cutoff))
    return False


@inline_step
def _step(halves: Halves, walker: Walker, most_cost: float) -> None:
    """Add the next change to the current set, pass over it, or go back."""
    core, cursor, path, totals = halves.core, walker.cursor, walker.path, walker.totals
    start, depth = core.start, cursor.depth
    parent, k = path[depth, TAKEN], path[depth, NEXT]
    end = core.stage[parent] if depth else len(start) - 1
    if k >= start[end]:
        cursor.depth -= 1
        return
    # Of identical stages only the last that is free may change, and to no later option.
    stage = min(core.run_end[core.stage[k]], end - 1)
    k = max(k, start[stage])
    repeats = depth > 0 and core.run_end[stage] >= end and k - start[stage] > parent - start[end]
    cost = totals[depth, COST] + core.reduced_cost[k]
    if repeats or cost > most_cost:
        path[depth, NEXT] = start[end] if k == start[stage] else start[stage + 1]
        return
    path[depth, NEXT] = k + 1
    mine = depth > 1 or ((k * 40503 + parent * 29989) >> 3) % halves.walkers == cursor.walker
    if depth == 1 and not mine:
        return
    fits = True
    for row in range(len(walker.scaled_slack)):
        totals[depth + 1, USE + row] = totals[depth, USE + row] - core.extra[k, row]
        fits &= totals[depth + 1, USE + row] >= halves.lowest[stage, row]
    if not fits:
        cursor.visits += 1
        return
    totals[depth + 1, GAIN], totals[depth + 1, COST] = totals[depth, GAIN] + core.gain[k], cost
    path[depth + 1, TAKEN], path[depth + 1, NEXT] = k, start[halves.first_stage]
    cursor.depth, cursor.unasked = depth + 1, mine


@inline_step
def _ask_tree(halves: Halves, walker: Walker, terms: Terms) -> bool:
    """Record the stored sets that complete the current one. False if they cannot all be held."""
    tree, cursor, slack, stack = halves.tree, walker.cursor, walker.scaled_slack, walker.stack
    totals = walker.totals[cursor.depth]
    spare = _scale(tree, totals, terms.ceiling - cursor.cutoff, slack)
    gain = np.float32((cursor.cutoff - totals[GAIN]) * tree.scale[GAIN])
    height, visits, stack[0] = 1, 0, 0
    while height:
        height, visits = height - 1, visits + 1
        node = stack[height]
        if node < len(tree.boxes):
            reached = _children_in_reach(tree.boxes, node, tree.priced, slack, gain, spare)
            while reached:
                stack[height] = tree.first_child[node] + simd.lowest_bit(reached)
                _fetch(tree, stack[height])
                height += 1
                reached &= reached - 1
            continue
        leaf = node - len(tree.boxes)
        reached = _sets_in_reach(tree.leaves, leaf, slack, gain)
        while reached:
            entry = tree.entry[leaf * WIDTH + simd.lowest_bit(reached)]
            reached &= reached - 1
            if _completes(halves.stored[entry], totals, cursor.cutoff):
                if not _record(walker, entry, halves.stored[entry, GAIN] + totals[GAIN], terms):
                    return False
                gain = np.float32((cursor.cutoff - totals[GAIN]) * tree.scale[GAIN])
    cursor.visits += visits
    return True


@inline_step
def _fetch(tree: Tree, node: int) -> None:
    """A large tree is far outside the cache, so all children that wait are loaded at once."""
    if len(tree.leaves) > CACHED_LEAVES and node >= len(tree.boxes) // 16:
        lines = tree.boxes[node] if node < len(tree.boxes) else tree.leaves[node - len(tree.boxes)]
        for line in range(len(lines)):
            prefetch(lines, line)


@inline_step
def _scale(tree: Tree, totals: Floats, gap: float, slack: Singles) -> np.float32:
    """Put a set's slack in the tree's units, and return what is left of the gap, rounded up."""
    for row in range(len(slack)):
        slack[row] = totals[USE + row] * tree.scale[USE + row]
    size = (abs(totals[COST]) + abs(gap)) * tree.scale[COST]
    for row in tree.priced:
        size += abs(slack[row])
    spare = (gap - totals[COST]) * tree.scale[COST]
    return np.float32(spare + SINGLE_ROUNDING * size * (1 + len(tree.priced) / 4))


@inline_step
def _completes(stored: Floats, totals: Floats, cutoff: float) -> bool:
    fits = stored[GAIN] >= cutoff - totals[GAIN]
    for column in range(USE, len(stored)):
        fits &= stored[column] <= totals[column]
    return bool(fits)


@inline_step
def _record(walker: Walker, entry: int, gain: float, terms: Terms) -> bool:
    cursor = walker.cursor
    hit = cursor.hits if terms.listing else 0
    if hit == len(walker.hits):
        return False
    walker.hits[hit, ENTRY], walker.hits[hit, LENGTH] = entry, cursor.depth
    for level in range(cursor.depth):
        walker.hits[hit, CHANGES + level] = walker.path[level + 1, TAKEN]
    walker.hit_gains[hit], cursor.hits = gain, hit + 1
    if not terms.listing:
        cursor.cutoff = max(cursor.cutoff, gain) + terms.step
    return True


@tight_step
def _children_in_reach(
    boxes: Singles, node: int, priced: Ints, slack: Singles, cutoff: np.float32, spare: np.float32
) -> int:
    rows = len(slack)
    at = node * (2 * rows + 2) * WIDTH
    # A box's sets cost at least its least cost, plus the slack that even its largest leaves.
    cost = simd.load(boxes, at + COST * WIDTH)
    for row in priced:
        unused = simd.filled(slack[row]) - simd.load(boxes, at + (USE + rows + row) * WIDTH)
        cost = cost + simd.larger(unused, 0.0)
    reached = simd.at_most(cost, spare) & simd.at_least(simd.load(boxes, at), cutoff)
    if reached:
        for row in range(rows):
            reached &= simd.at_most(simd.load(boxes, at + (USE + row) * WIDTH), slack[row])
    return reached


@tight_step
def _sets_in_reach(leaves: Singles, leaf: int, slack: Singles, cutoff: np.float32) -> int:
    at = leaf * (len(slack) + 1) * WIDTH
    reached = simd.at_least(simd.load(leaves, at), cutoff)
    if reached:
        for row in range(len(slack)):
            reached &= simd.at_most(simd.load(leaves, at + (1 + row) * WIDTH), slack[row])
    return reached
