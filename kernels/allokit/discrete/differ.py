"""`top` with `differ`: each allocation is the best that differs from all earlier ones in k places.

The problem is solved once for each place in the list, with one more limit for each earlier
allocation (`distance.py`). With one resource a plain list of the best comes first: nothing outside
it beats anything in it, so its first allocation that differs enough is the best that does.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from allokit._common.inputs import InputError, Ints
from allokit._common.search import Search, Stop
from allokit.result import Status

Model = TypeVar("Model", covariant=True)

# The plain lists' lengths for each place, and their most entries. In trials on 200 and 5,000
# items, one allocation in 5 to 18 was four changes from the others.
PLAIN_PER_PLACE, PLAIN_CELLS = (32, 256), 4_000_000
_SOLVED = (Status.OPTIMAL, Status.GAP_REACHED)
_SUMMED = ("work", "dive_work")


class Apart(Protocol[Model]):
    """A model, and the same with limits that keep it `differ` places from earlier allocations."""

    resources: int

    def away_from(self, earlier: list[Ints], differ: int, search: Search) -> Model: ...

    def refine(self, x: Ints, too_near: list[Ints]) -> None:
        """Make the limits exact for `x`, which met them though it is too near to these."""


def list_different(
    apart: Apart[Model],
    solve: Callable[[Model, Search, str, dict[str, Any]], Status],
    search: Search,
    method: str,
    settings: dict[str, Any],
) -> Status:
    """Leaves in `search` the best allocation, its bound, and as much of the list as is proved."""
    if method != "auto":
        raise InputError(f"method {method!r} cannot honour top and differ; use method='auto'")
    listing = _Listing(apart, solve, search, settings)
    status = search.run(partial(listing.solve_next, search))
    if search.x is None or status is Status.UNBOUNDED:
        return status
    listing.keep(search.x, search.value)
    search.stats["solves"] = 1
    if status in _SOLVED:
        status = search.run(partial(listing.fill, status))
    listing.publish(status)
    return status


class _Listing:
    def __init__(
        self,
        apart: Apart[Any],
        solve: Callable[..., Status],
        search: Search,
        settings: dict[str, Any],
    ) -> None:
        self._apart, self._solve, self._search = apart, solve, search
        self._settings = dict(settings)
        self._top, self._differ = self._settings.pop("top"), self._settings.pop("differ")
        self._rows: list[Ints] = []
        self._values: list[float] = []

    def solve_next(self, trial: Search) -> Status:
        model = self._apart.away_from(self._rows, self._differ, trial)
        return self._solve(model, trial, "auto", self._settings)

    def keep(self, x: Ints, value: float) -> None:
        self._rows.append(x)
        self._values.append(value)

    def _too_near(self, x: Ints) -> list[Ints]:
        return [row for row in self._rows if np.count_nonzero(row != x) < self._differ]

    def fill(self, status: Status) -> Status:
        places = len(self._rows[0])
        if self._differ > places or self._take_from_plain_lists():
            return status
        while len(self._rows) < self._top:
            outcome, trial = self._try(self.solve_next)
            if trial.x is None and outcome is Status.INFEASIBLE:
                break
            if trial.x is None or outcome not in _SOLVED:
                return outcome
            if too_near := self._too_near(x := trial.x[:places]):
                self._apart.refine(x, too_near)
            else:
                self.keep(x, trial.value)
            status = outcome if outcome is Status.GAP_REACHED else status
        return status

    def _take_from_plain_lists(self) -> bool:
        """Take what differs enough from the best allocations in order. True if there are no others.

        A further limit would cost a problem with one resource its own, much faster, solver.
        """
        if self._apart.resources > 1 or self._search.gap:
            return False
        model = self._apart.away_from([], 1, self._search)
        longest, length = PLAIN_CELLS // len(self._rows[0]), self._top
        for per_place in PLAIN_PER_PLACE:
            known, longer = len(self._rows), min(per_place * self._top, longest)
            if longer <= length:
                break
            length, settings = longer, self._settings | {"top": longer}
            outcome, trial = self._try(
                partial(self._solve, model, method="auto", settings=settings)
            )
            if outcome is Status.MEMORY_LIMIT:
                break
            if outcome is not Status.OPTIMAL:
                raise Stop(outcome)
            self._take(trial.solutions)
            if len(trial.solutions) < length:
                return True
            if len(self._rows) in (known, self._top):
                break
        return False

    def _take(self, ranked: Ints) -> None:
        for x in ranked:
            if len(self._rows) == self._top:
                return
            if self._search.overdue:
                raise Stop(Status.TIME_LIMIT)
            if not self._too_near(x):
                self.keep(x, -math.inf)  # Without a gap, the values order nothing.

    def _try(self, solve: Callable[[Search], Status]) -> tuple[Status, Search]:
        search = self._search
        trial = search.branch(same_question=True, heard=True)
        trial.checkpoint()
        outcome = trial.run(partial(solve, trial))
        search.method = max(search.method, trial.method, key=len)
        search.stats["solves"] += 1
        search.stats["bytes"] = max(search.stats.get("bytes", 0), trial.stats.get("bytes", 0))
        for name in _SUMMED:
            search.stats[name] = search.stats.get(name, 0) + trial.stats.get(name, 0)
        return outcome, trial

    def publish(self, status: Status) -> None:
        search, rows, values = self._search, self._rows, self._values
        # Within a gap, a later allocation can beat an earlier one.
        order = sorted(range(len(rows)), key=lambda k: -values[k] if search.gap else 0.0)
        search.x, search.value = rows[order[0]], values[order[0]]
        search.solutions = np.array([rows[k] for k in order])
        search.stats["complete"] = status in _SOLVED
        if len(rows) < self._top:
            search.remark(
                status,
                f"No other allocation differs in {self._differ} places from all those listed."
                if status in _SOLVED
                else f"The list has {len(rows):,} of the {self._top:,} allocations asked for.",
            )
