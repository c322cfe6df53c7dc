"""Filling rows one after another, where each option uses one row at most: bins, or accounts.

The relaxation says little here, since it can pour an item into any bin. Adding up the rows gives a
one-resource problem, the *surrogate*, whose optimum is a far better bound and says which items to
take. Each bin is then filled as fully as a subset sum can, large items first, so that the small
ones are left to adjust the last bins (Pisinger 1999). A failure starts again in another order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Ints
from allokit._numba.jit import tight_kernel
from allokit.discrete.mmkp.aim import Aim, Steps
from allokit.discrete.mmkp.as_groups import solve_one_row
from allokit.discrete.model.goal import Goal
from allokit.discrete.model.program import Matrix, Program

# A subset sum holds one bit for each item and each total.
MOST_BITS = 2**30
PYTHON_WORK = 30_000


class Bins(NamedTuple):
    """(groups, rows + 1): the column that puts a group in a row, or last in none; else -1."""

    option: Ints
    weight: Ints


def as_bins(program: Program) -> Bins | None:
    rows, size = program.rows, len(program.value)
    if program.options < size or not program.whole.all() or len(rows.at) > size:
        return None
    if (rows.entry < 0).any() or np.bincount(rows.at).max(initial=0) > 1:
        return None
    if not program.groups * max(program.high.max(), len(program.low)) <= MOST_BITS:
        return None
    row, weight = np.full(size, len(program.low)), np.zeros(size + 1, np.int64)
    row[rows.at], weight[rows.at] = rows.line, rows.entry
    option, by_value = (
        np.full((program.groups, len(program.low) + 1), -1),
        np.argsort(program.value),
    )
    option[program.group[by_value], row[by_value]] = by_value
    if np.count_nonzero(option[:, :-1] >= 0) < len(rows.at):  # An item has several sizes in a bin.
        return None
    weights, values = weight[option[:, :-1]], program.value[option[:, :-1]]
    # The surrogate is of use only if an item is the same in every bin that takes it.
    first = np.argmax(option[:, :-1] >= 0, axis=1)[:, None]
    alike = (weights == np.take_along_axis(weights, first, 1)) & (
        values == np.take_along_axis(values, first, 1)
    )
    return Bins(option, weights.max(axis=1)) if (alike | (option[:, :-1] < 0)).all() else None


def pack(program: Program, bins: Bins, aim: Aim) -> Steps:
    packed = _solve_surrogate(program, aim)
    random = np.random.default_rng(0)
    # Where values do not tell items apart, the surrogate's choice is one of very many.
    values = program.value[bins.option]
    free = ((values == values[:, -1:]) | (bins.option < 0)).all(axis=1)
    wanted = np.flatnonzero(packed | free)
    table = np.empty((program.groups + 1) * (int(program.high.max()) // 64 + 2), np.uint64)
    attempt = 0
    while not aim.reached:
        attempt, place, work = attempt + 1, np.full(program.groups, len(program.low)), 0.0
        noise = random.lognormal(0, min(0.1 * attempt, 0.6), len(wanted))
        order = wanted[np.argsort(-bins.weight[wanted] * noise)]
        for row in np.argsort(
            program.high * random.lognormal(0, 0.2 * (attempt > 1), len(program.high))
        ):
            items = order[(place[order] == len(program.low)) & (bins.option[order, row] >= 0)]
            chosen = np.zeros(len(items), np.bool_)
            total, words = _fill(bins.weight[items], int(program.high[row]), table, chosen)
            place[items[chosen]], work = row, work + words + PYTHON_WORK
            if total < program.low[row]:
                break
        else:
            x = np.zeros(len(program.value), np.int64)
            x[bins.option[np.arange(len(place)), place]] = 1
            if program.fits(x):
                aim.offer(x)
        yield work


def _solve_surrogate(program: Program, aim: Aim) -> NDArray[np.bool_]:
    """Record its bound, and return which groups it puts in a bin."""
    order, size = np.argsort(program.rows.at), len(program.value)
    at, entry = program.rows.at[order], program.rows.entry[order]
    surrogate = program._replace(
        rows=Matrix(np.array([0, len(at)]), at, entry),
        low=np.array([program.low.clip(0).sum()]),
        high=np.array([program.high.sum()]),
        whole=program.whole[:1],
    )
    goal = Goal(surrogate, aim.search.branch())
    solve_one_row(surrogate, Aim(goal, aim.search, surrogate))
    aim.tighten(max(goal.bound, goal.value) + goal.tolerance)
    x = np.zeros(size) if goal.x is None else goal.x
    return np.bincount(program.group[at], x[at], program.groups) > 0


@tight_kernel
def _fill(
    weight: Ints, capacity: int, table: NDArray[np.uint64], chosen: NDArray[np.bool_]
) -> tuple[int, int]:
    """The greatest total within the capacity, from as few of the first items as reach it.

    Line k of the table has a bit for each total of the first k items. Also returns the work.
    """
    width, one, count = capacity // 64 + 1, np.uint64(1), 0
    for word in range(width):
        table[word] = word == 0
    while (
        count < len(weight)
        and not table[count * width + width - 1] >> np.uint64(capacity & 63) & one
    ):
        old, new = table[count * width :], table[(count + 1) * width :]
        words, bits = min(weight[count] >> 6, width), np.uint64(weight[count] & 63)
        for word in range(min(words + 1, width)):
            new[word] = old[word] | (old[0] << bits if word == words else np.uint64(0))
        moved, kept, target = old[1:], old[words + 1 :], new[words + 1 :]
        for word in range(width - words - 1):
            target[word] = (
                kept[word] | moved[word] << bits | old[word] >> one >> (np.uint64(63) - bits)
            )
        count += 1
    total = capacity
    while not table[count * width + (total >> 6)] >> np.uint64(total & 63) & one:
        total -= 1
    left = total
    for item in range(count - 1, -1, -1):
        if not table[item * width + (left >> 6)] >> np.uint64(left & 63) & one:
            chosen[item], left = True, left - weight[item]
    return total, (count + 1) * width // 2 + capacity - total
