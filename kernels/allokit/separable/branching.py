"""How a node is divided, so that each part loses one of the relaxation's two allocations.

*Counts* come first. Variables are ranked by the size of their jump, and the branch is on how many
of the first p have jumped. Once a count is whole, the relaxation can only swap variables whose
jumps are ever more alike, so similar curves do not make the search exponential.

Otherwise the branch is on one variable's *pieces*. Two facts restrict these without losing every
optimum. Identical variables can be ordered by their piece. And at most one variable need lie
inside an arc, since two could trade resource at no loss until one reached an end. That variable's
*interval* is then cut at the relaxation's point, as in Falk and Soland (1969).
"""

import math
from typing import NamedTuple

from allokit._numba.jit import inline_step, tight_step
from allokit.separable.curves import Curves, cost_at
from allokit.separable.incumbent import jumps
from allokit.separable.pieces import ARC, OFF
from allokit.separable.relaxation import Relaxed, Response, respond
from allokit.separable.state import State

# ARC_OR_NOT asks whether a variable is inside an arc. AROUND_ARC also asks on which side of it the
# variable is otherwise, which settles its identical ones too, but doubles the work for unlike ones.
NONE, COUNT, PIECES, ARC_OR_NOT, AROUND_ARC, INTERVAL = range(6)
LARGE_SET = 0.125  # Identical variables that make up this share of all get AROUND_ARC.
TRIMS = 2
LEAST_SHARE = 0.02  # Of an interval, that each part gets.


class Branch(NamedTuple):
    """COUNT and PIECES divide after `at`; the others concern the arc `at`."""

    kind: int
    subject: int  # A variable; for COUNT, how many of the ranked variables are counted.
    at: int
    upwards: bool  # Whether the relaxation is nearer to the upper part.


@tight_step
def measure_jumps(curves: Curves, state: State, multiplier: float) -> None:
    """Split each variable's pieces at the highest ridge between its two best valleys."""
    for k in range(state.variables.size):
        variable = state.variables[k]
        count, charge = variable.end - variable.start, multiplier * variable.weight
        best = _best_in(curves, state, k, count - count, count - 1, multiplier)
        runner_up = math.inf
        for way in range(-1, 2, 2):
            ridge, split, index = -math.inf, 0, best.piece + way
            while 0 <= index < count:
                border = max(index, index - way)
                piece = state.pieces[variable.start + border]
                height = piece.cost_low - charge * piece.low
                if piece.kind == OFF or state.pieces[variable.start + border - 1].kind == OFF:
                    height = math.inf
                if height > ridge:
                    ridge, split = height, border
                other = _best_in(curves, state, k, index, index, multiplier)
                if other.net < min(ridge, runner_up):
                    runner_up, variable.jump = other.net, abs(variable.weight * (other.x - best.x))
                    variable.split = split if variable.jump > 0.0 else 0
                index += way


@tight_step
def trim_arcs(curves: Curves, state: State, bound: float, multiplier: float) -> None:
    """Drop the part of each arc whose reduced cost at the root exceeds the gap.

    An arc lies above its chord, so all is dropped beyond where the chord reaches the gap.
    """
    status = state.status
    status.inner, status.node, status.trimmed_at = -1, -1, status.cutoff
    for k in range(state.variables.size):
        variable = state.variables[k]
        count, charge = variable.end - variable.start, multiplier * variable.weight
        most = _best_in(curves, state, k, count - count, count - 1, multiplier).net
        most += status.best - bound + (status.best - status.cutoff)
        for index in range(variable.start, variable.end):
            arc = state.pieces[index]
            for _ in range(TRIMS if arc.kind == ARC else 0):
                over_low = arc.cost_low - charge * arc.low - most
                over_high = arc.cost_high - charge * arc.high - most
                x = arc.low + over_low / (over_low - over_high) * (arc.high - arc.low)
                if not arc.low < x < arc.high:
                    break
                if over_high > 0.0:
                    arc.high, arc.cost_high = x, cost_at(curves, k, x)
                else:
                    arc.low, arc.cost_low = x, cost_at(curves, k, x)


@tight_step
def _best_in(
    curves: Curves, state: State, k: int, first: int, last: int, multiplier: float
) -> Response:
    return respond(curves, state, k, first, last, multiplier)


