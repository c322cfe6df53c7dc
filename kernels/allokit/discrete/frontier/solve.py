"""`frontier`: one run, and then the optimum for any smaller capacity."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from allokit._common.inputs import Floats, InputError, Ints, as_flag, read_only
from allokit._common.labels import GROUP_AXES, Pairing
from allokit._common.search import PROGRESS_INTERVAL, Progress, Search
from allokit.discrete.frontier.entries import Entries, best_in_each_group
from allokit.discrete.frontier.points import Points, arrange, plain_limits
from allokit.discrete.frontier.windows import entries_of
from allokit.discrete.model.problem import Problem, read_limits, read_problem
from allokit.discrete.solve import Minimum
from allokit.result import Result, Status

# Once the time is up, only a sample of this many entries is put in order.
MOST_LATE_POINTS = 1 << 17


class Frontier:
    """The undominated points that `frontier` finds, from the worst objective to the best.

    Attributes
    ----------
    used : ndarray
        Shape (points,) and rising, if the capacity was a number; else (points, resources).
    objective : ndarray
        Shape (points,).
    status : Status
        `optimal` if the points are complete, and `infeasible` if there are none. After a time or
        memory limit they are feasible, but better ones may be missing.
    seconds, message, stats
        As in a `Result`.

    Examples
    --------
    >>> from allokit import frontier
    >>> points = frontier([[1, 5], [2, 4]], [[1, 4], [1, 2]], capacity=6)
    >>> len(points), points.at(4).x.tolist(), points.at(4).objective
    (4, [0, 1], 5.0)
    """

    def __init__(
        self, entries: Entries, points: Points, search: Search, status: Status, pairing: Pairing
    ) -> None:
        self._pairing = pairing
        problem = entries.problem
        self._entries, self._bound = entries, search.bound
        self._states, self._needed = points.states, points.needed
        if problem.resources == 1 and points.needed is not points.used:
            self._needed = np.minimum.accumulate(points.needed[::-1])[::-1].copy()
        self._used = read_only(points.used)
        self.used: Floats = self._used[:, 0] if problem.scalar else self._used
        self.objective: Floats = read_only(problem.sign * points.value + 0.0)
        self._complete = status in (Status.OPTIMAL, Status.INFEASIBLE)
        self.status = status
        if self._complete:
            self.status = Status.OPTIMAL if len(self) else Status.INFEASIBLE
        self.stats = search.stats
        # After Ctrl-C this raises, with the best allocation for the whole capacity.
        self.message = self.at(problem.capacity).message
        self.seconds = search.seconds

    def __len__(self) -> int:
        return len(self.objective)

    def __repr__(self) -> str:
        return f"<Frontier of {len(self)} points, {self.status}>"

    def at(self, capacity: ArrayLike) -> Result:
        """The best allocation within a capacity.

        Parameters
        ----------
        capacity : float or array_like
            At most the frontier's own, for each resource.

        Returns
        -------
        Result
            As `solve_discrete` would give it.
        """
        search = Search(maximize=self._entries.problem.sign > 0)
        search.method, search.stats, search.bound = "frontier", dict(self.stats), self._bound
        problem = self._with_capacity(self._pairing.follow(capacity, "capacity", "resources"))
        for point in self._within(problem.high):
            x = self._entries.allocation(self._states[point])
            if problem.judge(x)[2] < 0:
                objective, used = problem.totals(x)
                search.offer(x, problem.sign * objective)
                return search.result(
                    self.status, objective, float(used[0]) if problem.scalar else used
                )
        if self._complete:
            search.message = problem.shortfall()
        return search.result(Status.INFEASIBLE if self._complete else self.status)

    def _with_capacity(self, capacity: Any) -> Problem:
        problem = self._entries.problem
        capacities = read_limits(capacity, None, problem.resources)[0]
        allowed = np.maximum(plain_limits(problem, problem.capacity)[1], problem.capacity)
        if (capacities > allowed).any():
            allowed = np.maximum(allowed, self._used.max(axis=0, initial=-np.inf))
        for r in np.flatnonzero(capacities > allowed)[:1]:
            raise InputError(
                f"capacity{'' if problem.scalar else f'[{r}]'} is {capacities[r]:.12g}, but the "
                f"frontier was computed only up to {problem.capacity[r]:.12g}"
            )
        return replace(problem, capacity=capacities, high=plain_limits(problem, capacities)[1])

    def _within(self, high: Floats) -> range | Ints:
        """The points that fit, best first."""
        if len(high) == 1:
            return range(int(self._needed[:, 0].searchsorted(high[0], side="right")) - 1, -1, -1)
        return np.flatnonzero((self._needed <= high).all(axis=1))[::-1]


def _finish(entries: Entries, search: Search, status: Status) -> tuple[Points, Status]:
    """Put the entries in order, or a sample of them if there is no time for all."""
    arranged: list[Points] = []

    def arrange_all() -> Status:
        arranged.append(search.wait_for(partial(arrange, entries), long=True))
        return status

    stride = len(entries) // MOST_LATE_POINTS + 1
    if stride > 1 and status not in (Status.TIME_LIMIT, Status.INTERRUPTED):
        stopped = search.run(arrange_all)
        status = status if arranged else stopped
    return arranged[0] if arranged else arrange(entries, stride), status


def frontier(
    value: ArrayLike,
    usage: ArrayLike,
    capacity: ArrayLike,
    *,
    maximize: bool = True,
    minimum: Minimum = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Frontier:
    """Solve the problem of `solve_discrete` for every capacity up to the given one.

    The points multiply quickly with the number of resources. `minimum` stays fixed as the
    capacity varies.

    Parameters
    ----------
    value : array_like
        Shape (groups, options), or a list of sequences of different lengths.
    usage : array_like
        The same shape for one resource, or with a last axis of resources. Any sign.
    capacity : float or array_like
        The largest capacity of interest: a number, or one for each resource.
    maximize : bool, default True
        False seeks the least total value.
    minimum : float or array_like, optional
        The least total use of each resource, with None for no minimum. Equal to `capacity`, it
        makes an equality.
    time_limit : float, optional
        Seconds, after which the best so far is returned. Compiling does not count.
    memory_limit : float, optional
        Bytes for the search; by default a quarter of the machine's memory.
    progress : callable, optional
        Called with a `Progress`, at most ten times a second.

    Returns
    -------
    Frontier
        The undominated points. Its `at` gives the allocation for any smaller capacity.

    Raises
    ------
    InputError
        For bad input.
    Interrupted
        On Ctrl-C. Its `result` holds the best allocation so far.

    Examples
    --------
    >>> from allokit import frontier
    >>> points = frontier([[1, 5], [2, 4]], [[1, 4], [1, 2]], capacity=6)
    >>> points.used.tolist(), points.objective.tolist()
    ([2.0, 3.0, 5.0, 6.0], [3.0, 5.0, 7.0, 9.0])
    """
    search = Search(
        maximize=as_flag(maximize, "maximize"),
        time_limit=time_limit,
        memory_limit=memory_limit,
        progress=progress,
    )
    pairing = Pairing()
    value, usage, capacity, minimum = pairing.align(GROUP_AXES, value, usage, capacity, minimum)
    problem = read_problem(value, usage, capacity, minimum, maximize)
    # The frontier outlives the call, so it cannot share the caller's arrays.
    shared = ("value", "usage", "capacity", "minimum")
    copies: dict[str, Any] = {name: read_only(getattr(problem, name).copy()) for name in shared}
    problem = replace(problem, **copies)
    entries = entries_of(problem)
    unlimited = best_in_each_group(problem, problem.sign * problem.value)
    search.tighten(problem.sign * problem.totals(unlimited)[0])
    next_report = 0.0

    def note_best() -> None:
        nonlocal next_report
        if progress is not None and time.perf_counter() >= next_report:
            states, _, values, _ = arrange(entries, len(entries) // MOST_LATE_POINTS + 1)
            if len(states):
                search.offer(entries.allocation(states[-1]), float(values[-1]))
            next_report = time.perf_counter() + PROGRESS_INTERVAL

    def grow() -> Status:
        entries.grow(search, note_best)
        return Status.OPTIMAL

    points, status = _finish(entries, search, search.run(grow))
    return Frontier(entries, points, search, status, pairing)
