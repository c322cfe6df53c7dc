"""What to branch on: reliability branching (Achterberg, Koch and Martin 2005).

A column's *pseudo-costs* are what the bound has lost, for each unit, when it was pushed down and
up before. One with too short a record is tried out first, by solving both children.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from allokit._common.inputs import Floats
from allokit._numba.jit import inline_step, record_type, tight_step
from allokit.discrete.mmkp.branching.nodes import decide
from allokit.discrete.presolve.propagation import Domain, undo
from allokit.discrete.relaxation.basis import key_of
from allokit.discrete.relaxation.bound import solve_bound
from allokit.discrete.relaxation.simplex import Simplex

DOWN, UP = range(2)
WHOLE = 1e-7
RELIABLE = 2
# Trials end after this many in a row that beat nothing.
LOOKAHEAD = 4
# A trial may take the work of this many simplex steps, and all trials this share of the search.
TRIAL_STEPS = 40
TRIAL_SHARE = 0.5
# A group with more options left is split in two, since dropping one would change little.
MOST_SINGLY = 16

# The fields of a decision (see `nodes.py`), and what is expected or known of its two children.
CANDIDATE = np.dtype(
    [("first", np.int64), ("end", np.int64)]
    + [(name, np.float64) for name in ("limit", "share", "merit")]
    + [(name, np.float64, 2) for name in ("loss", "bound")]
)
new_tally = record_type(trial_work=int, free_work=int, diving=bool)


class History(NamedTuple):
    """`loss` and `seen` are (2, columns + 1): down and up, and last the sum over all columns."""

    loss: Floats
    seen: Floats
    candidates: Any
    tally: Any


@inline_step
def learn(history: History, column: int, side: int, loss: float, moved: float) -> None:
    if moved > 0.0 and 0.0 <= loss < math.inf:
        for place in (column, history.loss.shape[1] - 1):
            history.loss[side, place] += loss / moved
            history.seen[side, place] += 1.0


@inline_step
def list_fractional(history: History, domain: Domain, lp: Simplex) -> int:
    """The candidates at the relaxation's optimum; -1 if propagation has moved a bound past it."""
    basis, count = lp.basis, 0
    for basic in basis.basic:
        for column in (basic, key_of(basis, basic)):
            x = basis.x[column]
            if column >= len(domain.lower) or abs(x - np.rint(x)) <= WHOLE * (1 + 1e-4 * x):
                continue
            if not domain.lower[column] < x < domain.upper[column]:
                return -1
            candidate, count = history.candidates[count], count + 1
            candidate.first, candidate.end, candidate.limit = column, column + 1, np.floor(x)
            candidate.share = x - candidate.limit
            if column < lp.start[-1] and domain.options[basis.group[column]] > MOST_SINGLY:
                _halve_group(candidate, lp, (basic + key_of(basis, basic)) // 2 + 1)
    return count


@inline_step
def _halve_group(candidate: Any, lp: Simplex, middle: int) -> None:
    first, share = lp.start[lp.basis.group[candidate.first]], 0.0
    for column in range(first, middle):
        share += lp.basis.x[column]
    if WHOLE < share < 1 - WHOLE:
        candidate.first, candidate.end, candidate.share = first, middle, share


@inline_step
def list_any(history: History, domain: Domain, lp: Simplex) -> int:
    """One candidate where nothing is fractional, or 0 if all columns are fixed.

    That is where a list goes on past an optimum, and where rounding leaves a doubt.
    """
    best, most = -1, -1.0
    for column in range(len(domain.lower)):
        if domain.lower[column] < domain.upper[column]:
            merit = abs(lp.value[column]) + 1e-300
            merit *= 1e30 if lp.basis.place[column] >= 0 or lp.basis.x[column] > 0.0 else 1.0
            if merit > most:
                best, most = column, merit
    if best < 0:
        return 0
    candidate, x = history.candidates[0], np.rint(lp.basis.x[best])
    candidate.limit = min(max(x, domain.lower[best]), domain.upper[best] - 1.0)
    candidate.first, candidate.end, candidate.share = best, best + 1, x > candidate.limit
    return 1


@inline_step
def _rate(candidate: Any, least: float) -> None:
    candidate.merit = max(candidate.loss[DOWN], least) * max(candidate.loss[UP], least)


@tight_step
def choose(
    history: History, domain: Domain, lp: Simplex, count: int, bound: float, cutoff: float
) -> int:
    """The best of the candidates. A child that is known to fail has a `bound` below `cutoff`."""
    candidates, least, best = history.candidates, 1e6 * lp.basis.state.tie, 0
    for k in range(count):
        candidate = candidates[k]
        for side in (DOWN, UP):
            known = candidate.first if history.seen[side, candidate.first] else -1
            cost = (history.loss[side, known] + least) / max(history.seen[side, known], 1.0)
            candidate.loss[side] = cost * abs(side - candidate.share)
            candidate.bound[side] = bound
        _rate(candidate, least)
        if history.tally.diving:
            candidate.merit, candidate.loss[UP] = candidate.share, -1.0
        best = k if candidate.merit > candidates[best].merit else best
    if count == 1 or history.tally.diving:
        return best
    best, most, misses = best, -1.0, 0
    while misses < LOOKAHEAD:
        next_best = 0
        for k in range(count):
            next_best = k if candidates[k].merit > candidates[next_best].merit else next_best
        candidate = candidates[next_best]
        if candidate.merit < 0.0:
            break
        if _deserves_trial(history, domain, lp, candidate):
            if not _try_out(history, domain, lp, candidate, bound, cutoff):
                return next_best
            _rate(candidate, least)
        best, most, misses = (
            (next_best, candidate.merit, 0) if candidate.merit > most else (best, most, misses + 1)
        )
        candidate.merit = -1.0
    lp.basis.state.work += 20 * count
    return best


@inline_step
def _deserves_trial(history: History, domain: Domain, lp: Simplex, candidate: Any) -> bool:
    record = min(history.seen[DOWN, candidate.first], history.seen[UP, candidate.first])
    allowed = TRIAL_SHARE * (lp.basis.state.work + domain.state.work) + history.tally.free_work
    return bool(record < RELIABLE and history.tally.trial_work < allowed)


@inline_step
def _try_out(
    history: History, domain: Domain, lp: Simplex, candidate: Any, bound: float, cutoff: float
) -> bool:
    """Solve both children. False as soon as one fails."""
    state, mark = lp.basis.state, domain.state.size
    most_work = TRIAL_STEPS * (state.work // (state.iterations + 1))
    for side in (UP, DOWN):
        before, child = state.work + domain.state.work, -math.inf
        if decide(domain, candidate.first, candidate.end, candidate.limit, side == UP):
            child = min(solve_bound(lp, cutoff, most_work), bound)
        undo(domain, mark)
        history.tally.trial_work += state.work + domain.state.work - before
        candidate.bound[side], candidate.loss[side] = child, bound - child
        learn(history, candidate.first, side, bound - child, abs(side - candidate.share))
        if child < cutoff:
            return False
    return True
