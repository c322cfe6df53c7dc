"""Which searches a program gets, and how they share the work.

Shares and thresholds were set by racing HiGHS on the everyday models, at one to four times their
usual size. They decide only how soon an answer comes.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from allokit._common.search import Stop
from allokit.discrete.mmkp.aim import Aim, Steps
from allokit.discrete.mmkp.as_groups import condense_blocks, has_blocks, solve_one_row
from allokit.discrete.mmkp.heuristics.first import from_nothing, from_relaxation
from allokit.discrete.mmkp.heuristics.neighbourhood import Neighbourhoods
from allokit.discrete.mmkp.heuristics.packing import as_bins, pack
from allokit.discrete.mmkp.highs import Highs
from allokit.discrete.mmkp.parts import solve_parts
from allokit.discrete.mmkp.proof import Outlook, Proof
from allokit.discrete.mmkp.root import solve_root
from allokit.discrete.mmkp.turns import Turns
from allokit.discrete.model.giants import has_giant
from allokit.discrete.model.program import Program
from allokit.discrete.presolve.components import find_components
from allokit.discrete.presolve.identical import merge_identical
from allokit.discrete.presolve.reduce import reduce
from allokit.discrete.presolve.totals import add_totals
from allokit.discrete.relaxation.linear import Relaxation, relaxation_bytes
from allokit.result import Status

PRESOLVE_WORK = 150_000
# Most models are proved within this much work, some tens of milliseconds, and need no more tools.
BLOCKS_AFTER, NEIGHBOURHOODS_AFTER, HANDOVER_AFTER = 3e6, 8e6, 16e6
# Among so many rows, blocks are looked for at once.
MANY_BLOCK_ROWS = 32
SHORT_ROW, BLOCK_ROW_WORK = 4, 200_000
# Packing has half its first share after this much work.
PACKING_WORK = 1e7
# After this much work, a hopeless proof gives way to the search for allocations.
LONG = 1e8
# Beside 1 for our proof. Where HiGHS is the better tool, we then take under twice its time.
HIGHS_SHARE = 2.0
# If its bound is still worse than ours after this much of its work, it has this share.
HIGHS_TRIAL, BEHIND_SHARE = 6e7, 0.5
MINOR_SHARE = 0.15
# HiGHS joins an enumeration only while that has this many times its work so far still to do.
FAR = 100
# The candidate states allowed for one block in each attempt, and the work of a failure for each.
BLOCK_STATES, STATE_WORK = (3e3, 3e4, 3e5, 2e6), 1_000
# The search with totals has this much work to get ahead of the plain one. Its share then grows
# with its lead.
TOTALS_AFTER, TOTALS_TRIAL = 6e6, 2e7
MOST_TOTALS_SHARE = 8.0
# A relaxation of fewer bytes is not held against the memory limit.
SMALL = 1e6


class Effort(NamedTuple):
    """`nested` is for a neighbourhood, where nothing may run that cannot be cut short.

    `has_totals` marks a program that was extended for branching, and so is not enumerated.
    """

    threads: int = 1
    handover: bool = True
    blocks: bool = True
    components: bool = True
    nested: bool = False
    has_totals: bool = False


def solve_program(
    program: Program, aim: Aim, effort: Effort, outlook: Outlook | None = None
) -> Steps:
    """Reach the aim. An `outlook` marks a restart, whose heuristics already run elsewhere."""
    yield from _reduce_and_search(program, aim, effort, outlook)
    # A reduced program's coarser values can settle it before any bound has been passed up.
    aim.finish()


def _reduce_and_search(
    program: Program, aim: Aim, effort: Effort, outlook: Outlook | None
) -> Steps:
    reduction = reduce(program, aim.listing)
    if reduction is None:
        return
    program, aim = reduction.program, aim.within(reduction)
    if len(program.value) == 0:
        aim.offer(np.zeros(0, np.int64))
        return
    if not (aim.listing or effort.nested) and (merged := merge_identical(program)) is not None:
        yield from solve_program(merged.program, aim.within(merged), effort, outlook)
        return
    work = from_nothing(program, aim) if aim.value == -math.inf and outlook is None else 0
    yield work + PRESOLVE_WORK + 20 * len(program.rows.at)
    if not effort.nested:
        leader = find_components(program) if effort.components and len(program.low) else None
        if leader is not None:
            yield from solve_parts(program, leader, aim, partial(solve_program, effort=effort))
        elif len(program.low) == 1 and not aim.listing and _is_a_knapsack(program):
            solve_one_row(program, aim)
    if aim.reached:
        return
    if outlook is None and not aim.listing:
        yield from _Race(program, aim, effort).steps()
    else:
        root = _relax(program, aim)
        yield from solve_root(root, aim)
        yield from _prove(root, aim, effort, outlook or Outlook())


def _is_a_knapsack(program: Program) -> bool:
    """A giant that presolve could not remove or cut down is left to branching."""
    low, high = program.low[0], program.high[0]
    return bool(program.whole[0]) or not has_giant(program.rows.entry, low, high)


def _relax(program: Program, aim: Aim) -> Relaxation:
    if (size := relaxation_bytes(program)) > SMALL:
        aim.search.require_memory(size)
    return Relaxation(program)


def _prove(root: Relaxation, aim: Aim, effort: Effort, outlook: Outlook) -> Steps:
    if aim.reached:
        return
    proof = Proof(root, aim, outlook, effort.threads, may_enumerate=not effort.has_totals)
    if core := (yield from proof.steps()):
        yield from solve_program(core, aim, effort._replace(handover=False), outlook)


class _Race:
    """Our own searches for the best allocation of a connected program, and HiGHS."""

    def __init__(self, program: Program, aim: Aim, effort: Effort) -> None:
        self._program, self._aim, self._effort = program, aim, effort
        # Our own bound is kept apart, to be set against that of HiGHS.
        self._own = aim.part()
        self._turns, self._outlook = Turns(aim), Outlook()
        self._root: Relaxation | None = None
        self._highs: Highs | None = None
        self._near: Neighbourhoods | None = None
        self._condensed = False
        self._totals: Aim | None = None
        self._totals_work = 0.0

    def steps(self) -> Steps:
        turns, effort = self._turns, self._effort
        if relaxation_bytes(self._program) <= max(self._aim.search.memory_limit, SMALL):
            turns.enter(self._search(), self._own_share)
        if (bins := as_bins(self._program)) is not None:
            turns.enter(pack(self._program, bins, self._own), self._packing_share)
        if effort.handover:
            turns.enter(self._hand_over(), self._highs_share)
        yield from turns.run()
        if not self._aim.reached:
            raise Stop(Status.MEMORY_LIMIT)

    def _search(self) -> Steps:
        aim, turns, root = self._own, self._turns, _relax(self._program, self._aim)
        yield from solve_root(root, aim)
        if aim.reached:
            return
        self._root = root
        yield from from_relaxation(root, aim)
        turns.enter(self._improve(root), self._neighbourhood_share)
        if self._effort.blocks:
            turns.enter(self._by_blocks(), self._blocks_share)
        if not self._effort.has_totals:
            turns.enter(self._by_totals(root), self._totals_share)
        yield from _prove(root, aim, self._effort, self._outlook)

    def _improve(self, root: Relaxation) -> Steps:
        nested = Effort(handover=False, blocks=False, nested=True)
        self._near = Neighbourhoods(
            root, self._aim, lambda part, aim: solve_program(part, aim, nested, Outlook(cut=True))
        )
        yield from self._near.steps()

    def _own_share(self) -> float:
        return 0.4 if self._outlook.hopeless and self._turns.spent > LONG else 1.0

    def _neighbourhood_share(self) -> float:
        outlook, near = self._outlook, self._near
        early = self._turns.spent < NEIGHBOURHOODS_AFTER or self._aim.best is None
        if early or outlook.near or outlook.enumerating:
            return 0.0
        if not outlook.cut:
            return MINOR_SHARE
        fresh = 1.0 if near is None else 1 / (1 + 3 * near.fruitless / (near.spent + 1e7)) ** 2
        return fresh + (0.6 if outlook.hopeless and self._turns.spent > LONG else MINOR_SHARE)

    def _packing_share(self) -> float:
        """Without an allocation it is the best hope; with one, its chances fade."""
        return 3.0 if self._aim.best is None else 1 / (1 + self._turns.spent / PACKING_WORK)

    def _by_blocks(self) -> Steps:
        program, aim = self._program, self._aim
        if not has_blocks(program):
            return
        # Links between a few items also make blocks, but seldom need them, so the proof goes first.
        if np.quantile(np.diff(program.rows.start), 0.25) < SHORT_ROW:
            yield BLOCK_ROW_WORK * len(program.low)
        for states in BLOCK_STATES:
            condensed = condense_blocks(program, aim, states)
            if condensed is not None:
                self._condensed, effort = True, self._effort._replace(blocks=False, handover=False)
                yield from solve_program(condensed.program, self._own.within(condensed), effort)
                return
            yield STATE_WORK * states

    def _blocks_share(self) -> float:
        early = len(self._program.low) >= MANY_BLOCK_ROWS
        return 10.0 if self._condensed else 0.3 * (early or self._turns.spent > BLOCKS_AFTER)

    def _by_totals(self, root: Relaxation) -> Steps:
        core = root.narrowed(self._aim.cutoff)
        extended = add_totals(core, root.x, root.cost, root.multipliers)
        if extended is None or 2 * relaxation_bytes(core) > self._aim.search.memory_limit:
            return
        self._aim.search.count("totals", len(extended.program.value) - len(core.value))
        self._totals = self._aim.part()
        effort = self._effort._replace(blocks=False, handover=False, has_totals=True)
        for work in solve_program(extended.program, self._totals.within(extended), effort):
            self._totals_work += work
            yield work

    def _totals_share(self) -> float:
        if self._totals is None or self._totals_work < TOTALS_TRIAL:
            return float(self._turns.spent > TOTALS_AFTER and not self._outlook.near)
        plain, gap = (
            max(aim.bound - self._aim.cutoff, 1e-300) for aim in (self._own, self._totals)
        )
        lead = min(max(plain / gap - 1, 0.0), 1.0)
        return min(max(16 * lead**2, MINOR_SHARE), MOST_TOTALS_SHARE)

    def _hand_over(self) -> Steps:
        program, aim = self._program, self._aim
        if self._root is not None and aim.best is not None:
            core = self._root.narrowed(aim.cutoff)
            program = core.between(
                np.minimum(core.lower, aim.best), np.maximum(core.upper, aim.best)
            )
        self._highs = Highs(program, aim)
        yield from self._highs.steps()

    def _highs_share(self) -> float:
        outlook, highs = self._outlook, self._highs
        if self._turns.spent < HANDOVER_AFTER:
            return 0.0
        if outlook.enumerating:
            return MINOR_SHARE * (outlook.left > FAR * outlook.spent)
        if outlook.near:
            return MINOR_SHARE * (self._turns.spent > 2 * HANDOVER_AFTER)
        ours = min(self._own.bound, (self._totals or self._own).bound)
        behind = highs is not None and highs.work > HIGHS_TRIAL and highs.bound > ours
        return BEHIND_SHARE if behind else HIGHS_SHARE
