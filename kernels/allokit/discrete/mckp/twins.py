"""Equal groups are interchangeable, so a search need not tell them apart."""

from typing import NamedTuple

import numpy as np

from allokit._common.inputs import Ints
from allokit.discrete.mckp.core import EXTRA, GAIN, Core
from allokit.discrete.model.hashing import Keys, mix


class Bundling(NamedTuple):
    """The changes that are kept, and the bundle that each joins.

    Bundles are numbered in stage order. `leader` is each bundle's first change, as an index into
    `kept`; most bundles hold no other.
    """

    kept: Ints
    bundle: Ints
    leader: Ints


def bundle_twins(core: Core, usable: np.ndarray, price: float, gap: float) -> Bundling:
    """Drop the changes that only repeat an equal stage's, and join the rest in 1, 2, 4, ..."""
    extra, gain = core.change[:, EXTRA].copy(), core.change[:, GAIN].copy()
    stage = np.repeat(np.arange(core.stages), np.diff(core.start))
    key = mix(mix(extra.view(np.uint64)) + gain.view(np.uint64))
    signature = np.zeros(core.stages, np.uint64)
    np.add.at(signature, stage, key)
    # Let the first of equal stages take the dearest changes: then a change in the r-th stage
    # comes with r - 1 more that lose at least as much.
    rank, _ = _ranks(signature)
    loss = price * extra - gain - 1e-12 * np.abs(gain)
    kept = np.flatnonzero(usable & ((rank[stage] + 1) * loss <= gap))

    alone = np.flatnonzero(np.bincount(stage[kept], minlength=core.stages)[stage[kept]] == 1)
    rank, order = _ranks(key[kept[alone]])
    sorted_rank = rank[order]
    leads = 2 ** np.log2(sorted_rank + 1).astype(np.int64) - 1
    leader_of = np.arange(len(kept))
    leader_of[alone[order]] = alone[order[np.arange(len(order)) - sorted_rank + leads]]
    leader, bundle = np.unique(leader_of, return_inverse=True)
    return Bundling(kept, bundle, leader)


def _ranks(keys: Keys) -> tuple[Ints, Ints]:
    """How many equal keys come before each, and the order that sorts the keys."""
    order = np.argsort(keys, kind="stable")
    in_order = keys[order]
    rank = np.empty(len(keys), np.int64)
    rank[order] = np.arange(len(keys)) - np.searchsorted(in_order, in_order)
    return rank, order
