"""Max-min fairness in whole numbers under one limit whose coefficients differ.

Here greedy fails: of two tied variables the cheaper may be the wrong one to raise, if it soon needs
more. So the level rises, and only *how many* variables stay behind at each earlier level is
settled, always as few as the limit allows. *Which* ones stay is chosen afresh at every level, to
use least. That is a transportation problem from variables to levels, solved by cancelling negative
cycles (Klein 1967). Without ties it is trivial, and each variable is settled as it falls behind.
"""

import math

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import EPSILON, Floats, Ints
from allokit._common.roots import median_float
from allokit._numba.jit import tight_kernel
from allokit.maximin.curves import Curves, fractional_need, whole_need
from allokit.maximin.level import Work

RISING = 0  # The column of the variables that keep up with the level.


def share_by_weight(
    curves: Curves, members: Ints, weights: Floats, limit: float, work: Work
) -> Floats:
    """The members' fair shares."""
    filling, level = _Filling(curves, members, weights, limit, work), -math.inf
    while (filling.column == RISING).any():
        level = filling.highest_level(level)
        if level == math.inf:
            break
        filling.leave_behind(level)
        filling.settle()
        level = math.nextafter(level, math.inf)
    filling.shares[filling.open] = filling.held()
    return filling.shares


class _Filling:
    """A row for each member that is still `open`, and a column for each level with a tie.

    `amounts` is what a member takes in a column, or inf if it cannot be there.
    """

    def __init__(
        self, curves: Curves, members: Ints, weights: Floats, limit: float, work: Work
    ) -> None:
        self.curves, self.members, self.weights, self.work = curves, members, weights, work
        self.shares, self.open = np.empty(len(members)), np.arange(len(members))
        self.amounts, self.column = np.empty((len(members), 1)), np.zeros(len(members), np.int64)
        self.spent = [-float(limit)]  # The settled members' use less the limit, as an exact sum.
        self.raise_to(-math.inf)
        self.floors, self.spare = self.held(), self.left()

    def held(self) -> Floats:
        return self.amounts[np.arange(len(self.column)), self.column]

    def left(self) -> float:
        return -math.fsum(self.spent + (self.weights * self.held()).tolist())

    def raise_to(self, level: float) -> tuple[Floats, Floats]:
        """Set the rising members' amounts. Returns each one's value one unit before, and there."""
        needs, before, reached = np.empty((3, len(self.members)))
        _fill_steps(self.curves, self.members, level, needs, before, reached)
        self.work["evaluations"] += len(needs)
        # One that its cap holds back might better stay behind earlier, so it is counted.
        self.amounts[:, RISING] = np.where((reached == math.inf) & self.has_tie(), math.inf, needs)
        return before, reached

    def has_tie(self) -> NDArray[np.bool_]:
        return np.isfinite(self.amounts[:, 1:]).sum(axis=1) > 0

    def costs(self) -> Floats:
        """Use above the floors. All that exceeds the limit is equally bad."""
        uses = self.weights[:, None] * (self.amounts - self.floors[:, None])
        return np.minimum(uses, 2 * self.spare + self.weights.max())

    def fits(self) -> bool:
        if self.amounts.shape[1] > 1:
            _cancel_cycles(self.costs(), self.column)
        return self.left() >= 0

    def highest_level(self, low: float) -> float:
        """The highest level that fits, given that `low` does. Leaves the amounts at that level."""
        self.work["roots"] += 1
        column, high = self.column.copy(), math.inf
        low = float(self.raise_to(low)[1].min())
        trial = math.nextafter(low, math.inf)
        while low < trial < high:
            before, reached = self.raise_to(trial)
            if self.fits():
                low, column = float(reached.min()), self.column.copy()
            else:
                high = min(math.nextafter(before.max(), math.inf), trial)
            trial = median_float(low, high)
        self.column = column
        return low

    def leave_behind(self, level: float) -> None:
        """Add a column for the level, with as few members as let the others pass it."""
        tied = self.raise_to(level)[1] == level
        stay = np.where(tied, self.amounts[:, RISING], math.inf)
        self.amounts, new = np.column_stack((self.amounts, stay)), self.amounts.shape[1]
        self.raise_to(math.nextafter(level, math.inf))
        costs, behind = self.costs(), np.flatnonzero(tied & (self.column == RISING))
        behind = behind[np.argsort(costs[behind, RISING] - costs[behind, new], kind="stable")]
        self.column[behind] = new
        start = best = self.column
        low, high = 0, len(behind)  # So many can pass, and so many cannot.
        while high - low > 1:
            count, self.column = (low + high) // 2, start.copy()
            self.column[behind[:count]] = RISING
            low, high, best = (count, high, self.column) if self.fits() else (low, count, best)
        self.column = best
        self.fits()

    def settle(self) -> None:
        """Close the members whose amount can no longer change, and the columns that they fill."""
        closed = (self.column == RISING) & ~self.has_tie() & (self.weights > self.left())
        while True:
            able = (self.amounts[~closed] < math.inf).sum(axis=0)
            full = able == np.bincount(self.column[~closed], minlength=len(able))
            full[RISING] = False
            if not (full[self.column] & ~closed).any():
                break
            closed |= full[self.column]
        held = self.held()[closed]
        self.shares[self.open[closed]] = held
        terms = self.spent + (self.weights[closed] * held).tolist()
        self.spent = [total := math.fsum(terms), math.fsum([*terms, -total])]
        self.open, self.members = self.open[~closed], self.members[~closed]
        self.weights, self.floors = self.weights[~closed], self.floors[~closed]
        self.amounts = self.amounts[~closed][:, ~full]
        self.column = (np.cumsum(~full) - 1)[self.column[~closed]]


