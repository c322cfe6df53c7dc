"""Time limit, memory limit, gap, progress and Ctrl-C, for every search that can run long.

A method drives its kernels from Python in chunks of some tens of milliseconds. It records what
it has found in a `Search`, calls `checkpoint` between chunks and `require_memory` before it
grows; either may raise `Stop`, and `Search.run` turns that into a status.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import NDArray

from allokit._common.inputs import InputError, as_number
from allokit._numba.jit import COMPILE_CLOCK
from allokit.result import Result, Status, relative_gap

T = TypeVar("T")

DEFAULT_MEMORY_SHARE = 0.25
POLL_INTERVAL = 0.02
PROGRESS_INTERVAL = 0.1
# Writing out what was found may go on for this long after the time limit.
GRACE_SHARE, GRACE_SECONDS = 0.1, 0.03
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

_MESSAGES = {
    Status.OPTIMAL: "Proved optimal.",
    Status.GAP_REACHED: "Stopped within the requested gap of the optimum.",
    Status.APPROXIMATE: "This method approximates; the optimum may be better.",
    Status.TIME_LIMIT: "Stopped at the time limit.",
    Status.MEMORY_LIMIT: "Stopped at the memory limit.",
    Status.INFEASIBLE: "No allocation meets all the limits.",
    Status.UNBOUNDED: "The objective can be improved without end.",
    Status.INTERRUPTED: "Stopped by Ctrl-C.",
}


@dataclass(frozen=True)
class Progress:
    """What a `progress` callback receives: the best value and the bound so far."""

    objective: float | None
    bound: float | None
    seconds: float


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a search. `result` holds the best allocation found by then."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result


class Stop(Exception):
    def __init__(self, status: Status) -> None:
        self.status = status


@cache
def default_memory_limit() -> float:
    """A share of the machine's memory, or of the container's where that is less."""
    import psutil

    total = psutil.virtual_memory().total
    for path in map(Path, _CONTAINER_LIMITS):
        if path.is_file() and (text := path.read_text().strip()).isdigit():
            total = min(total, int(text))
    return DEFAULT_MEMORY_SHARE * total


class Search:
    """The limits of one solve, and the best that it has found.

    `value` and `bound` are always of a maximisation; `sign` turns them into the caller's terms.
    """

    def __init__(
        self,
        *,
        maximize: bool = True,
        gap: float = 0.0,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        progress: Callable[[Progress], object] | None = None,
    ) -> None:
        self.started = time.perf_counter()
        self.sign = 1.0 if maximize else -1.0
        self.gap = as_number(gap, "gap", least=0.0)
        self._deadline, self._grace = math.inf, 0.0
        if time_limit is not None:
            allowed = as_number(time_limit, "time_limit", least=0.0)
            self._deadline = self.started + allowed - COMPILE_CLOCK.seconds
            self._grace = GRACE_SHARE * allowed + GRACE_SECONDS
        self.memory_limit = (
            default_memory_limit()
            if memory_limit is None
            else as_number(memory_limit, "memory_limit", least=0.0)
        )
        if progress is not None and not callable(progress):
            raise InputError(f"progress must be a function of one Progress, not {progress!r}")
        self._progress = progress
        self._next_report = self.started

        self.x: NDArray[Any] | None = None
        self.value = -math.inf
        self.bound = math.inf
        # The largest difference in value that the search has taken for rounding.
        self.tolerance = 0.0
        self.solutions: Any = None
        self.method = ""
        self.message = ""
        self.stats: dict[str, Any] = {}

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def deadline(self) -> float:
        """When the time limit ends, on the `perf_counter` clock. Compiling postpones it."""
        return self._deadline + COMPILE_CLOCK.seconds

    @property
    def overdue(self) -> bool:
        """Whether even the time for writing out what was found is spent."""
        return time.perf_counter() >= self.deadline + self._grace

    def branch(self, *, same_question: bool = False, heard: bool = False) -> "Search":
        """A search under the same time and memory limits; for the same question, the same gap.

        While one that is `heard` runs, this search's own progress goes on being reported.
        """
        branch = Search(maximize=self.sign > 0, memory_limit=self.memory_limit)
        branch._deadline, branch._grace = self._deadline, self._grace
        branch.gap, branch.method = self.gap * same_question, self.method
        if heard and self._progress is not None:
            branch._progress = lambda _: self._report(time.perf_counter())
        return branch

    def remark(self, status: Status, sentence: str) -> None:
        """Add a sentence to the status's own."""
        self.message = f"{_MESSAGES[status]} {sentence}"

    def offer(self, x: NDArray[Any], value: float) -> None:
        """Keep a feasible allocation if it beats the best so far."""
        if value > self.value:
            self.x, self.value = x, value

    def tighten(self, bound: float) -> None:
        """Record that no allocation is worth more than the larger of `bound` and the best."""
        self.bound = min(self.bound, bound)

    def _report(self, now: float) -> None:
        if self._progress is not None and now >= self._next_report:
            self._next_report = now + PROGRESS_INTERVAL
            bound = max(self.bound, self.value)
            self._progress(Progress(self._signed(self.value), self._signed(bound), self.seconds))

    def checkpoint(self) -> None:
        """Report progress, and stop if the gap or the time limit is reached."""
        now = time.perf_counter()
        self._report(now)
        if self.gap and self.bound > self.value:
            reached = self.x is not None and relative_gap(self.value, self.bound) <= self.gap
            if reached:
                raise Stop(Status.GAP_REACHED)
        if now >= self.deadline:
            raise Stop(Status.TIME_LIMIT)

    def wait_for(self, step: Callable[[], T], *, long: bool) -> T:
        """Run a step that cannot pause. A `long` one gets a thread, and a stop leaves it behind."""
        if not long:
            return step()
        pool = ThreadPoolExecutor(1)
        try:
            running = pool.submit(step)
            while not wait([running], POLL_INTERVAL).done:
                self.checkpoint()
            return running.result()
        finally:
            pool.shutdown(wait=False)

    def require_memory(self, total_bytes: float) -> None:
        """Stop unless the search may hold this many bytes in all."""
        if total_bytes > self.memory_limit:
            raise Stop(Status.MEMORY_LIMIT)
        self.stats["bytes"] = max(self.stats.get("bytes", 0), int(total_bytes))

    def count(self, name: str, more: int = 1) -> None:
        self.stats[name] = self.stats.get(name, 0) + more

    def run(self, method: Callable[[], Status]) -> Status:
        """Run a method to its end or to a limit. `OPTIMAL` without an allocation is infeasible."""
        try:
            status = method()
        except Stop as stop:
            # What a search hands in on its way out can close the gap.
            closed = stop.status is Status.GAP_REACHED and self.bound <= self.value + self.tolerance
            return Status.OPTIMAL if closed else stop.status
        except MemoryError:
            return Status.MEMORY_LIMIT
        except KeyboardInterrupt:
            return Status.INTERRUPTED
        return Status.INFEASIBLE if status is Status.OPTIMAL and self.x is None else status

    def result(
        self,
        status: Status,
        objective: float | None = None,
        used: float | NDArray[Any] | None = None,
    ) -> Result:
        """The result, given the objective and use of `x` recomputed from the input.

        Raises `Interrupted` instead if the search ended by Ctrl-C.
        """
        bound = self._signed(max(self.bound, self.value))
        if status is Status.OPTIMAL:
            bound = objective
        elif status in (Status.INFEASIBLE, Status.UNBOUNDED):
            bound = None
        elif objective is not None and bound is not None:
            bound = self.sign * max(self.sign * bound, self.sign * objective)
        result = Result(
            status=status,
            x=self.x,
            objective=objective,
            used=used,
            bound=bound,
            gap=None if objective is None or bound is None else relative_gap(objective, bound),
            solutions=self.solutions,
            method=self.method,
            seconds=self.seconds,
            message=self.message or _MESSAGES[status],
            stats=self.stats,
        )
        if status is Status.INTERRUPTED:
            raise Interrupted(result)
        return result

    def _signed(self, value: float) -> float | None:
        return self.sign * value + 0.0 if math.isfinite(value) else None
