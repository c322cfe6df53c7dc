"""A reconstruction of Morin and Marsten's MMDP, from what Dharmadhikari (1975) says of it.

It keeps a list of undominated states without their decisions. A trace table notes the parent and
the option of every feasible entry, and the optimum is traced back through it at the end. There
are no T vectors, markers or bypass, and of tied entries only one stays.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, Ints
from allokit._common.search import Search
from allokit._numba.jit import kernel, tight_kernel, tight_step
from allokit.discrete.model.problem import Problem
from allokit.discrete.papers.dharmadhikari.bounds import LONG_LIST, Bounding
from allokit.discrete.papers.dharmadhikari.frame import run_stages
from allokit.discrete.papers.dharmadhikari.phases import COMPARED, KEPT, uses_no_more
from allokit.discrete.papers.dharmadhikari.short import (
    BYTES,
    FEASIBLE,
    SHORT_PAIRS,
    STAYED,
    Course,
    hand_back,
    run_short,
    short_descendants,
    whole_pass,
)
from allokit.discrete.pareto.tables import VALUE, Tables
from allokit.result import Status

# A row of the trace table: the parent's row in the table of the stage before, and the option.
PARENT, OPTION = 0, 1
TRACE_BYTES = 8


@tight_step
def _drop_heavier(entries: Floats, first: int, end: int, row: int, blur: Floats) -> int:
    """Remove the entries in a range that use no less than `row`. Returns the range's new end."""
    kept = first
    for tie in range(first, end):
        if not uses_no_more(entries, row, tie, blur):
            for column in range(entries.shape[1]):
                entries[kept, column] = entries[tie, column]
            kept += 1
    return kept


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
            tied = kept
            while tied > 0 and entries[tied - 1, VALUE] == entries[row, VALUE]:
                tied -= 1
            compared += kept - tied
            kept = _drop_heavier(entries, tied, kept, row, blur)
            for column in range(link):
                entries[kept, column] = entries[row, column]
            entries[kept, link] = row * next_options
            kept += 1
        row += 1
    tally[KEPT] = kept
    tally[COMPARED] += compared
    return row


@kernel
def _short_stages(
    course: Course,
    sizes: Ints,
    trace: NDArray[np.uint32],
    out: Floats,
    log: Ints,
    tally: Ints,
    limit: int,
) -> int:
    """The loop of `_find_optimum` on short lists. Returns the number of stages done."""
    link = out.shape[1] - 1
    rows, start, room, blur, rounding = course
    whole, top = whole_pass()
    entries, stage, stored, traced, work = out[:1], top, top + 1, 0, 0
    while stage < len(log) and tally[COMPARED] + work < limit and traced + len(out) <= len(trace):
        options = rows[start[stage] : start[stage + 1]]
        merged = short_descendants(
            entries, options, room, link, top, rounding, stored, log[stage], tally
        )
        stored = len(merged)
        if stored == 0:
            break
        work += len(entries) * len(options)
        held = merged.size * merged.itemsize + TRACE_BYTES * stored
        log[stage, BYTES] = max(log[stage, BYTES], held) + TRACE_BYTES * traced
        tally[KEPT] = 0
        size, next_size = sizes[stage], sizes[stage + 1]
        _keep_undominated(merged, blur, size, next_size, trace[traced:], tally, whole, top)
        entries, log[stage, STAYED] = merged[: tally[KEPT]], tally[KEPT]
        stage, traced = stage + 1, traced + stored
    hand_back(entries, out)
    return stage


def solve_mmdp(problem: Problem, search: Search, *, order: Any = "given") -> Status:
    run_stages(problem, search, order, _find_optimum)
    return Status.OPTIMAL


def _find_optimum(tables: Tables, bounding: Bounding) -> Ints | None:
    stages, meter = bounding.stages, bounding.meter
    meter.most_constraints, link = len(stages.room), stages.decisions
    sizes = [*np.diff(stages.start).tolist(), 1]
    trace = np.empty((2 * SHORT_PAIRS, 2), np.uint32)
    more = (np.array(sizes), trace)
    entries, log = run_short(_short_stages, stages, len(stages), link + 1, meter, *more)
    ends = np.cumsum(log[:, FEASIBLE]).tolist()
    traces = [trace[first:end] for first, end in zip([0, *ends], ends)]
    meter.held_bytes += TRACE_BYTES * sum(meter.feasible)
    for stage in range(len(log), len(stages)):
        options = stages.options(stage)
        entries = meter.descendants(entries, options, stages.room, link, 0, stages.rounding)
        meter.held_bytes += TRACE_BYTES * len(entries)
        meter.require(0)
        traces.append(np.empty((len(entries), 2), np.uint32))
        arguments = (entries, stages.blur, sizes[stage], sizes[stage + 1], traces[-1])
        entries = entries[: meter.sweep(_keep_undominated, len(entries), *arguments)]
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
