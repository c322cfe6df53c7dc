"""What all the programs share: the sorted options, a first bound, and how a run ends."""

from collections.abc import Callable

import numpy as np

from allokit._common.inputs import Ints
from allokit._common.search import Search, Stop
from allokit.discrete.model.problem import Problem
from allokit.discrete.papers.struchenkov.relaxation import Relaxation
from allokit.discrete.pareto.options import sort_options, working_limits
from allokit.result import Status


class Program:
    """One run on a feasible problem. An allocation here is an array of indices into `options`."""

    def __init__(self, problem: Problem, search: Search) -> None:
        self.problem, self.search = problem, search
        self.options = sort_options(problem, search)
        self.limit = float(working_limits(problem)[1][0])
        high, capacity = float(problem.high[0]), float(problem.capacity[0])
        allowance = high - capacity if high > capacity else 0.0
        self.relaxation = Relaxation(self.options, self.limit, allowance)
        self.counts: list[int] = []

    def offer(self, chosen: Ints) -> bool:
        """Hand an allocation to the search if it fits, and say whether it does."""
        x = self.options.label[chosen]
        value, used = self.problem.totals(x)
        if used[0] > self.problem.high[0]:
            return False
        self.search.offer(x, self.problem.sign * value)
        return True

    def end_stage(self, states: int) -> None:
        self.counts.append(states)
        if states and len(self.counts) < self.problem.groups:
            self.search.checkpoint()


def run(problem: Problem, search: Search, stages: Callable[[Program], None], exact: bool) -> Status:
    search.stats["states"] = np.zeros(0, np.int64)
    if problem.use_range()[0][0] > problem.high[0]:
        return Status.INFEASIBLE
    if problem.groups == 0:
        search.offer(np.zeros(0, np.int64), 0.0)
        return Status.OPTIMAL
    program = Program(problem, search)
    program.offer(program.options.lightest)
    search.tighten(-program.relaxation.bound)
    try:
        stages(program)
    except (Stop, MemoryError, KeyboardInterrupt):
        # Only now: a program that runs to its end must show its own answer.
        program.offer(program.relaxation.rounded)
        raise
    finally:
        search.stats["states"] = np.array(program.counts, np.int64)
    return Status.OPTIMAL if exact else Status.APPROXIMATE
