"""The Lagrangian bound of a node, which equals the optimum over the curves' convex envelopes.

At a multiplier m, each variable takes the x that minimises cost − m·weight·x over its pieces: a
tangent point of a convex piece, or an end of an arc. Limits on counts are kept exactly, by
selection. Any m gives a valid bound, so an inexact search can cost time but no accuracy.

The bound is concave in m, and each allocation is a line above it. The search keeps one line that
rises and one that falls, and tries where they cross (Kelley 1960), which lands on a kink. Where the
bound looks smooth it interpolates instead.
"""

import math
from typing import Any, NamedTuple

from allokit._common.inputs import EPSILON, LARGEST_EXACT
from allokit._common.roots import Bracket, is_open, narrowed, propose
from allokit._common.selection import select
from allokit._numba.jit import inline_step, tight_step
from allokit.convex.sums import add, is_rounding
from allokit.separable.curves import Curves, tangent_point
from allokit.separable.pieces import ARC
from allokit.separable.state import OTHER_SIDE, State

NOISE = 4 * EPSILON  # Of a bound, relative to the sum of its absolute terms.
STRIDE = 0.02  # The first step away from the parent's multiplier, relative to it.
NEAR_TRIALS = 3  # After so many on one side, the next is the far end, which shows infeasibility.
PATIENT_TRIALS, MOST_TRIALS = 16, 300


class Line(NamedTuple):
    """The allocation in a row of `choices`. No bound exceeds cost − multiplier·excess."""

    row: int
    cost: float
    excess: float  # Usage less capacity; zero if it is only rounding error.
    cost_size: float
    usage_size: float


class Relaxed(NamedTuple):
    """The envelopes' optimum lies `share` of the way from row `below` to row `above`."""

    bound: float
    multiplier: float
    below: int
    above: int
    share: float


class Response(NamedTuple):
    net: float
    x: float
    cost: float
    piece: int


@inline_step
def respond(
    curves: Curves, state: State, k: int, first: int, last: int, multiplier: float
) -> Response:
    """The best x in a range of pieces. An infinite multiplier asks for the least or most use."""
    variable, status = state.variables[k], state.status
    weighs_cost = math.isfinite(multiplier) or variable.weight == 0.0
    charge = variable.weight * (
        multiplier if math.isfinite(multiplier) else math.copysign(1.0, multiplier)
    )
    best = Response(math.inf, math.nan, math.inf, first)
    for index in range(first, last + 1):
        piece = state.pieces[variable.start + index]
        x, cost, high, cost_high = piece.low, piece.cost_low, piece.high, piece.cost_high
        if piece.kind == ARC and (status.inner >= 0 or piece.barred_in == status.node):
            if status.inner != k:
                continue
            x, cost = status.inner_low, status.inner_cost_low
            high, cost_high = status.inner_high, status.inner_cost_high
        if not weighs_cost:
            goes_high = charge > 0.0
        elif piece.kind == ARC:
            goes_high = cost_high - charge * high < cost - charge * x
        else:
            goes_high = piece.slope_high <= charge and piece.slope_low < charge
            if piece.slope_low < charge < piece.slope_high and x < high:
                x, cost = tangent_point(curves, k, charge, piece)
        if goes_high:
            x, cost = high, cost_high
        net = (cost if weighs_cost else 0.0) - charge * x
        if net < best.net or (
            net == best.net < math.inf and piece.kind != ARC and cost <= best.cost
        ):
            best = Response(net, x, cost, index)
    return best


@inline_step
def store(choice: Any, x: float, cost: float, piece: int) -> None:
    choice.x, choice.cost, choice.piece = x, cost, piece


@tight_step
def _respond_all(curves: Curves, state: State, multiplier: float, row: int) -> bool:
    """Fill a row with the best allocation at a multiplier. False if the node has none at all."""
    state.status.evaluations += state.variables.size
    for k in range(state.variables.size):
        variable = state.variables[k]
        split = variable.split if state.status.has_counts else 0
        less = more = math.inf
        for side in range(2 if split else 1):
            first = max(variable.first, split) if side else variable.first
            last = min(variable.last, split - 1) if split and not side else variable.last
            best = respond(curves, state, k, first, last, multiplier)
            uses_more = split > 0 and (side == 1) != (variable.weight < 0.0)
            store(state.choices[OTHER_SIDE if uses_more else row, k], best.x, best.cost, best.piece)
            less, more = (less, best.net) if uses_more else (best.net, more)
        if less == more == math.inf:
            return False
        state.extra[k] = more - less
    return _meet_counts(state, row) if state.status.has_counts else True


