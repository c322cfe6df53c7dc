"""The paper's function Ψ, the capacity left at a multiplier, and its root, for all four methods.

A variable is a row of a table. Its "lower" bound is the one at which it uses least, so that usage
may have either sign. Variables that cannot move are left out.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from allokit import forms
from allokit._common.inputs import Floats, InputError
from allokit._common.roots import Bracket, find_root, nearest_end
from allokit._numba.jit import tight_kernel
from allokit.convex.convexity import curvature_sign
from allokit.convex.general.ranges import Ranges
from allokit.convex.general.response import respond
from allokit.convex.problem import Model, Problem
from allokit.convex.reduction import Reduction
from allokit.convex.sums import add, is_rounding
from allokit.forms import derivative, form_method, value

# A row: F_k(l_k), F_k(u_k), g_k(l_k), g_k(u_k), usage per unit of multiplier, and the form's key.
START, END, LEAST, MOST, RATE, KEY = range(6)
COUNTERS = (
    "evaluations",
    "lower_evaluations",
    "upper_evaluations",
    "comparisons",
    "inverse_evaluations",
    "roots",
    "root_evaluations",
)

# g_k(F_k⁻¹(multiplier)), whatever the bounds.
_inverse_usage = form_method("inverse_usage")


class UndefinedPsi(ArithmeticError):
    """Infinite usage of both signs: the problem is unbounded, or its numbers overflow."""


class _Lines(NamedTuple):
    """For a quadratic problem. The key is the multiplier at which x is zero."""

    unused: int = 0

    def inverse_usage(self, rows: Floats, i: int, multiplier: float) -> float:
        return rows[i, RATE] * (multiplier - rows[i, KEY])


class _Curves(NamedTuple):
    """For any other. The key is the variable's index.

    A function need not exist beyond its bounds, so there usage goes on in a straight line.
    """

    model: Model
    least: Floats
    most: Floats

    def inverse_usage(self, rows: Floats, i: int, multiplier: float) -> float:
        if multiplier <= rows[i, START]:
            return rows[i, LEAST] + rows[i, RATE] * (multiplier - rows[i, START])
        if multiplier >= rows[i, END]:
            return rows[i, MOST] + rows[i, RATE] * (multiplier - rows[i, END])
        k = int(rows[i, KEY])
        return value(
            self.model.usage, k, respond(self.model, k, multiplier, self.least[k], self.most[k])
        )


@tight_kernel
def _usage(
    form: Any, rows: Floats, multiplier: float, clipped: bool, out: Floats
) -> tuple[float, float, float]:
    """Each row's usage in `out`. Returns their sum, its magnitude, and the sum of the rates."""
    usage = error = magnitude = slope = 0.0
    for i in range(len(rows)):
        free = _inverse_usage(form, rows, i, multiplier)
        use = min(max(free, rows[i, LEAST]), rows[i, MOST]) if clipped else free
        out[i] = use
        usage, error = add(usage, error, use)
        magnitude += abs(use)
        slope += rows[i, RATE]
    return usage + error, magnitude, slope


@tight_kernel
def _fill_rows(
    model: Model, least: Floats, most: Floats, linear: bool, rows: Floats
) -> tuple[int, float]:
    """Returns the number of rows, and the usage of the variables that need none."""
    count = 0
    fixed = error = 0.0
    for k in range(least.size):
        for side, x in ((0, least[k]), (1, most[k])):
            use = value(model.usage, k, x)
            multiplier = (
                model.sign * derivative(model.objective, k, x) / derivative(model.usage, k, x)
            )
            if math.isinf(use) or math.isnan(multiplier):
                multiplier = math.inf if side else -math.inf
            elif not linear:  # The sign of a g′ that is zero up to rounding means nothing.
                multiplier = -abs(multiplier)
            rows[count, START + side], rows[count, LEAST + side] = multiplier, use
        rows[count, END] = max(rows[count, END], rows[count, START])
        rows[count, KEY] = k
        if rows[count, LEAST] < rows[count, MOST]:
            count += 1
        else:
            fixed, error = add(fixed, error, rows[count, LEAST])
    return count, fixed + error


