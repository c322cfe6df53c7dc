"""A first allocation: mend the base until it fits, then use up what is left."""

import numpy as np

from allokit._common.inputs import Ints
from allokit.discrete.mmkp.enumeration.changes import Base, Core

MOST_CHANGES = 4000
MOST_WORK = 3e7


def greedy_changes(core: Core, base: Base) -> Ints | None:
    """Changes that make the base fit, or None if this finds none."""
    count = int(core.start[np.searchsorted(core.start, min(MOST_CHANGES, len(core.gain)))])
    if count == 0:
        return None
    stages = int(core.stage[count - 1]) + 1
    # After the changes come the ways back to the base, one a stage.
    stage = np.concatenate((core.stage[:count], np.arange(stages)))
    extra = np.vstack((core.extra[:count], np.zeros((stages, len(base.slack)))))
    gain = np.concatenate((core.gain[:count], np.zeros(stages)))
    cost = np.concatenate((core.reduced_cost[:count], np.zeros(stages)))
    unit = 1 / np.maximum(np.abs(extra).max(axis=0), 1e-300)
    least_cost = max(float(cost.mean()) / 100, 1e-300)

    taken = count + np.arange(stages)
    fitting = None
    for _ in range(int(min(MOST_WORK / extra.size, 4 * stages)) + 2):
        over = extra[taken].sum(axis=0) - base.slack
        current = taken[stage]
        excess = np.maximum(over + (extra - extra[current]), 0.0) @ unit
        if (over > 0).any():
            mended = excess[taken[0]] - excess
            merit = mended / (np.maximum(cost - cost[current], 0.0) + least_cost)
        else:
            fitting = taken[taken < count]
            merit = np.where(excess > 0, 0.0, gain - gain[current])
        move = int(np.argmax(merit))
        if not merit[move] > 0:
            break
        taken[stage[move]] = move
    return fitting
