"""Seeded problems with block-angular and split-block-angular constraints."""

import numpy as np
from numpy.typing import NDArray

LARGEST_STEP = 20


def block_angular(
    blocks: int,
    *,
    resources: int = 3,
    variables: int = 10,
    options: int = 2,
    coupling: int = 1,
    split: int = 0,
    tightness: float = 0.5,
    shuffle: bool = False,
    seed: int = 0,
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """Value, usage and capacity of `blocks` blocks, each with its own variables and resources.

    All variables use the `coupling` resources, which come first. Each of the `split` resources,
    which come last, is shared by two blocks drawn at random. Option 0 is worth and uses nothing;
    each further option adds a whole number from 1 to 20 to every use, and 1 to 100 to the value.
    A block's limits are `tightness` times the most that it could use, and shared limits are 0.8
    of that share, so that they bind. `shuffle` permutes the variables and the resources.
    """
    if split and blocks < 2:
        raise ValueError(f"a split resource needs two blocks, but blocks is {blocks}")
    rng = np.random.default_rng(seed)
    groups = blocks * variables
    users: list[NDArray[np.floating]] = [
        np.ones((blocks, coupling)),
        np.repeat(np.eye(blocks), resources, axis=1),
    ]
    users += [1.0 * (rng.permutation(blocks)[:, None] < 2) for _ in range(split)]
    uses = np.repeat(np.hstack(users), variables, axis=0)

    value = np.zeros((groups, options))
    value[:, 1:] = rng.integers(1, 101, (groups, options - 1)).cumsum(axis=1)
    usage = np.zeros((groups, options, uses.shape[1]))
    steps = rng.integers(1, LARGEST_STEP + 1, (groups, options - 1, uses.shape[1]))
    usage[:, 1:] = steps.cumsum(axis=1) * uses[:, None]
    share = np.repeat([0.8, 1.0, 0.8], [coupling, blocks * resources, split]) * tightness
    capacity = np.floor(share * usage[:, -1].sum(axis=0))
    if not shuffle:
        return value, usage, capacity
    rows, columns = rng.permutation(groups), rng.permutation(len(capacity))
    return value[rows], np.ascontiguousarray(usage[rows][..., columns]), capacity[columns]


def split_block_angular(
    blocks: int, *, options: int = 2, shuffle: bool = False, seed: int = 0
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """`block_angular` with one split resource for every four blocks, and at least one."""
    split = max(blocks // 4, 1)
    return block_angular(blocks, options=options, split=split, shuffle=shuffle, seed=seed)
