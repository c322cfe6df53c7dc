"""A linear continuous part on any number of resources, solved by HiGHS."""

import math
import time
from typing import Any

import numpy as np

from allokit.discrete.problem import sum_rounding
from allokit.inputs import Floats
from allokit.mixed.part import Answer, least_linear_size, least_linear_use
from allokit.result import Status
from allokit.search import Search, Stop

# The finest that HiGHS takes. It is absolute, so the programme is scaled first.
TOLERANCE = 1e-10
_OPTIMAL, _LIMIT, _UNBOUNDED = 0, 1, 3


def _power_of_two(size: Any) -> Floats:
    """A unit near each size that scales without rounding; 1 where there is no size."""
    return np.ldexp(1.0, np.frexp(np.where(np.isfinite(size), size, 0.0))[1])


class LinearPart:
    """Maximise `offset + slope @ y` with `y @ usage` within the room.

    `size` is the magnitude of each resource in the discrete part, 0 if it has none.
    """

    def __init__(
        self,
        slope: Floats,
        offset: float,
        usage: Floats,
        lower: Floats,
        upper: Floats,
        size: Floats,
    ) -> None:
        self.slope, self.offset, self.usage = slope, offset, usage
        self.lower, self.upper = lower, upper
        self.least_use = least_linear_use(usage, lower, upper)
        self.least_size = least_linear_size(usage, lower, upper)
        self._row_unit = _power_of_two(np.where(size > 0, size, np.abs(usage).max(axis=0)))
        with np.errstate(divide="ignore"):
            reach = 1 / np.abs(usage / self._row_unit).max(axis=1, initial=0.0)
        self._unit = _power_of_two(np.minimum(reach, np.maximum(np.abs(lower), np.abs(upper))))
        self._value_unit = float(_power_of_two(np.abs(slope * self._unit).max()))
        self._rows = (usage * self._unit[:, None] / self._row_unit).T
        self._bounds = np.column_stack((lower, upper)) / self._unit[:, None]

    def solve(self, room: Floats, allowance: Floats, search: Search) -> Answer:
        cost = -self.slope * self._unit / self._value_unit
        # HiGHS may overfill a resource by its tolerance; then it is asked again with less.
        for margin in (0.0, 2 * TOLERANCE):
            solved = _linprog(
                cost, self._rows, room / self._row_unit - margin, self._bounds, search
            )
            if solved.status != _OPTIMAL:
                break
            amounts = np.clip(solved.x * self._unit, self.lower, self.upper) + 0.0
            noise = 4 * sum_rounding(len(amounts)) * (np.abs(amounts) @ np.abs(self.usage))
            if (amounts @ self.usage <= room + allowance + noise).all():
                prices = -solved.ineqlin.marginals * self._value_unit / self._row_unit
                value = self.offset + math.fsum((self.slope * amounts).tolist())
                return Answer(Status.OPTIMAL, amounts, value, prices)
        if margin:
            return Answer(Status.INFEASIBLE)
        return self._without_optimum(solved, room, search)

    def _without_optimum(self, solved: Any, room: Floats, search: Search) -> Answer:
        """Find the least overfill, whose prices rule out other rooms too."""
        cost = np.append(np.zeros(len(self.slope)), 1.0)
        rows = np.column_stack((self._rows, np.full(len(room), -1.0)))
        bounds = np.vstack((self._bounds, [0.0, math.inf]))
        overfill = _linprog(cost, rows, room / self._row_unit, bounds, search)
        if overfill.status == _OPTIMAL and overfill.fun > 0:
            prices = -overfill.ineqlin.marginals / self._row_unit
            return Answer(Status.INFEASIBLE, None, TOLERANCE - overfill.fun, prices)
        if solved.status == _UNBOUNDED:
            return Answer(Status.UNBOUNDED)
        raise ArithmeticError(f"HiGHS could not solve the continuous part: {solved.message}")


def _linprog(cost: Floats, rows: Floats, room: Floats, bounds: Floats, search: Search) -> Any:
    from scipy.optimize import linprog

    options = {
        "presolve": False,  # With it, HiGHS may not tell infeasible from unbounded.
        "primal_feasibility_tolerance": TOLERANCE,
        "dual_feasibility_tolerance": TOLERANCE,
        "time_limit": max(search.deadline - time.perf_counter(), 0.1),
    }
    solved = linprog(cost, rows, room, bounds=bounds, method="highs-ds", options=options)
    if solved.status == _LIMIT:
        raise Stop(Status.TIME_LIMIT)
    return solved
