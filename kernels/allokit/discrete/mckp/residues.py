"""A bound from residues, for round figures with a few odd ones among them.

Where nearly all the changes that cost nothing are multiples of a modulus, only the others can alter
the use modulo it. So the cheapest way to each residue, plus the worth of the slack which that
residue must leave, is a cost that every allocation bears. This is the group relaxation of Gilmore
and Gomory (1966), and it holds for any modulus.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import tight_kernel, tight_step
from allokit.discrete.mckp.core import Core, Records
from allokit.discrete.mckp.part import Part

# The modulus is the median divisor of this many blocks of tied changes, so odd ones are outvoted.
BLOCKS, BLOCK = 9, 4
# The least cost so far rules out dearer changes. It is read after this many stages.
STAGES_PER_LOOK = 8


class Residues(NamedTuple):
    """The most that can be gained on the base, and the groups that the bound changes."""

    ceiling: float
    groups: Ints


def bound_by_residues(part: Part, core: Core, gap: float, most_work: float) -> Residues | None:
    """None without a modulus, or if it would take more work. Usage must be whole."""
    relaxed, changes = part.relaxation, core.changes
    modulus, odd = _find_modulus(changes, relaxed.multiplier, np.empty(BLOCKS, np.int64))
    if modulus < 2 or modulus * (odd + 1) > most_work:
        return None
    costs, made = np.empty((2, modulus)), np.empty((odd, modulus), np.int32)
    terms = (relaxed.multiplier, relaxed.slack, part.capacity - part.floor, gap + core.error)
    groups = np.empty(odd, np.int64)
    cost, count = _least_cost(changes, core.stages, *terms, costs, made, groups)
    return Residues(relaxed.ceiling + core.error - cost * (1 - 1e-9), groups[:count])


@tight_kernel
def _find_modulus(changes: Records, multiplier: float, divisors: Ints) -> tuple[int, int]:
    """The modulus, and how many changes it does not divide."""
    ties = blocks = divisor = 0
    for change in changes:
        if multiplier * change.extra - change.gain <= 1e-12 * abs(change.gain):
            divisor, ties = math.gcd(divisor, int(change.extra)), ties + 1
            if ties % BLOCK == 0:
                place = blocks
                while place and divisors[place - 1] > divisor:
                    divisors[place], place = divisors[place - 1], place - 1
                divisors[place], blocks, divisor = divisor, blocks + 1, 0
                if blocks == len(divisors):
                    break
    modulus, odd = divisors[(blocks - 1) // 2] if blocks else divisor, 0
    if modulus > 1:
        for change in changes:
            odd += int(change.extra) % modulus != 0
    return modulus, odd


@tight_step
def _relax_run(old: Floats, cost: float, change: int, new: Floats, made: NDArray[np.int32]) -> None:
    for residue in range(len(old)):
        total = old[residue] + cost
        made[residue] = change if total < new[residue] else made[residue]
        new[residue] = total if total < new[residue] else new[residue]


@tight_step
def _cheapest_end(
    costs: Floats, multiplier: float, slack: int, most_unused: int
) -> tuple[float, int]:
    """The least cost with the worth of the unused slack, and its residue."""
    least, best, residue = math.inf, 0, slack % len(costs)
    for unused in range(most_unused + 1):
        if multiplier * unused >= least:
            break
        if costs[residue] + multiplier * unused < least:
            least, best = costs[residue] + multiplier * unused, residue
        residue = residue - 1 if residue else len(costs) - 1
    return least, best


@tight_kernel
def _least_cost(
    changes: Records,
    stages: Records,
    multiplier: float,
    slack: float,
    most_unused: float,
    gap: float,
    costs: Floats,
    made: NDArray[np.int32],
    groups: Ints,
) -> tuple[float, int]:
    """`made` holds, for each stage with an odd change, the one that is best for each residue."""
    old, new, modulus, rows = costs[0], costs[1], costs.shape[1], 0
    for residue in range(modulus):
        old[residue] = math.inf if residue else 0.0
    terms = (multiplier, int(slack), int(min(modulus - 1, most_unused)))
    for stage in range(len(stages) - 1):
        opened = False
        for k in range(stages[stage].first, stages[stage + 1].first):
            shift = int(changes[k].extra) % modulus
            cost = max(multiplier * changes[k].extra - changes[k].gain, 0.0)
            if shift == 0 or cost > gap:
                continue
            row, turn = made[rows], modulus - shift
            if not opened:
                for residue in range(modulus):
                    new[residue], row[residue] = old[residue], -1
            opened = True
            _relax_run(old[:turn], cost, k, new[shift:], row[shift:])
            _relax_run(old[turn:], cost, k, new[:shift], row[:shift])
        if opened:
            old, new, rows = new, old, rows + 1
            if rows % STAGES_PER_LOOK == 0:
                gap = min(gap, _cheapest_end(old, *terms)[0])
    least, best = _cheapest_end(old, *terms)
    count = 0
    for row in range(rows - 1, -1, -1):
        k = made[row, best]
        if k >= 0:
            groups[count], best = changes[k].group, (best - int(changes[k].extra)) % modulus
            count += 1
    return least, count
