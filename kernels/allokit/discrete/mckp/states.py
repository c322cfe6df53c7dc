"""Operations on lists of states. A state is a set of changes: (extra use, gain, trail).

Lists are sorted by use. With an upper limit only they hold Pareto states; with a lower limit
too, the best state for each use. A trail entry is (previous entry, change), or -1 for none.
"""

import math

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import tight_kernel, tight_step
from allokit.discrete.mckp.core import DOWN_SLOPE, EXTRA, GAIN, LEAST_LOSS, RELIEF, UP_SLOPE

TRAIL = 2


@tight_step
def merge_change(
    kept: Floats,
    source: Floats,
    extra: float,
    gain: float,
    change: int,
    price: float,
    least_score: float,
    pareto: bool,
    out: Floats,
    trail: Ints,
    trail_size: int,
) -> tuple[int, int]:
    """Merge `kept` with `source` plus a change. Returns the sizes of `out` and of the trail.

    A new state needs gain - price·extra of at least `least_score`.
    """
    i = size = 0
    last_use = last_gain = -math.inf
    for j in range(len(source) + 1):
        use, value = math.inf, -math.inf
        if j < len(source):
            use, value = source[j, EXTRA] + extra, source[j, GAIN] + gain
            if value - price * use < least_score:
                continue
        while i < len(kept) and (
            kept[i, EXTRA] < use or (kept[i, EXTRA] == use and kept[i, GAIN] >= value)
        ):
            old_use, old_gain = kept[i, EXTRA], kept[i, GAIN]
            out[size, EXTRA], out[size, GAIN], out[size, TRAIL] = old_use, old_gain, kept[i, TRAIL]
            size += (old_gain > last_gain) | ((not pareto) & (old_use > last_use))
            last_use, last_gain = old_use, max(old_gain, last_gain) if pareto else old_gain
            i += 1
        if j < len(source):
            out[size, EXTRA], out[size, GAIN], out[size, TRAIL] = use, value, trail_size
            trail[trail_size, 0], trail[trail_size, 1] = int(source[j, TRAIL]), change
            born = (value > last_gain) | ((not pareto) & (use > last_use))
            size += born
            trail_size += born
            last_use, last_gain = use, max(value, last_gain) if pareto else value
    return size, trail_size


@tight_step
def best_pair(first: Floats, second: Floats, room: float) -> tuple[float, int, int]:
    """The greatest gain of one state from each Pareto list within the room, and their places."""
    best, best_i, best_j = -math.inf, 0, 0
    i, j = 0, len(second) - 1
    while i < len(first) and j >= 0:
        fits = first[i, EXTRA] + second[j, EXTRA] <= room
        gain = first[i, GAIN] + second[j, GAIN]
        if fits & (gain > best):
            best, best_i, best_j = gain, i, j
        i += fits
        j -= not fits
    return best, best_i, best_j


@tight_step
def best_pair_between(
    first: Floats, second: Floats, floor: float, room: float, queue: Floats
) -> tuple[float, int, int]:
    """As `best_pair`, with a least use too: a sliding maximum over the second list."""
    best, best_i, best_j = -math.inf, 0, 0
    head = tail = j = 0
    for i in range(len(first) - 1, -1, -1):
        while j < len(second) and first[i, EXTRA] + second[j, EXTRA] <= room:
            while tail > head and queue[tail - 1, GAIN] <= second[j, GAIN]:
                tail -= 1
            queue[tail, EXTRA], queue[tail, GAIN] = second[j, EXTRA], second[j, GAIN]
            queue[tail, TRAIL] = j
            tail += 1
            j += 1
        while head < tail and first[i, EXTRA] + queue[head, EXTRA] < floor:
            head += 1
        if head < tail and first[i, GAIN] + queue[head, GAIN] > best:
            best, best_i, best_j = first[i, GAIN] + queue[head, GAIN], i, int(queue[head, TRAIL])
    return best, best_i, best_j


@tight_step
def prune_by_loss(states: Floats, price: float, least_score: float) -> int:
    size = 0
    for i in range(len(states)):
        use, gain = states[i, EXTRA], states[i, GAIN]
        states[size, EXTRA], states[size, GAIN], states[size, TRAIL] = use, gain, states[i, TRAIL]
        size += gain - price * use >= least_score
    return size


@tight_step
def prune_by_partner(
    states: Floats,
    partners: Floats,
    rest: Floats,
    price: float,
    room: float,
    need: float,
    scratch: Floats,
) -> tuple[int, float]:
    """Keep the states that some partner and later changes could lift to `need`.

    A pair under the room can gain at most the up slope for what is left; a pair over it must
    pay the down slope. Returns the new size and the greatest bound.
    """
    if len(partners) == 0:
        return 0, -math.inf
    up, down = rest[UP_SLOPE], rest[DOWN_SLOPE]
    under = best_score = -math.inf
    for j in range(len(partners)):
        under = max(under, partners[j, GAIN] - up * partners[j, EXTRA])
        best_score = max(best_score, partners[j, GAIN] - price * partners[j, EXTRA])
        scratch[j, 0] = under
    best_score -= rest[LEAST_LOSS]
    size, j, over, greatest = 0, len(partners) - 1, -math.inf, -math.inf
    for i in range(len(states)):
        use, gain = states[i, EXTRA], states[i, GAIN]
        while j >= 0 and use + partners[j, EXTRA] > room:
            over = max(over, partners[j, GAIN] - down * partners[j, EXTRA])
            j -= 1
        left = room - use
        bound = scratch[j, 0] + up * left if j >= 0 else -math.inf
        if j + 1 < len(partners) and partners[j + 1, EXTRA] - rest[RELIEF] <= left:
            bound = max(bound, over + down * left)
        bound = gain + min(bound, best_score + price * left)
        states[size, EXTRA], states[size, GAIN], states[size, TRAIL] = use, gain, states[i, TRAIL]
        size += (bound >= need) & (bound > -math.inf)
        greatest = max(greatest, bound)
    return size, greatest


@tight_kernel
def compact_trail(trail: Ints, size: int, first: Floats, second: Floats, third: Floats) -> int:
    """Drop the trail entries that no state of the three lists leads to. Returns the new size."""
    # The upper half of an entry's change holds its mark, and then its new place plus one.
    mark = 1 << 32
    for states in (first, second, third):
        for i in range(len(states)):
            if states[i, TRAIL] >= 0:
                trail[int(states[i, TRAIL]), 1] |= mark
    for k in range(size - 1, -1, -1):
        if trail[k, 1] >= mark and trail[k, 0] >= 0:
            trail[trail[k, 0], 1] |= mark
    kept = 0
    for k in range(size):
        if trail[k, 1] >= mark:
            trail[k, 1] += kept * mark
            kept += 1
            if trail[k, 0] >= 0:
                trail[k, 0] = trail[trail[k, 0], 1] // mark - 1
    for states in (first, second, third):
        for i in range(len(states)):
            if states[i, TRAIL] >= 0:
                states[i, TRAIL] = trail[int(states[i, TRAIL]), 1] // mark - 1
    for k in range(size):
        if trail[k, 1] >= mark:
            place = trail[k, 1] // mark - 1
            trail[place, 0], trail[place, 1] = trail[k, 0], trail[k, 1] % mark
    return kept
