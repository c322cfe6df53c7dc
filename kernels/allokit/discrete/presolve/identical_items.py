"""Equal items as one item with a count, which the relaxation can then narrow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit.discrete.model.items import Items

# A count with no more values than this becomes one group of options.
NARROW = 16


class Merged(NamedTuple):
    """`kind` is the merged item that each given one went into; the rest are its own limits."""

    items: Items
    kind: Ints
    lower: Floats
    upper: Floats

    def share_out(self, counts: Ints) -> Ints:
        """Give each merged count to the earliest of its items."""
        left, shares = (counts - self.items.lower).tolist(), []
        for kind, upper in zip(self.kind.tolist(), (self.upper - self.lower).tolist()):
            shares.append(int(min(left[kind], upper)))
            left[kind] -= shares[-1]
        return (self.lower + shares).astype(np.int64)


def merge_equal(items: Items) -> Merged | None:
    """None unless some item has many equals. With one resource the search bundles them itself."""
    if items.usage.shape[1] == 1 or len(items.value) <= NARROW:
        return None
    values = np.sort(items.value)
    if not (values[NARROW:] == values[:-NARROW]).any():
        return None
    table = np.column_stack((items.value, items.usage))
    _, first, kind = np.unique(table, axis=0, return_index=True, return_inverse=True)
    if np.bincount(kind).max() <= NARROW:
        return None
    lower, upper = (np.bincount(kind, end).astype(np.float64) for end in (items.lower, items.upper))
    merged = replace(items, value=items.value[first], usage=items.usage[first])
    return Merged(merged.between(lower, upper), kind, items.lower, items.upper)
