"""What `auto` is looking for: the best allocation, or a list of the best.

The searches ask one thing of a goal: `cutoff`, the least value that is still of interest.
"""

import heapq
import math
from typing import Generic, Protocol, TypeVar

import numpy as np

from allokit._common.inputs import Ints
from allokit._common.search import Search
from allokit.discrete.model.problem import Problem
from allokit.discrete.model.rounding import value_tolerance
from allokit.discrete.model.solutions import Rows
from allokit.result import Status


class Judge(Protocol):
    """A problem, as far as a goal needs it. `Problem` describes each member."""

    @property
    def sign(self) -> float: ...

    @property
    def whole_values(self) -> bool: ...

    @property
    def rounding(self) -> float: ...

    def judge(self, x: Ints) -> tuple[float, float, int]: ...

    def identity(self, x: Ints) -> Ints: ...


Model = TypeVar("Model", bound=Judge)


class Goal(Generic[Model]):
    """The best allocation. Values are of a maximisation, as in `Search`."""

    listing = False

    def __init__(self, problem: Model, search: Search) -> None:
        self.problem, self.search = problem, search
        self.x: Ints | None = None
        self.value = -math.inf
        self.bound = math.inf
        # The values still of interest differ by multiples of this.
        self.divisor = float(problem.whole_values)
        # Values closer than this are equal.
        self.tolerance = 0.0

    def allow_for(self, magnitude: float) -> None:
        """Widen the tolerance to the rounding of a sum with this Σ|term|."""
        if not self.problem.whole_values:
            self.tolerance = max(self.tolerance, value_tolerance(magnitude, self.problem.rounding))
            self._publish_tolerance()

    def hold_to(self, tolerance: float) -> None:
        """Take the tolerance of an allocation that is kept, for a search that needs no other."""
        self.tolerance = min(tolerance, self.tolerance) if self.listing else tolerance
        self.search.tolerance = self.tolerance

    def _publish_tolerance(self) -> None:
        self.search.tolerance = max(self.search.tolerance, self.tolerance)

    @property
    def least_step(self) -> float:
        return max(self.divisor - self.tolerance, self.tolerance)

    @property
    def step(self) -> float:
        """The least improvement worth searching for."""
        if self.search.gap and self.value * self.bound > 0:
            allowed = (1 - 1e-6) * self.search.gap * min(abs(self.value), abs(self.bound))
            if math.isfinite(allowed):
                return max(allowed, self.least_step)
        return self.least_step

    @property
    def cutoff(self) -> float:
        return max(self.value + self.step, math.nextafter(self.value, math.inf))

    @property
    def reached(self) -> bool:
        return self.bound < self.cutoff

    def offer(self, x: Ints, value: float) -> None:
        if value > self.value:
            self.x, self.value = x, value
            self._publish(x, value)

    def _publish(self, x: Ints, value: float) -> None:
        self.search.offer(x, value)

    def tighten(self, bound: float) -> None:
        """Record a bound on all allocations that have not been offered."""
        if self.divisor and math.isfinite(bound - self.value):
            steps = math.floor((bound - self.value + self.tolerance) / self.divisor + 1e-9)
            bound = min(bound, self.value + steps * self.divisor)
        self.bound = min(self.bound, bound)
        self._publish_bound(max(self.bound, self.value))

    def _publish_bound(self, bound: float) -> None:
        self.search.tighten(bound)

    def tighten_rest(self, bound: float) -> None:
        """Record a bound on what is left of a search that has dropped all below `cutoff`."""
        if self.step > self.least_step:
            bound = max(bound, math.nextafter(self.cutoff, -math.inf))
        self.tighten(bound)

    def adopt_proof(self, finished: "Goal") -> None:
        """Take over the bound of a finished search that found the same best allocation."""
        finished.tighten_rest(-math.inf)
        self.divisor, self.tolerance = finished.divisor, finished.tolerance
        self.tighten(max(finished.bound, finished.value))

    def status(self) -> Status:
        """How a search that ran to its end has ended."""
        self.tighten_rest(-math.inf)
        proved = self.bound <= self.value or self.bound < self.value + self.least_step
        return Status.OPTIMAL if proved else Status.GAP_REACHED


class RelaxedGoal(Goal[Problem]):
    """The best allocation when some limits are ignored. Only those that meet them are kept."""

    def __init__(self, strict: Goal) -> None:
        super().__init__(strict.problem, strict.search)
        self._strict = strict

    def _publish(self, x: Ints, value: float) -> None:
        if self.problem.fits(x):
            self._strict.offer(x, value)


class ListGoal(Goal[Model]):
    """The `count` best allocations; with `optima_only`, of those that tie with a proved optimum."""

    listing = True

    def __init__(self, best: Goal[Model], count: int, optima_only: bool) -> None:
        super().__init__(best.problem, best.search)
        assert best.x is not None
        self.count, self.optima_only = count, optima_only
        self.x, self.value, self.bound = best.x, best.value, best.value
        self.tolerance = best.tolerance
        self._first = best.x
        self.allow_for(self.problem.judge(best.x)[1])
        # A heap, worst first. An allocation is kept as its differences from the first.
        self._kept: list[tuple[float, int, Ints, Ints]] = []
        self._seen: set[bytes] = set()
        self._first_identity = self.problem.identity(best.x)
        self._keep(best.x, best.value)

    def __len__(self) -> int:
        return len(self._kept)

    @property
    def step(self) -> float:
        return 0.0

    @property
    def cutoff(self) -> float:
        if len(self._kept) == self.count:
            worst = self._kept[0][0]
            return max(worst + self.least_step, math.nextafter(worst, math.inf))
        return self.value - self.tolerance if self.optima_only else -math.inf

    def offer(self, x: Ints, value: float) -> None:
        if value >= self.cutoff:
            self._keep(x, value)
            self.search.checkpoint()

    def _keep(self, x: Ints, value: float) -> None:
        identity = self.problem.identity(x)
        differing = np.flatnonzero(identity != self._first_identity)
        key = differing.tobytes() + identity[differing].tobytes()
        if key in self._seen:
            return
        self.search.require_memory(2 * x.nbytes * (len(self._kept) + 1))
        self._seen.add(key)
        changed = np.flatnonzero(x != self._first)
        heapq.heappush(self._kept, (value, -len(self._seen), changed, x[changed]))
        if len(self._kept) > self.count:
            heapq.heappop(self._kept)

    def _ranked(self) -> list[tuple[float, int, Ints, Ints]]:
        return sorted(
            self._kept, key=lambda kept: (min(kept[0], self.value), kept[1]), reverse=True
        )

    def rows(self, count: int) -> Rows:
        """The allocations, best first."""
        return Rows(self._first, [kept[2:] for kept in self._ranked()[:count]])

    def values(self) -> list[float]:
        return [kept[0] for kept in self._ranked()]
