"""Bellman's recursion over every exact use, in int64. It shares no code with the library.

The uses of all resources form one mixed-radix index. Groups with a giant usage stay out of the
table, and their choices are enumerated.
"""

import itertools
from typing import NamedTuple

import numba
import numpy as np

NONE = -(2**62)
GIANT = 10**8


@numba.njit(cache=True)
def _best_values(gain, shift, start, groups, size):
    old, new, reach = np.full(size, NONE), np.full(size, NONE), 1
    old[0] = 0
    for group in groups:
        after = min(reach + shift[start[group] : start[group + 1]].max(), size)
        new[:after] = NONE
        for k in range(start[group], start[group + 1]):
            target, own = new[shift[k] : after], gain[k]
            for use in range(min(reach, len(target))):
                target[use] = max(target[use], old[use] + own)
        old, new, reach = new, old, after
    return old.reshape(size, 1)


@numba.njit(cache=True)
def _ranked_values(gain, shift, start, groups, size, ranks):
    old = np.full((size, ranks), NONE)
    old[0, 0] = 0
    for group in groups:
        new = np.full((size, ranks), NONE)
        for k in range(start[group], start[group + 1]):
            for use in range(shift[k], size):
                for rank in range(ranks):
                    total, place = old[use - shift[k], rank] + gain[k], ranks - 1
                    if total <= max(new[use, place], NONE // 2):
                        break
                    while place and new[use, place - 1] < total:
                        new[use, place] = new[use, place - 1]
                        place -= 1
                    new[use, place] = total
        old = new
    return old


class Feasible(NamedTuple):
    """Each feasible use, and a row of the best gains that come with it."""

    used: np.ndarray
    gain: np.ndarray

    def best(self, count=1, capacity=None):
        """The greatest gains, best first; fewer if there are fewer allocations."""
        gain = self.gain if capacity is None else self.gain[(self.used <= capacity).all(axis=1)]
        gain = gain[gain > NONE // 2]
        if count == 1 and len(gain):
            return [int(gain.max())]
        return np.sort(gain)[::-1][:count].tolist()


def feasible(model, ranks=1):
    """Gains are of a maximisation."""
    first, gain = model.start[:-1], model.sign * model.value
    giant = np.maximum.reduceat(abs(model.usage).max(axis=1), first) >= GIANT
    plain = np.flatnonzero(~giant)
    least = np.minimum.reduceat(model.usage, first)
    spread = (np.maximum.reduceat(model.usage, first) - least)[plain].sum(axis=0)
    stride = np.cumprod([1, *(spread + 1)])
    shift = (model.usage - np.repeat(least, model.sizes, axis=0)) @ stride[:-1]
    choices = [range(*model.start[group : group + 2]) for group in np.flatnonzero(giant)]
    picks = [list(pick) for pick in itertools.product(*choices)]
    origins = [least[plain].sum(axis=0) + model.usage[pick].sum(axis=0) for pick in picks]
    rooms = np.clip(model.capacity - np.array(origins), 0, spread)
    size = int((rooms @ stride[:-1]).max()) + 1
    arguments = (gain, shift, model.start, plain, size)
    table = _best_values(*arguments) if ranks == 1 else _ranked_values(*arguments, ranks)
    reached = np.flatnonzero(table[:, 0] > NONE // 2)
    extra = reached[:, None] // stride[:-1] % (spread + 1)
    used = np.concatenate([origin + extra for origin in origins])
    gains = np.concatenate([table[reached] + gain[pick].sum() for pick in picks])
    fits = ((model.minimum <= used) & (used <= model.capacity)).all(axis=1)
    return Feasible(used[fits], gains[fits])
