"""Large neighbourhood search: hold most of the best allocation, and solve the rest exactly.

Three kinds of neighbourhood take turns. Each grows while its problems are solved within their
work, and shrinks when they are not.
"""

import math
from collections.abc import Callable

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit.discrete.mmkp.aim import Aim, Steps
from allokit.discrete.model.program import Bools, Matrix, Program
from allokit.discrete.relaxation.linear import Relaxation

FIRST_SIZE = 30.0
GROWTH = 1.3
# The work for one neighbourhood is at least this, and this share of all that the search has had.
LEAST_WORK, WORK_SHARE = 2e6, 1 / 25
PYTHON_WORK = 150_000


class Neighbourhoods:
    """`solve` is the exact search. `fruitless` is the work since the last improvement."""

    def __init__(self, root: Relaxation, aim: Aim, solve: Callable[[Program, Aim], Steps]) -> None:
        self._program, self._aim, self._solve = root.program, aim, solve
        self._random, self._columns = np.random.default_rng(0), root.domain.columns
        self._root, self._relaxed, self._cost = root, root.x, root.cost
        self.spent = self.fruitless = 0.0

    def steps(self) -> Steps:
        kinds, aim = (self._by_reduced_cost, self._by_rows, self._at_random), self._aim
        sizes = [FIRST_SIZE, FIRST_SIZE / 2, FIRST_SIZE / 2]
        while True:
            for turn, kind in enumerate(kinds):
                if aim.best is None:
                    yield 1e6
                    continue
                held, inner = (
                    aim.best,
                    aim.part(rest=math.inf),
                )
                program = self._around(held, *kind(held, round(sizes[turn])))
                aim.search.count("neighbourhoods")
                left = max(LEAST_WORK, WORK_SHARE * self.spent)
                for work in self._solve(program, inner):
                    left, self.spent, self.fruitless = (
                        left - work,
                        self.spent + work,
                        self.fruitless + work,
                    )
                    if left < 0:
                        break
                    yield work
                self.fruitless *= aim.best is held
                size = sizes[turn] * (GROWTH if left > 0 else 1 / GROWTH)
                sizes[turn] = min(max(size, 2.0), len(held))
                yield PYTHON_WORK + 40 * len(held)

    def _around(self, held: Ints, may_fall: Bools, may_rise: Bools) -> Program:
        """These columns are free, as far as their reduced costs allow."""
        program = self._root.narrowed(self._aim.cutoff)
        least, most = program.lower, program.upper
        # What the reduced costs rule out of the allocation must go.
        may_fall, may_rise = may_fall | (held > most), may_rise | (held < least)
        return program.between(np.where(may_fall, least, held), np.where(may_rise, most, held))

    def _by_reduced_cost(self, held: Ints, size: int) -> tuple[Bools, Bools]:
        """The counts and groups that are cheapest to change, or differ from the relaxation's."""
        program, options = self._program, self._program.options
        key = np.abs(self._cost) * (np.abs(held - self._relaxed) < 1e-6)
        if options:
            others = np.where(held[:options], math.inf, key[:options])
            key[:options] = np.minimum.reduceat(others, program.start[:-1])[program.group[:options]]
        key = (key + 0.05 * np.median(key) + 1e-200) * self._random.lognormal(0, 1, len(key))
        free = _least(np.where((held > 0) | (np.arange(len(key)) >= options), key, math.inf), size)
        free[:options] |= held[:options] == 0
        return free, free

    def _by_rows(self, held: Ints, size: int) -> tuple[Bools, Bools]:
        """What is taken in a few rows and near them, counting long rows for little."""
        rows, lengths = self._program.rows, np.diff(self._program.rows.start) + 1.0
        pattern = Matrix(rows.start, rows.at, np.ones(len(rows.at)))
        turned = Matrix(self._columns.start, self._columns.at, pattern.entry)
        heat = self._random.random(len(lengths)) ** (2 * len(lengths)) / lengths
        near = turned.times(heat)
        for _ in range(2):
            near = near + turned.times(pattern.times(near) / lengths**2)
        # An option that uses nothing belongs to no row, and is always worth a look.
        near[np.diff(turned.start) == 0] = (
            np.quantile(near[held > 0], self._random.random()) if held.any() else 0
        )
        return self._release(held, -near * self._random.lognormal(0, 0.3, len(near)), size)

    def _at_random(self, held: Ints, size: int) -> tuple[Bools, Bools]:
        return self._release(held, self._random.random(len(held)), size)

    def _release(self, held: Ints, key: Floats, size: int) -> tuple[Bools, Bools]:
        return _least(np.where(held > 0, key, math.inf), size), np.ones(len(held), np.bool_)


def _least(key: Floats, count: int) -> Bools:
    return key <= np.partition(key, min(count, len(key)) - 1)[min(count, len(key)) - 1]
