"""The linear relaxation, by a dual simplex method that goes on from its last basis.

At multipliers y a column *scores* its value less y·usage. A count sits at the bound that its
score favours, and a group takes its best option. Every column has two finite bounds, so this is
dual feasible for any basis, whatever a search has done to the bounds since.

A step takes the basic column that is furthest outside its bounds, by steepest edge (Forrest and
Goldfarb 1992), and moves y along its ray, past as many flips of counts and changes of key as
lower the bound. Nothing here is trusted: `bound.py` makes a true bound of whatever y results.
"""

import math
from typing import NamedTuple

from allokit._common import heap
from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import inline_step, tight_step
from allokit.discrete.model.program import Indices, Matrix, span
from allokit.discrete.relaxation.basis import (
    LEAST_PIVOT,
    NOISE,
    Basis,
    add_difference,
    exchange,
    first_use,
    follow,
    invert,
    key_of,
    move,
    rebalance,
    shift,
    solve_residual,
    swap_with_key,
)

OPTIMAL, CUT_OFF, INFEASIBLE, PAUSED = range(4)
FEASIBLE = 1e-9
EXCHANGES_BETWEEN_INVERSIONS = 200


class Simplex(NamedTuple):
    """
    Attributes:
        rows: Scaled by `scale`, a power of two for each.
        cost: `value`, a little perturbed, since the method could circle on ties.
        side: 1 for a column that may rise from its bound, -1 for one that may fall, else 0.
        live: The columns whose scores are kept up: all but the fixed ones.
        ray, rate: The direction in which y falls, and how fast each score then rises.
        reduced: The scores, rounded up, of the last true bound.
    """

    basis: Basis
    rows: Matrix
    scale: Floats
    start: Ints
    value: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    y: Floats
    score: Floats
    side: Floats
    live: Indices
    ray: Floats
    rate: Floats
    reduced: Floats
    steps: Floats
    candidates: Ints


@tight_step
def reoptimize(lp: Simplex, cutoff: float, most_work: int) -> int:
    """Step until the optimum, until the bound seems below `cutoff`, or for so much work."""
    basis, state = lp.basis, lp.basis.state
    until, stale = state.work + most_work, True
    while True:
        if state.exchanges > EXCHANGES_BETWEEN_INVERSIONS + 4 * state.tight:
            invert(basis, lp.candidates)
            stale = True
        if stale:
            _restore(lp)
            stale = False
        if state.objective < cutoff:
            return CUT_OFF
        place, excess = _choose_leaving(lp)
        if place < 0:
            return OPTIMAL
        _price_ray(lp, place, excess)
        if not _step(lp, place, excess):
            return INFEASIBLE
        if state.work >= until:
            return PAUSED


@inline_step
def product(columns: Matrix, column: int, y: Floats) -> float:
    total = 0.0
    for k in span(columns.start, column):
        total += columns.entry[k] * y[columns.at[k]]
    return total


@inline_step
def correct_multipliers(lp: Simplex, score: Floats) -> None:
    """Change y so that every basic column, now at `score`, ties with its key."""
    basis, leads, count = lp.basis, lp.basis.solved, 0
    for place in range(len(lp.y)):
        column = basis.basic[place]
        leads[place] = score[column] - score[key_of(basis, column)]
        if column >= first_use(basis):
            lp.y[column - first_use(basis)] -= leads[place]
        basis.support[count], count = place, count + (leads[place] != 0.0)
    for slot in range(basis.state.tight):
        total = 0.0
        for place in basis.support[:count]:
            total += leads[place] * basis.inverse[slot, place]
        lp.y[basis.tight[slot]] += total
    basis.state.work += 2 * len(lp.y) + count * basis.state.tight // 2


@tight_step
def _restore(lp: Simplex) -> None:
    """Price the open columns afresh, and put each where its score and its bounds say."""
    basis, state, x, score = lp.basis, lp.basis.state, lp.basis.x, lp.score
    for row in range(len(lp.y)):
        lp.y[row] = 0.0
    correct_multipliers(lp, lp.cost)
    live = entries = 0
    for column in range(len(x) - 1):
        lp.side[column] = 0.0
        is_basic = basis.place[column] >= 0 or key_of(basis, column) == column
        if lp.lower[column] < lp.upper[column] or is_basic:
            lp.live[live], live = column, live + 1
            score[column] = lp.cost[column] - product(basis.columns, column, lp.y)
            entries += basis.columns.start[column + 1] - basis.columns.start[column]
        elif x[column] != lp.lower[column]:
            move(basis, column, lp.lower[column])
    state.live, state.entries = live, entries
    for group in range(len(lp.start) - 1):
        if basis.members[group] == 0:
            _settle(lp, group)
    for column in lp.live[:live]:
        group = basis.group[column]
        is_open = group == len(lp.start) - 1 or basis.members[group] > 0
        if is_open and basis.place[column] < 0 and basis.key[group] != column:
            lead = score[column] - score[basis.key[group]]
            rises = lead > state.tie or (lead > -state.tie and x[column] > lp.lower[column])
            lp.side[column] = -1.0 if rises else 1.0
            to = lp.upper[column] if rises else lp.lower[column]
            if x[column] != to:
                move(basis, column, to)
    rebalance(basis)
    objective = 0.0
    for column in range(len(x) - 1):
        objective += lp.value[column] * x[column]
    state.objective = objective
    state.work += 50 + 3 * len(x) + 5 * live + entries


