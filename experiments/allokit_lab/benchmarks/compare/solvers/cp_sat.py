"""CP-SAT, with Boolean variables, `exactly_one` and weighted sums, as its guide advises."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from allokit_lab.benchmarks.compare.solvers import Answer
from allokit_lab.benchmarks.problems import Discrete, Floats

MOST_DECIMALS = 6
_STATUSES: dict[Any, Any] = {
    cp_model.OPTIMAL: "proved",
    cp_model.FEASIBLE: "time limit",
    cp_model.UNKNOWN: "time limit",
}


def prepare(problem: Discrete, limit: float, **settings: Any) -> Callable[[], Answer]:
    model = _model(problem)

    def solve() -> Answer:
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.max_time_in_seconds = limit
        solver.parameters.absolute_gap_limit = 0.0
        for name, setting in settings.items():
            setattr(solver.parameters, name, setting)
        status = solver.solve(model)
        taken = np.array(solver.response_proto.solution, float)
        return Answer(_STATUSES.get(status, "failed"), taken if len(taken) else None)

    return solve


def _model(problem: Discrete) -> Any:
    value, usage, upper, starts = problem.columns()
    model, total = cp_model.CpModel(), cp_model.LinearExpr.weighted_sum
    taken = [model.new_bool_var("") if u == 1 else model.new_int_var(0, int(u), "") for u in upper]
    for first, end in pairwise(() if starts is None else starts):
        model.add_exactly_one(taken[first:end])
    for row, ends in zip(usage.T, np.column_stack([problem.least, problem.capacity]), strict=True):
        # Constraints take whole numbers only. The check of the answer shows any harm in rounding.
        (users,) = row.nonzero()
        numbers = np.append(np.where(np.isinf(ends), 0, ends), row[users])
        least, most, *weights = _whole(numbers) or [round(n * 10**MOST_DECIMALS) for n in numbers]
        model.add_linear_constraint(
            total([taken[user] for user in users], weights),
            cp_model.INT_MIN if np.isinf(ends[0]) else least,
            cp_model.INT_MAX if np.isinf(ends[1]) else most,
        )
    objective = total(taken, _whole(value) or value.tolist())
    (model.maximize if problem.maximize else model.minimize)(objective)
    return model


def _whole(numbers: Floats) -> list[int] | None:
    """The numbers times the least power of ten that makes them whole, if one does."""
    for decimals in range(MOST_DECIMALS + 1):
        scaled = numbers * 10**decimals
        if np.allclose(scaled, np.rint(scaled), rtol=1e-15, atol=0):
            return np.rint(scaled).astype(np.int64).tolist()
    return None
