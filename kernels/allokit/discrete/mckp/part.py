"""A one-resource problem, or the part of one that is still in doubt."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from allokit._common.inputs import LARGEST_EXACT, Floats, Ints, read_only
from allokit._numba.jit import tight_kernel
from allokit.discrete.mckp import bundles, core
from allokit.discrete.mckp.core import Records
from allokit.discrete.mckp.relaxation import Choices, Relaxation, relax
from allokit.discrete.model.goal import Goal
from allokit.discrete.presolve.divisor import in_divisors, round_down

BYTES_PER_OPTION = 200
# The options of a larger group are not ranked to count items, which takes quadratic time.
MOST_RANKED = 64


@dataclass(eq=False, slots=True)
class Part:
    """`choices` with their use in [floor, capacity].

    Attributes:
        whole_usage: Whether all usage is in whole numbers.
        copies: The copies of an item that a step in each group stands for, if not one.
        offset, lift: An allocation is worth `offset` more in the whole, where it is `lift` of it.
        items: The items that each option adds.
        divisor: All values are multiples of this, unless it is 0.
    """

    choices: Choices
    floor: float
    capacity: float
    relaxation: Relaxation
    whole_usage: bool
    copies: Ints | None = None
    offset: float = 0.0
    lift: Callable[[Ints], Ints] | None = None
    items: Floats | None = None
    divisor: float = 0.0

    @property
    def origin(self) -> float:
        """What the base is worth in the whole."""
        return self.offset + self.relaxation.value

    @property
    def bound(self) -> float:
        return self.bound_at(self.relaxation.ceiling)

    def bound_at(self, ceiling: float) -> float:
        """A bound in the whole, from one on the gain on the base."""
        if self.divisor and abs(units := ceiling / self.divisor) < LARGEST_EXACT:
            ceiling = min(ceiling, math.floor(units + 1e-9 + 1e-13 * abs(units)) * self.divisor)
        return self.origin + ceiling

    def cutoff(self, goal: Goal) -> float:
        """The least gain on the base that is of interest."""
        cutoff = goal.cutoff - self.origin
        if (
            self.divisor > 4 * goal.tolerance
            and abs(units := cutoff / self.divisor) < LARGEST_EXACT
        ):
            # A multiple that only rounding lifts to the cutoff ties with the best so far.
            least = math.ceil(units - 1e-13 * abs(units)) * self.divisor
            cutoff = max(cutoff, least - goal.tolerance)
        return cutoff

    @property
    def changes(self) -> int:
        """Which changes can matter: with a lower limit, dominated ones can."""
        return core.UNDOMINATED if self.floor == -math.inf else core.DOMINATED_TOO

    def offer(self, goal: Goal, x: Ints, gain: float) -> None:
        """Offer an allocation, given its gain on the base."""
        goal.allow_for(abs(self.offset) + abs(self.relaxation.value) + abs(gain))
        if goal.listing or self.origin + gain > goal.value:
            goal.offer(x if self.lift is None else self.lift(x), self.origin + gain)

    def offer_base(self, goal: Goal) -> None:
        if self.floor <= self.relaxation.use <= self.capacity:
            self.offer(goal, self.relaxation.base, 0.0)


def narrow(whole: Part, goal: Goal) -> Part | None:
    """The changes that could reach the cutoff, bundled, in units of their common divisor.

    None if there are none.
    """
    choices, relaxed = whole.choices, whole.relaxation
    gap = relaxed.ceiling - whole.cutoff(goal) + goal.tolerance
    doubtful = (relaxed.margin <= gap + core.TIE_SPAN).nonzero()[0]
    goal.search.require_memory(BYTES_PER_OPTION * choices.options_in(doubtful))
    gathered = core.gather(choices, relaxed, doubtful, gap, whole.changes).changes
    changes = gathered[: _keep_fitting(gathered, relaxed.slack, goal.problem.rounding)]
    if len(changes) == 0:
        return None
    items = _items_added(whole, changes)
    divisor, unit = _divide(whole, changes, goal.problem.whole_values)
    multiplier = relaxed.multiplier * (unit or 1.0)
    new = bundles.bundle(changes, items, relaxed.margin, multiplier, gap + relaxed.error)
    floor, capacity = -round_down(relaxed.use - whole.floor, unit), round_down(relaxed.slack, unit)
    if floor > capacity or len(new.margin) == 0:
        return None
    only_items = new.options.shape[1] == 2 * len(new.margin)
    gains, extras, items = read_only(new.options[:, 1::2].copy() if only_items else new.options)
    part = Choices(gains, extras, None if only_items else read_only(new.start))
    base = np.zeros(len(new.margin), np.int64)
    relaxation: Relaxation | None
    relaxation = Relaxation(
        multiplier, 0.0, 0.0, 0.0, 2 * relaxed.error, capacity, base, new.margin
    )
    if len(changes) < len(gathered):  # The multiplier may have come from what can never fit.
        relaxation = relax(part, capacity)
    if relaxation is None:
        return None

    def lift(x: Ints) -> Ints:
        lifted = relaxed.base.copy()
        _make_changes(changes, new.place, x, lifted)
        return lifted if whole.lift is None else whole.lift(lifted)

    return Part(
        part, floor, capacity, relaxation, unit > 0, None, whole.origin, lift, items, divisor
    )


def _divide(whole: Part, changes: Records, whole_values: bool) -> tuple[float, float]:
    """The common divisors of gains and of extra uses, or 0. The uses are divided by theirs."""
    choices = whole.choices
    divisor, unit = _whole_divisors(changes, whole_values, whole.whole_usage)
    if whole_values and whole.whole_usage:
        return divisor, unit
    # Decimals are recognised in the figures as typed, whose differences are noisier.
    gains: tuple[Any, ...]
    extras: tuple[Any, ...]
    if choices.start is None:
        gains, extras = (changes["gain"], False), (changes["extra"], False)
    else:
        first = choices.start[changes["group"]]
        new, old = first + changes["option"], first + whole.relaxation.base[changes["group"]]
        gains, extras = ((column[new], False, column[old]) for column in choices[:2])
    if not whole_values:
        divisor = in_divisors(*gains)[0]
    if not whole.whole_usage:
        unit, multiples = in_divisors(*extras)
        changes["extra"] = choices.direction * multiples
    return divisor, unit


def _items_added(whole: Part, changes: Records) -> Floats:
    """An option is taken to hold one item more than the next lighter one in its group."""
    choices, items = whole.choices, np.sign(changes["extra"])
    if choices.start is not None:
        _count_steps(choices.usage, choices.start, whole.relaxation.base, changes, items)
    return items if whole.copies is None else items * whole.copies[changes["group"]]


@tight_kernel
def _count_steps(usage: Floats, start: Ints, base: Ints, changes: Records, items: Floats) -> None:
    for k in range(len(changes)):
        group = changes[k].group
        first, end = start[group], start[group + 1]
        if end - first <= MOST_RANKED:
            new, old, steps = usage[first + changes[k].option], usage[first + base[group]], 0
            for option in range(first, end):
                steps += (usage[option] < new) != (usage[option] < old)
            items[k] *= steps


@tight_kernel
def _keep_fitting(changes: Records, slack: float, rounding: float) -> int:
    """Drop the changes that all the others cannot make room for."""
    relief = freed = 0.0
    for k in range(len(changes)):
        if k and changes[k].group != changes[k - 1].group:
            relief, freed = relief + freed, 0.0
        freed = max(freed, -changes[k].extra)
    size, most = 0, slack + (relief + freed) * (1 + rounding)
    for k in range(len(changes)):
        changes[size] = changes[k]
        size += changes[k].extra <= most
    return size


@tight_kernel
def _whole_divisors(changes: Records, of_gains: bool, of_extras: bool) -> tuple[float, float]:
    divisor = unit = 0
    for k in range(len(changes)):
        if of_gains and divisor != 1:
            divisor = math.gcd(divisor, int(changes[k].gain))
        if of_extras and unit != 1:
            unit = math.gcd(unit, int(changes[k].extra))
    if unit > 1:
        for k in range(len(changes)):
            changes[k].extra /= unit
    return float(max(divisor, of_gains)), float(max(unit, of_extras))


@tight_kernel
def _make_changes(changes: Records, place: Ints, x: Ints, lifted: Ints) -> None:
    for k in range(len(changes)):
        if x[place[bundles.GROUP, k]] == place[bundles.OPTION, k]:
            lifted[changes[k].group] = changes[k].option
