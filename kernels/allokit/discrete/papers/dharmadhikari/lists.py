"""The stage loop of Algorithm 2, steps 0 to 31."""

from collections.abc import Callable, Sequence

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import kernel, tight_step
from allokit.discrete.papers.dharmadhikari.meter import Meter
from allokit.discrete.papers.dharmadhikari.phases import (
    COMPARED,
    KEPT,
    MARKER_SPACING,
    close_up,
    eliminate,
    identify,
)
from allokit.discrete.papers.dharmadhikari.short import (
    BYTES,
    STAYED,
    UNLIMITED,
    Course,
    hand_back,
    run_short,
    short_descendants,
    whole_pass,
)
from allokit.discrete.papers.dharmadhikari.ties import Fold, fold_ties
from allokit.discrete.pareto.stages import Stages

# Step 14: a stage that adds no more entries than this skips identification and elimination.
BYPASS_GROWTH = 10
# Lists up to this length keep every tie, as in the paper.
LONGEST_UNFOLDED = 2048


def build_list(
    stages: Stages,
    retired: Sequence[int],
    meter: Meter,
    folds: list[Fold] | None = None,
    prune: Callable[[Floats, int], Floats] | None = None,
    prune_from: int = UNLIMITED,
) -> Floats:
    """The last list, best first; empty if nothing is feasible.

    Each `retired` constraint leaves the state after its last user. `prune` may shorten the list
    of a stage; before stage `prune_from` it is called on long lists only.
    """
    closings = stages.closings(retired) if retired else {}
    meter.most_constraints = max(meter.most_constraints, len(stages.room))
    end, packing = min(len(stages), prune_from, *closings), np.array([stages.words, stages.shifts])
    entries, log = run_short(_short_stages, stages, end, stages.width, meter, packing)
    for stage in range(len(log), len(stages)):
        word, shift = stages.words[stage], stages.shifts[stage]
        parents, options = len(entries), stages.options(stage)
        entries = meter.descendants(entries, options, stages.room, word, shift, stages.rounding)
        closing = stage in closings
        if closing:
            entries[:, closings[stage]] = 0.0
        eliminating = closing or not _bypasses(parents, len(entries))
        if eliminating:
            entries = _undominated(entries, stages.blur, meter)
        if prune is not None and len(entries):
            entries = prune(entries, stage)
        if closing or (eliminating and len(entries) > LONGEST_UNFOLDED):
            entries = fold_ties(entries, stages, stage, meter, folds)
        meter.states.append(len(entries))
        if len(entries) == 0:
            break
    return entries


@tight_step
def _bypasses(parents: int, descendants: int) -> bool:
    """Steps 8 and 14."""
    return parents == 1 or descendants - parents <= BYPASS_GROWTH


def _undominated(entries: Floats, blur: Floats, meter: Meter) -> Floats:
    count = len(entries)
    marker_count = count // MARKER_SPACING + 1
    meter.require(marker_count * blur.nbytes + count)
    markers, flagged = np.empty((marker_count, len(blur))), np.empty(count, np.bool_)
    meter.sweep(identify, count, entries, blur, markers, flagged)
    meter.sweep(eliminate, count, entries, blur, markers, flagged)
    return meter.without(entries, flagged)


@kernel
def _short_stages(
    course: Course,
    packing: Ints,
    out: Floats,
    log: Ints,
    tally: Ints,
    limit: int,
) -> int:
    """The loop of `build_list` on short lists. Returns the number of stages done."""
    rows, start, room, blur, rounding = course
    whole, top = whole_pass()
    entries, stage, stored, work = out[:1], top, top + 1, 0
    while stage < len(log) and tally[COMPARED] + work < limit:
        options = rows[start[stage] : start[stage + 1]]
        word, shift = packing[0, stage], packing[1, stage]
        merged = short_descendants(
            entries, options, room, word, shift, rounding, stored, log[stage], tally
        )
        count = stored = len(merged)
        if count == 0:
            break
        work += len(entries) * len(options)
        if not _bypasses(len(entries), count):
            markers = np.empty((count // MARKER_SPACING + 1, len(blur)))
            flagged = np.empty(count, np.bool_)
            held = (merged.size + markers.size) * merged.itemsize + count
            log[stage, BYTES] = max(log[stage, BYTES], held)
            identify(merged, blur, markers, flagged, tally, whole, top)
            eliminate(merged, blur, markers, flagged, tally, whole, top)
            tally[KEPT] = 0
            close_up(merged, flagged, tally, whole, top)
            count = tally[KEPT]
        entries, log[stage, STAYED] = merged[:count], count
        stage += 1
    hand_back(entries, out)
    return stage
