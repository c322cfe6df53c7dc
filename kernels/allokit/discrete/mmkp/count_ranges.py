"""Narrow ranges for large counts, from the continuous relaxation and a good allocation."""

import math

import numpy as np

from allokit._common.inputs import Floats
from allokit._common.search import Search
from allokit.discrete.mmkp.enumeration.changes import Base, choose_base
from allokit.discrete.model.items import Items
from allokit.discrete.presolve.identical_items import NARROW
from allokit.discrete.presolve.system import System
from allokit.discrete.relaxation.multipliers import Multipliers, find_multipliers

WINDOW = 3
WINDOW_ITEMS = 10
MOST_PROBED = 24


class Relaxed:
    """The continuous knapsack. Its two options for an item are the ends of the item's range."""

    def __init__(self, items: Items, search: Search) -> None:
        self.items, self.search = items, search
        self.usage, limit = items.rows()
        self.limit = limit + 1e-12 * (np.abs(limit) + items.upper @ np.maximum(-self.usage, 0))
        self.solved = self._solve(items.gain, self.usage, self.limit, items.lower, items.upper)

    def _solve(
        self, gain: Floats, usage: Floats, limit: Floats, lower: Floats, upper: Floats
    ) -> tuple[Multipliers, Base] | None:
        count, item = np.column_stack((lower, upper)).ravel(), np.arange(2 * len(gain)) // 2
        system = System(
            gain[item] * count,
            usage[item] * count[:, None],
            limit,
            np.arange(0, len(item) + 1, 2),
            item,
            np.arange(len(item)),
            np.zeros(len(limit), np.bool_),
        )
        multipliers = find_multipliers(system, self.search)
        return None if multipliers is None else (multipliers, choose_base(system, multipliers))

    @property
    def bound(self) -> float:
        return -math.inf if self.solved is None else self.solved[1].value + self.solved[1].ceiling

    def _profit(self) -> Floats:
        """What one more copy gains at the multipliers."""
        assert self.solved is not None
        multiplier = self.solved[0].multiplier
        profit = self.items.gain - self.usage @ multiplier
        return np.where(np.abs(profit) > 1e-9 * (np.abs(self.usage) @ multiplier), profit, 0.0)

    def window(self) -> Items:
        """A small knapsack around the continuous optimum."""
        assert self.solved is not None
        lower, upper = self.items.lower, self.items.upper
        centre = np.rint(lower + self.solved[0].share[1::2].clip(0, 1) * (upper - lower))
        cost = np.where(upper > lower, np.abs(self._profit()), math.inf)
        reach = np.zeros(len(lower))
        order = np.lexsort(((centre == lower) | (centre == upper), cost))
        reach[order[: WINDOW_ITEMS + len(self.limit)]] = WINDOW
        return self.items.between(
            np.maximum(lower, centre - reach), np.minimum(upper, centre + reach)
        )

    def ranges_reaching(self, value: float) -> Items:
        """Ranges that hold every allocation worth `value` or more."""
        items, profit = self.items, self._profit()
        value -= 1e-12 * float(np.abs(items.gain) @ np.where(profit < 0, items.lower, items.upper))
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.floor((self.bound - value) / np.abs(profit) * (1 + 1e-6))
        lower = np.where(profit > 0, np.maximum(items.lower, items.upper - reach), items.lower)
        upper = np.where(profit < 0, np.minimum(items.upper, items.lower + reach), items.upper)

        # The widest that are left are bounded by continuous problems of their own.
        free = np.flatnonzero(upper > lower)
        usage, limit = np.column_stack((self.usage, -items.gain)), np.append(self.limit, -value)
        fixed = np.where(upper > lower, 0.0, lower)
        usage, limit = usage[free], limit - fixed @ usage
        widest = np.argsort((lower - upper)[free], kind="stable")[:MOST_PROBED]
        for k, item in zip(widest, free[widest]):
            for sign, ends in ((1.0, upper), (-1.0, lower)):
                if upper[item] - lower[item] > NARROW:
                    self.search.checkpoint()
                    aim = sign * (np.arange(len(free)) == k)
                    solved = self._solve(aim, usage, limit, lower[free], upper[free])
                    if solved is not None:
                        most = math.floor(solved[1].value + solved[1].ceiling) + 1
                        ends[item] = sign * min(sign * ends[item], most)
        return items.between(lower, upper)
