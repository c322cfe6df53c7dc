"""The public sets as benchmarks."""

from collections.abc import Callable
from functools import partial
from typing import Any

from allokit import InputError
from allokit_lab.benchmarks.benchmark import Benchmark
from allokit_lab.benchmarks.compare.suite import Plan
from allokit_lab.benchmarks.problems import Convex, Discrete
from allokit_lab.instances.public import Dispatch, load_reached, load_set
from allokit_lab.report.output import ReportError

# How far off a published optimum may be, as a share: costs of dispatch are printed to five
# digits, and other optima that are not whole numbers to seven.
_FIVE_DIGITS, _SEVEN_DIGITS = 5e-5, 5e-7


def published(plan: Plan, name: str) -> dict[str, Callable[[], Benchmark]]:
    """A set's instances by name."""
    assert plan.data is not None
    try:
        instances, reached = load_set(plan.data, name), load_reached(plan.data, name)
    except (OSError, InputError) as error:
        raise ReportError(f"cannot read the set {name} under --data: {error}") from error
    return {one.name: partial(_benchmark, one, reached.get(one.name)) for one in instances}


def _benchmark(found: Any, reached: float | None) -> Benchmark:
    if isinstance(found, Dispatch):
        costs = {"a": found.a, "b": found.b, "c": found.c}
        dispatch = Convex("Quadratic", costs, found.capacity, found.lower, found.upper, 1.0, True)
        return Benchmark(dispatch, found.optimum, _FIVE_DIGITS)
    max_count = None if found.grouped else found.max_count
    problem = Discrete(found.value, found.usage, found.capacity, max_count)
    within = _SEVEN_DIGITS if problem.tolerance else 0.0
    return Benchmark(problem, found.optimum, within, reached=reached)
