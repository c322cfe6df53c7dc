"""allokit's methods. The whole public call is timed, input checks included."""

from collections.abc import Callable
from typing import Any

from allokit_lab.benchmarks.compare.solvers import WITH_HANDOVER, Answer
from allokit_lab.benchmarks.problems import Discrete, Problem, Separable

MEMORY_LIMIT = 2 * 2**30
OWN_KERNELS: dict[str, Any] = {"handover": False, "memory_limit": MEMORY_LIMIT}
_STATUSES: dict[str, Any] = {
    "optimal": "proved",
    "time_limit": "time limit",
    "memory_limit": "memory limit",
}


def prepare(problem: Problem, limit: float, method: str) -> Callable[[], Answer]:
    settings: dict[str, Any] = {"method": method}
    if isinstance(problem, Discrete):
        settings |= {"time_limit": limit, "memory_limit": MEMORY_LIMIT}
        if method in ("auto", WITH_HANDOVER):
            settings |= {"method": "auto", "handover": method == WITH_HANDOVER}
    if isinstance(problem, Separable):
        settings = {"time_limit": limit, "memory_limit": MEMORY_LIMIT}
    call = problem.call(**settings)

    def solve() -> Answer:
        result = call()
        status = _STATUSES.get(result.status, "failed")
        if isinstance(problem, Separable) and result.status == "gap_reached":
            status = "proved"  # To the gap that its peers are given too.
        return Answer(status, result.x, result.bound, "highs" in result.method)

    return solve
