"""Condenses each block of a problem into one group over the coupling resources.

The group's options are the block's Pareto states: a state goes only if another is worth as much
and uses no more of any open constraint. So the optimum stays the same, but ties and dominated
allocations are gone: `all_optima` and `top` need the original problem. Solving blocks apart in
this way is Dharmadhikari's idea.
"""

from dataclasses import dataclass, replace

import numpy as np

from allokit._common.inputs import Floats, Ints, read_only
from allokit._common.search import Search
from allokit.discrete.model.problem import Problem, build_problem
from allokit.discrete.pareto.dominance import undominated
from allokit.discrete.pareto.parents import NOISE
from allokit.discrete.pareto.stages import Block, Stages
from allokit.discrete.pareto.tables import SIZE, STATE, VALUE, Tables, as_tables, peak_ratios
from allokit.discrete.presolve.structure import Join, find_joins

# A shorter list is not searched for dominated states until a constraint is retired.
SHORT_LIST = 64
MOST_BYTES = 2**28
MOST_OPTIONS = 5000
# Give up once the failed blocks number this, and a quarter of those that were condensed.
MOST_FAILURES = 2
# Condensing pays if it retires this share of the constraints, or adds few options.
RETIRED_SHARE = 1 / 3
OPTION_GROWTH = 2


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


def condense(problem: Problem, search: Search, most_states: float) -> Condensed | None:
    """The condensed problem; None without structure, or if condensing is too dear or idle.

    A block that needs more than `most_states` candidate states stays as it is.
    If a block cannot be met, the condensed problem is
    a trivially infeasible one.
    """
    if problem.resources < 2 or problem.groups < 2:
        return None
    tables = as_tables(problem)
    if tables is None:
        return None
    joins = find_joins(tables, np.argsort(peak_ratios(tables), kind="stable"), search)
    if not joins:
        return None
    try:
        blocks, retired = _list_blocks(tables, joins[:-1], most_states, search)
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


def _list_blocks(
    tables: Tables, joins: list[Join], work: float, search: Search
) -> tuple[list[Block], list[int]]:
    """The outermost blocks that could be listed, and the constraints that they retire."""
    built: dict[int, Block] = {}
    retired: list[int] = []
    successes = failures = held_bytes = 0
    for index, join in enumerate(joins):
        if not all(inner in built for inner in join.blocks):
            continue
        stages = join.stages(tables, built)
        try:
            entries = _pareto_states(stages, join.retired, work, held_bytes, search)
            if len(entries) > MOST_OPTIONS:
                raise _TooCostly
            block_bytes = len(entries) * entries.itemsize * (stages.width + len(stages.groups))
            _require(search, held_bytes + block_bytes)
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


def _require(search: Search, total_bytes: int) -> None:
    """Gives up on a block well before the memory limit would stop the search."""
    if total_bytes > min(MOST_BYTES, search.memory_limit / 2):
        raise _TooCostly
    search.require_memory(total_bytes)


def _pareto_states(
    stages: Stages, retired: list[int], work: float, held_bytes: int, search: Search
) -> Floats:
    """The block's undominated entries. A retired constraint counts until its last user."""
    closings, end = stages.closings(retired), stages.decisions
    noise = NOISE * np.append(stages.rounding > 0, stages.blur > 0)
    entries = np.zeros((1, stages.width))
    for stage in range(len(stages)):
        search.checkpoint()
        options = np.zeros((len(stages.options(stage)), stages.width))
        options[:, :end] = stages.options(stage)
        options[:, stages.words[stage]] = np.arange(len(options)) << stages.shifts[stage]
        work -= len(entries) * len(options)
        if work < 0:
            raise _TooCostly
        _require(search, held_bytes + 3 * entries.nbytes * len(options))
        entries = (entries[:, None] + options).reshape(-1, stages.width)
        entries = entries[(entries[:, STATE:end] <= stages.room).all(axis=1)]
        entries[:, closings.get(stage, [])] = 0.0
        if len(entries) > SHORT_LIST or stage in closings or stage == len(stages) - 1:
            costs, places = entries[:, SIZE:end].copy(), np.arange(len(entries))
            costs[:, 0] = -entries[:, VALUE]
            alive = undominated(costs, places, noise, search)
            entries = entries[places[alive]]
    return entries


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
