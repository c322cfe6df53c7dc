"""The changes to a base allocation, cheapest first.

At prices y, an allocation is worth the bound, less its changes' losses, less y·slack. A change's
loss is y·extra - gain. So a better allocation has losses that add up to less than the gap.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, Ints
from allokit.discrete.model.hashing import Keys, mix
from allokit.discrete.model.rounding import bound_error
from allokit.discrete.presolve.system import System, best_in_groups
from allokit.discrete.relaxation.multipliers import Prices


class Base(NamedTuple):
    """An allocation that is best at the prices, though it may not fit.

    `ceiling` is the most that changes can gain, rounding error included.
    """

    taken: Ints
    value: float
    room: Floats
    price: Floats
    ceiling: float
    magnitude: float


class Core(NamedTuple):
    """Stage s offers changes `start[s]` to `start[s + 1]`, of one group, by rising loss.

    Stages come by rising least loss. Equal stages are adjacent, and `run_end` is the last of
    them. `key` hashes `extra`, so that the keys of a set of changes add up.
    """

    start: Ints
    run_end: Ints
    stage: Ints
    extra: Floats
    gain: Floats
    loss: Floats
    key: Keys
    option: Ints

    @property
    def stages(self) -> int:
        return len(self.start) - 1

    def within(self, most_loss: float) -> "Core":
        kept = np.flatnonzero(self.loss <= most_loss)
        stage = self.stage[kept]
        start = np.concatenate(([0], np.cumsum(np.bincount(stage))))
        columns: list[Any] = [column[kept] for column in self[3:]]
        return Core(start, self.run_end[: len(start) - 1], stage, *columns)

    def relief(self) -> Floats:
        """(stages + 1, rows): the least extra use of the first 0, 1, 2, ... stages together."""
        relief = np.zeros((self.stages + 1, self.extra.shape[1]))
        if self.stages:
            least = np.minimum(np.minimum.reduceat(self.extra, self.start[:-1]), 0.0)
            np.cumsum(least, axis=0, out=relief[1:])
        return relief


def choose_base(system: System, prices: Prices) -> Base:
    price, usage = prices.price, system.usage
    score = system.value - usage @ price
    best = best_in_groups(system, score)
    size = np.abs(system.value[best]) + np.abs(usage[best]) @ price
    leading = best_in_groups(system, prices.share)
    tied = score[best] - score[leading] <= 1e-12 * (size + np.abs(usage[leading]) @ price)
    taken = np.where(tied, leading, best)
    columns = np.ascontiguousarray(usage[taken].T)
    room = system.limit - columns.sum(axis=1)
    magnitude = float(np.abs(system.value[taken]).sum())
    weight = price @ (np.abs(columns).sum(axis=1) + np.abs(system.limit))
    # Any option may be the best of its group by as much as its own score is uncertain.
    doubt = bound_error(len(price), np.abs(system.value) + np.abs(usage) @ price) * price.any()
    above = np.maximum.reduceat(score + doubt, system.start[:-1]) - score[taken]
    error = bound_error(len(price), magnitude + weight) * price.any()
    ceiling = float(price @ room + above.sum() + error)
    return Base(taken, math.fsum(system.value[taken]), room, price, ceiling, magnitude)


def gather(system: System, base: Base, prices: Prices, most_loss: float, listing: bool) -> Core:
    """The core. When `listing`, dominated changes stay and equal stages are not marked."""
    origin = base.taken[system.group]
    extra, gain = system.usage - system.usage[origin], system.value - system.value[origin]
    loss = extra @ base.price - gain
    size = np.abs(extra) @ base.price
    loss -= bound_error(len(base.price), size + np.abs(gain))
    loss[loss <= 1e-11 * size] = 0.0
    useful = (loss <= most_loss) & (origin != np.arange(len(origin)))
    if not listing:
        useful &= (gain > 0) | (extra < 0).any(axis=1)
    option = np.flatnonzero(useful)
    key = _hash_rows(extra[option], system.whole)
    group = system.group[option]

    groups = len(system.start) - 1
    least_loss, signature = np.full(groups, math.inf), np.zeros(groups, np.uint64)
    np.minimum.at(least_loss, group, loss[option])
    np.add.at(signature, group, mix(key + mix(gain[option].view(np.uint64))))
    # Among ties the split groups lead; the signature shuffles the rest, and joins equal ones.
    split = np.flatnonzero(prices.share[base.taken] < 1)
    follows = ~np.isin(signature, signature[split])
    order = np.lexsort(
        (key, loss[option], group, signature[group], follows[group], least_loss[group])
    )
    option, key, group = option[order], key[order], group[order]
    opens = np.diff(group, prepend=-1) != 0
    start, stage = np.append(np.flatnonzero(opens), len(option)), np.cumsum(opens) - 1
    core = Core(
        start,
        np.arange(len(start) - 1),
        stage,
        extra[option],
        gain[option],
        loss[option],
        key,
        option,
    )
    return core if listing or core.stages < 2 else core._replace(run_end=_run_ends(core))


def _run_ends(core: Core) -> Ints:
    sizes = np.diff(core.start)
    twin = np.minimum(np.arange(len(core.gain)) + sizes[core.stage], len(core.gain) - 1)
    equal = (core.gain == core.gain[twin]) & (core.loss == core.loss[twin])
    equal &= (core.extra == core.extra[twin]).all(axis=1)
    continues = np.logical_and.reduceat(equal, core.start[:-1])[:-1] & (sizes[:-1] == sizes[1:])
    ends = np.flatnonzero(np.append(~continues, True))
    return np.repeat(ends, np.diff(ends, prepend=-1))


def _hash_rows(extra: Floats, whole: NDArray[np.bool_]) -> Keys:
    """Linear in the whole-number columns, so that equal totals get equal keys."""
    columns = mix(extra.view(np.uint64))
    columns[:, whole] = extra[:, whole].astype(np.int64).view(np.uint64)
    return columns @ (mix(np.arange(1, len(whole) + 1, dtype=np.uint64)) | np.uint64(1))