@tight_kernel
def _fill_steps(
    curves: Curves, members: Ints, level: float, needs: Floats, before: Floats, reached: Floats
) -> None:
    for i in range(members.size):
        near = fractional_need(curves, members[i], level)
        needs[i], before[i], reached[i] = whole_need(curves, members[i], level, near)


def _cancel_cycles(costs: Floats, column: Ints) -> None:
    """Move rows between columns, keeping each column's count, until their cost is least."""
    noise, columns = 4 * EPSILON * costs.max(), range(costs.shape[1])
    while True:
        changes = costs - costs[np.arange(len(column)), column][:, None] + noise
        rows = [np.flatnonzero(column == j) for j in columns]
        cycle = _negative_cycle(np.array([changes[r].min(axis=0, initial=math.inf) for r in rows]))
        most = min((len(rows[a]) for a, _ in cycle), default=0)
        movers = [rows[a][np.argsort(changes[rows[a], b], kind="stable")[:most]] for a, b in cycle]
        count = np.count_nonzero(sum(changes[r, b] for r, (_, b) in zip(movers, cycle)) < 0)
        if not count:
            return
        for r, (_, b) in zip(movers, cycle):
            column[r[:count]] = b


def _negative_cycle(lengths: Floats) -> list[tuple[int, int]]:
    """The arcs of one, by Bellman and Ford; empty if there is none."""
    distance, previous = np.zeros(len(lengths)), np.arange(len(lengths))
    for _ in range(len(lengths) + 1):
        through = distance[:, None] + lengths
        shorter = through.min(axis=0) < distance
        if not shorter.any():
            return []
        previous = np.where(shorter, through.argmin(axis=0), previous)
        distance = np.minimum(distance, through.min(axis=0))
    node = int(shorter.argmax())
    for _ in lengths:
        node = int(previous[node])
    cycle = [(int(previous[node]), node)]
    while cycle[-1][0] != node:
        cycle.append((int(previous[cycle[-1][0]]), cycle[-1][0]))
    return cycle