@inline_step
def _settle(lp: Simplex, group: int) -> None:
    """Give all of a group without basic members to its best option, which becomes the key."""
    basis, best = lp.basis, lp.basis.key[group]
    most = lp.score[best] + basis.state.tie if lp.upper[best] > 0.0 else -math.inf
    for column in range(lp.start[group], lp.start[group + 1]):
        if lp.upper[column] > 0.0 and (lp.score[column] > most or lp.lower[column] > 0.0):
            best, most = column, lp.score[column]
    for column in range(lp.start[group], lp.start[group + 1]):
        lp.side[column] = (column != best) * (lp.upper[column] - lp.lower[column])
        if basis.x[column] != (column == best) and column != basis.key[group]:
            _move(lp, column, 1.0 * (column == best))
    basis.x[basis.key[group]] = 0.0
    basis.key[group], basis.x[best] = best, 1.0


@inline_step
def _move(lp: Simplex, column: int, to: float) -> None:
    lead = lp.score[column] - lp.score[key_of(lp.basis, column)]
    lp.basis.state.objective += lead * (to - lp.basis.x[column])
    move(lp.basis, column, to)


@inline_step
def _excess(lp: Simplex, column: int) -> float:
    """How far a column is above its bounds, or if negative below. An option at over 1 is passed
    over, since another is then negative."""
    x, lower, upper = lp.basis.x[column], lp.lower[column], lp.upper[column]
    if column < lp.start[-1] and upper > 0.0:
        lower, upper = 0.0, math.inf
    excess = max(x - upper, 0.0) + min(x - lower, 0.0)
    return excess if abs(excess) > FEASIBLE * (1.0 + 1e-3 * abs(x)) else 0.0


@inline_step
def _choose_leaving(lp: Simplex) -> tuple[int, float]:
    basis = lp.basis
    best, best_merit, best_excess, is_key = -1, 0.0, 0.0, False
    for place in range(len(basis.basic)):
        column = basis.basic[place]
        excess = _excess(lp, column)
        key_excess = _excess(lp, key_of(basis, column)) if column < lp.start[-1] else 0.0
        worst = key_excess if abs(key_excess) > abs(excess) else excess
        # Updates can cancel a weight away.
        weight = max(basis.weight[place], 1e-6)
        if worst * worst > best_merit * weight:
            best, best_merit = place, worst * worst / weight
            best_excess, is_key = worst, worst != excess
    if is_key:
        swap_with_key(basis, best)
    basis.state.work += 40 + 4 * len(basis.basic)
    return best, best_excess


@inline_step
def _price_ray(lp: Simplex, place: int, excess: float) -> None:
    """By rows where the ray touches few, and else by the open columns."""
    basis, rows, ray, rate = lp.basis, lp.rows, lp.ray, lp.rate
    sign, entries = math.copysign(1.0, excess), 0
    for row in range(len(ray)):
        ray[row] = 0.0
    if basis.basic[place] >= first_use(basis):
        ray[basis.basic[place] - first_use(basis)] = -sign
    for slot in range(basis.state.tight):
        row, entry = basis.tight[slot], basis.inverse[slot, place]
        if abs(entry) > NOISE:
            ray[row], entries = sign * entry, entries + rows.start[row + 1] - rows.start[row]
    if entries > basis.state.entries + 2 * basis.state.live:
        for column in lp.live[: basis.state.live]:
            rate[column] = product(basis.columns, column, ray)
        basis.state.work += basis.state.entries + 2 * basis.state.live
        return
    for column in range(len(rate)):
        rate[column] = 0.0
    for row in range(len(ray)):
        times = ray[row]
        if times != 0.0:
            rate[first_use(basis) + row] = -times
            for k in span(rows.start, row):
                rate[rows.at[k]] += times * rows.entry[k]
    basis.state.work += entries + len(rate) // 8