def require_invertible(problem: Problem, method: str) -> None:
    """The paper's methods need F = f′/g′ to be continuous and strictly rising."""
    objective, usage, _ = problem.model
    lower, upper = problem.spread(problem.lower), problem.spread(problem.upper)
    straight = lower < upper
    if problem.weights is not None:
        straight &= problem.weights != 0
    if forms.PiecewiseForm not in (type(objective), type(usage)):
        straight &= curvature_sign(objective, lower, upper) == 0
        straight &= curvature_sign(usage, lower, upper) == 0
    for k in np.flatnonzero(straight)[:1]:
        raise InputError(
            f"method {method} needs strictly convex terms, but variable {k} is linear or piecewise "
            "linear; method auto takes it"
        )


class Psi:
    """The rows and the counters of one run.

    `capacity` is what the rows still in play may use: a method lowers it as it fixes variables.
    `uses` holds each row's usage from the last call of `usage`.
    """

    def __init__(self, ranges: Ranges, reduction: Reduction, closed_form: bool) -> None:
        problem, model = ranges.problem, reduction.model
        rows = np.empty((problem.size, 6))
        linear = problem.weights is not None
        count, fixed = _fill_rows(model, ranges.least, ranges.most, linear, rows)
        self.rows = rows = rows[:count]
        self.capacity = problem.capacity - fixed
        self.uses = np.empty(count)
        self.counts = dict.fromkeys(COUNTERS, 0)
        self.closed_form = closed_form and reduction.is_quadratic
        self._scale = reduction.scale
        self._form: Any
        with np.errstate(all="ignore"):
            if reduction.is_quadratic:
                self._form = _Lines()
                variables = slice(None) if count == problem.size else rows[:, KEY].astype(np.int64)
                a, b, weight = (
                    problem.spread(p)[variables] for p in (*model.objective[:2], model.usage.slope)
                )
                rows[:, RATE], rows[:, KEY] = (
                    0.5 * weight * (weight / abs(a)),
                    model.sign * b / weight,
                )
            else:
                self._form = _Curves(model, ranges.least, ranges.most)
                rate = (rows[:, MOST] - rows[:, LEAST]) / (rows[:, END] - rows[:, START])
                known = np.isfinite(rate) & (rate > 0)
                rows[:, RATE] = np.where(known, rate, rate[known].mean() if known.any() else 1.0)

    def usage(self, rows: Floats, multiplier: float, clipped: bool) -> tuple[float, float, float]:
        self.counts["inverse_evaluations"] += len(rows)
        return _usage(self._form, rows, multiplier, clipped, self.uses)

    def left(self, capacity: float, usage: float, magnitude: float) -> float:
        """Ψ, which is zero if it is only rounding error."""
        if math.isnan(capacity - usage):
            raise UndefinedPsi
        return 0.0 if is_rounding(capacity - usage, magnitude) else float(capacity - usage)

    def count_evaluation(self, at_upper: bool) -> None:
        self.counts["evaluations"] += 1
        self.counts["upper_evaluations" if at_upper else "lower_evaluations"] += 1

    def root(
        self,
        rows: Floats,
        capacity: float,
        low: float = -math.inf,
        high: float = math.inf,
        *,
        guess: float = math.nan,
        clipped: bool = False,
    ) -> float:
        """The multiplier, between `low` and `high`, at which the rows use the capacity."""
        self.counts["roots"] += 1
        if self.closed_form:
            return self._root_of_line(rows, capacity, low, high, clipped)

        def excess(true_multiplier: float) -> float:
            self.counts["root_evaluations"] += 1
            usage, magnitude, _ = self.usage(rows, self._scale.reduced(true_multiplier), clipped)
            return -self.left(capacity, usage, magnitude)

        # Search in the true multiplier: the reduced one is itself the closed form.
        bracket = Bracket(self._scale.true(low), self._scale.true(high))
        start = math.nan if math.isnan(guess) else self._scale.true(guess)
        multiplier = self._scale.reduced(nearest_end(find_root(excess, bracket, start)))
        return min(max(multiplier, low, -1e308), high, 1e308)

    def _root_of_line(
        self, rows: Floats, capacity: float, low: float, high: float, clipped: bool
    ) -> float:
        """Ψ is straight between `low` and `high`, so one point and the slope give its root."""
        # The point is as near zero as may be: from far away, the step would cancel.
        multiplier = min(max(0.0, low), high)
        usage, _, slope = self.usage(rows, multiplier, clipped)
        if clipped:
            slope = float(rows[:, RATE] @ ((rows[:, START] <= low) & (rows[:, END] >= high)))
        return min(max(multiplier + (capacity - usage) / slope, low), high) if slope else multiplier
