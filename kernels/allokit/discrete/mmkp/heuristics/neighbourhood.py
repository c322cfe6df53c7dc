"""Large neighbourhood search: hold most of an allocation, and solve the rest exactly.

Four kinds of neighbourhood take turns. Each grows while its problems are solved within their
work, and shrinks when they are not. When none helps, one column is forced to change and the result
is kept even if it is a little worse (threshold accepting; Dueck and Scheuer 1990).
"""

import math
from collections.abc import Callable

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit.discrete.mmkp.aim import Aim, Steps
from allokit.discrete.mmkp.turns import limited
from allokit.discrete.model.goal import Goal
from allokit.discrete.model.program import Bools, Matrix, Program
from allokit.discrete.relaxation.linear import Relaxation

FIRST_SIZE = 30.0
GROWTH = 1.3
# The work for one neighbourhood is at least this, and this share of all that the search has had.
LEAST_WORK, WORK_SHARE = 2.5e6, 1 / 40
PYTHON_WORK = 150_000
# A change is forced after so many failures. It may end this share of the root's gap below the best.
PATIENCE, THRESHOLD = 6, 0.05


class Neighbourhoods:
    """`solve` is the exact search. `fruitless` is the work since the best last improved."""

    def __init__(self, root: Relaxation, aim: Aim, solve: Callable[[Program, Aim], Steps]) -> None:
        self._root, self._program, self._aim, self._solve = root, root.program, aim, solve
        self._random = np.random.default_rng(0)
        self.spent = self.fruitless = 0.0

    def steps(self) -> Steps:
        """For an aim that has an allocation."""
        aim, value, best, failures = self._aim, self._program.value, None, 0
        kinds = self._by_kernel, self._by_reduced_cost, self._by_rows, self._at_random
        sizes = [FIRST_SIZE, FIRST_SIZE, FIRST_SIZE / 2, FIRST_SIZE / 2]
        while True:
            for turn, kind in enumerate(kinds):
                if aim.best is not best:
                    best, failures, self.fruitless = aim.best, 0, 0.0
                    assert best is not None
                    held = best
                goal, forced = Goal(self._program, aim.search.branch()), failures >= PATIENCE
                goal.value = min(float(value @ held), aim.value) - forced * self._threshold(held)
                inner = Aim(goal, aim.search, self._program)
                program = self._around(held, *kind(held, round(sizes[turn])), inner.cutoff, forced)
                solved = yield from limited(
                    self._counted(program, inner), max(LEAST_WORK, WORK_SHARE * self.spent)
                )
                if goal.x is not None:
                    held = goal.x
                    if goal.value > aim.value:
                        aim.offer(held)
                failures = 0 if goal.x is not None else failures + 1
                sizes[turn] = min(
                    max(sizes[turn] * (GROWTH if solved else 1 / GROWTH), 2.0), len(held)
                )

    def _counted(self, program: Program, aim: Aim) -> Steps:
        aim.search.count("neighbourhoods")
        yield PYTHON_WORK + 40 * len(program.value)
        for work in self._solve(program, aim):
            self.spent, self.fruitless = self.spent + work, self.fruitless + work
            yield work

    def _threshold(self, held: Ints) -> float:
        below = self._aim.value - float(self._program.value @ held)
        return (
            max(THRESHOLD * (self._root.bound - self._aim.value) - below, 0.0)
            + self._program.whole_values
        )

    def _around(
        self, held: Ints, may_fall: Bools, may_rise: Bools, cutoff: float, forced: bool
    ) -> Program:
        """These columns are free, as far as their reduced costs allow."""
        program = self._root.narrowed(cutoff)
        least, most = program.lower, program.upper
        # What the reduced costs rule out of the allocation must go.
        may_fall, may_rise = may_fall | (held > most), may_rise | (held < least)
        lower, upper = np.where(may_fall, least, held), np.where(may_rise, most, held)
        if forced and len(taken := np.flatnonzero(lower < held)):
            column = self._random.choice(taken)
            upper[column] = min(upper[column], held[column] - 1)
        return program.between(lower, upper)

    def _by_kernel(self, held: Ints, size: int) -> tuple[Bools, Bools]:
        """Anything may go, but only a few of the likeliest columns may come in."""
        cost = np.maximum(self._root.cost, 0.0)
        key = (cost + 0.05 * cost.mean() + 1e-200) / (1 + 20 * (self._root.x - held).clip(0, 1))
        key *= self._random.lognormal(0, 0.7, len(key))
        likely = _least(np.where(held < self._program.upper, key, math.inf), size)
        # What the relaxation takes in full does not count against the size.
        return np.ones(len(held), np.bool_), likely | (self._root.x > held + 0.999)

    def _by_reduced_cost(self, held: Ints, size: int) -> tuple[Bools, Bools]:
        """The counts and groups that are cheapest to change, or differ from the relaxation's."""
        program, options = self._program, self._program.options
        key = np.abs(self._root.cost) * (np.abs(held - self._root.x) < 1e-6)
        if options:
            others = np.where(held[:options], math.inf, key[:options])
            key[:options] = np.minimum.reduceat(others, program.start[:-1])[program.group[:options]]
        key = (key + 0.05 * np.median(key) + 1e-200) * self._random.lognormal(0, 1, len(key))
        free = _least(np.where((held > 0) | (np.arange(len(key)) >= options), key, math.inf), size)
        free[:options] |= held[:options] == 0
        return free, free

    def _by_rows(self, held: Ints, size: int) -> tuple[Bools, Bools]:
        """What is taken in a few rows and near them, counting long rows for little."""
        rows, columns = self._program.rows, self._root.domain.columns
        ones, lengths = np.ones(len(rows.at)), np.diff(rows.start) + 1.0
        rows, columns = Matrix(rows.start, rows.at, ones), Matrix(columns.start, columns.at, ones)
        near = columns.times(self._random.random(len(lengths)) ** (2 * len(lengths)) / lengths)
        for _ in range(2):
            near = near + columns.times(rows.times(near) / lengths**2)
        # An option that uses nothing is near no row, so it gets the nearness of some other.
        idle = np.diff(columns.start) == 0
        near[idle] = self._random.choice(near, np.count_nonzero(idle))
        return self._release(held, -near * self._random.lognormal(0, 0.3, len(near)), size)

    def _at_random(self, held: Ints, size: int) -> tuple[Bools, Bools]:
        return self._release(held, self._random.random(len(held)), size)

    def _release(self, held: Ints, key: Floats, size: int) -> tuple[Bools, Bools]:
        return _least(np.where(held > 0, key, math.inf), size), np.ones(len(held), np.bool_)


def _least(key: Floats, count: int) -> Bools:
    place = min(count, len(key)) - 1
    return key <= np.partition(key, place)[place]
