"""Narrow ranges for large counts under one resource, from the relaxation and a good allocation.

Each copy by which a count leaves its end of the range costs its reduced cost, and each unit of
slack costs the multiplier. Neither can pass the gap. That bounds the items that are not tied, and
through the limit those that are.
"""

import math

import numpy as np

from allokit._common.inputs import Floats, read_only
from allokit.discrete.mckp.core import TIE_SPAN
from allokit.discrete.mckp.relaxation import Choices, Relaxation, relax
from allokit.discrete.model.items import Items

NARROW = 16
WINDOW = 3
WINDOW_ITEMS = 12
# Ranges err on the wide side, by this share of the sums that they come from.
WIDER = 1e-12


class Relaxed:
    """The continuous knapsack, turned so that the limit which binds is an upper one."""

    def __init__(self, items: Items) -> None:
        self.items, self.usage, self.limit = items, items.usage[:, 0], float(items.capacity[0])
        self.relaxation = self._solve()
        use = self.relaxation.use + self.usage @ items.lower
        if self.relaxation.multiplier == 0 and use < items.minimum[0]:
            self.usage, self.limit = -self.usage, -float(items.minimum[0])
            self.relaxation = self._solve()

    def _solve(self) -> Relaxation:
        items, usage = self.items, self.usage
        if math.isfinite(self.limit):
            self.limit += WIDER * (abs(self.limit) + float(items.upper @ np.maximum(-usage, 0)))
        spread = items.upper - items.lower
        choices = Choices(read_only(items.gain * spread), read_only(usage * spread), None)
        relaxation = relax(choices, float(self.limit - usage @ items.lower))
        assert relaxation is not None
        return relaxation

    @property
    def bound(self) -> float:
        """-inf if the relaxation finds nothing that fits."""
        if self.relaxation.slack < 0:
            return -math.inf
        fixed = self.items.gain * self.items.lower
        error = WIDER * (np.abs(fixed).sum() + self.relaxation.magnitude)
        return float(fixed.sum() + self.relaxation.value + self.relaxation.ceiling + error)

    def _profit(self) -> Floats:
        """What one more copy gains at the multiplier."""
        charge = self.relaxation.multiplier * self.usage
        profit = self.items.gain - charge
        return np.where(np.abs(profit) > 1e-9 * np.abs(charge), profit, 0.0)

    def window(self) -> Items:
        """A small knapsack around the continuous optimum."""
        lower, upper, relaxed = self.items.lower, self.items.upper, self.relaxation
        centre = np.where(relaxed.base, upper, lower)
        step = (1 - 2 * relaxed.base) * (upper > lower)
        breaking = (relaxed.margin <= TIE_SPAN) & (step * self.usage > 0)
        for item in np.flatnonzero(breaking)[: int(relaxed.multiplier > 0)]:
            copies = min(relaxed.slack // abs(self.usage[item]), upper[item] - lower[item])
            centre[item] += step[item] * copies
        cost = np.where(upper > lower, np.abs(self._profit()), math.inf)
        reach = np.zeros(len(lower))
        reach[np.lexsort(((centre == lower) | (centre == upper), cost))[:WINDOW_ITEMS]] = WINDOW
        return self.items.between(
            np.maximum(lower, centre - reach), np.minimum(upper, centre + reach)
        )

    def ranges_reaching(self, value: float) -> Items:
        """Ranges that hold every allocation worth `value` or more."""
        items, usage, profit = self.items, self.usage, self._profit()
        gap = self.bound - value + WIDER * abs(value)
        with np.errstate(all="ignore"):
            reach = np.floor(gap / np.abs(profit) * (1 + 1e-6))
        lower = np.where(profit > 0, np.maximum(items.lower, items.upper - reach), items.lower)
        upper = np.where(profit < 0, np.minimum(items.upper, items.lower + reach), items.upper)
        if self.relaxation.multiplier == 0:
            return items.between(lower, upper)
        ends = np.sort([usage * lower, usage * upper], axis=0)
        spare = WIDER * float(np.abs(ends).sum())
        # What the others leave of the limit, and what they leave to be filled.
        above = self.limit - ends[0].sum() + spare
        below = ends[1].sum() - self.limit + gap / self.relaxation.multiplier * (1 + 1e-6) + spare
        with np.errstate(all="ignore"):
            up = np.floor(np.where(usage > 0, above, below) / np.abs(usage))
            down = np.floor(np.where(usage > 0, below, above) / np.abs(usage))
        return items.between(np.fmax(lower, upper - down), np.fmin(upper, lower + up))
