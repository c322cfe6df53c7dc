"""Condenses each block of a problem into one group over the coupling resources.

The group's options are the block's undominated entries, from the lists of Algorithm 2. The
optimum stays the same, but ties and dominated allocations are gone: `all_optima` and `top` need
the original problem.
"""

from dataclasses import dataclass, replace

import numpy as np

from allokit._common.inputs import Floats, Ints, read_only
from allokit._common.search import Search
from allokit.discrete.model.problem import Problem, build_problem
from allokit.discrete.papers.dharmadhikari.lists import build_list
from allokit.discrete.papers.dharmadhikari.meter import Meter
from allokit.discrete.papers.dharmadhikari.phases import COMPARED
from allokit.discrete.papers.dharmadhikari.stages import Block
from allokit.discrete.papers.dharmadhikari.structure import SMALL_SHARE, Join, find_joins
from allokit.discrete.papers.dharmadhikari.tables import Tables, arrange, as_tables

# The work allowed for one block, in pairs of entries compared. The more constraints a problem
# has, the worse the other methods do, and so the more a block is worth.
WORK_PER_CONSTRAINT = 1e6
MOST_WORK = 2e8
ENTRY_WORK = 10
MOST_BYTES = 2**28
MOST_OPTIONS = 5000
# Give up once the failed blocks number this, and a quarter of those that were condensed.
MOST_FAILURES = 2
# Condensing pays if it retires this share of the constraints, or adds few options.
RETIRED_SHARE = 1 / 3
OPTION_GROWTH = 2
SAMPLED_GROUPS = 64


@dataclass(frozen=True, eq=False)
class Condensed:
    """`problem` has a group for each of `blocks`, then the original groups `singles`."""

    problem: Problem
    blocks: list[Block]
    singles: Ints

    def expand(self, x: Ints) -> Ints:
        """The original problem's allocation, of the same value and use."""
        groups = len(self.singles) + sum(len(block.groups) for block in self.blocks)
        original = np.empty(groups, np.int64)
        for block, entry in zip(self.blocks, x.tolist()):
            original[block.groups] = block.options[entry]
        original[self.singles] = x[len(self.blocks) :]
        return original


class _TooCostly(Exception):
    pass


class _Infeasible(Exception):
    pass


class _Budget(Meter):
    """Gives up on a block where a plain meter would stop the search."""

    def __init__(self, search: Search, work: float, held_bytes: int) -> None:
        super().__init__(search)
        self.work, self.held_bytes = work, held_bytes

    def checkpoint(self) -> None:
        super().checkpoint()
        if self.tally[COMPARED] + ENTRY_WORK * sum(self.feasible) > self.work:
            raise _TooCostly

    def affords(self, extra_bytes: int) -> bool:
        """No short stages: they would save less than their kernel adds to a first solve."""
        return False

    def require(self, extra_bytes: int) -> None:
        total = self.held_bytes + self.storage_bytes + extra_bytes
        if total > min(MOST_BYTES, self.search.memory_limit / 2):
            raise _TooCostly
        super().require(extra_bytes)


def condense(problem: Problem, search: Search) -> Condensed | None:
    """The condensed problem; None without structure, or if condensing is too dear or idle.

    A block too large to list stays as it is. If a block cannot be met, the condensed problem is
    a trivially infeasible one.
    """
    if problem.resources < 2 or problem.groups < 2 or _looks_dense(problem):
        return None
    tables = as_tables(problem)
    if tables is None:
        return None
    joins = find_joins(tables, arrange(tables, "peak-ratio"), search)
    if not joins:
        return None
    try:
        blocks, retired = _list_blocks(tables, joins[:-1], search)
    except _Infeasible:
        nothing_fits = build_problem(
            np.zeros(1), np.ones((1, 1)), np.arange(2), [0.0], None, problem.sign > 0
        )
        return Condensed(nothing_fits, [], np.zeros(0, np.int64))
    if not blocks:
        return None

    is_open = tables.uses().any(axis=0) | np.isinf(tables.room)
    constraints = np.count_nonzero(is_open)
    is_open[retired] = False
    alone = np.ones(problem.groups, np.bool_)
    alone[np.concatenate([block.groups for block in blocks])] = False
    options = sum(len(block.rows) for block in blocks) + np.diff(problem.start)[alone].sum()
    if len(retired) < RETIRED_SHARE * constraints and options > OPTION_GROWTH * len(problem.value):
        return None
    coupling = np.unique(tables.resource[is_open])
    return Condensed(_rebuild(problem, blocks, alone, coupling), blocks, np.flatnonzero(alone))


def _looks_dense(problem: Problem) -> bool:
    """Whether, in a sample of groups, one uses every resource and no resource has few users."""
    usage, start, stride = problem.usage, problem.start, 1 + problem.groups // SAMPLED_GROUPS
    uses = usage.take(start[:-1:stride], axis=0) != usage.take(start[1::stride] - 1, axis=0)
    if np.count_nonzero(uses) == uses.size:
        return True
    return uses.all(axis=1).any() and uses.sum(axis=0).min() > SMALL_SHARE * len(uses)


def _list_blocks(
    tables: Tables, joins: list[Join], search: Search
) -> tuple[list[Block], list[int]]:
    """The outermost blocks that could be listed, and the constraints that they retire."""
    work = min(WORK_PER_CONSTRAINT * len(tables.room), MOST_WORK)
    built: dict[int, Block] = {}
    retired: list[int] = []
    successes = failures = held_bytes = 0
    for index, join in enumerate(joins):
        if not all(inner in built for inner in join.blocks):
            continue
        stages, budget = join.stages(tables, built), _Budget(search, work, held_bytes)
        try:
            entries = build_list(stages, join.retired, budget)
            if len(entries) > MOST_OPTIONS:
                raise _TooCostly
            block_bytes = len(entries) * entries.itemsize * (stages.width + len(stages.groups))
            budget.require(block_bytes)
        except _TooCostly:
            failures += 1
            if failures >= MOST_FAILURES + successes // 4:
                break
            continue
        if len(entries) == 0:
            raise _Infeasible
        successes, held_bytes = successes + 1, held_bytes + block_bytes
        for inner in join.blocks:
            del built[inner]
        built[index] = stages.as_block(entries, join.retired)
        retired += join.retired
    return list(built.values()), retired


def _rebuild(problem: Problem, blocks: list[Block], alone: np.ndarray, coupling: Ints) -> Problem:
    """Sums are taken from the caller's figures, under the original's rounding allowance."""
    columns = np.column_stack((problem.value, problem.usage[:, coupling]))
    sizes = np.diff(problem.start)
    sums = [columns[problem.start[block.groups] + block.options].sum(axis=1) for block in blocks]
    table = np.concatenate([*sums, columns[np.repeat(alone, sizes)]])
    start = np.cumsum([0, *map(len, sums), *sizes[alone].tolist()])
    value, usage = np.ascontiguousarray(table[:, 0]), np.ascontiguousarray(table[:, 1:])
    if len(coupling) == 0:
        return build_problem(value, np.zeros((len(value), 1)), start, [0.0], None, problem.sign > 0)

    def limits(of_all: Floats) -> Floats:
        return read_only(of_all[coupling])

    return replace(
        problem,
        value=read_only(value),
        usage=read_only(usage),
        start=read_only(start),
        capacity=limits(problem.capacity),
        minimum=limits(problem.minimum),
        low=limits(problem.low),
        high=limits(problem.high),
        whole_usage=tuple(problem.whole_usage[resource] for resource in coupling),
        bundles=None,
    )