@tight_step
def choose_branch(state: State, relaxed: Relaxed) -> Branch:
    branch = _on_count(state, relaxed)
    return branch if branch.kind != NONE else _on_variable(state, relaxed)


@inline_step
def _uses_more(state: State, row: int, k: int) -> int:
    variable = state.variables[k]
    return int((state.choices[row, k].piece >= variable.split) != (variable.weight < 0.0))


@tight_step
def _between(kind: int, subject: int, below: int, above: int, share: float) -> Branch:
    """Divide where the relaxation lies between two different counts."""
    count = below + share * (above - below)
    at = max(min(int(count), max(below, above) - 1), min(below, above))
    return Branch(kind, subject, at, count - at > 0.5)


@tight_step
def _on_count(state: State, relaxed: Relaxed) -> Branch:
    """The count of all, if it differs. Else one that parts a swap, at a wide and central gap."""
    counted, variables = state.counted, state.variables
    smallest, largest, below, above = math.inf, 0.0, 0, 0
    for k in counted:
        one, other = _uses_more(state, relaxed.below, k), _uses_more(state, relaxed.above, k)
        below, above = below + one, above + other
        if one != other:
            smallest, largest = min(smallest, variables[k].jump), variables[k].jump
    length, best, one, other = counted.size, 0.0, 0, 0
    for place in range(counted.size - 1 if below == above else 0):
        one += _uses_more(state, relaxed.below, counted[place])
        other += _uses_more(state, relaxed.above, counted[place])
        this, following = variables[counted[place]].jump, variables[counted[place + 1]].jump
        score = (following - this) * min(following - smallest, largest - this)
        if one != other and score > best:
            length, best, below, above = place + 1, score, one, other
    return _between(COUNT if below != above else NONE, length, below, above, relaxed.share)


@tight_step
def _on_variable(state: State, relaxed: Relaxed) -> Branch:
    """The variable with the largest jump, or the one among its like that the relaxation splits."""
    below, above = state.choices[relaxed.below], state.choices[relaxed.above]
    chosen, largest = -1, -1.0
    for k in range(below.size):
        size = abs(state.variables[k].weight * (above[k].x - below[k].x))
        if size > largest and jumps(state, k, below[k], above[k]):
            chosen, largest = k, size
    if chosen < 0:
        return Branch(NONE, chosen, chosen, False)
    one, other = below[chosen], above[chosen]
    if chosen == state.status.inner:
        return Branch(INTERVAL, chosen, one.piece, relaxed.share > 0.5)
    start, at = state.variables[chosen].start, (one.piece + other.piece) // 2
    kind = PIECES
    for piece in (one.piece, other.piece):
        if state.pieces[start + piece].kind == ARC:
            kind, at = AROUND_ARC, piece

    first, beyond, alike, count_below, count_above = chosen, max(one.x, other.x), 0, 0, 0
    while state.variables[first].before >= 0:
        first = state.variables[first].before
    k = first
    while k >= 0:
        count_below += below[k].piece > at if kind == PIECES else below[k].x >= beyond
        count_above += above[k].piece > at if kind == PIECES else above[k].x >= beyond
        k, alike = state.variables[k].after, alike + 1
    if kind == AROUND_ARC and (alike == 1 or alike < LARGE_SET * below.size):
        return Branch(ARC_OR_NOT, chosen, at, True)
    among = _between(kind, first, count_below, count_above, relaxed.share)
    k = first
    for _ in range(among.at if count_below != count_above else 0):
        k = state.variables[k].after
    may_split = state.variables[k].first <= at < state.variables[k].last + (kind == AROUND_ARC)
    return Branch(
        kind, k if count_below != count_above and may_split else chosen, at, among.upwards
    )


@tight_step
def cutting_point(state: State, relaxed: Relaxed) -> float:
    """Where to cut the inner variable's interval; an end of it, if floats allow no cut."""
    k, share = state.status.inner, min(max(relaxed.share, LEAST_SHARE), 1.0 - LEAST_SHARE)
    one, other = state.choices[relaxed.below, k].x, state.choices[relaxed.above, k].x
    return one + share * (other - one)
