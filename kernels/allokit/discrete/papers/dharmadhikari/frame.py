"""What Algorithm 2 and MMDP share around their stages."""

from collections.abc import Callable
from typing import Any

import numpy as np

from allokit._common.inputs import Ints
from allokit._common.search import Search
from allokit.discrete.model.problem import Problem
from allokit.discrete.papers.dharmadhikari.bounds import Bounding
from allokit.discrete.papers.dharmadhikari.meter import Meter
from allokit.discrete.papers.dharmadhikari.order import arrange, read_order
from allokit.discrete.pareto.stages import Stages
from allokit.discrete.pareto.tables import Tables, as_tables


def run_stages(
    problem: Problem, search: Search, order: Any, method: Callable[[Tables, Bounding], Ints | None]
) -> None:
    """Give the search a greedy allocation, then the optimum that `method` returns.

    The method's `Bounding` holds the meter, and one stage for each group in the given order.
    """
    order, meter = read_order(order, problem.groups), Meter(search)
    x = None
    try:
        if problem.groups == 0:
            x = nothing if problem.fits(nothing := np.zeros(0, np.int64)) else None
        elif (tables := as_tables(problem)) is not None:
            search.stats["order"] = groups = arrange(tables, order)
            stages = Stages(tables, [], groups, np.arange(len(tables.room)))
            meter.table_bytes = tables.rows.nbytes + stages.rows.nbytes
            x = method(tables, Bounding(problem, stages, meter))
    finally:
        meter.report()
    if x is not None:
        search.x, search.value = x, problem.sign * problem.totals(x)[0]
