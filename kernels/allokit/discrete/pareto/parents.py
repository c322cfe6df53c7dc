"""What each state came from, so that its allocation can be read back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import EPSILON, Ints
from allokit._common.search import Search

# Sums that differ by less than this share are taken for one number. It stands in for the
# absolute 1e-9 of Struchenkov's programs, which would make the answer depend on units.
NOISE = 4 * EPSILON


class ParentPointers:
    """For each finished stage and each of its states: parent × options + option."""

    def __init__(self, start: Ints) -> None:
        self.start: list[int] = start.tolist()
        self.links: list[NDArray[Any]] = []
        self.bytes = 0

    def __len__(self) -> int:
        return len(self.links)

    def append(self, links: Ints) -> None:
        stage = len(self.links)
        before = len(self.links[-1]) if stage else 1
        largest = before * (self.start[stage + 1] - self.start[stage])
        self.links.append(links.astype(np.uint32 if largest < 2**32 else np.int64))
        self.bytes += self.links[-1].nbytes

    def counts(self) -> Ints:
        return np.array([len(links) for links in self.links], np.int64)

    def read_back(self, state: int, chosen: Ints) -> Ints:
        """Write the options that led to a state of the last finished stage into `chosen`."""
        for stage in range(len(self.links) - 1, -1, -1):
            first = self.start[stage]
            state, option = divmod(self.links[stage].item(state), self.start[stage + 1] - first)
            chosen[stage] = first + option
        return chosen


def join(pieces: list[NDArray[Any]], search: Search) -> NDArray[Any]:
    """`np.concatenate`, answering to the limits between pieces."""
    joined = np.empty((sum(map(len, pieces)), *pieces[0].shape[1:]), pieces[0].dtype)
    filled = 0
    for piece in pieces:
        joined[filled : filled + len(piece)] = piece
        filled += len(piece)
        search.checkpoint()
    return joined
