"""Sections 3 and 4: P1, P2 and P3, which use no bound on the groups to come."""

import numpy as np

from allokit._common.inputs import Ints
from allokit.discrete.papers.struchenkov.program import Program
from allokit.discrete.pareto.merge import States, merge_pareto, merge_reachable
from allokit.discrete.pareto.options import sums_after
from allokit.discrete.pareto.parents import NOISE
from allokit.discrete.pareto.single import SingleList


def run_unbounded(program: Program, step: float, pareto_only: bool) -> None:
    """P2, or P1 if dominated states stay."""
    merge = merge_pareto if pareto_only else merge_reachable
    stages = SingleList(program.problem, program.options, program.search, step, merge)
    for _ in range(program.problem.groups):
        stages.keep(stages.candidates())
        program.end_stage(len(stages.states.cost))
    _offer_cheapest(program, stages)


def _offer_cheapest(program: Program, stages: SingleList) -> None:
    cost = stages.states.cost
    while len(cost):
        state = int(cost.argmin())
        if program.offer(stages.parents.read_back(state, program.options.lightest.copy())):
            return
        cost = cost[:state]


def equal_shares(program: Program) -> Ints:
    """Section 4: each group takes its best option within an equal share of what is left."""
    use, _, _, start = program.options
    chosen, left = program.options.lightest.copy(), program.limit
    # Step 2: everything fits.
    if use[program.options.heaviest].sum() <= left:
        return program.options.heaviest
    # Step 3: a group that needs more than its share gets its least.
    waiting = np.argsort(use[chosen], kind="stable").tolist()
    while waiting and use[chosen[waiting[-1]]] > left / len(waiting):
        left -= use[chosen[waiting.pop()]]
    # Step 4: what one group leaves of its share goes to the later ones.
    for served, group in enumerate(sorted(waiting)):
        share = left / (len(waiting) - served)
        chosen[group] += use[start[group] + 1 : start[group + 1]].searchsorted(share, side="right")
        left -= use[chosen[group]]
    return chosen


def run_p3(program: Program, step: float) -> None:
    options, search = program.options, program.search
    stages = SingleList(program.problem, options, search, step)
    incumbent = equal_shares(program)
    if not program.offer(incumbent):
        incumbent = options.lightest.copy()
    search.stats["E0"] = search.sign * search.value
    # The paper's bound on the rest is zero, which holds only while no cost is negative.
    rest = sums_after(np.minimum(options.cost[options.heaviest], 0.0))
    noise = NOISE * (not program.problem.whole_usage[0])
    prefix_use = prefix_cost = 0.0
    for stage in range(program.problem.groups):
        states = stages.candidates()
        prefix_use += options.use[incumbent[stage]]
        prefix_cost += options.cost[incumbent[stage]]
        # A state that dominates the incumbent's prefix replaces it.
        rival = states.used.searchsorted(prefix_use + noise * abs(prefix_use), side="right") - 1
        if rival >= 0 and states.cost[rival] < prefix_cost:
            improved = stages.allocation(int(states.link[rival]), incumbent.copy())
            if program.offer(improved):
                incumbent, prefix_use, prefix_cost = (
                    improved,
                    states.used[rival],
                    states.cost[rival],
                )
        too_dear = np.count_nonzero(states.cost >= -search.value - rest[stage])
        stages.keep(States._make(column[too_dear:] for column in states))
        program.end_stage(len(stages.states.cost))
        if not len(stages.states.cost):
            return
    _offer_cheapest(program, stages)
