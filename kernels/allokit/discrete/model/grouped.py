"""A program as groups with dense usage, for the searches that know no counts."""

from typing import NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints, read_only
from allokit.discrete.model.problem import Problem, in_bundles, places
from allokit.discrete.model.program import Program, starts


class Grouped(NamedTuple):
    """Option k takes `copies[k]` of the program's `column[k]`, above its lower bound."""

    value: Floats
    usage: Floats
    start: Ints
    column: Ints
    copies: Ints
    width: int

    def columns(self, options: Ints) -> Ints:
        return np.bincount(self.column[options], self.copies[options], self.width).astype(np.int64)

    def chosen(self, x: Ints) -> Ints:
        """The columns for an allocation of `as_problem`."""
        return self.columns(self.start[:-1] + x)

    def as_problem(self, program: Program) -> Problem:
        low, high = read_only(program.low), read_only(program.high)
        tables = read_only(self.value), read_only(self.usage), read_only(self.start)
        whole = program.whole_values, tuple(program.whole.tolist())
        return Problem(*tables, 1.0, high, low, low, high, *whole, program.rounding, False)


def as_groups(program: Program, most_options: int) -> Grouped:
    """For lower bounds of 0. A count with more values than `most_options` goes in bundles."""
    width, options = len(program.value), program.options
    item, copies, sizes = in_bundles(program.upper[options:].astype(np.int64), most_options)
    column = np.concatenate((np.arange(options), options + np.repeat(item, sizes)))
    count = np.concatenate((np.ones(options, np.int64), np.repeat(copies, sizes) * places(sizes)))
    start = np.concatenate((program.start[:-1], options + starts(sizes)))
    usage = program.rows.dense(width)[column] * count[:, None]
    return Grouped(program.value[column] * count, usage, start, column, count, width)
