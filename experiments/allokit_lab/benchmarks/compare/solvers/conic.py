"""Clarabel: a quadratic goes into its objective, any other function into one cone a variable."""

from collections.abc import Callable
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from allokit_lab.benchmarks.compare.solvers import Answer
from allokit_lab.benchmarks.problems import Convex

_STATUSES: dict[str, Any] = {"Solved": "proved", "MaxTime": "time limit"}


def prepare(problem: Convex, limit: float) -> Callable[[], Answer]:
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, settings.max_threads = False, limit, 1
    solver = clarabel.DefaultSolver(*_model(problem), settings)

    def solve() -> Answer:
        solved = solver.solve()  # Each time from Clarabel's own starting point.
        status = _STATUSES.get(str(solved.status), "failed")
        return Answer(status, np.array(solved.x) if status == "proved" else None)

    return solve


def _model(problem: Convex) -> tuple[Any, ...]:
    """P, q, A, b and the cones of: minimise z'Pz/2 + q'z, with b - Az in the cones."""
    if problem.bend is not None:
        raise ValueError("no conic form is written for non-linear usage")
    count = len(problem.lower)
    ones, identity = np.ones(count), sparse.eye_array(count, format="csr")
    low, high = np.isfinite(problem.lower), np.isfinite(problem.upper)
    rows = sparse.vstack([(problem.usage * ones)[None, :], -identity[low], identity[high]])
    sides = np.concatenate([[problem.capacity], -problem.lower[low], problem.upper[high]])
    limit_cone = clarabel.ZeroConeT if problem.equality else clarabel.NonnegativeConeT
    cones = [limit_cone(1), clarabel.NonnegativeConeT(len(sides) - 1)]
    if problem.family == "Quadratic":
        square = sparse.diags_array(2 * problem.parameters["a"] * ones)
        cost = problem.parameters.get("b", 0) * ones
    else:
        cone, on_x, on_t, constants, costs = _epigraph(problem.family, **problem.parameters)

        def interleaved(three: tuple[Any, ...]) -> Any:
            return np.column_stack([entry * ones for entry in three]).ravel()

        places = np.arange(3 * count), np.arange(3 * count) // 3
        blocks = [sparse.coo_array((-interleaved(three), places)) for three in (on_x, on_t)]
        rows = sparse.block_array([[rows, None], blocks], format="csc")
        rows.eliminate_zeros()
        sides, cones = np.append(sides, interleaved(constants)), cones + [cone] * count
        square = sparse.csc_array((2 * count, 2 * count))
        cost = np.concatenate([entry * ones for entry in costs])
    return sparse.csc_matrix(square), cost, sparse.csc_matrix(rows), sides, cones


def _epigraph(family: str, **given: Any) -> tuple[Any, ...]:
    """A cone; its three entries as coefficients of x, of t and of 1; and the costs of x and t."""
    exponential, costs = clarabel.ExponentialConeT(), (0, given.get("scale"))
    if family == "Exponential":  # exp(rate·x) ≤ t
        return exponential, (given["rate"], 0, 0), (0, 0, 1), (0, 1, 0), costs
    if family == "Log":  # exp(t) ≤ x + shift
        return exponential, (0, 0, 1), (1, 0, 0), (0, 1, given.get("shift", 0)), costs
    if family == "Entropy":  # x·exp(-t/x) ≤ reference
        return exponential, (0, 1, 0), (-1, 0, 0), (0, 0, given["reference"]), (-1, 1)
    if family == "Power" and np.all(given["exponent"] == -1):  # |(2, t - x)| ≤ t + x
        return clarabel.SecondOrderConeT(3), (1, 0, -1), (1, 0, 1), (0, 2, 0), costs
    raise ValueError(f"no conic form is written for {family} with these parameters")
