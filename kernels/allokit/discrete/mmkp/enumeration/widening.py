"""Rounds over a widening cost, until it covers the gap.

Each round takes several times the work of the one before, so the early ones cost little and
leave the last a narrow gap. Work is counted here in visits to the tree's nodes.
"""

import math
from dataclasses import replace

import numpy as np

from allokit.discrete.mmkp.aim import Aim, Steps
from allokit.discrete.mmkp.enumeration import plan
from allokit.discrete.mmkp.enumeration.changes import choose_base, gather, rows_as_capacities
from allokit.discrete.mmkp.enumeration.rounds import VISIT_WORK, Task, run_round
from allokit.discrete.mmkp.enumeration.stored import bytes_per_set
from allokit.discrete.model.rounding import value_tolerance
from allokit.discrete.relaxation.linear import Relaxation

STORE_WORK = 45.0
FIRST_WALK, LEAST_WALK = 8.0, 0.05
FIRST_WORK = 130_000.0
GROWTH = 4.0
# Go straight to the last round if it costs at most this many times the next, or the second
# where a long round has found nothing better.
LONG_ROUND = 1e7
LAST_ROUND_RATIO, SETTLED_RATIO = 4.0, 16.0
# A round that takes this many times its share is cut short.
OVERRUN = 16.0
# A round lists what lies within this many times its cost of the best; at least 1.
LISTING_REACH = 1.2
MOST_STORED = 1 << 24
PYTHON_WORK = 300_000


class Enumeration:
    """For a program whose lower bounds are 0, at the multipliers of its relaxation."""

    def __init__(self, root: Relaxation, aim: Aim, threads: int) -> None:
        system, search = rows_as_capacities(root), aim.search
        base = choose_base(system)
        worst = float(np.minimum.reduceat(system.value, system.start[:-1]).sum()) - base.value
        least_gain = worst - 1e-9 * (abs(worst) + base.magnitude) - 1e-300
        self._whole = root.program.whole_values
        self._task = Task(aim, system, base, least_gain, float(self._whole), threads)
        self._tolerance = (
            0.0 if self._whole else value_tolerance(base.magnitude, root.program.rounding)
        )
        self._core, self._narrowed_at = (
            gather(system, base, self._task.gap, aim.listing),
            aim.cutoff,
        )
        spare = search.memory_limit - search.stats.get("bytes", 0) * (system.usage.size > 1e5)
        most_stored = int(max(min(MOST_STORED, spare / bytes_per_set(len(base.slack))), 1))
        self._rates = plan.Rates(STORE_WORK, FIRST_WALK, most_stored)
        self._proof_work = math.nan
        self._target = FIRST_WORK

    @property
    def proof_work(self) -> float:
        """About the work of a round that covers the whole gap."""
        if self._task.aim.cutoff != self._narrowed_at or math.isnan(self._proof_work):
            self._narrowed_at, self._core = self._task.aim.cutoff, self._core.within(self._task.gap)
            self._proof_work = plan.round_work(self._core, self._last_cost(), self._rates)
        return self._proof_work * VISIT_WORK

    def _everything(self) -> float:
        return float(self._core.reduced_cost[self._core.start[1:] - 1].sum()) * (1 + 1e-9)

    def _last_cost(self) -> float:
        return max(min(self._task.gap, self._everything()), 0.0)

    def steps(self, first_work: float = 0.0) -> Steps:
        """Ends once the aim is reached, or where a giant in the base makes a proof too coarse."""
        aim = self._task.aim
        budget = target = max(FIRST_WORK, first_work / VISIT_WORK)
        covered, boldness, cutoff = -1.0, 1.0, math.nan
        while not aim.reached:
            last_work = self.proof_work / VISIT_WORK
            core, rates, cost, everything = (
                self._core,
                self._rates,
                self._last_cost(),
                self._everything(),
            )
            if covered >= cost:
                break
            settled, cutoff = aim.cutoff == cutoff and target > LONG_ROUND, aim.cutoff
            if last_work > (SETTLED_RATIO if settled else LAST_ROUND_RATIO) * target:
                cheapest = float(core.reduced_cost[core.reduced_cost > 0].min(initial=cost))
                least = min(max(covered * plan.PRECISION, cheapest), cost)
                cost = plan.cost_within(core, target, least, cost, rates)
            estimate, allowed = plan.round_work(core, cost, rates), OVERRUN * budget
            limited = rates._replace(most_stored=int(min(rates.most_stored, allowed / rates.store)))
            task = self._near_the_best(cost) if aim.listing and cost < everything else self._task
            outcome = yield from run_round(task, core, cost, limited, allowed, self._tolerance)
            work = outcome.stored_work + outcome.walk_work
            aim.search.count("work", int(work))
            aim.search.count("rounds")
            if outcome.finished:
                if cost >= min(self._task.gap, everything):
                    break
                covered = cost
                task.covered(cost - self._tolerance)
                # Equal totals and tight limits can make a round far cheaper than its estimate.
                boldness = min(2 * boldness, 64) if work < budget / 2 else 1.0
                target = min(max(estimate, target) * GROWTH**boldness, plan.COUNTLESS)
                budget = GROWTH * max(work, budget / 2)
            else:
                budget, boldness = GROWTH * max(work, budget), 1.0
            if outcome.finished and outcome.planned_sets > 50:
                walk = max(outcome.walk_work / outcome.planned_sets, LEAST_WALK)
                self._rates, self._proof_work = rates._replace(walk=walk), math.nan
            yield PYTHON_WORK
        if aim.tolerates(self._tolerance):
            aim.finish()

    def _near_the_best(self, cost: float) -> Task:
        """Spares a list the poor allocations that a later round would push out again."""
        task = self._task
        best = min(task.aim.value - task.base.value, task.base.ceiling)
        floor = best - task.aim.tolerance - LISTING_REACH * cost
        return replace(task, least_gain=max(task.least_gain, floor))
