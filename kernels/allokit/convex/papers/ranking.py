"""A merge sort that counts its comparisons, for the two methods that rank."""

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import tight_kernel


def rank(multipliers: Floats) -> tuple[Ints, int]:
    """The indices in rising order of multiplier, and the number of comparisons made."""
    keys, order = np.array(multipliers, order="C").reshape(-1), np.arange(multipliers.size)
    spare_keys, spare_order = np.empty_like(keys), np.empty_like(order)
    comparisons, width = 0, 1
    while width < len(keys):
        comparisons += _merge_runs(keys, order, width, spare_keys, spare_order)
        keys, order, spare_keys, spare_order = spare_keys, spare_order, keys, order
        width *= 2
    return order, comparisons


@tight_kernel
def _merge_runs(keys: Floats, order: Ints, width: int, new_keys: Floats, new_order: Ints) -> int:
    comparisons = 0
    for start in range(0, keys.size, 2 * width):
        centre, stop = min(start + width, keys.size), min(start + 2 * width, keys.size)
        left, right = start, centre
        for place in range(start, stop):
            if left < centre and right < stop:
                comparisons += 1
                from_right = keys[right] < keys[left]
            else:
                from_right = left == centre
            source = right if from_right else left
            new_keys[place], new_order[place] = keys[source], order[source]
            right += from_right
            left += not from_right
    return comparisons
