"""Multipliers from the continuous relaxation, by a dual simplex method made for groups.

Each group has a key option, and the basis holds one further option for each row; a row's slack
is a group of its own. One step moves the multipliers along a line, past as many changes of key as
lower the bound. Any multipliers give a valid bound, so rounding here can cost time but no accuracy.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, Ints
from allokit._common.search import Search
from allokit._numba.jit import tight_kernel, tight_step
from allokit.discrete.presolve.system import System, best_in_groups

FEASIBLE = 1e-9
LEAST_PIVOT = 1e-9
LEVEL = 1e-12
# Breaks ties, on which the method could circle.
PERTURBATION = 1e-10
STEPS_PER_ROW = 60
# So much arithmetic is done whatever the time limit, so that a short one still gets an answer.
UNCHECKED_WORK = 2e7


class Multipliers(NamedTuple):
    """A multiplier for each row, and each option's share of its group."""

    multiplier: Floats
    share: Floats


def find_multipliers(system: System, search: Search) -> Multipliers | None:
    """None if the relaxation is proved infeasible."""
    options, rows = system.usage.shape
    if rows == 0:
        return Multipliers(np.zeros(0), np.zeros(options))
    groups = len(system.start) - 1
    scale = np.maximum(np.abs(system.usage).max(axis=0), 1e-300)
    limit = system.limit / scale
    usage = np.zeros((options + 2 * rows, rows))
    usage[:options] = system.usage / scale
    usage[options + 1 :: 2] = np.diag(np.abs(limit) + groups + 1)
    start = np.concatenate((system.start, options + 2 + 2 * np.arange(rows)))
    group = np.concatenate((system.group, groups + np.arange(2 * rows) // 2))

    key = np.concatenate((best_in_groups(system, system.value), start[groups:-1]))
    exact = np.concatenate((system.value - system.value[key[system.group]], np.zeros(2 * rows)))
    value = _perturbed(exact, options, key)
    basic = start[groups:-1] + 1
    locked = np.zeros(groups + rows, np.bool_)
    heap, entering = np.empty((groups + rows, 2)), np.empty(groups + rows, np.int64)

    multiplier, share = np.zeros(rows), np.zeros(len(value))
    for iteration in range(STEPS_PER_ROW * (rows + 2)):
        if iteration * (usage.size + rows**3 / 8) > UNCHECKED_WORK:
            search.checkpoint()
        owner = group[basic]
        keys = key[owner]
        try:
            inverse = np.linalg.inv(usage[basic] - usage[keys])
        except np.linalg.LinAlgError:
            break
        weight = (limit - usage[key].sum(axis=0)) @ inverse
        same = (owner[:, None] == owner).astype(np.float64)
        weights = np.concatenate((weight, 1 - same @ weight))
        lines = np.hstack((inverse, -inverse @ same))
        lengths = np.sqrt((lines * lines).sum(axis=0))
        if not 0 < lengths.min() <= lengths.max() < math.inf:
            break
        leaving = int(np.argmin(np.where(weights < -FEASIBLE, weights / lengths, 0.0)))
        multiplier = inverse @ (exact[basic] - exact[keys])
        if weights[leaving] >= -FEASIBLE:
            share[key] = 1.0
            share[basic], share[keys] = weight, weights[rows:]
            break

        score = value - usage @ (inverse @ (value[basic] - value[keys]))
        line, place = lines[:, leaving] / np.abs(lines[:, leaving]).max(), leaving % rows
        slope = weights[leaving] / np.abs(lines[:, leaving]).max()
        if leaving >= rows:
            key[owner[place]] = basic[place]
        locked[owner] = True
        locked[owner[place]] = same[place].sum() > 1
        basic[place] = _long_step(score, usage @ -line, start, key, locked, slope, heap, entering)
        locked[owner] = False
        if basic[place] < 0:
            if _refutes(system, np.maximum(line, 0.0) / scale):
                return None
            break
    return Multipliers(np.maximum(multiplier, 0.0) / scale, share[:options])


def _perturbed(value: Floats, options: int, key: Ints) -> Floats:
    costs = -value[value < 0]
    typical = float(np.partition(costs, len(costs) // 2)[len(costs) // 2]) if len(costs) else 1
    noise = np.zeros(len(value))
    noise[:options] = 1 + np.modf(np.arange(options) ** 1.5 * math.sqrt(2))[0]
    noise[key] = 0.0
    return value - PERTURBATION * noise * (typical - value)


def _refutes(system: System, weights: Floats) -> bool:
    """Whether this mix of the rows cannot be met, beyond all doubt from rounding."""
    least = np.minimum.reduceat(system.usage @ weights, system.start[:-1]).sum()
    size = np.maximum.reduceat(np.abs(system.usage) @ weights, system.start[:-1]).sum()
    return bool(least - system.limit @ weights > 1e-12 * (size + np.abs(system.limit) @ weights))


@tight_step
def _next_change(score: Floats, rate: Floats, first: int, end: int, key: int) -> tuple[float, int]:
    """How far along the line an option overtakes the key, and which."""
    soonest, option = math.inf, -1
    for k in range(first, end):
        gain = rate[k] - rate[key]
        if gain > LEAST_PIVOT and (score[key] - score[k]) / gain < soonest:
            soonest, option = (score[key] - score[k]) / gain, k
    return soonest, option


@tight_step
def _sift_down(heap: Floats, size: int, place: int) -> None:
    distance, group = heap[place, 0], heap[place, 1]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and heap[child + 1, 0] < heap[child, 0]
        if heap[child, 0] >= distance:
            break
        heap[place, 0], heap[place, 1] = heap[child, 0], heap[child, 1]
        place = child
    heap[place, 0], heap[place, 1] = distance, group


@tight_kernel
def _long_step(
    score: Floats,
    rate: Floats,
    start: Ints,
    key: Ints,
    locked: NDArray[np.bool_],
    slope: float,
    heap: Floats,
    entering: Ints,
) -> int:
    """Change keys while the bound still falls. Returns the option to enter, or -1 if none does."""
    size = len(key)
    for group in range(size - 1, -1, -1):
        heap[group, 0], entering[group] = _next_change(
            score, rate, start[group], start[group + 1], key[group]
        )
        heap[group, 1] = group
        _sift_down(heap, size, group)
    while heap[0, 0] < math.inf:
        group = int(heap[0, 1])
        option = entering[group]
        slope += rate[option] - rate[key[group]]
        if slope >= -LEVEL or locked[group]:
            return option
        key[group] = option
        heap[0, 0], entering[group] = _next_change(
            score, rate, start[group], start[group + 1], option
        )
        _sift_down(heap, size, 0)
    return -1
