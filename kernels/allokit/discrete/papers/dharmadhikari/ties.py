"""Keeps ties from multiplying, without losing an optimum.

Equal values never eliminate each other in Algorithm 2, so sixty equal items make lists of
astronomical length. An entry is therefore *folded* into one of equal value that uses no more.
Wherever an optimum holds the decisions of the entry that stayed, those of the folded one give
another optimum if they fit, and every optimum is reached this way exactly once.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import tight_kernel
from allokit.discrete.model.problem import Problem
from allokit.discrete.papers.dharmadhikari.meter import Meter
from allokit.discrete.papers.dharmadhikari.phases import COMPARED, first_tie, uses_no_more
from allokit.discrete.pareto.stages import Stages
from allokit.discrete.pareto.tables import VALUE


@tight_kernel
def _find_hosts(
    entries: Floats, blur: Floats, host: Ints, tally: Ints, chunk: int, first: int
) -> int:
    """Point each entry at a tie that uses no more. An entry that stays is its own host."""
    visited, row, head, end = 0, first, 0, 0
    while row < len(entries) and (visited + row - first) * (len(blur) + 1) <= chunk:
        if row >= end:
            head, end = first_tie(entries, row), row + 1
            while end < len(entries) and entries[end, VALUE] == entries[row, VALUE]:
                end += 1
        for distance in range(1, end - head):
            rival = row + distance if row + distance < end else end - 1 - distance
            visited += 1
            if host[rival] == rival and uses_no_more(entries, rival, row, blur):
                host[row] = rival
                break
        row += 1
    tally[COMPARED] += visited
    return row


class Fold:
    """The packed decisions of the entries folded at one stage, and those of their hosts."""

    def __init__(self, stages: Stages, stage: int, hosts: Floats, guests: Floats) -> None:
        self.stages, self.stage, self.hosts, self.guests = stages, stage, hosts, guests

    @cached_property
    def _rising(self) -> tuple[Ints, np.ndarray]:
        keys = _as_keys(self.hosts)
        order = np.argsort(keys, kind="stable")
        return order, keys[order]

    def alternatives(self, x: Ints, words: Floats) -> Iterator[Ints]:
        """`x` with each guest in place of its host; `words` pack x's decisions so far."""
        order, keys = self._rising
        key, stages = _as_keys(words[None, :]), self.stages
        guests = order[keys.searchsorted(key)[0] : keys.searchsorted(key, side="right")[0]]
        if len(guests) == 0:
            return
        done = self.stage + 1
        covered = sum(len(block.groups) for block in stages.blocks[:done])
        covered += max(done - len(stages.blocks), 0)
        entries = np.zeros((len(guests), stages.width))
        entries[:, stages.decisions :] = self.guests[guests]
        for options in stages.spell(stages.unpack(entries)):
            changed = x.copy()
            changed[stages.groups[:covered]] = options[:covered]
            yield changed


def _as_keys(words: Floats) -> np.ndarray:
    return np.ascontiguousarray(words).view(f"V{words.itemsize * words.shape[1]}")[:, 0]


def fold_ties(
    entries: Floats, stages: Stages, stage: int, meter: Meter, folds: list[Fold] | None
) -> Floats:
    """The list less its folded entries, which are noted in `folds` if that is given."""
    meter.require(3 * entries.itemsize * len(entries))
    host = np.arange(len(entries))
    meter.sweep(_find_hosts, len(entries), entries, stages.blur, host)
    dropped = host != np.arange(len(entries))
    count = int(np.count_nonzero(dropped))
    meter.folded += count
    if folds is not None and count:
        while dropped[host].any():
            host = host[host]
        decisions = entries[:, stages.decisions :]
        # Host, guest, and the sorted index by which they are found.
        meter.held_bytes += count * entries.itemsize * (3 * decisions.shape[1] + 1)
        meter.require(0)
        folds.append(Fold(stages, stage, decisions[host[dropped]], decisions[dropped]))
    return meter.without(entries, dropped)


class _Packer:
    """Packs an allocation's decisions as the entries of some stages do."""

    def __init__(self, stages: Stages) -> None:
        self.stages = stages
        self.entry_of = [
            {options.tobytes(): entry for entry, options in enumerate(block.options)}
            for block in stages.blocks
        ]
        self.word = np.array(stages.words) - stages.decisions
        self.unit = 2.0 ** np.array(stages.shifts)

    def terms(self, x: Ints) -> Floats:
        # A block's decisions are missing from its list only at stages that are not asked for.
        pairs = zip(self.stages.blocks, self.entry_of)
        inner = [entry_of.get(x[block.groups].tobytes(), 0) for block, entry_of in pairs]
        return np.concatenate((inner, x[self.stages.singles])) * self.unit

    def words(self, terms: Floats, stage: int) -> Floats:
        sums = np.bincount(self.word[: stage + 1], terms[: stage + 1], self.word[-1] + 1)
        return np.asarray(sums, np.float64)


def unfold(
    problem: Problem, optima: list[Ints], folds: list[Fold], most: int, meter: Meter
) -> None:
    """Add to `optima` those that were folded, until there are `most`."""
    packers = {stages: _Packer(stages) for stages in {fold.stages for fold in folds}}
    # After a fold is undone only earlier ones may be, so no optimum is reached twice.
    waiting = [(x, len(folds)) for x in optima]
    while waiting and len(optima) < most:
        x, earlier = waiting.pop()
        stages, terms = None, np.empty(0)
        for index, fold in enumerate(folds[:earlier]):
            meter.checkpoint()
            if fold.stages is not stages:
                stages, terms = fold.stages, packers[fold.stages].terms(x)
            for other in fold.alternatives(x, packers[stages].words(terms, fold.stage)):
                meter.checkpoint()
                if problem.fits(other):
                    meter.require(2 * other.nbytes * (len(optima) + 1))
                    optima.append(other)
                    waiting.append((other, index))
                    if len(optima) == most:
                        return