@tight_step
def _meet_counts(state: State, row: int) -> bool:
    """Move the cheapest variables to the side that uses more, within the limits on counts.

    The limits are nested, so a greedy pass is exact. The pool holds those who must move up to
    `head`, and then up to `tail` those who still may.
    """
    pool, extra = state.pool, state.extra
    head = tail = state.counted.size - state.counted.size
    for place in range(state.counted.size):
        k = state.counted[place]
        if extra[k] < math.inf:
            pool[tail] = k
            tail += 1
        if extra[k] == -math.inf:
            pool[tail - 1], pool[head] = pool[head], k
            head += 1
        least, most = state.least[place + 1], state.most[place + 1]
        if least > min(tail, most) or most < head:
            return False
        select(extra, pool, head, tail, most)
        tail = min(tail, most)
        select(extra, pool, head, tail, least)
        head = max(head, least)
    for place in range(tail):
        if place < head or extra[pool[place]] < 0.0:
            other = state.choices[OTHER_SIDE, pool[place]]
            store(state.choices[row, pool[place]], other.x, other.cost, other.piece)
    return True


@tight_step
def total(state: State, row: int) -> Line:
    cost = cost_error = cost_size = usage_error = usage_size = 0.0
    usage = -state.status.capacity
    for k in range(state.variables.size):
        choice = state.choices[row, k]
        use = state.variables[k].weight * choice.x
        cost, cost_error = add(cost, cost_error, choice.cost)
        usage, usage_error = add(usage, usage_error, use)
        cost_size += abs(choice.cost)
        usage_size += abs(use)
    excess = usage + usage_error
    # Decimals count as typed, but a whole unit is never rounding error.
    if is_rounding(excess, usage_size) and (abs(excess) < 1.0 or usage_size > LARGEST_EXACT):
        excess = 0.0
    return Line(row, cost + cost_error, excess, cost_size, usage_size)


@tight_step
def _height(line: Line, multiplier: float) -> tuple[float, float]:
    """A line's value at a multiplier, and its rounding error."""
    if multiplier == 0.0:  # The capacity may be infinite.
        return line.cost, NOISE * line.cost_size
    noise = NOISE * (line.cost_size + abs(multiplier) * (line.usage_size + abs(line.excess)))
    return line.cost - multiplier * line.excess, noise


@tight_step
def relax(curves: Curves, state: State, guess: float) -> Relaxed:
    """The best bound, sought from `guess`. The search ends early if it reaches the cutoff."""
    status, row = state.status, state.status.solved % 3
    ceiling = math.inf if status.equality else 0.0
    below = Line((row + 1) % 3, math.nan, math.nan, 0.0, 0.0)
    above = Line((row + 2) % 3, math.nan, math.nan, 0.0, 0.0)
    bracket = Bracket(-math.inf, math.inf, -math.inf, math.inf, math.nan, math.nan, 0)
    trial, multiplier, bound, doubt = guess, guess, -math.inf, math.inf
    for trials in range(1, MOST_TRIALS):
        if not _respond_all(curves, state, trial, row):
            return Relaxed(math.inf, multiplier, row, row, 0.0)
        line = total(state, row)
        if math.isinf(trial) and trial * line.excess < 0.0:
            return Relaxed(math.inf, multiplier, row, row, 0.0)
        if math.isfinite(trial):
            height, noise = _height(line, trial)
            if height - noise > bound:
                bound, multiplier = height - noise, trial
            is_met = line.excess == 0.0 or (trial == ceiling and line.excess < 0.0)
            if is_met or bound >= status.cutoff:
                return Relaxed(bound, multiplier, row, row, 0.0)
            bracket = narrowed(bracket, trial, line.excess)
        if line.excess < 0.0 or trial == -math.inf:
            below, row = line, below.row
        else:
            above, row = line, above.row

        trial = min(propose(bracket, STRIDE * abs(guess)), ceiling)
        if math.isnan(below.excess + above.excess):
            if trials >= NEAR_TRIALS or guess == 0.0:
                trial = -math.inf if math.isnan(below.excess) else ceiling
            continue
        crossing = (above.cost - below.cost) / (above.excess - below.excess)
        one, other = _height(below, crossing), _height(above, crossing)
        top, noise = one if one[1] < other[1] else other
        if top - bound <= 3.0 * noise < math.inf or not is_open(bracket.low, bracket.high):
            break
        # For a parabola the lines cross half-way.
        width = bracket.high - bracket.low
        place = (crossing - bracket.low) / width
        smooth = 0.3 < place < 0.7 and top - bound < 0.7 * doubt
        stalled = trials > PATIENT_TRIALS and trials % 2 == 0 and math.isfinite(width)
        if bracket.low < crossing < bracket.high and not (smooth or stalled):
            trial = crossing
        doubt = top - bound
    if math.isnan(below.excess + above.excess):
        return Relaxed(bound, multiplier, line.row, line.row, 0.0)
    share = below.excess / (below.excess - above.excess)
    return Relaxed(bound, multiplier, below.row, above.row, share)
