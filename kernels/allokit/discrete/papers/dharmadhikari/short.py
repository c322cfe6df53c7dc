"""Runs the first stages, while the lists are short, without a return to Python between them.

On a list of some hundred entries the calls from Python would cost more than the phases do. The
kernels that use this module do a stage exactly as the chunked loop does, and count the same.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import step, tight_step
from allokit.discrete.papers.dharmadhikari import meter as metering
from allokit.discrete.papers.dharmadhikari.meter import Meter
from allokit.discrete.papers.dharmadhikari.phases import (
    COMPARED,
    KEPT,
    generate,
    merge,
    new_sublists,
)
from allokit.discrete.pareto.stages import Stages

# The most feasible entries in a short stage, and the most pairs of parent and option.
SHORT_LIST = 1024
SHORT_PAIRS = 16 * SHORT_LIST
# A row of the log: a stage's feasible entries, those that stayed, and the most bytes it held.
FEASIBLE, STAYED, BYTES = 0, 1, 2
UNLIMITED = 2**62


class Course(NamedTuple):
    """What a kernel needs of the `Stages`."""

    rows: Floats
    start: Ints
    room: Floats
    blur: Floats
    rounding: float


@tight_step
def whole_pass() -> tuple[int, int]:
    """`chunk` and `first` for a phase done in one go. As literals they would compile it anew."""
    return int(np.int64(UNLIMITED)), int(np.int64(0))


@step
def short_descendants(
    entries: Floats,
    options: Floats,
    room: Floats,
    word: int,
    shift: int,
    rounding: float,
    storage_rows: int,
    log: Ints,
    tally: Ints,
) -> Floats:
    """Generation and merging. Empty if the stage is not short, or nothing is feasible."""
    whole, top = whole_pass()
    tally[KEPT] = 0
    pairs = len(options) * len(entries)
    if pairs > SHORT_PAIRS:
        return entries[:0]
    feasible = np.empty((len(options), len(entries)), np.bool_)
    generate(entries, options, room, feasible, tally, whole, top)
    count = tally[KEPT]
    if count > SHORT_LIST:
        return entries[:0]
    merged, heap = np.empty((count, entries.shape[1])), new_sublists(len(options))
    unit = float(1 << shift)
    merge(entries, options, feasible, word, unit, rounding, heap, merged, tally, whole, top)
    log[FEASIBLE] = count
    log[BYTES] = pairs + (storage_rows + count) * entries.shape[1] * entries.itemsize
    return merged


@step
def hand_back(entries: Floats, out: Floats) -> None:
    for row in range(len(entries)):
        for column in range(entries.shape[1]):
            out[row, column] = entries[row, column]


def run_short(
    kernel: Callable[..., int], stages: Stages, end: int, width: int, meter: Meter, *more: Any
) -> tuple[Floats, Ints]:
    """The list after the short stages before `end`, and their log.

    The kernel stops by itself after a chunk of work. Under a tight memory limit no stage is short.
    """
    meter.checkpoint()
    row_bytes = 8 * width
    entries, log = np.zeros((1, width)), np.zeros((0, 3), np.int64)
    if meter.affords(4 * SHORT_LIST * row_bytes + 32 * SHORT_PAIRS):
        out, log = np.empty((SHORT_LIST, width)), np.zeros((end, 3), np.int64)
        out[0] = 0.0
        limit = meter.tally.item(COMPARED) + metering.CHUNK // width
        course = Course(stages.rows, stages.start, stages.room, stages.blur, stages.rounding)
        log = log[: kernel(course, *more, out, log, meter.tally, limit)]
        entries = out[: log[-1, STAYED] if len(log) else 1].copy()
    meter.storage_bytes = 0
    meter.require(int(log[:, BYTES].max(initial=0)))
    meter.storage_bytes = row_bytes * (int(log[-1, FEASIBLE]) if len(log) else 1)
    meter.feasible += log[:, FEASIBLE].tolist()
    meter.states += log[:, STAYED].tolist()
    return entries, log
