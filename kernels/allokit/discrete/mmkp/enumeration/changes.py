"""The base allocation, and the changes to it by rising reduced cost, y·extra - gain."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, Ints
from allokit.discrete.model.grouped import Grouped, as_groups
from allokit.discrete.model.hashing import Keys, mix
from allokit.discrete.model.rounding import bound_error
from allokit.discrete.relaxation.linear import Relaxation

# A count with more values than this is taken in bundles.
MOST_OPTIONS = 17


class System(NamedTuple):
    """Groups under Σ usage ≤ limit in every row; a minimum is a row with its sign turned.

    `share` says how near each option is to the relaxation's optimum, from 0 to 1.
    """

    grouped: Grouped
    value: Floats
    usage: Floats
    limit: Floats
    whole: NDArray[np.bool_]
    start: Ints
    group: Ints
    multiplier: Floats
    share: Floats


class Base(NamedTuple):
    """An allocation that is best at the multipliers, though it may not fit.

    `ceiling` is the most that changes can gain, rounding error included.
    """

    taken: Ints
    value: float
    slack: Floats
    multiplier: Floats
    ceiling: float
    magnitude: float


class Core(NamedTuple):
    """Stage s offers changes `start[s]` to `start[s + 1]`, of one group, by rising cost.

    Stages come by rising least cost. Equal stages are adjacent, and `run_end` is the last of
    them. `key` hashes `extra`, so that the keys of a set of changes add up.
    """

    start: Ints
    run_end: Ints
    stage: Ints
    extra: Floats
    gain: Floats
    reduced_cost: Floats
    key: Keys
    option: Ints

    @property
    def stages(self) -> int:
        return len(self.start) - 1

    def within(self, most_cost: float) -> "Core":
        kept = np.flatnonzero(self.reduced_cost <= most_cost)
        stage = self.stage[kept]
        start = np.concatenate(([0], np.cumsum(np.bincount(stage))))
        columns: list[Any] = [column[kept] for column in self[3:]]
        return Core(start, self.run_end[: len(start) - 1], stage, *columns)

    def least_extra(self) -> Floats:
        """(stages + 1, rows): the least extra use of the first 0, 1, 2, ... stages together."""
        least_extra = np.zeros((self.stages + 1, self.extra.shape[1]))
        if self.stages:
            least = np.minimum(np.minimum.reduceat(self.extra, self.start[:-1]), 0.0)
            np.cumsum(least, axis=0, out=least_extra[1:])
        return least_extra


def rows_as_capacities(root: Relaxation) -> System:
    program, grouped = root.program, as_groups(root.program, MOST_OPTIONS)
    limit = np.concatenate((program.high, -program.low))
    finite, start = np.flatnonzero(limit < math.inf), grouped.start
    row, sign = finite % len(program.low), np.where(finite < len(program.low), 1.0, -1.0)
    group = np.repeat(np.arange(len(start) - 1), np.diff(start))
    filled = (root.x / program.upper)[grouped.column]
    share = 1 - np.abs(grouped.copies / grouped.copies[start[1:] - 1][group] - filled)
    usage = np.ascontiguousarray(grouped.usage[:, row] * sign)
    multiplier = np.maximum(root.multipliers[row] * sign, 0.0)
    rows = usage, limit[finite], program.whole[row]
    return System(grouped, grouped.value, *rows, start, group, multiplier, share)


def best_in_groups(system: System, score: Floats) -> Ints:
    """The first option of greatest score in each group."""
    best = np.maximum.reduceat(score, system.start[:-1])
    winners = np.flatnonzero(score == best[system.group])
    return winners[np.searchsorted(winners, system.start[:-1])]


def choose_base(system: System) -> Base:
    multiplier, usage = system.multiplier, system.usage
    score = system.value - usage @ multiplier
    best = best_in_groups(system, score)
    size = np.abs(system.value[best]) + np.abs(usage[best]) @ multiplier
    leading = best_in_groups(system, system.share)
    tied = score[best] - score[leading] <= 1e-9 * (size + np.abs(usage[leading]) @ multiplier)
    taken = np.where(tied, leading, best)
    columns = np.ascontiguousarray(usage[taken].T)
    slack = system.limit - columns.sum(axis=1)
    magnitude = float(np.abs(system.value[taken]).sum())
    weight = multiplier @ (np.abs(columns).sum(axis=1) + np.abs(system.limit))
    # Any option may be the best of its group by as much as its own score is uncertain.
    doubt = (
        bound_error(len(multiplier), np.abs(system.value) + np.abs(usage) @ multiplier)
        * multiplier.any()
    )
    above = np.maximum.reduceat(score + doubt, system.start[:-1]) - score[taken]
    error = bound_error(len(multiplier), magnitude + weight) * multiplier.any()
    ceiling = float(multiplier @ slack + above.sum() + error)
    return Base(taken, math.fsum(system.value[taken]), slack, multiplier, ceiling, magnitude)


def gather(system: System, base: Base, most_cost: float, listing: bool) -> Core:
    """The core. When `listing`, dominated changes stay and equal stages are not marked."""
    origin = base.taken[system.group]
    extra, gain = system.usage - system.usage[origin], system.value - system.value[origin]
    cost = extra @ base.multiplier - gain
    size = np.abs(extra) @ base.multiplier
    cost -= bound_error(len(base.multiplier), size + np.abs(gain))
    cost[cost <= 1e-11 * size] = 0.0
    useful = (cost <= most_cost) & (origin != np.arange(len(origin)))
    if not listing:
        useful &= (gain > 0) | (extra < 0).any(axis=1)
    option = np.flatnonzero(useful)
    key = _hash_rows(extra[option], system.whole)
    group = system.group[option]

    groups = len(system.start) - 1
    least_cost, signature = np.full(groups, math.inf), np.zeros(groups, np.uint64)
    np.minimum.at(least_cost, group, cost[option])
    np.add.at(signature, group, mix(key + mix(gain[option].view(np.uint64))))
    # Among ties the split groups lead; the signature shuffles the rest, and joins equal ones.
    split = np.flatnonzero(system.share[base.taken] < 1 - 1e-9)
    follows = ~np.isin(signature, signature[split])
    order = np.lexsort(
        (key, cost[option], group, signature[group], follows[group], least_cost[group])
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
        cost[option],
        key,
        option,
    )
    return core if listing or core.stages < 2 else core._replace(run_end=_run_ends(core))


def _run_ends(core: Core) -> Ints:
    sizes = np.diff(core.start)
    following = np.minimum(np.arange(len(core.gain)) + sizes[core.stage], len(core.gain) - 1)
    equal = (core.gain == core.gain[following]) & (
        core.reduced_cost == core.reduced_cost[following]
    )
    equal &= (core.extra == core.extra[following]).all(axis=1)
    continues = np.logical_and.reduceat(equal, core.start[:-1])[:-1] & (sizes[:-1] == sizes[1:])
    ends = np.flatnonzero(np.append(~continues, True))
    return np.repeat(ends, np.diff(ends, prepend=-1))


def _hash_rows(extra: Floats, whole: NDArray[np.bool_]) -> Keys:
    """Linear in the whole-number columns, so that equal totals get equal keys."""
    columns = mix(extra.view(np.uint64))
    columns[:, whole] = extra[:, whole].astype(np.int64).view(np.uint64)
    return columns @ (mix(np.arange(1, len(whole) + 1, dtype=np.uint64)) | np.uint64(1))
