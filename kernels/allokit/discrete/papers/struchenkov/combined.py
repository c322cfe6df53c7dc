"""P4, the combined algorithm: Pareto states, less those whose bound reaches the record E."""

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit.discrete.papers.struchenkov.program import Program
from allokit.discrete.papers.struchenkov.walk import (
    Point,
    Record,
    Task,
    descent_ascent,
    drop_eliminated,
    exclude_group,
    plain_descent,
)
from allokit.discrete.pareto.merge import States
from allokit.discrete.pareto.options import sums_after
from allokit.discrete.pareto.single import SingleList, head

# Whole values that differ at all differ by more than this.
WHOLE_TOLERANCE = 0.25


class Combined:
    def __init__(self, program: Program, step: float, ascent: bool) -> None:
        self.program, self.search, self.ascent = program, program.search, ascent
        options, relaxation = program.options, program.relaxation
        self.stages = SingleList(program.problem, options, self.search, step)
        self.base = relaxation.split
        self.losses = relaxation.least_losses()
        self.heights = np.empty(len(relaxation.links.width))
        # Where each stage's walk starts: at the continuous optimum, or at the top of the lines.
        by_use, by_cost = (
            (relaxation.corner,) * 2 if ascent else (options.lightest, options.heaviest)
        )
        self.start_use = sums_after(options.use[by_use]).tolist()
        self.start_cost = sums_after(options.cost[by_cost]).tolist()
        trajectory = options.use[relaxation.corner]
        trajectory[relaxation.group[relaxation.split]] -= relaxation.overshoot
        self.trajectory = trajectory.cumsum().tolist()
        self.tolerance = 0.0
        self.walked = 0

    def run(self) -> None:
        program, search = self.program, self.search
        # Steps 1 and 2.
        self._offer(program.relaxation.rounded)
        search.stats.update(E0=search.sign * search.value, H0=self._signed_bound())
        history = []
        try:
            if program.relaxation.bound >= -search.value - self.tolerance:
                return
            search.checkpoint()
            for stage in range(program.problem.groups):
                count = self._stage(stage)
                history.append((search.sign * search.value, self._signed_bound()))
                program.end_stage(count)
                if count == 0:
                    return
        finally:
            records, bounds = np.reshape(history, (-1, 2)).T
            search.stats.update(E=records, H=bounds, links=self.walked)

    def _signed_bound(self) -> float:
        return self.search.sign * max(self.search.bound, self.search.value)

    def _stage(self, stage: int) -> int:
        relaxation, stages = self.program.relaxation, self.stages
        group = slice(*stages.parents.start[stage : stage + 2])
        # Step 3. An option that alone loses E - H₀ gives only states that step 5 would eliminate.
        hopeless = self.losses[group] > -self.search.value - relaxation.bound + self.tolerance
        states = stages.candidates(hopeless * len(stages.states.used))
        # Step 4.
        self.base = exclude_group(relaxation.links, relaxation.place[group], self.base)
        # Step 5.
        count, least = drop_eliminated(states, self._bounds(stage, states))
        stages.keep(head(states, count))
        if not stages.step:  # Merging near states may have lost the optimum.
            self.search.tighten(-least)
        return count

    def _bounds(self, stage: int, states: States) -> Floats:
        program, links = self.program, self.program.relaxation.links
        bounds, done = np.empty(len(states.used)), 0
        start = Point(self.base * self.ascent, self.start_use[stage], self.start_cost[stage])
        pivot = int(states.used.searchsorted(self.trajectory[stage], "right"))
        while done < len(bounds):
            if done:
                self.search.checkpoint()
            task = Task(states, bounds, *program.options[:2], program.limit, self.tolerance)
            best = -self.search.value
            if self.ascent:
                done, walked, fields = descent_ascent(task, links, start, pivot, done, best)
            else:
                done, walked, fields = plain_descent(task, links, start, self.heights, done, best)
            self.walked, record = self.walked + walked, Record(*fields)
            if record.state >= 0:
                self._offer(self._completed(states, record))
        return bounds

    def _completed(self, states: States, record: Record) -> Ints:
        relaxation = self.program.relaxation
        chosen = relaxation.allocation(record.link)
        if record.link:
            chosen[relaxation.group[record.link]] = record.option
        return self.stages.allocation(int(states.link[record.state]), chosen)

    def _offer(self, chosen: Ints) -> None:
        problem = self.program.problem
        if self.program.offer(chosen):
            tolerance = problem.rounding * float(np.abs(self.program.options.cost[chosen]).sum())
            self.tolerance = min(tolerance, WHOLE_TOLERANCE) if problem.whole_values else tolerance
            if not problem.whole_values:
                self.search.tolerance = max(self.search.tolerance, tolerance)
