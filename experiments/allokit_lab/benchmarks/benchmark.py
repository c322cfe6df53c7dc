"""A benchmark: a problem, and what is known of its answer. asv and `compare` run the same ones."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from allokit_lab.benchmarks.problems import Problem
from allokit_lab.harness.timing import peak_bytes, timed

# The least of the calls that fit in a tenth of a second.
least_time = partial(timed, within=0.1, at_most=200)


class Measured(NamedTuple):
    """`right` says that the result is proved, or within its gap, and has no fault."""

    result: Any
    seconds: float
    peak_bytes: int | None
    right: bool


class Benchmark(NamedTuple):
    """`optimum` is published or known by construction, good to the share `within` of its size.

    `is_optimal` tests an allocation by other means, such as the optimality conditions. `reached`
    is a published value that the optimum is at least as good as.
    """

    problem: Problem
    optimum: float | None = None
    within: float = 0.0
    is_optimal: Callable[[Any], Any] | None = None
    reached: float | None = None

    def fault(self, x: Any, shortfall: float = 0.0) -> str | None:
        """Why x is not optimal, judged from the input. It may miss by the share `shortfall`."""
        value, optimum = self.problem.score(x), self.optimum
        allowed = max(self.within, self.problem.tolerance, shortfall)
        if value is None:
            return "the allocation does not fit"
        if optimum is not None and abs(value - optimum) > allowed * abs(optimum):
            return f"the allocation is worth {value}, not {optimum}"
        if self.is_optimal and not self.is_optimal(x):
            return "the allocation breaks the optimality conditions"
        return None

    def measure(self, *, at_least: int = 1, memory: bool = False, **settings: Any) -> Measured:
        call = self.problem.call(**settings)
        result, seconds = least_time(call, at_least=at_least)
        proved = result.status in ("optimal", "gap_reached")
        right = proved and not self.fault(result.x, settings.get("gap", 0.0))
        return Measured(result, seconds, peak_bytes(call)[1] if memory else None, right)
