"""A one-resource problem, or the part of one that is still in doubt."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from allokit._common.inputs import Floats, Ints, read_only
from allokit.discrete.mckp import core
from allokit.discrete.mckp.price import Choices, Relaxation, relax
from allokit.discrete.mckp.twins import bundle_twins
from allokit.discrete.model.goal import Goal
from allokit.discrete.model.problem import places
from allokit.discrete.presolve.divisor import in_divisors, round_down


@dataclass(frozen=True, eq=False)
class Part:
    """`choices` with their use in [floor, capacity].

    An allocation of the part is worth `offset` more in the whole problem, and `to_whole` turns
    its flat option indices into those of the whole. `counts` gives each option's items.
    """

    choices: Choices
    floor: float
    capacity: float
    relaxation: Relaxation
    offset: float = 0.0
    to_whole: Callable[[Ints], Ints] | None = None
    from_whole: Callable[[Ints], Ints] | None = None
    counts: Floats | None = None

    @property
    def groups(self) -> int:
        return len(self.choices.start) - 1

    @property
    def bound(self) -> float:
        bound = self.offset + self.relaxation.bound
        return math.nextafter(bound, math.inf) if self.offset else bound

    @property
    def changes(self) -> int:
        """Which changes can matter: with a lower limit, dominated ones can."""
        return core.UNDOMINATED if self.floor == -math.inf else core.DOMINATED_TOO

    def offer(self, goal: Goal, taken: Ints, gain: float) -> None:
        """Offer an allocation, given as flat indices and by its gain on the base."""
        goal.allow_for(abs(self.offset) + abs(self.relaxation.value) + abs(gain))
        whole = taken if self.to_whole is None else self.to_whole(taken)
        goal.offer(whole - goal.problem.start[:-1], self.offset + self.relaxation.value + gain)

    def offer_base(self, goal: Goal) -> None:
        if self.floor <= self.relaxation.use <= self.capacity:
            self.offer(goal, self.relaxation.base, 0.0)


def narrow(whole: Part, goal: Goal) -> Part | None:
    """All that could match the best so far, priced anew, in units of its common divisor.

    Raises the goal's divisor to that of the values in it. None if nothing in it is feasible.
    """
    choices, relaxed, problem = whole.choices, whole.relaxation, goal.problem
    gap = whole.bound - goal.value + goal.tolerance
    doubtful = np.flatnonzero(relaxed.margin <= gap + core.TIE_SPAN)
    changes = core.gather(choices, relaxed, doubtful, gap, whole.changes)
    relief = changes.rest[0, core.RELIEF] * (1 + problem.rounding)
    fitting = changes.change[:, core.EXTRA] <= relaxed.room + relief

    value, usage = choices.value, choices.usage
    options = changes.option[fitting]
    origins = relaxed.base[core.group_of(choices, options)]
    goal.divisor = max(
        goal.divisor, in_divisors(value[options], problem.whole_values, value[origins])[0]
    )

    kept, bundle, leader = bundle_twins(changes, fitting, relaxed.price, gap)
    options, sizes = changes.option[kept], np.bincount(bundle)
    leaders = options[leader]
    owners = core.group_of(choices, leaders)
    divisor, extra = in_divisors(
        usage[leaders], problem.whole_usage[0], usage[relaxed.base[owners]]
    )
    gain = changes.change[kept[leader], core.GAIN]
    # Each group of the part opens with an option for no change.
    opens = np.flatnonzero(np.diff(owners, prepend=-1))
    start = np.append(opens, len(owners)) + np.arange(len(opens) + 1)
    place = bundle + np.searchsorted(opens, bundle, side="right")
    items = _items_added(choices, leaders, relaxed.base[owners], owners)
    if problem.bundles is not None:
        items *= problem.bundles.copies[owners]
    gains, extras, counts = (
        read_only(np.insert(column * sizes, opens, 0.0))
        for column in (gain, choices.direction * extra, items)
    )
    part = Choices(gains, extras, read_only(start), 1.0, 1.0)
    floor, capacity = (
        -round_down(relaxed.use - whole.floor, divisor),
        round_down(relaxed.room, divisor),
    )
    relaxation = relax(part, capacity) if floor <= capacity else None
    if relaxation is None:
        return None

    def to_whole(taken: Ints) -> Ints:
        return core.allocation(choices, relaxed, options[np.isin(place, taken)])

    def from_whole(taken: Ints) -> Ints:
        allocation, held = start[:-1].copy(), place[np.isin(options, taken)]
        allocation[core.group_of(part, held)] = held
        return allocation

    return Part(part, floor, capacity, relaxation, relaxed.value, to_whole, from_whole, counts)


def _items_added(choices: Choices, options: Ints, origins: Ints, groups: Ints) -> Floats:
    """An option is taken to hold one item more than the next lighter one in its group."""
    owners = groups[np.diff(groups, prepend=-1) != 0]
    sizes = choices.start[owners + 1] - choices.start[owners]
    members = np.repeat(choices.start[owners], sizes) + places(sizes)
    rank = np.empty(len(choices.usage))
    value, usage = choices.sign * choices.value[members], choices.direction * choices.usage[members]
    by_usage = np.lexsort((value, usage, np.repeat(owners, sizes)))
    rank[members[by_usage]] = places(sizes)
    return rank[options] - rank[origins]
