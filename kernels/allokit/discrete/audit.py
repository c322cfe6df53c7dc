"""Judges a method's answers on their own sums, and solves again where a giant misled it.

A search takes its tolerances from all the options that it is given (see `rounding.py`). A *giant*
is an option so much larger than the answer that those tolerances are too loose for it. That can
show in two ways, and each leaves smaller problems without the giants:

- The value tolerance is far above the answer's own. The proof still holds for the allocations that
  take a giant, whose own tolerance is as large, so only the others need another search.
- The answer passes a limit by more than its own allowance. Then the allocations are split: those
  that take no giant, and for each giant those that take it and no earlier one.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._common.search import Search, Stop
from allokit.discrete.model.goal import Judge
from allokit.discrete.model.problem import Problem
from allokit.discrete.model.rounding import LOOSE, value_tolerance
from allokit.discrete.model.solutions import record_optima
from allokit.result import Status, relative_gap

Solver = Callable[[Problem, Search], Status]

# The options within this factor of the largest are split off together.
TIER = 16
_FINISHED = (Status.OPTIMAL, Status.GAP_REACHED, Status.APPROXIMATE, Status.INFEASIBLE)


class _Checked:
    """The allocations that passed, in the caller's terms, and the first that did not."""

    def __init__(self, problem: Judge, count: int) -> None:
        self.problem, self.count = problem, count
        self.rows = np.empty((0, 0), np.int64)
        self.values: list[float] = []
        self.magnitudes: list[float] = []
        self.misfit: tuple[Ints, int] | None = None

    def add(self, x: Ints) -> None:
        value, magnitude, broken = self.problem.judge(x)
        if broken >= 0:
            self.misfit = self.misfit or (x, broken)
            return
        row = self.problem.identity(x)
        if not self.values:
            self.rows = np.empty((self.count, len(row)), np.int64)
        self.rows[len(self.values)] = row
        self.values.append(self.problem.sign * value)
        self.magnitudes.append(magnitude)


def solve_audited(
    problem: Problem, search: Search, solve: Solver, wanted: int, optima_only: bool
) -> Status:
    """Run `solve`, and leave in `search` only allocations that fit, in the caller's terms."""
    status, share = _solve(problem, search, solve, wanted, optima_only)[0], 1.0
    # A giant's rounding can leave the judged answer just outside the gap that the search reached.
    while status is Status.GAP_REACHED and relative_gap(search.value, search.bound) > search.gap:
        trial, share = search.branch(same_question=True), share / 4
        trial.gap *= share
        status = _solve(problem, trial, solve, wanted, optima_only)[0]
        if trial.x is not None:
            search.offer(trial.x, trial.value)
        search.tighten(trial.bound)
    return status


def solve_checked(
    judge: Judge, search: Search, solve: Callable[[], Status], wanted: int, optima_only: bool
) -> Status:
    """The same for a method that deals with giants itself, whose answers must all pass."""
    status = search.run(solve)
    if search.x is not None:
        status, checked = _check(judge, search, status)
        if checked.misfit is not None:
            raise RuntimeError("allokit found counts that break a limit; please report this input")
        _publish(search, [checked], wanted, optima_only)
        return _settled(search, status, [checked])
    return status


def _solve(
    problem: Problem, search: Search, solve: Solver, wanted: int, optima_only: bool
) -> tuple[Status, list[_Checked]]:
    status = search.run(partial(solve, problem, search))
    if search.x is None:
        return status, []
    status, checked = _check(problem, search, status)
    found = [checked]
    if checked.misfit is not None:
        parts = _split_by_usage(problem, *checked.misfit)
    elif search.tolerance > LOOSE * value_tolerance(min(checked.magnitudes), problem.rounding):
        parts = _without_large_values(problem, min(checked.magnitudes))
    else:
        _publish(search, found, wanted, optima_only)
        return _settled(search, status, found), found

    # What the first search proved, for all allocations and for those that no part holds.
    proved = max(search.bound, search.value)
    search.bound, rest = proved + search.tolerance, -math.inf if checked.misfit else proved
    complete = True
    for part in parts if status in _FINISHED else ():
        best = max(max(each.values, default=-math.inf) for each in found)
        if wanted == 1 and _ceiling(part) < best:
            continue
        trial = search.branch(same_question=True)
        outcome, more = _solve(part, trial, solve, wanted, optima_only)
        found += more
        search.method = max(search.method, trial.method, key=len)
        complete &= trial.stats.get("complete", True) or trial.value < best
        if outcome not in _FINISHED:
            status, rest, complete = outcome, math.inf, False
            break
        if outcome is not Status.INFEASIBLE:
            rest = max(rest, trial.bound if outcome is Status.GAP_REACHED else trial.value)
        status = outcome if outcome is Status.GAP_REACHED else status
    if status in _FINISHED:
        search.tighten(rest)
        if search.solutions is not None:
            search.stats["complete"], search.message = complete, ""
    _publish(search, found, wanted, optima_only)
    return _settled(search, status, found), found


