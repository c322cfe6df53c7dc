"""A one-resource problem as the kernels read it, and its linear relaxation."""

import math
from typing import NamedTuple

from allokit._common.inputs import Floats, Ints
from allokit.discrete.mckp.groups import Solved, solve_groups
from allokit.discrete.mckp.items import solve_items


class Choices(NamedTuple):
    """Maximise Σ sign·value, one option a group, with a limit on Σ direction·usage.

    Without `start` the arrays hold items: groups whose option 0 is nothing, and 1 is the item.
    Their direction is 1.
    """

    value: Floats
    usage: Floats
    start: Ints | None
    sign: float = 1.0
    direction: float = 1.0

    def options_in(self, groups: Ints) -> int:
        if self.start is None:
            return len(groups)
        return int((self.start[groups + 1] - self.start[groups]).sum())

    def total(self, column: Floats, x: Ints) -> float:
        """The sum over an allocation of a number for each option."""
        return float(column @ x if self.start is None else column[self.start[:-1] + x].sum())


class Relaxation(NamedTuple):
    """The continuous optimum, rounded down to the allocation `base`.

    Attributes:
        value, use: The totals of `base`.
        magnitude: Σ|value| over `base`.
        error: How far rounding can have moved a bound that uses the multiplier.
        slack: What `base` leaves of the capacity.
        margin: The least reduced cost of leaving its base option, for each group.
        charged, bonus: With a second multiplier on the number of items: the values less its
            charge, which reduced costs are then taken from, and its worth of the items to spare.
    """

    multiplier: float
    value: float
    use: float
    magnitude: float
    error: float
    slack: float
    base: Ints
    margin: Floats
    charged: Floats | None = None
    bonus: float = 0.0

    @property
    def ceiling(self) -> float:
        """The most that can be gained on the base."""
        return (self.multiplier * self.slack if self.multiplier else 0.0) + self.bonus + self.error


def as_relaxation(solved: Solved, base: Ints, margin: Floats, capacity: float) -> Relaxation:
    return Relaxation(*solved, capacity - solved[2], base, margin)


def relax(choices: Choices, capacity: float) -> Relaxation | None:
    """The relaxation, or None if it shows that even the least use does not fit."""
    value, usage, start, sign, direction = choices
    if start is None:
        return as_relaxation(*solve_items(value, usage, sign, capacity), capacity)
    relaxed = as_relaxation(
        *solve_groups((value, usage, start, sign, direction), capacity), capacity
    )
    return None if relaxed.multiplier == math.inf else relaxed
