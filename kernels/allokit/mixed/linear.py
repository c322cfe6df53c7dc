"""A linear continuous part on any number of limits: HiGHS proposes, and we prove.

HiGHS has absolute tolerances and drops matrix entries of 1e-9 and below, so neither its point nor
its verdict is taken on trust. The exact simplex method goes on from its point.
"""

import math
import time
from typing import Any

import numpy as np

from allokit._common.inputs import Floats
from allokit._common.search import Search, Stop
from allokit.mixed.part import Answer, least_linear_size, least_linear_use
from allokit.mixed.simplex import Programme, Simplex
from allokit.result import Status

TOLERANCE = 1e-10  # The finest that HiGHS takes.
# Exact pivots cost about limits⁴ in all. With more limits than this, a point that meets the
# optimality conditions up to the rounding of their own terms is accepted without them.
MOST_EXACT_LIMITS = 12
LEAST_SECONDS = 0.1  # For one solve, so that even time_limit=0 leaves an allocation.


class LinearPart:
    """Maximise `offset + slope @ y` with `y @ usage` within the room."""

    def __init__(self, programme: Programme, offset: float) -> None:
        self.programme, self.offset = programme, offset
        self.least_use = least_linear_use(*programme[1:])
        self.least_size = least_linear_size(*programme[1:])

    def solve(self, room: Floats, allowance: Floats, search: Search) -> Answer:
        start, answer = self._propose(room, allowance, search)
        deadline = max(search.deadline, time.perf_counter() + LEAST_SECONDS)

        def checkpoint() -> None:
            if time.perf_counter() > deadline:
                raise Stop(Status.TIME_LIMIT)

        if answer is None:
            answer = Simplex(self.programme, room, start).solve(allowance, checkpoint)
        if answer.amounts is None:
            return answer
        magnitude = abs(self.offset) + float(np.abs(self.programme.slope) @ np.abs(answer.amounts))
        return answer._replace(value=self.offset + answer.value, magnitude=magnitude)

    def _propose(
        self, room: Floats, allowance: Floats, search: Search
    ) -> tuple[Floats, Answer | None]:
        """HiGHS's point, and its answer if that needs no exact pivots."""
        programme, checkable = self.programme, len(room) > MOST_EXACT_LIMITS
        if found := _highs(programme, room, search):
            amounts, prices = found
            if checkable and _is_optimal(programme, room, amounts, prices):
                value = math.fsum(programme.slope * amounts)
                return amounts, Answer(Status.OPTIMAL, amounts, value, prices)
            return amounts, None
        relaxed = _with_overfill(programme)
        if found := _highs(relaxed, room, search):
            amounts, prices = found
            deficit = amounts[-1] - prices @ _tolerance(relaxed, amounts)
            clear = deficit > prices @ allowance
            if checkable and clear and _is_optimal(relaxed, room, amounts, prices):
                return amounts[:-1], Answer(Status.INFEASIBLE, None, -deficit, prices)
            return amounts[:-1], None
        return np.clip(0.0, programme.lower, programme.upper), None


def _with_overfill(programme: Programme) -> Programme:
    """Minimise a last variable that widens every limit. Its prices rule out other rooms too."""
    slope, usage, lower, upper = programme
    return Programme(
        np.append(0.0 * slope, -1.0),
        np.vstack((usage, -_power_of_two(np.abs(usage).max(axis=0)))),
        np.append(lower, 0.0),
        np.append(upper, math.inf),
    )


def _tolerance(programme: Programme, amounts: Floats) -> Floats:
    return programme.rounding * (np.abs(amounts) @ np.abs(programme.usage))


def _is_optimal(programme: Programme, room: Floats, amounts: Floats, prices: Floats) -> bool:
    """Feasibility and complementary slackness, each up to the rounding of its own terms."""
    slack, tolerance = room - amounts @ programme.usage, _tolerance(programme, amounts)
    reduced = programme.reduced_costs(prices)
    at_bound = amounts == np.where(reduced > 0, programme.upper, programme.lower)
    fits = (slack >= -tolerance) & ((prices == 0) | (slack <= tolerance))
    return bool(fits.all() and (at_bound | (reduced == 0)).all())


def _power_of_two(size: Any) -> Floats:
    """A unit near each size that scales without rounding; 1 where the size is 0."""
    return np.ldexp(1.0, np.frexp(size)[1])


def _highs(programme: Programme, room: Floats, search: Search) -> tuple[Floats, Floats] | None:
    """The amounts and prices that HiGHS calls optimal, if any."""
    from scipy.optimize import linprog

    slope, usage, lower, upper = programme
    row_unit = _power_of_two(np.abs(usage).max(axis=0))
    unit = 1 / _power_of_two(np.abs(usage / row_unit).max(axis=1))
    value_unit = _power_of_two(np.abs(slope * unit).max())
    solved = linprog(
        -slope * unit / value_unit,
        (usage * unit[:, None] / row_unit).T,
        room / row_unit,
        bounds=np.column_stack((lower, upper)) / unit[:, None],
        method="highs-ds",
        options={
            "presolve": False,
            "primal_feasibility_tolerance": TOLERANCE,
            "dual_feasibility_tolerance": TOLERANCE,
            "time_limit": max(search.deadline - time.perf_counter(), LEAST_SECONDS),
        },
    )
    if not solved.success:
        return None
    prices = np.maximum(-solved.ineqlin.marginals * value_unit / row_unit, 0.0)
    return np.clip(solved.x * unit, lower, upper) + 0.0, prices
