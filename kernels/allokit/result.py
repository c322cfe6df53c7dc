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
    """The outcome of a solve.

    Attributes:
        status: How the solve ended.
        x: The best allocation, always feasible; None without one.
        objective: The value of `x`, recomputed from the input.
        used: The resource use of `x`, in the shape of the capacity or limits.
        bound: A proven bound on the optimum.
        gap: |bound - objective| over the larger of their magnitudes.
        solutions: With `all_optima` or `top`: one allocation a row, best first.
        price: The change in `objective` per extra unit of each resource, where defined.
        method: What really ran.
        seconds: How long the call took.
        message: A sentence for a person.
        stats: The method's counters.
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
