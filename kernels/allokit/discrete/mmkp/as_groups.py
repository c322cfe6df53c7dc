"""The methods that work on groups with dense usage: one resource, and blocks."""

import numpy as np

from allokit._common.inputs import Ints
from allokit.discrete.mckp.solve import solve_single
from allokit.discrete.mmkp.aim import Aim
from allokit.discrete.model.goal import Goal
from allokit.discrete.model.grouped import as_groups
from allokit.discrete.model.problem import Problem
from allokit.discrete.model.program import Program
from allokit.discrete.model.statement import state_problem
from allokit.discrete.presolve.components import find_components
from allokit.discrete.presolve.reduce import Reduction

# A count with more values than this is taken in bundles.
MOST_OPTIONS_ONE_ROW, MOST_OPTIONS_IN_BLOCKS = 4, 17
# Blocks are coupled by at most so many rows that hold this share of the columns.
MOST_COUPLING, LONG_ROW = 6, 0.3
MOST_NUMBERS = 2e7


class _OneRowGoal(Goal[Problem]):
    def __init__(self, program: Program, aim: Aim) -> None:
        self._aim, self._grouped = aim, as_groups(program, MOST_OPTIONS_ONE_ROW)
        # Values here are shifted and scaled, so the search's own gap and bound must not see them.
        search = aim.search.branch(heard=True)
        search.stats = aim.search.stats
        super().__init__(self._grouped.as_problem(program), search)

    @property
    def step(self) -> float:
        loose = self._aim.search.gap
        return max(self.least_step, self._aim.step) if loose else self.least_step

    def _publish(self, x: Ints, value: float) -> None:
        self._aim.offer(self._grouped.chosen(x))

    def _publish_bound(self, bound: float) -> None:
        self._aim.tighten(bound + self.tolerance)

    def _publish_tolerance(self) -> None:
        pass


def solve_one_row(program: Program, aim: Aim) -> None:
    """Reaches the aim, unless a giant made the proof too coarse."""
    goal = _OneRowGoal(program, aim)
    solve_single(goal)
    if aim.tolerates(goal.tolerance):
        aim.finish()


def has_blocks(program: Program) -> bool:
    """Whether it falls into small parts without a few long rows. Far cheaper than condensing."""
    size, lengths = len(program.value), np.diff(program.rows.start)
    short = np.flatnonzero(lengths < LONG_ROW * (size - program.groups))
    if len(short) < max(len(lengths) - MOST_COUPLING, 2) or size * len(lengths) > MOST_NUMBERS:
        return False
    leader = find_components(program.only_rows(short))
    return leader is not None and bool(np.bincount(leader).max() <= size / 2)


def condense_blocks(program: Program, aim: Aim, most_states: float) -> Reduction | None:
    """None if no blocks are worth condensing, with so many candidate states for each."""
    from allokit.discrete.presolve.blocks import condense

    grouped = as_groups(program, MOST_OPTIONS_IN_BLOCKS)
    condensed = condense(grouped.as_problem(program), aim.search, most_states)
    if condensed is None or condensed.problem.resources > max(len(program.low) / 2, 1):
        return None
    aim.search.stats["blocks"] = len(condensed.blocks)
    problem = condensed.problem
    smaller = state_problem(problem).given._replace(
        low=problem.low.copy(), high=problem.high.copy()
    )

    def lift(x: Ints) -> Ints:
        return grouped.chosen(condensed.expand(np.flatnonzero(x) - problem.start[:-1]))

    return Reduction(smaller, lift)
