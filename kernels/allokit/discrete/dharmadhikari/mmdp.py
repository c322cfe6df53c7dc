"""A reconstruction of Morin and Marsten's MMDP, from what Dharmadhikari (1975) says of it.

It keeps a list of undominated states without their decisions. A trace table notes the parent and
the option of every feasible entry, and the optimum is traced back through it at the end. There
are no T vectors, markers or bypass, and of tied entries only one stays.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from allokit.discrete.dharmadhikari.bounds import LONG_LIST, Bounding
from allokit.discrete.dharmadhikari.frame import run_stages
from allokit.discrete.dharmadhikari.phases import COMPARED, KEPT, uses_no_more
from allokit.discrete.dharmadhikari.tables import Tables
from allokit.discrete.dharmadhikari.ties import fold_ties
from allokit.discrete.problem import Problem
from allokit.inputs import Floats, Ints
from allokit.jit import tight_kernel
from allokit.result import Status
from allokit.search import Search

# A row of the trace table: the parent's row in the table of the stage before, and the option.
PARENT, OPTION = 0, 1
TRACE_BYTES = 8


@tight_kernel
def _keep_undominated(
    entries: Floats,
    blur: Floats,
    options: int,
    next_options: int,
    trace: NDArray[np.uint32],
    tally: Ints,
    chunk: int,
    first: int,
) -> int:
    """Trace each feasible entry, and keep it unless one kept before it uses no more.

    An entry's last column comes as parent × options + option, and leaves ready for the next stage.
    """
    kept, compared, row, link = tally[KEPT], 0, first, entries.shape[1] - 1
    while row < len(entries) and (compared + row - first) * (len(blur) + 1) <= chunk:
        trace[row, PARENT] = int(entries[row, link]) // options
        trace[row, OPTION] = int(entries[row, link]) % options
        dominated, rival = False, kept
        while rival > 0 and not dominated:
            rival -= 1
            compared += 1
            dominated = uses_no_more(entries, rival, row, blur)
        if not dominated:
            for column in range(link):
                entries[kept, column] = entries[row, column]
            entries[kept, link] = row * next_options
            kept += 1
        row += 1
    tally[KEPT] = kept
    tally[COMPARED] += compared
    return row


def solve_mmdp(problem: Problem, search: Search, *, order: Any = "given") -> Status:
    run_stages(problem, search, order, _find_optimum)
    return Status.OPTIMAL


def _find_optimum(tables: Tables, bounding: Bounding) -> Ints | None:
    stages, meter = bounding.stages, bounding.meter
    meter.most_constraints, link = len(stages.room), stages.decisions
    sizes = [*np.diff(stages.start).tolist(), 1]
    entries, traces = np.zeros((1, link + 1)), []
    for stage in range(len(stages)):
        options = stages.options(stage)
        entries = meter.descendants(entries, options, stages.room, link, 0, stages.rounding)
        meter.held_bytes += TRACE_BYTES * len(entries)
        meter.require(0)
        traces.append(np.empty((len(entries), 2), np.uint32))
        arguments = (entries, stages.blur, sizes[stage], sizes[stage + 1], traces[-1])
        entries = entries[: meter.sweep(_keep_undominated, len(entries), *arguments)]
        entries = fold_ties(entries, stages, stage, meter, None)
        meter.states.append(len(entries))
        if len(entries) == 0:
            return None
        if len(entries) > LONG_LIST:
            choices = _trace_back(traces, int(entries[0, link]) // sizes[stage + 1], len(stages))
            bounding.complete(entries[0], choices, stage + 1)
    return stages.allocations(_trace_back(traces, int(entries[0, link]), len(stages)))[0]


def _trace_back(traces: list[NDArray[np.uint32]], row: int, stages: int) -> Ints:
    choices = np.zeros((1, stages), np.int64)
    for stage in reversed(range(len(traces))):
        row, choices[0, stage] = traces[stage][row].tolist()
    return choices
