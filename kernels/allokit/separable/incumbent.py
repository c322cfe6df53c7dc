"""Allocations from a relaxation: filling the capacity, and rounding to one piece a variable."""

import math
from typing import Any

from allokit._numba.jit import inline_step, tight_step
from allokit.separable.curves import Curves, cost_at
from allokit.separable.pieces import ARC
from allokit.separable.relaxation import NOISE, Relaxed, relax, store, total
from allokit.separable.state import BEST, FILLED, State

TIE = 8 * NOISE  # Relative to the best allocation's own terms, less than this is no improvement.
STEEPEST = 100.0  # The worth of its usage counts among them up to this multiple of its costs.


@inline_step
def jumps(state: State, k: int, one: Any, other: Any) -> bool:
    """Whether the way between two choices may leave the curve."""
    if one.piece != other.piece:
        return one.x != other.x or one.cost != other.cost
    return one.x != other.x and state.pieces[state.variables[k].start + one.piece].kind == ARC


@tight_step
def fill(curves: Curves, state: State, relaxed: Relaxed) -> int:
    """Offer an allocation between the relaxation's two, in which at most one jump is unfinished.

    Returns the variable with that jump, or -1.
    """
    below, above = state.choices[relaxed.below], state.choices[relaxed.above]
    filled, wanted = state.choices[FILLED], 0.0
    for k in range(filled.size):
        if jumps(state, k, below[k], above[k]):
            wanted += relaxed.share * state.variables[k].weight * (above[k].x - below[k].x)
    unfinished, widest, width = -1, -1, 0.0
    for k in range(filled.size):
        one, other = below[k], above[k]
        room = state.variables[k].weight * (other.x - one.x)
        store(filled[k], one.x, one.cost, one.piece)
        if not jumps(state, k, one, other):
            if room != 0.0:
                x = _clip(one.x + relaxed.share * (other.x - one.x), one.x, other.x)
                store(filled[k], x, cost_at(curves, k, x), one.piece)
                widest, width = (k, abs(room)) if abs(room) > width else (widest, width)
        elif room > 0.0 and wanted > 0.0:
            if room <= wanted:
                store(filled[k], other.x, other.cost, other.piece)
            else:
                unfinished = k
            wanted -= room
    _offer(curves, state, unfinished if unfinished >= 0 else widest, relaxed.multiplier)
    return unfinished


@tight_step
def _clip(x: float, one_end: float, other_end: float) -> float:
    return min(max(x, min(one_end, other_end)), max(one_end, other_end))


@tight_step
def _offer(curves: Curves, state: State, free: int, multiplier: float) -> None:
    """Let one variable make up the capacity, and keep the allocation if it is the best so far."""
    status, filled, row = state.status, state.choices[FILLED], FILLED + 0 * free
    line = total(state, row)
    for _ in range(2):  # Again if digits cancelled.
        if free < 0 or line.excess == 0.0:
            break
        variable, choice = state.variables[free], filled[free]
        x = _clip(choice.x - line.excess / variable.weight, variable.lower, variable.upper)
        cost = cost_at(curves, free, x)
        excess = line.excess + variable.weight * (x - choice.x)
        if not (status.equality or line.excess > 0.0 or cost < choice.cost):
            break
        if excess > NOISE * (line.usage_size + abs(line.excess)) and line.excess < 0.0:
            break
        store(choice, x, cost, choice.piece)
        line = total(state, row)
    fits = line.excess == 0.0 or (line.excess < 0.0 and not status.equality)
    worth = abs(multiplier) * line.usage_size
    status.solved_from = line.cost - TIE * (line.cost_size + worth) if fits else math.inf
    if fits and line.cost < status.best:
        status.best = line.cost
        status.cutoff = line.cost - TIE * (line.cost_size + min(worth, STEEPEST * line.cost_size))
        for k in range(filled.size):
            store(state.choices[BEST, k], filled[k].x, filled[k].cost, filled[k].piece)


@tight_step
def repair(curves: Curves, state: State, row: int, multiplier: float) -> None:
    """Offer a row's allocation, with the capacity met by the variable that does so best."""
    excess, chosen, least = total(state, row).excess, -1, math.inf
    for k in range(state.variables.size):
        variable, choice = state.variables[k], state.choices[row, k]
        store(state.choices[FILLED, k], choice.x, choice.cost, choice.piece)
        x = choice.x - excess / variable.weight
        if variable.lower <= x <= variable.upper and excess != 0.0:
            change = cost_at(curves, k, x) - choice.cost
            if change < least:
                chosen, least = k, change
    _offer(curves, state, chosen, multiplier)


@tight_step
def round_off(curves: Curves, state: State, relaxed: Relaxed, unfinished: int) -> None:
    """Hold each variable to its piece of the last fill, and solve what is then a convex problem.

    The unfinished jump is first undone, and then completed. This overwrites the node in hand.
    """
    below, above = state.choices[relaxed.below], state.choices[relaxed.above]
    state.status.has_counts, state.status.inner, state.status.node = False, -1, -1
    for k in range(below.size):
        variable = state.variables[k]
        variable.first = variable.last = state.choices[FILLED, k].piece
        frees = variable.weight * (above[k].x - below[k].x) < 0.0  # It makes room in a swap.
        state.pool[k] = above[k].piece if k == unfinished or frees else variable.first
    for _ in range(2):
        rounded = relax(curves, state, relaxed.multiplier)
        if rounded.bound < state.status.cutoff:
            fill(curves, state, rounded)
        elif rounded.bound == math.inf:
            repair(curves, state, rounded.below, relaxed.multiplier)
        for k in range(below.size):
            state.variables[k].first = state.variables[k].last = state.pool[k]