@inline_step
def _breakpoint(lp: Simplex, column: int) -> tuple[float, float]:
    """How fast a column that leaves its bound mends the leaving one, and the step at which it
    starts to. Adding a little to every distance favours large pivots (Harris 1973)."""
    key, side = key_of(lp.basis, column), lp.side[column]
    pull = side * (lp.rate[column] - lp.rate[key])
    return pull, (max(side * (lp.score[key] - lp.score[column]), 0.0) + lp.basis.state.tie) / pull


@inline_step
def _reach(lp: Simplex, column: int) -> float:
    """How far a column can go before it must enter the basis instead."""
    if column < lp.start[-1] and lp.basis.members[lp.basis.group[column]]:
        return math.inf
    return lp.upper[column] - lp.lower[column]


@inline_step
def _gather_breakpoints(lp: Simplex, excess: float) -> int:
    """Into a heap, less those beyond a column that could mend the whole excess."""
    basis, size, furthest = lp.basis, 0, math.inf
    for column in lp.live[: basis.state.live]:
        if lp.side[column] * (lp.rate[column] - lp.rate[key_of(basis, column)]) > LEAST_PIVOT:
            pull, step = _breakpoint(lp, column)
            if step <= furthest:
                lp.steps[size], lp.candidates[size], size = step, column, size + 1
                reach = _reach(lp, column)
                if pull * reach >= excess and (column >= lp.start[-1] or reach > 1.0):
                    furthest = step
    kept = 0
    for k in range(size):
        lp.steps[kept], lp.candidates[kept] = lp.steps[k], lp.candidates[k]
        kept += lp.steps[k] <= furthest
    heap.build(lp.steps, lp.candidates, kept)
    basis.state.work += 4 * basis.state.live + 8 * size
    return kept


@inline_step
def _long_step(lp: Simplex, excess: float) -> tuple[int, float]:
    """Flip columns while the excess lasts. Returns the column to enter, or -1, and the step."""
    basis, size = lp.basis, _gather_breakpoints(lp, excess)
    while size:
        column, queued = lp.candidates[0], lp.steps[0]
        size = heap.pop(lp.steps, lp.candidates, size)
        basis.state.work += 40
        pull, step = _breakpoint(lp, column)
        if pull <= LEAST_PIVOT:
            continue
        if step > queued:  # Its group has a new key.
            size = heap.push(lp.steps, lp.candidates, size, step, column)
            continue
        excess -= pull * _reach(lp, column)
        if excess <= FEASIBLE:
            return column, step
        _move(lp, column, lp.upper[column] if lp.side[column] > 0.0 else lp.lower[column])
        if column < lp.start[-1]:
            key = key_of(basis, column)
            lp.side[key], lp.side[column], basis.x[key] = 1.0, 0.0, 0.0
            basis.key[basis.group[column]] = column
        else:
            lp.side[column] = -lp.side[column]
    return -1, 0.0


@inline_step
def _step(lp: Simplex, place: int, excess: float) -> bool:
    """Bring a basic column to the bound that it passes. False if nothing can."""
    basis, state, leaving = lp.basis, lp.basis.state, lp.basis.basic[place]
    entering, step = _long_step(lp, abs(excess))
    rebalance(basis)
    if entering < 0:
        return False
    add_difference(basis, entering, 1.0)
    solve_residual(basis)
    key, pivot = key_of(basis, entering), basis.solved[place]
    if abs(abs(pivot) - abs(lp.rate[entering] - lp.rate[key])) > 1e-6 * abs(pivot):
        state.exchanges = 2**40  # The inverse has decayed.
    if abs(pivot) < LEAST_PIVOT / 2:
        return True
    bound = lp.upper[leaving] if excess > 0.0 else lp.lower[leaving]
    amount = (basis.x[leaving] - bound) / pivot
    state.objective += amount * (lp.score[entering] - lp.score[key])
    shift(basis, entering, amount)
    follow(basis, amount)
    exchange(basis, place, entering)
    for column in lp.live[: state.live]:
        lp.score[column] += step * lp.rate[column]
    for row in range(len(lp.y)):
        lp.y[row] -= step * lp.ray[row]
    lp.score[entering], lp.side[entering], basis.x[leaving] = lp.score[key], 0.0, bound
    lp.side[leaving] = math.copysign(lp.lower[leaving] < lp.upper[leaving], -excess)
    if leaving < lp.start[-1] and basis.members[basis.group[leaving]] == 0:
        _settle(lp, basis.group[leaving])
        rebalance(basis)
    state.iterations += 1
    return True
