"""A goal as seen from a reduced program.

A search is a generator. It yields the work that it has done, in steps of a few nanoseconds, so
that it can be paused, limited and interleaved by count, never by the clock.
"""

import math
from collections.abc import Callable, Generator
from typing import Any, TypeAlias

from allokit._common.inputs import Ints
from allokit._common.search import Search
from allokit.discrete.model.goal import Goal, Judge, ListGoal
from allokit.discrete.model.rounding import LOOSE, value_tolerance
from allokit.discrete.presolve.reduce import Reduction

Steps: TypeAlias = Generator[float, None, None]
Lift: TypeAlias = Callable[[Ints], Ints]

# Below every value, and above the bound of what is infeasible.
NO_CUTOFF = -1e300


class Misfit(Exception):
    """An allocation within a search's widened limits breaks a row on its own sum."""

    def __init__(self, row: int) -> None:
        self.row = row


def _same(x: Ints) -> Ints:
    return x


class Aim:
    """What a search needs to know, and where it reports, in its own program's terms.

    An offer is scored by `judge`, and `lift` puts it in the goal's terms. While an aim is in use,
    its goal must change through it alone.

    Attributes:
        best: The last allocation that was accepted through this aim.
        bound: On the allocations of this program that have not been offered.
    """

    def __init__(self, goal: Goal[Any], search: Search, judge: Judge, lift: Lift = _same) -> None:
        self.goal, self.search, self.listing = goal, search, goal.listing
        self._judge, self._lift, self._top = judge, lift, self
        self.best: Ints | None = None
        self.bound = math.inf if goal.listing else goal.bound
        self._cutoff = max(goal.cutoff, NO_CUTOFF)

    @property
    def cutoff(self) -> float:
        return self._cutoff

    @property
    def value(self) -> float:
        """Of the best allocation anywhere."""
        return self.goal.value

    @property
    def step(self) -> float:
        """The least improvement worth searching for. Unlike the cutoff, it is never rounded up."""
        return self.goal.step

    @property
    def tolerance(self) -> float:
        return self.goal.tolerance

    @property
    def reached(self) -> bool:
        return self.bound < self._cutoff

    def tolerates(self, tolerance: float) -> bool:
        """Whether a proof that was this coarse will do, which a giant can prevent."""
        return self.goal.x is None or tolerance <= LOOSE * self.tolerance

    def offer(self, x: Ints) -> bool:
        accepted = self._pass_on(x)
        if accepted:
            self.best = x
        return accepted

    def tighten(self, bound: float) -> None:
        """Record a bound on what is left, once all below the cutoff has been dropped."""
        if bound < self.bound:
            self.bound = bound
            self._report(bound)

    def finish(self) -> None:
        self.tighten(-math.inf)

    def within(self, reduction: Reduction) -> "Aim":
        """The aim for a program that holds a best allocation of this one, or all for a list."""
        return _InnerAim(self, *reduction[1:], whole=reduction.program.whole_values)

    def part(self, *, rest: float = -math.inf) -> "Aim":
        """The aim for some of this program's allocations. `rest` bounds the others."""
        return _InnerAim(self, _same, rest=rest)

    def _pass_on(self, x: Ints) -> bool:
        goal, judge = self.goal, self._judge
        value, magnitude, broken = judge.judge(x)
        value *= judge.sign
        tolerance = 0.0 if judge.whole_values else value_tolerance(magnitude, judge.rounding)
        ties_only = isinstance(goal, ListGoal) and goal.optima_only
        if ties_only and goal.value - value <= tolerance:  # Its terms may cancel, and so err more.
            value = max(value, goal.value - goal.tolerance)
        if value < (goal.cutoff if goal.listing else goal.value + goal.least_step):
            return False
        if broken >= 0:
            raise Misfit(broken)
        if not judge.whole_values and not ties_only:
            goal.hold_to(tolerance)
        improves = value > goal.value
        goal.offer(self._lift(x), value)
        self._cutoff = max(goal.cutoff, NO_CUTOFF)
        return improves

    def _report(self, bound: float) -> None:
        if not self.listing:
            self.goal.tighten_rest(bound)
            self._cutoff = max(self.goal.cutoff, NO_CUTOFF)


class _InnerAim(Aim):
    def __init__(
        self,
        outer: Aim,
        lift: Lift,
        offset: float = 0.0,
        unit: float = 1.0,
        error: float = 0.0,
        *,
        whole: bool = False,
        rest: float = -math.inf,
    ) -> None:
        super().__init__(outer.goal, outer.search, outer._judge, lift)
        self._outer, self._top, self._whole, self._rest = outer, outer._top, whole, rest
        self._offset, self._unit, self._error = offset, unit, error
        self._cutoff = self._top_cutoff = NO_CUTOFF
        self.bound = (outer.bound - offset + error) / unit
        self.bound += 1e-15 * abs(self.bound) if math.isfinite(self.bound) else 0.0

    @property
    def cutoff(self) -> float:
        if self._top_cutoff != self._top._cutoff:
            cutoff = (self._outer.cutoff - self._offset - self._error) / self._unit
            whole = self._whole and abs(cutoff) < 1e18
            self._top_cutoff, self._cutoff = (
                self._top._cutoff,
                math.ceil(cutoff) * 1.0 if whole else cutoff,
            )
        return self._cutoff

    @property
    def value(self) -> float:
        return (self._outer.value - self._offset) / self._unit

    @property
    def step(self) -> float:
        return (self._outer.step - 2 * self._error) / self._unit

    @property
    def tolerance(self) -> float:
        return self._outer.tolerance / self._unit

    @property
    def reached(self) -> bool:
        return self.bound < self.cutoff or self._outer.reached

    def _pass_on(self, x: Ints) -> bool:
        return self._outer.offer(self._lift(x))

    def _report(self, bound: float) -> None:
        bound = float(math.floor(bound)) if self._whole and math.isfinite(bound) else bound
        self._outer.tighten(max(self._offset + self._unit * bound + self._error, self._rest))
