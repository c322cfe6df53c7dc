"""What Algorithm 2 and MMDP share around their stages."""

from collections.abc import Callable
from typing import Any

import numpy as np

from allokit.discrete.dharmadhikari.bounds import Bounding
from allokit.discrete.dharmadhikari.meter import Meter
from allokit.discrete.dharmadhikari.stages import Stages
from allokit.discrete.dharmadhikari.tables import Tables, arrange, as_tables, read_order
from allokit.discrete.problem import Problem
from allokit.inputs import Ints
from allokit.search import Search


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
