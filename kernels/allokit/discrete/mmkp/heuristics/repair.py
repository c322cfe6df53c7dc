"""A first allocation: mend the broken limits one by one, and then use up what is left.

Each move is the one that mends most for its cost. A limit that stays broken gains weight, which
leads out of a dead end, as in Feasibility Jump (Luteberget and Sartor 2023).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import inline_step, record_type, tight_kernel, tight_step
from allokit.discrete.model.program import Matrix, Program, index_at, span

# The moves tried for one step, and for how many steps a column that moved is left alone.
MOST_TRIED = 400
TABU = 3

_new_state = record_type(work=int, step=int, column=int, amount=float, merit=float, tiny=float)


class _Walk(NamedTuple):
    """`taken` is each group's option; `unit` is a row's first weight; `state` the best move yet."""

    program: Program
    columns: Matrix
    score: Floats
    x: Floats
    taken: Ints
    used: Floats
    unit: Floats
    weight: Floats
    moved_at: Ints
    state: Any


def repair(
    program: Program, columns: Matrix, near: Floats, score: Floats, order: Ints, most_work: float
) -> tuple[Ints | None, int]:
    """An allocation close to `near`, if one is found, and the work done.

    Moves are priced by `score`, and what is left is offered to the columns in `order`.
    """
    state = _new_state()
    x = np.rint(near).clip(program.lower, program.upper)
    used, unit, weight = np.zeros((3, len(program.low)))
    taken, moved_at = np.empty(program.groups, np.int64), np.full(len(x), -TABU)
    walk = _Walk(program, columns, score, x, taken, used, unit, weight, moved_at, state)
    state["tiny"] = 0.01 * np.abs(score).sum() / len(score) + 1e-200
    found = x.astype(np.int64) if _search(walk, near, order, int(most_work)) else None
    return found if found is not None and program.fits(found) else None, int(state["work"])


@tight_kernel
def _search(walk: _Walk, near: Floats, order: Ints, most_work: int) -> bool:
    _begin(walk, near)
    program, state, row, sound = walk.program, walk.state, 0, 0
    while sound < len(walk.used):
        if state.work > most_work:
            return False
        row, sound = (row + 1) % len(walk.used), sound + 1
        if _breach(program, row, walk.used[row]) > 0.0:
            _mend(walk, row)
            sound = 0
        state.work += 3
    for _ in range(3):
        for column in order:
            _improve(walk, column)
    return True


@inline_step
def _begin(walk: _Walk, near: Floats) -> None:
    program = walk.program
    for group in range(len(walk.taken)):
        best = program.start[group]
        for column in range(best, program.start[group + 1]):
            best, walk.x[column] = column if near[column] > near[best] else best, 0.0
        walk.taken[group], walk.x[best] = best, 1.0
    for row in range(len(walk.used)):
        total = 1e-200
        for k in span(program.rows.start, row):
            walk.used[row] += program.rows.entry[k] * walk.x[program.rows.at[k]]
            total += abs(program.rows.entry[k])
        walk.weight[row] = walk.unit[row] = (
            program.rows.start[row + 1] - program.rows.start[row]
        ) / total
    walk.state.work += 2 * (len(walk.x) + len(program.rows.at))


@inline_step
def _breach(program: Program, row: Any, used: float) -> float:
    return max(used - program.high[row], program.low[row] - used, 0.0)


@inline_step
def _add(walk: _Walk, column: int, amount: float) -> float:
    """Change the rows' use, and return by how much the weighted breaches fall."""
    mended = 0.0
    for k in span(walk.columns.start, column):
        row = walk.columns.at[k]
        before = _breach(walk.program, row, walk.used[row])
        walk.used[row] += amount * walk.columns.entry[k]
        mended += walk.weight[row] * (before - _breach(walk.program, row, walk.used[row]))
    walk.state.work += 4 + 3 * (walk.columns.start[column + 1] - walk.columns.start[column])
    return mended


@tight_step
def _move(walk: _Walk, column: int, amount: float, keep: bool) -> float:
    """Change a count, or switch to an option. Returns what that mends."""
    is_option = column < walk.program.start[-1]
    old = walk.taken[walk.program.group[column]] if is_option else column
    mended = (_add(walk, old, -1.0) if is_option else 0.0) + _add(walk, column, amount)
    if keep:
        walk.x[column], walk.moved_at[column] = walk.x[column] + amount, walk.state.step
        if is_option:
            walk.x[old], walk.moved_at[old] = 0.0, walk.state.step
            walk.taken[walk.program.group[column]] = column
    else:
        _add(walk, column, -amount)
        if is_option:
            _add(walk, old, 1.0)
    return mended


@inline_step
def _consider(walk: _Walk, column: int, amount: float) -> None:
    state, cost = walk.state, -amount * walk.score[column]
    if walk.moved_at[column] + TABU <= state.step:
        if column < walk.program.start[-1]:
            cost += walk.score[walk.taken[walk.program.group[column]]]
        mended = _move(walk, column, amount, state.step < 0)
        merit = mended / (max(cost, 0.0) + state.tiny) if mended > 0.0 else mended
        if merit > state.merit:
            state.merit, state.column, state.amount = merit, column, amount


@inline_step
def _mend(walk: _Walk, row: int) -> None:
    program, state, rows = walk.program, walk.state, walk.program.rows
    breach, first = _breach(program, row, walk.used[row]), rows.start[row]
    sign, length = -1.0 if walk.used[row] > program.high[row] else 1.0, rows.start[row + 1] - first
    state.merit, state.step, tried = -math.inf, state.step + 1, 0
    k = first + (state.step * 40503) % max(length, 1)
    for _ in range(length):
        k = k + 1 if k + 1 < first + length else first
        column, entry = index_at(rows, k), sign * rows.entry[k]
        x, group = walk.x[column], program.group[column]
        begin, end, amount = column, column + 1, 1.0
        if column >= program.start[-1]:
            room = program.upper[column] - x if entry > 0.0 else x - program.lower[column]
            amount = math.copysign(min(room, max(np.floor(breach / abs(entry)), 1.0)), entry)
        elif x > 0.0 and entry < 0.0:
            begin, end = program.start[group], program.start[group + 1]
        elif entry < 0.0:
            continue
        for other in range(begin, end if amount != 0.0 else begin):
            if other >= program.start[-1] or walk.x[other] == 0.0:
                _consider(walk, other, amount)
                tried += 1
        state.work += 2
        if tried >= MOST_TRIED:
            break
    if state.merit <= 0.0:
        walk.weight[row] += walk.unit[row]
    if state.merit > 0.0 or (state.merit > -math.inf and state.step % 3 == 0):
        _move(walk, state.column, state.amount, state.step > 0)


@inline_step
def _improve(walk: _Walk, column: int) -> None:
    """Move a column as far as gains and fits."""
    program, gain, x = walk.program, walk.program.value[column], walk.x[column]
    if column < program.start[-1]:
        better = gain > program.value[walk.taken[program.group[column]]]
        if better and _move(walk, column, 1.0, not better) >= 0.0:
            _move(walk, column, 1.0, better)
        return
    sign = math.copysign(1.0, gain)
    reach = program.upper[column] - x if gain > 0.0 else x - program.lower[column]
    for k in span(walk.columns.start, column):
        row, entry = walk.columns.at[k], sign * walk.columns.entry[k]
        if reach < 1.0:
            break
        limit = program.high[row] if entry > 0.0 else program.low[row]
        reach = min(reach, (limit - walk.used[row]) / entry)
    walk.state.work += 10
    if reach >= 1.0:
        _move(walk, column, sign * np.floor(reach), reach >= 1.0)
