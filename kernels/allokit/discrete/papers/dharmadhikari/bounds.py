"""Section 10: a greedy lower bound, three upper bounds, and elimination by them."""

import math

import numpy as np

from allokit._common.inputs import EPSILON, Floats, Ints
from allokit._numba.jit import tight_kernel, tight_step
from allokit.discrete.model.problem import Problem
from allokit.discrete.papers.dharmadhikari.meter import Meter
from allokit.discrete.pareto.stages import Stages
from allokit.discrete.pareto.tables import SIZE, STATE, VALUE, option_ratios
from allokit.discrete.relaxation.linear import find_multipliers

BOUNDS = ("tightest", "all-limits", "price")
# Without bounds the greedy completion only serves a search that is cut short: a long one.
LONG_LIST = 1024


@tight_step
def _best_that_fits(
    rows: Floats, first: int, end: int, used: Floats, room: Floats, tested: tuple[int, int]
) -> int:
    """The most valuable of some options that fits the tested range of constraints, or -1."""
    best = -1
    for option in range(end - 1, first - 1, -1):
        if best < 0 or rows[option, VALUE] > rows[best, VALUE]:
            i = tested[0]
            while i < tested[1] and used[i] + rows[option, STATE + i] <= room[i]:
                i += 1
            if i == tested[1]:
                best = option
    return best


@tight_kernel
def _complete(rows: Floats, start: Ints, room: Floats, used: Floats, taken: Ints) -> None:
    """Give each stage in turn its best option that fits. `taken` starts at the lightest ones."""
    for option in taken:
        for i in range(len(room)):
            used[i] += rows[option, STATE + i]
    for stage in range(len(taken)):
        for i in range(len(room)):
            used[i] -= rows[taken[stage], STATE + i]
        best = _best_that_fits(rows, start[stage], start[stage + 1], used, room, (0, len(room)))
        if best >= 0:
            taken[stage] = best
        for i in range(len(room)):
            used[i] += rows[taken[stage], STATE + i]


@tight_kernel
def _paper_bounds(
    entries: Floats,
    rows: Floats,
    start: Ints,
    room: Floats,
    tested: tuple[int, int],
    upper: Floats,
    tally: Ints,
    chunk: int,
    first: int,
) -> int:
    """An entry's value, plus the best that each later stage could add if it were the only one."""
    work = (start[-1] - start[0] + 1) * (tested[1] - tested[0] + 1)
    last = min(len(entries), first + 1 + chunk // work)
    for row in range(first, last):
        upper[row], used = entries[row, VALUE], entries[row, STATE:]
        for stage in range(len(start) - 1):
            best = _best_that_fits(rows, start[stage], start[stage + 1], used, room, tested)
            upper[row] += rows[best, VALUE] if best >= 0 else -math.inf
    return last


def _after_each(terms: Floats) -> Floats:
    """Entry k sums the terms from k on; one more entry sums none."""
    return np.append(np.cumsum(terms[::-1])[::-1], 0.0)


class Bounding:
    """Keeps the search's allocation and bound up to date, for stages that cover every group."""

    def __init__(
        self,
        problem: Problem,
        stages: Stages,
        meter: Meter,
        kind: str | None = None,
        first_stage: int = 1,
    ) -> None:
        self.problem, self.stages, self.meter = problem, stages, meter
        self.kind, self.first_stage = kind, first_stage
        self.stage_of = np.repeat(np.arange(len(stages)), np.diff(stages.start))
        ratio = option_ratios(stages.rows[:, STATE:], stages.room)
        self.lightest = np.lexsort((ratio, self.stage_of))[stages.start[:-1]]
        self.best_to_come = _after_each(self._most(stages.rows[:, VALUE]))
        self.improve(np.zeros((1, stages.width)), 0)
        if kind is not None:
            self._prepare()

    def _most(self, table: Floats) -> Floats:
        return np.maximum.reduceat(table, self.stages.start[:-1])

    def _prepare(self) -> None:
        stages, room = self.stages, self.stages.room
        value, usage = stages.rows[:, VALUE], stages.rows[:, STATE:]
        self.tested, self.price = (0, len(room)), np.zeros(len(room))
        demand = self._most(usage).sum(axis=0)
        if self.kind == "tightest" and len(room):
            tightest = int(np.argmax(option_ratios(demand[:, None], room[:, None])))
            self.tested = (tightest, tightest + 1)
        if self.kind == "price":
            binding = np.flatnonzero(demand > room)
            self.price[binding] = find_multipliers(
                value, usage[:, binding], room[binding], stages.start
            )
        charge = usage @ self.price
        self.priced_to_come = _after_each(self._most(value - charge)) + self.price @ room
        size = self._most(stages.rows[:, SIZE] + charge).sum() + self.price @ room
        self.margin = 4 * (self.problem.rounding + EPSILON * len(room)) * size

    def improve(self, entries: Floats, done: int) -> None:
        """Offer the greedy completion of the top entry after `done` stages."""
        self.complete(entries[0], self.stages.unpack(entries[:1]), done)

    def complete(self, top: Floats, choices: Ints, done: int) -> None:
        """`improve`, given the top entry's choices as one row."""
        stages, search = self.stages, self.meter.search
        taken, used = self.lightest[done:].copy(), top[STATE : stages.decisions].copy()
        _complete(stages.rows, stages.start[done:], stages.room, used, taken)
        choices[0, done:] = taken - stages.start[done:-1]
        x = stages.allocations(choices)[0]
        if self.problem.fits(x):
            search.offer(x, self.problem.sign * self.problem.totals(x)[0])
        search.tighten(float(top[VALUE] + self.best_to_come[done]))

    def prune(self, entries: Floats, stage: int) -> Floats:
        """The list less the entries that cannot even tie with the best allocation known."""
        done, search = stage + 1, self.meter.search
        if self.kind is None or done < self.first_stage:
            if len(entries) > LONG_LIST:
                self.improve(entries, done)
            return entries
        self.improve(entries, done)
        self.meter.require(3 * entries.itemsize * len(entries))
        upper = self._upper_bounds(entries, done) + self.margin
        search.tighten(float(upper.max()))
        kept = self.meter.without(entries, upper < search.value)
        search.stats["fathomed"] += len(entries) - len(kept)
        return kept

    def _upper_bounds(self, entries: Floats, done: int) -> Floats:
        stages = self.stages
        if self.kind == "price":
            charge = entries[:, STATE : stages.decisions] @ self.price
            return entries[:, VALUE] - charge + self.priced_to_come[done]
        upper, later = np.empty(len(entries)), stages.start[done:]
        arguments = (entries, stages.rows, later, stages.room, self.tested, upper)
        self.meter.sweep(_paper_bounds, len(entries), *arguments)
        return upper
