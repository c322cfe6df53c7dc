"""One round of the search: all sets of changes whose two halves each lie within a cost."""

import math
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import Ints
from allokit.discrete.mmkp.aim import Aim
from allokit.discrete.mmkp.enumeration.changes import Base, Core, System
from allokit.discrete.mmkp.enumeration.plan import Rates, sets_from
from allokit.discrete.mmkp.enumeration.stored import Stored
from allokit.discrete.mmkp.enumeration.tree import build_tree
from allokit.discrete.mmkp.enumeration.walk import Terms, Walk

WALKERS = 16
# A smaller walk is not worth dealing out.
SHARED_FROM = 1_000_000
# Work is counted in visits to the tree's nodes. A long chunk takes a few milliseconds.
FIRST_CHUNK = 4_000
CHUNK = 100_000
# The steps of work that a visit counts for among other searches.
VISIT_WORK = 20.0


@dataclass(frozen=True, eq=False)
class Task:
    """An aim, seen from a base allocation. `step` is the least gain that is a gain."""

    aim: Aim
    system: System
    base: Base
    least_gain: float
    step: float
    threads: int

    @property
    def cutoff(self) -> float:
        """The least gain of interest; finite even before anything is found."""
        return max(self.aim.cutoff - self.base.value, self.least_gain)

    @property
    def gap(self) -> float:
        return self.base.ceiling - self.cutoff

    def offer(self, core: Core, changes: Ints) -> None:
        options, taken = core.option[changes], self.base.taken.copy()
        taken[self.system.group[options]] = options
        self.aim.offer(self.system.grouped.columns(taken))

    def covered(self, cost: float) -> None:
        """Record that all allocations of less reduced cost have been seen."""
        self.aim.tighten(self.base.value + self.base.ceiling - cost)

    def terms(self, most_cost: float) -> Terms:
        step = max(self.step, math.ulp(self.cutoff))
        return Terms(most_cost, self.base.ceiling, self.cutoff, step, self.aim.listing)


class Round(NamedTuple):
    finished: bool
    stored_work: float
    walk_work: float = 0.0
    planned_sets: float = 0.0


def run_round(
    task: Task, core: Core, most_cost: float, rates: Rates, most_work: float, tolerance: float
) -> Generator[float, None, Round]:
    aim, search = task.aim, task.aim.search
    core = core.within(most_cost)
    walked = sets_from(core, most_cost)
    stored = Stored(core, task.base, most_cost, walked, rates, not aim.listing, search)
    search.stats["stored"] = max(search.stats.get("stored", 0), len(stored.members))
    tree = build_tree(stored, core, task.base, search)
    walkers = WALKERS if min(walked[stored.stages] * rates.walk, most_work) >= SHARED_FROM else 1
    search.stats["walkers"] = max(search.stats.get("walkers", 0), walkers)
    walk = Walk(core, task.base, stored, tree, task.terms(most_cost), walkers)

    threads, chunk = min(task.threads, walkers), CHUNK if aim.listing else FIRST_CHUNK
    reported = 0.0
    with ThreadPoolExecutor(threads) if threads > 1 else nullcontext() as pool:
        while going := [walker for walker in walk.walkers if not walker.finished]:
            if aim.reached or walk.work >= most_work:
                break
            yield VISIT_WORK * (stored.work + walk.work - reported)
            reported = stored.work + walk.work
            advance = partial(walk.advance, terms=task.terms(most_cost), visits=chunk)
            for walker in list((map if pool is None else pool.map)(advance, going)):
                for gain, changes in walker.take_hits(stored):
                    if gain < task.cutoff - tolerance:
                        break
                    task.offer(core, np.array(changes, np.int64))
            task.covered(min(walk.least_unwalked_cost(), most_cost) - tolerance)
            chunk = min(2 * chunk, CHUNK)
    yield VISIT_WORK * (stored.work + walk.work - reported)
    return Round(not going, stored.work, walk.work, float(walked[stored.stages]))
