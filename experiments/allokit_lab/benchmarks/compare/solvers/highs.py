"""HiGHS through SciPy, with sparse matrices that are built before the clock starts."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from allokit_lab.benchmarks.compare.solvers import Answer
from allokit_lab.benchmarks.problems import Discrete, Maximin, Separable

_STATUSES: dict[int, Any] = {0: "proved", 1: "time limit"}


def prepare(problem: Discrete | Maximin | Separable, limit: float) -> Callable[[], Answer]:
    gap = 0.0
    if isinstance(problem, Separable):
        model, gap = _segment_model(problem), 1e-6  # That of solve_separable.
    else:
        model = _level_model(problem) if isinstance(problem, Maximin) else _choice_model(problem)
    # SciPy passes the last two on to HiGHS, and warns that it does.
    options = {"time_limit": limit, "mip_rel_gap": gap, "mip_abs_gap": 0.0, "threads": 1}
    warnings.filterwarnings("ignore", "Unrecognized options")

    def solve() -> Answer:
        solved = milp(**model, options=dict(options))
        return Answer(_STATUSES.get(solved.status, "failed"), solved.x)

    return solve


def _choice_model(problem: Discrete) -> dict[str, Any]:
    value, usage, upper, starts = problem.columns()
    rows = [LinearConstraint(sparse.csc_array(usage.T), problem.least, problem.capacity)]
    if starts is not None:
        one_each = sparse.csr_array((np.ones(len(value)), np.arange(len(value)), starts))
        rows.append(LinearConstraint(one_each.tocsc(), 1, 1))
    cost = -value if problem.maximize else value
    return {"c": cost, "constraints": rows, "integrality": 1, "bounds": Bounds(0, upper)}


def _level_model(problem: Maximin) -> dict[str, Any]:
    """The linear program whose last variable is the level that every function must reach."""
    count = len(problem.slope)
    rows = sparse.block_array(
        [[sparse.diags_array(-problem.slope), np.ones((count, 1))], [problem.matrix(), None]],
        format="csc",
    )
    return {
        "c": np.append(np.zeros(count), -1),
        "constraints": LinearConstraint(rows, ub=np.append(problem.offset, problem.limits)),
        "bounds": Bounds(np.append(np.zeros(count), -np.inf), np.inf),
    }


def _segment_model(problem: Separable) -> dict[str, Any]:
    """The incremental model of lines from the origin: x, each segment's filled share, and a
    binary at each inner point that lets a segment start only once the one before is full."""
    widths, rises = (np.diff(problem.parameters[name]) for name in ("xs", "ys"))
    (count, segments), each = widths.shape, sparse.eye_array(len(widths))
    before, after = (
        sparse.kron(each, sparse.eye_array(segments - 1, segments, k=k)) for k in (0, 1)
    )
    full = sparse.eye_array(count * (segments - 1))
    sums = sparse.block_diag(widths[:, None, :])
    rows = sparse.block_array(
        [
            [each, -sums, None],
            [None, -before, full],
            [None, after, -full],
            [np.ones((1, count)), None, None],
        ],
        format="csc",
    )
    least, most = np.full(rows.shape[0], -np.inf), np.zeros(rows.shape[0])
    least[:count], most[-1] = 0, problem.capacity
    least[-1] = problem.capacity if problem.equality else -np.inf
    cost = np.concatenate((np.zeros(count), rises.ravel(), np.zeros(full.shape[0])))
    return {
        "c": -cost if problem.maximize else cost,
        "constraints": LinearConstraint(rows, least, most),
        "integrality": np.arange(len(cost)) >= count + widths.size,
        "bounds": Bounds(0, np.append(problem.upper, np.ones(len(cost) - count))),
    }
