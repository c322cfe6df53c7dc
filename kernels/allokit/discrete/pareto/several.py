"""The list of undominated states for several resources, from stage to stage."""

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._common.search import Search
from allokit.discrete.model.problem import Problem
from allokit.discrete.pareto.dominance import undominated
from allokit.discrete.pareto.options import sums_after, sure_minimum, working_limits
from allokit.discrete.pareto.parents import NOISE, ParentPointers, join

CANDIDATES_PER_PIECE = 1 << 17


class SeveralList:
    """The states after the stages in `parents`: a row each, of the cost and then the uses."""

    def __init__(self, problem: Problem, search: Search) -> None:
        self.search = search
        self.options = np.column_stack((-problem.sign * problem.value, problem.usage))
        self.rows = np.zeros((1, 1 + problem.resources))
        self.parents = ParentPointers(problem.start)
        low, high = working_limits(problem)
        least, most = (
            sums_after(extreme.reduceat(problem.usage, problem.start[:-1]))
            for extreme in (np.minimum, np.maximum)
        )
        self._floor, self._limit = low - most, high - least
        self._settled = sure_minimum(problem) - least
        self._with_minimum = np.flatnonzero(low > -np.inf)
        noise = NOISE * ~np.array([problem.whole_values, *problem.whole_usage])
        self._noise = np.concatenate((noise, noise[1 + self._with_minimum]))

    def advance(self) -> None:
        stage, columns = len(self.parents), self.rows.shape[1]
        options = self.options[slice(*self.parents.start[stage : stage + 2])]
        stride = CANDIDATES_PER_PIECE // len(options) + 1
        pieces, count = [], 0
        for first in range(0, max(len(self.rows), 1), stride):
            pieces.append(self._feasible(stage, options, first, first + stride))
            count += len(pieces[-1][1])
            # The pieces, their joined copy, and then the tree or the rows that stay.
            candidate_bytes = 3 * 8 * (len(self._noise) + 1)
            self.search.require_memory(
                self.parents.bytes + self.rows.nbytes + count * candidate_bytes
            )
            self.search.checkpoint()
        rows, links = (join(list(column), self.search) for column in zip(*pieces))
        del pieces
        alive = undominated(rows, links, self._noise, self.search)
        rows = rows[alive, :columns]
        self.parents.append(links[alive])
        self.rows = rows

    def _feasible(self, stage: int, options: Floats, first: int, last: int) -> tuple[Floats, Ints]:
        rows = (self.rows[first:last, None] + options).reshape(-1, options.shape[1])
        used = rows[:, 1:]
        fits = np.flatnonzero(((used <= self._limit[stage]) & (used >= self._floor[stage])).all(1))
        # Until a state is sure of a minimum, using less is no advantage: a further column says so.
        towards_minimum = np.minimum(used[fits], self._settled[stage])[:, self._with_minimum]
        return np.hstack((rows[fits], -towards_minimum)), first * len(options) + fits
