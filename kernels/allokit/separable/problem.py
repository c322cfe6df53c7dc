"""The separable problem.

    minimise Σ cost_k(x_k)  subject to  Σ weight_k·x_k ≤ capacity (or =),

where x_k lies between its bounds or, if it is optional, is *off*: 0 at no cost.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import EPSILON, Floats, InputError
from allokit.convex import problem as convex
from allokit.convex.convexity import validate_numbers
from allokit.families import Family, Linear
from allokit.families.base import as_mask, common_size
from allokit.separable.curves import Curves, as_curves


class Problem(NamedTuple):
    """Every array has one entry for each variable. Where lower > upper, it can only be off."""

    family: Family
    curves: Curves
    weights: Floats
    lower: Floats
    upper: Floats
    optional: NDArray[np.bool_]
    capacity: float  # Less the offsets of linear usage.
    equality: bool

    @property
    def size(self) -> int:
        return len(self.weights)

    def extreme_uses(self, side: float) -> Floats:
        """Each variable's least use for side -1, and its most for side 1."""
        x = np.where(side * self.weights > 0, self.upper, self.lower)
        uses = self.weights * np.where(self.weights == 0, 0.0, x)
        return np.where(self.optional & (side * uses < 0), 0.0, uses)


def read_problem(
    objective: Any,
    capacity: Any,
    lower: Any,
    upper: Any,
    usage: Any,
    maximize: bool,
    equality: Any,
    optional: Any,
) -> tuple[Problem, convex.Problem]:
    """The checked problem, and the same without `optional` as the convex solver takes it."""
    if isinstance(usage, Family) and not isinstance(usage, Linear):
        raise InputError(
            f"usage must be coefficients or Linear, not {type(usage).__name__}; "
            "solve_convex takes convex usage"
        )
    sizes: dict[str, int] = {}
    may_be_off = as_mask(optional, "optional", sizes)
    others = (objective, lower, upper, usage)
    if sizes and not any(_has_length(argument) for argument in others):
        lower = [lower] * len(may_be_off)
    plain = convex.read_problem(objective, capacity, lower, upper, usage, maximize, equality)
    common_size({"each other argument": plain.size} | sizes)
    validate_numbers(plain)
    arrays = (plain.model.usage.slope, plain.lower, plain.upper, may_be_off)
    weights, lower, upper, may_be_off = (np.full(plain.size, array) for array in arrays)
    curves = as_curves(objective, plain.model.sign)
    problem = Problem(
        objective, curves, weights, lower, upper, may_be_off, plain.capacity, plain.equality
    )
    return problem, plain


def _has_length(argument: Any) -> bool:
    if isinstance(argument, Family):
        return argument.size is not None
    return isinstance(argument, list | tuple) or np.ndim(argument) > 0


def shortfall(problem: Problem, overhead: float) -> str:
    """Why the capacity is out of reach; empty if it is not."""
    for side in (-1.0, 1.0) if problem.equality else (-1.0,):
        uses = problem.extreme_uses(side)
        total, magnitude = math.fsum(uses.tolist()), np.abs(uses).sum() + abs(overhead)
        short = math.inf if problem.capacity == -math.inf else side * (problem.capacity - total)
        if short == math.inf or short > min(2 * EPSILON * magnitude, 0.5):
            reached = f"possible use, {total + overhead:.12g}"
            if side < 0:
                return f"Infeasible: capacity is {short:.6g} short of the least {reached}."
            return f"Infeasible: the most {reached}, is {short:.6g} short of capacity."
    return ""


@np.errstate(all="ignore")
def tightened(problem: Problem) -> Problem:
    """The problem with the bounds that the capacity implies, given the others' bounds."""
    lower, upper, weights = problem.lower, problem.upper, problem.weights
    for side in (-1.0, 1.0) if problem.equality else (-1.0,):
        uses = problem.extreme_uses(side)
        endless = np.isinf(uses)
        finite = np.where(endless, 0.0, uses)
        spare = math.fsum([problem.capacity, *(-finite).tolist()])
        edge = (spare + finite) / weights
        known = (endless.sum() == endless) & np.isfinite(edge)
        # An edge that misses the other bound by rounding alone leaves that bound.
        error = 2 * EPSILON * (np.abs(finite).sum() + abs(problem.capacity)) / np.abs(weights)
        top = np.where((edge >= lower - error) | ~problem.optional, np.maximum(edge, lower), edge)
        upper = np.where(known & (side * weights < 0), np.minimum(upper, top), upper)
        foot = np.where((edge <= upper + error) | ~problem.optional, np.minimum(edge, upper), edge)
        lower = np.where(known & (side * weights > 0), np.maximum(lower, foot), lower)
    return problem._replace(lower=lower, upper=upper)
