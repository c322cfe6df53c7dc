"""The stage loop of Algorithm 2, steps 0 to 31."""

from collections.abc import Callable, Sequence

import numpy as np

from allokit.discrete.dharmadhikari.meter import Meter
from allokit.discrete.dharmadhikari.phases import MARKER_SPACING, eliminate, identify
from allokit.discrete.dharmadhikari.stages import Stages
from allokit.discrete.dharmadhikari.ties import Fold, fold_ties
from allokit.inputs import Floats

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
) -> Floats:
    """The last list, best first; empty if nothing is feasible.

    Each `retired` constraint leaves the state after its last user. `prune` may shorten the list
    of each stage.
    """
    closings = stages.closings(retired) if retired else {}
    meter.most_constraints = max(meter.most_constraints, len(stages.room))
    entries = np.zeros((1, stages.width))
    meter.storage_bytes = entries.nbytes
    for stage, (word, shift) in enumerate(zip(stages.words, stages.shifts)):
        parents, options = len(entries), stages.options(stage)
        entries = meter.descendants(entries, options, stages.room, word, shift, stages.rounding)
        closing = stage in closings
        if closing:
            entries[:, closings[stage]] = 0.0
        # Steps 8 and 14.
        eliminating = closing or (parents > 1 and len(entries) - parents > BYPASS_GROWTH)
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


def _undominated(entries: Floats, blur: Floats, meter: Meter) -> Floats:
    count = len(entries)
    marker_count = count // MARKER_SPACING + 1
    meter.require(marker_count * blur.nbytes + count)
    markers, flagged = np.empty((marker_count, len(blur))), np.empty(count, np.bool_)
    meter.sweep(identify, count, entries, blur, markers, flagged)
    meter.sweep(eliminate, count, entries, blur, markers, flagged)
    return meter.without(entries, flagged)
