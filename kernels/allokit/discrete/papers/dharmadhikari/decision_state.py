"""Algorithm 2 of Dharmadhikari (1975), with his sections 8 (blocks) and 10 (bounds).

After stage k the list holds the entries (decisions, state, value) of the first k groups that no
other entry beats in value while using no more. Entries carry their decisions, so the optima are
read from the top of the last list.
"""

from typing import Any

import numpy as np

from allokit._common.inputs import InputError, Ints, as_choice, as_count, as_flag
from allokit._common.search import Search
from allokit.discrete.model.problem import Problem
from allokit.discrete.model.solutions import MAX_SOLUTIONS, record_optima
from allokit.discrete.papers.dharmadhikari.bounds import BOUNDS, Bounding
from allokit.discrete.papers.dharmadhikari.frame import run_stages
from allokit.discrete.papers.dharmadhikari.lists import build_list
from allokit.discrete.papers.dharmadhikari.meter import Meter
from allokit.discrete.papers.dharmadhikari.ties import Fold, unfold
from allokit.discrete.pareto.stages import Block, Stages
from allokit.discrete.pareto.tables import VALUE, Tables
from allokit.discrete.presolve.structure import Join, find_joins
from allokit.result import Status


def solve_decision_state(
    problem: Problem,
    search: Search,
    *,
    all_optima: bool = False,
    max_solutions: int = MAX_SOLUTIONS,
    order: Any = "peak-ratio",
    blocks: bool = True,
    bounds: str | None = None,
    bounds_from: int = 1,
) -> Status:
    max_solutions, blocks = as_count(max_solutions, "max_solutions"), as_flag(blocks, "blocks")
    if bounds is not None:
        as_choice(bounds, "bounds", BOUNDS)
    if as_count(bounds_from, "bounds_from") > 1 and bounds is None:
        raise InputError(f"bounds_from needs bounds, one of {', '.join(BOUNDS)}")
    search.stats.update(blocks=0, fathomed=0)
    folds: list[Fold] | None = [] if all_optima else None
    # One optimum more than the cap shows whether the cap cut the list.
    most = max_solutions + 1 if all_optima else 1
    optima: list[Ints] = []

    def find_optimum(tables: Tables, bounding: Bounding) -> Ints | None:
        meter, stages, retired = bounding.meter, bounding.stages, []
        if blocks and (joins := find_joins(tables, stages.groups, search)):
            search.stats["blocks"] = len(joins) - 1
            joined = _build_blocks(tables, joins, meter, folds)
            if joined is None:
                return None
            stages, retired = joined, joins[-1].retired
        if bounds is not None or stages is not bounding.stages:
            bounding = Bounding(problem, stages, meter, bounds, bounds_from)
        prune_from = bounds_from - 1 if bounds else len(stages)
        entries = build_list(stages, retired, meter, folds, bounding.prune, prune_from)
        if len(entries) == 0:
            return None
        # Steps 32 to 35.
        top = entries[:most]
        optima.extend(stages.allocations(stages.unpack(top[top[:, VALUE] == top[0, VALUE]])))
        if folds:
            bounding.improve(entries, len(stages))
            unfold(problem, optima, folds, most, meter)
        return optima[0]

    try:
        run_stages(problem, search, order, find_optimum)
    finally:
        if all_optima and search.x is not None:
            search.solutions = np.array(optima[:max_solutions] or [search.x])
            search.stats["complete"] = False
    if search.solutions is not None:
        record_optima(search, search.solutions, len(optima) <= max_solutions)
    return Status.OPTIMAL


def _build_blocks(
    tables: Tables, joins: list[Join], meter: Meter, folds: list[Fold] | None
) -> Stages | None:
    """The stages of the last join, which covers every group; None if a block is infeasible."""
    built: dict[int, Block] = {}
    for index, join in enumerate(joins[:-1]):
        stages = join.stages(tables, built)
        entries = build_list(stages, join.retired, meter, folds)
        if len(entries) == 0:
            return None
        meter.held_bytes += len(entries) * entries.itemsize * (stages.width + len(stages.groups))
        meter.require(0)
        built[index] = stages.as_block(entries, join.retired)
    return joins[-1].stages(tables, built)
