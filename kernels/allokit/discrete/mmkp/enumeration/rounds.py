"""One round of the search: all sets of changes whose two halves each lie within a cost."""

import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import Ints
from allokit.discrete.mmkp.enumeration.changes import Base, Core
from allokit.discrete.mmkp.enumeration.plan import Rates, sets_from
from allokit.discrete.mmkp.enumeration.stored import Stored
from allokit.discrete.mmkp.enumeration.tree import build_tree
from allokit.discrete.mmkp.enumeration.walk import Terms, Walk
from allokit.discrete.model.goal import Goal
from allokit.discrete.presolve.system import System

WALKERS = 16
# A smaller walk is not worth dealing out.
SHARED_FROM = 1_000_000
# Work is counted in visits to the tree's nodes. A long chunk takes a few milliseconds.
FIRST_CHUNK = 4_000
CHUNK = 100_000


@dataclass(frozen=True, eq=False)
class Task:
    """A goal, seen from a base allocation."""

    goal: Goal
    system: System
    base: Base
    least_gain: float
    threads: int

    @property
    def cutoff(self) -> float:
        """The least gain of interest; finite even before anything is found."""
        return max(self.goal.cutoff - self.base.value, self.least_gain)

    @property
    def gap(self) -> float:
        return self.base.ceiling - self.cutoff

    def allocation(self, core: Core, changes: Ints | list[int]) -> Ints:
        options = core.option[changes]
        taken = self.base.taken.copy()
        taken[self.system.group[options]] = options
        return self.system.option[taken] - self.goal.problem.start[:-1]

    def offer(self, core: Core, changes: Ints | list[int]) -> None:
        self.goal.offer(
            self.allocation(core, changes), self.base.value + math.fsum(core.gain[changes])
        )

    def covered(self, cost: float) -> None:
        """Record that all allocations of less reduced cost have been seen."""
        self.goal.tighten_rest(self.base.value + self.base.ceiling - cost)

    def terms(self, most_cost: float) -> Terms:
        step = max(self.goal.step, math.ulp(self.cutoff))
        return Terms(most_cost, self.base.ceiling, self.cutoff, step, self.goal.listing)


class Round(NamedTuple):
    finished: bool
    stored_work: float
    walk_work: float = 0.0
    planned_sets: float = 0.0


def run_round(task: Task, core: Core, most_cost: float, rates: Rates, most_work: float) -> Round:
    goal, search = task.goal, task.goal.search
    core = core.within(most_cost)
    walked = sets_from(core, most_cost)
    stored = Stored(core, task.base, most_cost, walked, rates, not goal.listing, search)
    search.stats["stored"] = max(search.stats.get("stored", 0), len(stored.members))
    tree = build_tree(stored, core, task.base, search)
    walkers = WALKERS if min(walked[stored.stages] * rates.walk, most_work) >= SHARED_FROM else 1
    search.stats["walkers"] = max(search.stats.get("walkers", 0), walkers)
    walk = Walk(core, task.base, stored, tree, task.terms(most_cost), walkers)

    threads, chunk = min(task.threads, walkers), CHUNK if goal.listing else FIRST_CHUNK
    with ThreadPoolExecutor(threads) if threads > 1 else nullcontext() as pool:
        while going := [walker for walker in walk.walkers if not walker.finished]:
            if goal.reached or walk.work >= most_work:
                break
            search.checkpoint()
            advance = partial(walk.advance, terms=task.terms(most_cost), visits=chunk)
            for walker in list((map if pool is None else pool.map)(advance, going)):
                for gain, changes in walker.take_hits(stored):
                    if gain < task.cutoff - goal.tolerance:
                        break
                    task.offer(core, np.array(changes, np.int64))
            task.covered(min(walk.least_unwalked_cost(), most_cost))
            chunk = min(2 * chunk, CHUNK)
    return Round(not going, stored.work, walk.work, float(walked[stored.stages]))
