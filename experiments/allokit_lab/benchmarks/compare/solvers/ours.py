"""allokit's methods. The whole public call is timed, input checks included."""

from collections.abc import Callable
from functools import partial
from typing import Any

import allokit
from allokit_lab.benchmarks.compare.problems import Answer, Convex, Maximin, Problem

MEMORY_LIMIT = 2 * 2**30
WITH_HANDOVER = "auto-handover"
_STATUSES: dict[str, Any] = {
    "optimal": "proved",
    "time_limit": "time limit",
    "memory_limit": "memory limit",
}


def public_call(problem: Problem, method: str, **settings: Any) -> Callable[[], "allokit.Result"]:
    if isinstance(problem, Maximin):
        tradeoff = allokit.Linear(problem.slope, problem.offset)
        arguments: tuple[Any, ...] = tradeoff, problem.groups, problem.limits
        return partial(allokit.solve_maximin, *arguments, method=method, **settings)
    if isinstance(problem, Convex):
        objective = getattr(allokit, problem.family)(**problem.parameters)
        arguments = objective, problem.capacity, problem.lower, problem.upper
        usage = problem.usage
        if problem.bend is not None:
            usage = allokit.Quadratic(problem.bend, usage)
        settings |= {"usage": usage, "equality": problem.equality}
        return partial(allokit.solve_convex, *arguments, method=method, **settings)
    if method in ("auto", WITH_HANDOVER):
        method, settings["handover"] = "auto", method == WITH_HANDOVER
    settings |= {"method": method, "maximize": problem.maximize, "memory_limit": MEMORY_LIMIT}
    arguments = problem.value, problem.usage, problem.capacity
    if problem.max_count is None:
        return partial(allokit.solve_discrete, *arguments, **settings)
    return partial(allokit.knapsack, *arguments, max_count=problem.max_count, **settings)


def prepare(problem: Problem, limit: float, method: str) -> Callable[[], Answer]:
    limits = {} if isinstance(problem, Convex | Maximin) else {"time_limit": limit}
    call = public_call(problem, method, **limits)

    def solve() -> Answer:
        result = call()
        return Answer(_STATUSES.get(result.status, "failed"), result.x, result.bound)

    return solve
