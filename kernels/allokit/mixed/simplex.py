"""The primal simplex method in exact fractions, started from any point within the bounds.

Problem: maximise slope·y subject to y @ usage + slack = room, slack ≥ 0, lower ≤ y ≤ upper.

Idea: a floating-point solver finds a point, and a few exact pivots prove or repair it, as in
Applegate, Cook, Dash and Espinoza's exact LP solver. A non-basic variable may rest between its
bounds, so no basis need be guessed. While a slack is negative, the objective is the sum of those
that are.

Invariant: the point meets the equations exactly. Only the data is uncertain, as typed decimals
are, so a reduced cost, pivot or slack counts as zero if it is within the rounding of its own terms.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from allokit._common.inputs import EPSILON, Floats
from allokit.mixed.part import Answer
from allokit.result import Status

_exact: Any = np.frompyfunc(Fraction, 1, 1)


class Programme(NamedTuple):
    """`usage` is (variables, limits)."""

    slope: Floats
    usage: Floats
    lower: Floats
    upper: Floats

    @property
    def rounding(self) -> float:
        return (self.usage.shape[1] + 4) * EPSILON

    def reduced_costs(self, prices: Floats) -> Floats:
        reduced = self.slope - self.usage @ prices
        noise = self.rounding * (np.abs(self.slope) + np.abs(self.usage) @ np.abs(prices))
        return np.where(np.abs(reduced) > noise, reduced, 0.0)

    def use_error(self, amounts: Floats) -> Floats:
        """What typing its terms as decimals can add to each limit's sum."""
        return 2 * EPSILON * (np.abs(amounts) @ np.abs(self.usage))


def _exact_dot(left: Floats, right: Floats) -> Fraction:
    """In whole numbers over one power of two, which spares a gcd for each term."""
    mantissas, exponents = np.frexp([left, right])
    whole, shifts = np.ldexp(mantissas, 53).astype(np.int64).astype(object), exponents.sum(axis=0)
    least = int(shifts.min())
    total = (whole[0] * whole[1] << (shifts - least).astype(object)).sum()
    return total * Fraction(2) ** (least - 106)


class Simplex:
    """The slacks are variables too, numbered after the amounts."""

    def __init__(self, programme: Programme, room: Floats, start: Floats) -> None:
        self.size, limits = programme.usage.shape
        self.given = programme
        self.full = Programme(
            np.append(programme.slope, np.zeros(limits)),
            np.vstack((programme.usage, np.eye(limits))),
            np.append(programme.lower, np.zeros(limits)),
            np.append(programme.upper, np.full(limits, math.inf)),
        )
        self.basis = self.size + np.arange(limits)
        self.inverse = _exact(np.eye(limits))
        self.point = np.append(start, np.zeros(limits))
        self.moved: dict[int, Fraction] = {}  # The exact values, where `point` may be rounded.
        for k, limit, column in zip(self.basis, room, programme.usage.T):
            self._set(k, Fraction(limit) - _exact_dot(start, column))

    def _value(self, k: int) -> Fraction:
        return self.moved[k] if k in self.moved else Fraction(self.point[k])

    def _set(self, k: int, value: Fraction) -> None:
        self.moved[k], self.point[k] = value, float(value)

    def solve(self, allowance: Floats, checkpoint: Callable[[], None]) -> Answer:
        """The optimum, where each limit may be passed by `allowance` if nothing else fits."""
        degenerate = False
        while True:
            checkpoint()
            amounts = np.clip(self.point[: self.size], self.given.lower, self.given.upper) + 0.0
            error = self.given.use_error(amounts)
            overfull = np.zeros(len(self.point), bool)
            overfull[self.size :] = (
                self.point[self.size :] < self.full.lower[self.size :] - error / 2
            )
            goal = self.full._replace(slope=1.0 * overfull) if overfull.any() else self.full
            prices = _combine(goal.slope[self.basis], self.inverse).astype(float)
            if entering := self._entering(goal.reduced_costs(prices), degenerate):
                step = self._move(*entering, overfull)
                if step is None:
                    return Answer(Status.UNBOUNDED)
                degenerate = step == 0
            elif not overfull.any():
                return Answer(
                    Status.OPTIMAL, amounts, math.fsum(self.given.slope * amounts), prices
                )
            elif not self._widen(overfull, prices, allowance + error):
                deficit = -float(prices @ self.point[self.size :])
                return Answer(Status.INFEASIBLE, None, float(prices @ error) - deficit, prices)

    def _entering(self, reduced: Floats, degenerate: bool) -> tuple[int, int] | None:
        """A variable that improves the objective, and its direction. Bland's rule ends a stall."""
        stop = np.where(reduced > 0, self.full.upper, self.full.lower)
        room = np.sign(reduced) * np.sign(stop - self.point)
        for k, value in self.moved.items():
            if reduced[k] and self.point[k] == stop[k]:
                room[k] = value < stop[k] if reduced[k] > 0 else value > stop[k]
        room[self.basis] = 0
        gains = np.where(room > 0, np.abs(reduced), 0.0)
        k = int(np.argmax(gains > 0 if degenerate else gains))
        return (k, 1 if reduced[k] > 0 else -1) if gains[k] else None

    def _move(self, k: int, direction: int, overfull: Any) -> Fraction | None:
        """Move variable k until it or a basic one meets a bound; None if none ever does."""
        column = _combine(self.full.usage[k], self.inverse.T)
        noise = 4 * EPSILON * (np.abs(self.inverse.astype(float)) @ np.abs(self.full.usage[k]))
        rates = {k: direction} | {j: -direction * rate for j, rate in zip(self.basis, column)}
        stops = []
        for (j, rate), least in zip(rates.items(), [0.0, *noise]):
            if abs(rate) > least and (rate > 0 or not overfull[j]):
                bound = (self.full.upper if rate > 0 and not overfull[j] else self.full.lower)[j]
                if math.isfinite(bound):
                    stops.append((max((Fraction(bound) - self._value(j)) / rate, Fraction()), j))
        if not stops:
            return None
        step, leaving = min(stops)
        for j, rate in rates.items():
            self._set(j, self._value(j) + step * rate)
        for row in np.flatnonzero(self.basis == leaving):
            pivot_row, rows = self.inverse[row] / column[row], np.flatnonzero(column)
            self.inverse[rows] -= np.outer(column[rows], pivot_row)
            self.inverse[row], self.basis[row] = pivot_row, k
        return step

    def _widen(self, overfull: Any, prices: Floats, allowance: Floats) -> bool:
        """Let the priced limits be passed by just enough of their allowance, if that will do."""
        floors = self.full.lower[self.size :]
        left = np.where(prices > 0, np.maximum(allowance + floors, 0.0), 0.0)
        deficit = float((self.full.lower - self.point)[overfull].sum())
        if deficit > prices @ left:
            return False
        floors -= min(1.001 * deficit / (prices @ left), 1.0) * left
        return True


def _combine(weights: Floats, rows: Any) -> Any:
    """weights @ rows, exactly."""
    used = np.flatnonzero(weights)
    return _exact(weights[used]) @ rows[used] if len(used) else _exact(0.0 * weights)