def _settled(search: Search, status: Status, found: list[_Checked]) -> Status:
    """The status once the answers are judged, which can leave none, or close a gap."""
    if search.x is None:
        return Status.INFEASIBLE if status in _FINISHED else status
    if status is Status.GAP_REACHED:
        problem, magnitude = found[0].problem, min(m for each in found for m in each.magnitudes)
        tolerance = 0.0 if problem.whole_values else value_tolerance(magnitude, problem.rounding)
        return Status.OPTIMAL if search.bound <= search.value + tolerance else status
    return status


def _check(problem: Judge, search: Search, status: Status) -> tuple[Status, _Checked]:
    """Judge the best allocation, and as much of a list as there is time for."""
    assert search.x is not None
    listed = [search.x] if search.solutions is None else search.solutions
    checked = _Checked(problem, len(listed))
    checked.add(listed[0])

    def check_the_rest() -> Status:
        for k in range(1, len(listed)):
            if search.overdue:
                raise Stop(Status.TIME_LIMIT)
            checked.add(listed[k])
        return status

    outcome = search.run(check_the_rest) if len(listed) > 1 else status
    if outcome is not status:
        search.stats["complete"], search.message = False, ""
    return outcome, checked


def _publish(search: Search, found: list[_Checked], wanted: int, optima_only: bool) -> None:
    listing = search.solutions is not None
    found = [each for each in found if each.values]
    if not found:
        search.x, search.value, search.solutions = None, -math.inf, None
        return
    rows, value = found[0].rows[: len(found[0].values)], found[0].values[0]
    if len(found) > 1:
        rows, value = _merge(found, optima_only)
        if optima_only and (len(rows) > wanted or not search.stats["complete"]):
            record_optima(search, rows[:wanted], complete=False)
    search.x, search.value = rows[0].copy() if listing else rows[0], value
    search.solutions = rows[:wanted] if listing else None


def _merge(found: list[_Checked], optima_only: bool) -> tuple[Ints, float]:
    """The distinct allocations of several lists, best first, and the best value."""
    rows = np.concatenate([each.rows[: len(each.values)] for each in found])
    values = np.concatenate([each.values for each in found])
    distinct = np.sort(np.unique(rows, axis=0, return_index=True)[1])
    order = distinct[np.argsort(-values[distinct], kind="stable")]
    if optima_only:
        problem = found[0].problem
        magnitudes = np.concatenate([each.magnitudes for each in found])[order]
        share = 0.0 if problem.whole_values else value_tolerance(1.0, problem.rounding)
        order = order[values[order] >= values.max() - share * np.maximum(magnitudes, magnitudes[0])]
    return rows[order], float(values.max())


def _ceiling(problem: Problem) -> float:
    return math.fsum(np.maximum.reduceat(problem.sign * problem.value, problem.start[:-1]))


def _largest(sizes: Floats) -> Ints:
    return np.flatnonzero(sizes * TIER > sizes.max())


def _without_large_values(problem: Problem, magnitude: float) -> Iterator[Problem]:
    sizes = np.abs(problem.value)
    # A value that its whole group has cannot be left out.
    shared = np.minimum.reduceat(sizes, problem.start[:-1]).max() * TIER
    giants = _largest(np.where(sizes > max(magnitude, shared), sizes, 0.0))
    if len(giants) and (part := problem.without(giants)) is not None:
        yield part


def _split_by_usage(problem: Problem, misfit: Ints, resource: int) -> Iterator[Problem]:
    sizes = np.abs(problem.usage[:, resource])
    sizes[problem.start[:-1] + misfit] = 0.0
    giants = _largest(sizes)
    if len(giants) == 0:
        giants = np.setdiff1d(np.arange(len(sizes)), problem.start[:-1] + misfit)
    if len(giants) and (part := problem.without(giants)) is not None:
        yield part
    for k, giant in enumerate(giants):
        group = np.searchsorted(problem.start, giant, side="right") - 1
        rivals = np.arange(problem.start[group], problem.start[group + 1])
        if (part := problem.without(np.union1d(giants[:k], rivals[rivals != giant]))) is not None:
            yield part
