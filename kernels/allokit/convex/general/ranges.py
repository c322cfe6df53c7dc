"""The general solver: each variable's range narrows as a bracket closes on the multiplier.

It takes every family, and decides the cases with nothing to search for. It is `auto` where the
problem is not quadratic, and turns the multiplier found by a paper's method into an allocation.
An allocation that minimises the Lagrangian and meets the capacity is optimal (Everett 1963).

A multiplier in floating point cannot place a variable whose function is straight or nearly so. The
answer therefore blends the allocations at two neighbouring multipliers to meet the capacity.
"""

import math
from typing import Any

import numpy as np

from allokit._common.inputs import LARGEST_EXACT, Floats, Ints
from allokit._common.roots import Bracket, find_root, nearest_end
from allokit.convex.general.response import move_end, respond_all
from allokit.convex.problem import Model, NoOptimum, Outcome, Problem, infeasible
from allokit.convex.quadratic.sample import spread_sample
from allokit.convex.sums import is_rounding, total_of
from allokit.result import Status

SAMPLE_FROM = 4096
_SAMPLE_ERROR = 0.02  # The first step away from a sample's multiplier, relative to it.
_BLENDS = 40


class Ranges:
    """Variable k's optimum lies between `least[k]` and `most[k]`, named by what they use."""

    def __init__(self, problem: Problem, model: Model, ceiling: float) -> None:
        self.problem, self.model, self.ceiling = problem, model, ceiling
        self.passes = 0
        self.trial = np.empty(problem.size)
        lower, upper = (
            np.array(problem.spread(problem.lower)),
            np.array(problem.spread(problem.upper)),
        )
        if (weights := problem.weights) is None:
            self.least = self._minimisers(model._replace(sign=0.0), -1.0, lower, upper)
            self.most = self._minimisers(model, 0.0, lower, upper)
            return
        self.least, self.most = (
            np.where(weights < 0, upper, lower),
            np.where(weights < 0, lower, upper),
        )
        if (idle := np.flatnonzero(problem.spread(weights == 0))).size:
            self.respond(model, 0.0, idle, lower, upper)
            self.least[idle] = self.most[idle] = self.trial[idle]

    def respond(
        self, model: Model, multiplier: float, variables: Ints, one_end: Floats, other_end: Floats
    ) -> tuple[float, float]:
        """Put the variables' responses in `trial`. Returns their usage and its magnitude."""
        return respond_all(model, multiplier, variables, one_end, other_end, self.trial)

    def _minimisers(
        self, model: Model, multiplier: float, one_end: Floats, other_end: Floats
    ) -> Floats:
        self.respond(model, multiplier, np.arange(self.problem.size), one_end, other_end)
        return self.trial.copy()

    def excess(self, x: Floats) -> float:
        """Usage less capacity. Decimals count as typed, and whole numbers exactly."""
        used, magnitude = total_of(self.model.usage, x)
        excess = used - self.problem.capacity
        magnitude += abs(self.problem.overhead)
        exact = magnitude <= LARGEST_EXACT and abs(excess) >= 1.0
        return 0.0 if is_rounding(excess, magnitude) and not exact else excess

    def obvious_outcome(self) -> Outcome | None:
        """The outcome, if the problem is infeasible or the limit leaves no choice to make."""
        problem, linear = self.problem, self.problem.weights is not None
        short = math.inf if problem.capacity == -math.inf else self.excess(self.least)
        endless = np.isinf(self.least) & (self.least != self.most)
        if short > 0 or (short == 0 and endless.any()):
            least = total_of(self.model.usage, self.least)[0] + problem.overhead
            return infeasible(
                f"capacity is {short:.6g} short of the least possible use, {least:.12g}"
            )
        if problem.equality:
            spare = -self.excess(self.most)
            if spare > 0:
                most = total_of(self.model.usage, self.most)[0] + problem.overhead
                return infeasible(
                    f"the most possible use, {most:.12g}, is {spare:.6g} short of capacity"
                )
            if spare == 0:
                return Outcome(Status.OPTIMAL, self.most)
        else:
            own = self.most if self.ceiling > 0 or not linear else self.least
            if linear and math.isfinite(self.ceiling):
                own = self._minimisers(self.model, self.ceiling, self.least, self.most)
            if not self.excess(own) > 0:
                return Outcome(Status.OPTIMAL, own, binding=False)
        return Outcome(Status.OPTIMAL, self.least) if short == 0 and linear else None

    def sampled_multiplier(self) -> tuple[float, float]:
        """A sample's multiplier and its likely error; NaN if there are too few variables."""
        variables = np.flatnonzero(self.least != self.most)
        if len(variables) < SAMPLE_FROM:
            return math.nan, 0.0
        sample = variables[spread_sample(len(variables), int(len(variables) ** (2 / 3)))]
        ends = self.least[sample], self.most[sample]
        capacity = (self.problem.capacity - self._fixed_usage()[0]) * len(sample) / len(variables)
        multiplier = nearest_end(self._close(sample.copy(), capacity, 0.0, math.nan, 0.0))
        self.least[sample], self.most[sample] = ends
        self.passes = 0
        return (
            (multiplier, _SAMPLE_ERROR * abs(multiplier))
            if abs(multiplier) < 1e300
            else (math.nan, 0.0)
        )

    def _fixed_usage(self) -> tuple[float, float]:
        fixed = np.flatnonzero(self.least == self.most)
        return self.respond(self.model, 0.0, fixed, self.least, self.most)

    def _close(
        self, variables: Ints, capacity: float, magnitude: float, guess: float, stride: float
    ) -> Bracket:
        def excess_at(multiplier: float) -> float:
            nonlocal variables, capacity, magnitude
            self.passes += 1
            usage, size = self.respond(self.model, multiplier, variables, self.least, self.most)
            excess = usage - capacity
            if math.isnan(excess):  # One variable can free without end what another would take.
                raise NoOptimum
            if self.is_met(excess, magnitude + size):
                self.least[variables] = self.most[variables] = self.trial[variables]
                return 0.0
            ends = (self.least, self.most) if excess < 0 else (self.most, self.least)
            count, usage, size = move_end(self.model.usage, variables, self.trial, *ends)
            variables, capacity, magnitude = variables[:count], capacity - usage, magnitude + size
            return excess

        return find_root(excess_at, Bracket(high=self.ceiling), guess, stride)

    def is_met(self, excess: float, magnitude: float) -> bool:
        return is_rounding(excess, magnitude)

    def allocate(self, guess: float, stride: float) -> tuple[Any, float]:
        """The optimum and its multiplier, searching outwards from `guess` unless that is NaN."""
        usage, magnitude = self._fixed_usage()
        variables = np.flatnonzero(self.least != self.most)
        capacity = self.problem.capacity - usage
        bracket = self._close(variables, capacity, magnitude, guess, stride)
        multiplier = nearest_end(bracket)
        if bracket.low == bracket.high:
            return self.least, multiplier
        if self.ceiling == bracket.high and math.isfinite(self.ceiling):
            self.most = self._minimisers(self.model, self.ceiling, self.least, self.most)
        self._make_finite()
        return self.blend(), multiplier

    def _make_finite(self) -> None:
        """Cut an endless range short, beyond where the capacity is met."""
        for near, far, side in ((self.least, self.most, 1.0), (self.most, self.least, -1.0)):
            endless = np.flatnonzero(np.isinf(far))
            if not endless.size:
                continue
            if np.isinf(near).any():
                raise NoOptimum
            direction, reach = np.sign(far[endless]), 1.0
            far[endless] = near[endless] + direction
            while side * self.excess(far) < 0 and reach < math.inf:
                reach *= 16.0
                far[endless] = near[endless] + direction * reach

    def blend(self) -> Floats:
        """The point between `least` and `most` that meets the capacity."""
        least, most = self.least, self.most
        below, above = self.excess(least), self.excess(most)
        for _ in range(_BLENDS):  # Again only if the ends were so large that digits cancelled.
            if not below < 0 < above:
                break
            near, far, share = (least, most, -below) if -below < above else (most, least, above)
            x = near + share / (above - below) * (far - near)
            x = np.clip(x, np.minimum(near, far), np.maximum(near, far))
            excess = self.excess(x)
            if excess > 0 and np.array_equal(x, most):
                x = np.nextafter(most, least)
                excess = self.excess(x)
            if excess <= 0:
                if excess == below:
                    break
                least, below = x, excess
            else:
                most, above = x, excess
        return most if above <= 0 and below < 0 else least
