"""The continuous part of a mixed problem: its best value as a function of the room left to it.

That function is concave, so the prices at one room bound it at every other.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from allokit._common.inputs import Floats
from allokit._common.search import Search
from allokit.result import Status


class Answer(NamedTuple):
    """The continuous part at one room. Values are of a maximisation.

    Attributes:
        status: `OPTIMAL`, `INFEASIBLE` or `UNBOUNDED`.
        value: The optimum; if infeasible, minus a measure of how far from feasible.
        prices: With `d` more room, `value` rises by at most `prices @ d`. None if not known.
        magnitude: Σ|term| of `value`, which its rounding error is relative to.
    """

    status: Status
    amounts: Floats | None = None
    value: float = -math.inf
    prices: Floats | None = None
    magnitude: float = 0.0


class Part(Protocol):
    """`least_size` is Σ|term| of `least_use`, whose terms may cancel."""

    least_use: Floats
    least_size: Floats

    def solve(self, room: Floats, allowance: Floats, search: Search) -> Answer:
        """`allowance` is the rounding error by which the use may pass the room."""


def least_linear_use(usage: Floats, lower: Floats, upper: Floats) -> Floats:
    """For (variables, resources) coefficients: the least use of each resource on its own."""
    return np.array([math.fsum(terms) for terms in _least_terms(usage, lower, upper).T.tolist()])


def least_linear_size(usage: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.abs(_least_terms(usage, lower, upper)).sum(axis=0)


def _least_terms(usage: Floats, lower: Floats, upper: Floats) -> Floats:
    return usage * np.where(usage > 0, lower[:, None], np.where(usage < 0, upper[:, None], 0.0))


class ConvexPart:
    """Any family, on one resource."""

    def __init__(self, family: Any, usage: Any, lower: Floats, upper: Floats, sign: float) -> None:
        # Imported here, so that a linear part does not load the convex kernels.
        from allokit.convex.solve import solve_convex

        self._solve = lambda room: solve_convex(
            family, room, lower, upper, usage=usage, maximize=sign > 0
        )
        self._family, self._sign = family, sign
        # Checks the family, even if no discrete allocation turns out to fit.
        self._solve(math.inf)
        if isinstance(usage, np.ndarray):
            self.least_use = least_linear_use(usage[:, None], lower, upper)
            self.least_size = least_linear_size(usage[:, None], lower, upper)
        else:
            least = solve_convex(usage, math.inf, lower, upper).objective
            self.least_use = np.array([-math.inf if least is None else least])
            self.least_size = np.abs(self.least_use)

    def solve(self, room: Floats, allowance: Floats, search: Search) -> Answer:
        # Rounding error must not push the room below what the bounds need.
        result = self._solve(float(max(room[0], min(room[0] + allowance[0], self.least_use[0]))))
        if result.objective is None:
            return Answer(result.status)
        known = result.price is not None and math.isfinite(result.price)
        prices = self._sign * np.array([result.price]) if known else None
        magnitude = float(np.abs(self._family(result.x)).sum())
        return Answer(Status.OPTIMAL, result.x, self._sign * result.objective, prices, magnitude)
