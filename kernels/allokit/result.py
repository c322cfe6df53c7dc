"""The one result type of every solver."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from numpy.typing import NDArray


class Status(StrEnum):
    """How a solve ended. Only `OPTIMAL`, `INFEASIBLE` and `UNBOUNDED` are proofs."""

    OPTIMAL = "optimal"
    GAP_REACHED = "gap_reached"
    APPROXIMATE = "approximate"
    TIME_LIMIT = "time_limit"
    MEMORY_LIMIT = "memory_limit"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The outcome of a solve. Every solver returns one, and it cannot be changed.

    Attributes
    ----------
    status : Status
        How the solve ended; equal to its string, such as `"optimal"`, `"time_limit"` or
        `"infeasible"`.
    x : ndarray or None
        The best allocation, always feasible; None without one.
    objective : float or None
        The value of `x`, recomputed from the input.
    used : float, ndarray or None
        The resource use of `x`, in the shape of the capacity or limits.
    bound : float or None
        A proven bound on the optimum.
    gap : float or None
        |bound - objective| over the larger of their magnitudes.
    solutions : ndarray or None
        With `all_optima` or `top`: one allocation a row, best first.
    price : float, ndarray or None
        The change in `objective` per extra unit of each resource, for continuous problems.
    method : str
        What really ran.
    seconds : float
        How long the call took.
    message : str
        A sentence for a person.
    stats : mapping
        The method's counters.

    Examples
    --------
    >>> from allokit import knapsack
    >>> result = knapsack([90, 55, 70], [4, 2, 3], capacity=6)
    >>> result.status == "optimal", result.objective, result.bound, result.used
    (True, 145.0, 145.0, 6.0)
    >>> knapsack([90], [4], capacity=6, minimum=5).message
    'Infeasible: the most possible use, 4, is 1 short of minimum.'
    """

    status: Status
    x: NDArray[Any] | None = None
    objective: float | None = None
    used: float | NDArray[Any] | None = None
    bound: float | None = None
    gap: float | None = None
    solutions: NDArray[Any] | None = None
    price: float | NDArray[Any] | None = None
    method: str
    seconds: float
    message: str
    stats: Mapping[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        value = "" if self.objective is None else f", objective {self.objective:.12g}"
        return f"{self.status}{value} ({self.method}, {self.seconds:.3g} s). {self.message}"


def relative_gap(objective: float, bound: float) -> float:
    if objective == bound:
        return 0.0
    if math.isinf(objective) or math.isinf(bound):
        return math.inf
    return abs(bound - objective) / max(abs(objective), abs(bound))
