"""The stages that build one list, and the decisions that its entries carry."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit.discrete.pareto.tables import STATE, Tables

# Decisions are packed into the whole numbers that a float holds, so an entry is one plain row.
WORD_BITS = 53


class Block(NamedTuple):
    """A finished list, which enters another as one stage with its entries for options.

    Attributes:
        options: (entries, groups): what each entry takes in each of `groups`.
        rows: (entries, STATE + constraints), for the `constraints` that are still open.
    """

    groups: Ints
    options: Ints
    constraints: Ints
    rows: Floats


class Stages:
    """One stage for each block, then one for each single group, over the given constraints.

    An entry is a row of VALUE, SIZE, the state and the packed decisions. `constraints` rise.
    """

    def __init__(
        self, tables: Tables, blocks: Sequence[Block], singles: Ints, constraints: Ints
    ) -> None:
        self.blocks, self.singles, self.constraints = blocks, singles, constraints
        self.groups = np.concatenate([*(block.groups for block in blocks), singles])
        self.room, self.blur = tables.room[constraints], tables.blur[constraints]
        self.rounding = tables.rounding
        self.decisions = STATE + len(constraints)

        first = tables.start[singles]
        counts = tables.start[singles + 1] - first
        sizes = [len(block.rows) for block in blocks] + counts.tolist()
        self.start = np.cumsum([0, *sizes])
        self.rows = np.zeros((self.start[-1], self.decisions))
        for block, at in zip(blocks, self.start):
            columns = np.r_[:STATE, STATE + np.searchsorted(constraints, block.constraints)]
            self.rows[at : at + len(block.rows), columns] = block.rows
        places = self.start[len(blocks) :]
        source = np.repeat(first - places[:-1], counts) + np.arange(places[0], places[-1])
        columns = np.concatenate((np.arange(STATE), STATE + constraints))
        self.rows[places[0] :] = tables.rows[source[:, None], columns]

        self.bits = [(size - 1).bit_length() for size in sizes]
        self.words: list[int] = []
        self.shifts: list[int] = []
        word, shift = self.decisions, 0
        for bits in self.bits:
            if shift + bits > WORD_BITS:
                word, shift = word + 1, 0
            self.words.append(word)
            self.shifts.append(shift)
            shift += bits
        self.width = word + 1

    def __len__(self) -> int:
        return len(self.bits)

    def options(self, stage: int) -> Floats:
        return self.rows[self.start[stage] : self.start[stage + 1]]

    def closings(self, retired: Sequence[int]) -> dict[int, list[int]]:
        """For each stage that is the last user of some retired constraints, their columns."""
        closings: dict[int, list[int]] = {}
        for column in (STATE + np.searchsorted(self.constraints, retired)).tolist():
            last_option = np.flatnonzero(self.rows[:, column]).max(initial=0)
            stage = int(np.searchsorted(self.start, last_option, side="right")) - 1
            closings.setdefault(stage, []).append(column)
        return closings

    def unpack(self, entries: Floats) -> Ints:
        """(entries, stages): the option taken at each stage; 0 at those still to come."""
        masks = (1 << np.array(self.bits)) - 1
        return (entries[:, self.words].astype(np.int64) >> np.array(self.shifts)) & masks

    def spell(self, choices: Ints) -> Ints:
        """(entries, groups): the option taken in each of `groups`, given that of each stage."""
        inner = [block.options[choices[:, i]] for i, block in enumerate(self.blocks)]
        return np.hstack([*inner, choices[:, len(self.blocks) :]])

    def allocations(self, choices: Ints) -> Ints:
        """`spell` in the caller's order, for stages that cover every group."""
        x = np.empty((len(choices), len(self.groups)), np.int64)
        x[:, self.groups] = self.spell(choices)
        return x

    def as_block(self, entries: Floats, retired: Sequence[int]) -> Block:
        still_open = np.flatnonzero(~np.isin(self.constraints, retired))
        rows = entries[:, np.r_[:STATE, STATE + still_open]]
        options = self.spell(self.unpack(entries))
        return Block(self.groups, options, self.constraints[still_open], rows)
