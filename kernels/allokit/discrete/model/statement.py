"""A caller's problem in sparse form: the source of programs, and the judge of their answers."""

from dataclasses import dataclass

import numpy as np

from allokit._common.inputs import LARGEST_EXACT, Floats, InputError, Ints, PerColumn
from allokit._common.summation import add_exactly
from allokit._numba.jit import tight_kernel
from allokit.discrete.model.items import Items
from allokit.discrete.model.problem import INEXACT, Problem, shortfall
from allokit.discrete.model.program import Bools, Matrix, Program, group_of_columns, rows_of, span
from allokit.discrete.model.rounding import breaks, widened

WIDE = 16
_TOO_LARGE = -2


@dataclass(frozen=True, eq=False)
class Statement:
    """The limits of `given` are the caller's own, and its `whole` says how sums are judged.

    Attributes:
        exact_rows, exact_values: Whether no sum of whole numbers within the bounds can round.
    """

    given: Program
    sign: float
    exact_rows: Bools
    exact_values: bool

    @property
    def whole_values(self) -> bool:
        return self.given.whole_values

    @property
    def rounding(self) -> float:
        return self.given.rounding

    def program(self, lower: Floats, upper: Floats) -> Program:
        """Within these bounds, with limits as a search must see them."""
        program = self.given._replace(
            lower=lower,
            upper=upper,
            low=self.given.low.copy(),
            high=self.given.high.copy(),
            whole=self.exact_rows,
            whole_values=self.exact_values,
        )
        _widen(program, self.given.whole, self.rounding)
        return program

    def judge(self, x: Ints) -> tuple[float, float, int]:
        """As `Problem.judge`."""
        terms = self.given.value * x
        magnitude = float(np.abs(terms).sum())
        broken = _broken_row(self.given, self.exact_rows, x, self.rounding)
        if broken == _TOO_LARGE or (
            self.whole_values > self.exact_values and magnitude >= LARGEST_EXACT
        ):
            raise InputError(f"{'usage' if broken == _TOO_LARGE else 'value'} {INEXACT}")
        return self.sign * float(terms.sum()), magnitude, broken

    def shortfall(self) -> str:
        given, rows = self.given, self.given.rows
        rises, falls = (
            rows._replace(entry=side(rows.entry, 0.0)) for side in (np.maximum, np.minimum)
        )
        least = rises.times(given.lower) + falls.times(given.upper)
        most = rises.times(given.upper) + falls.times(given.lower)
        program = self.program(given.lower, given.upper)
        return shortfall((least, most), (given.low, given.high), (program.low, program.high), False)

    def identity(self, x: Ints) -> Ints:
        return x


def state_problem(problem: Problem) -> Statement:
    size, whole = len(problem.value), np.array(problem.whole_usage)
    given = Program(
        problem.sign * problem.value,
        np.zeros(size),
        np.ones(size),
        problem.start.copy(),
        group_of_columns(problem.start, size),
        rows_of(problem.usage),
        problem.minimum.copy(),
        problem.capacity.copy(),
        whole,
        problem.whole_values,
    )
    return Statement(given, problem.sign, whole, problem.whole_values)


def state_items(items: Items) -> Statement:
    """For finite ranges."""
    rows, size = items.sparse_rows(), len(items.value)
    values = Matrix(np.array([0, size]), np.arange(size, dtype=np.uint32), items.gain.copy())
    whole_values, exact_values = _wholeness(values, items.upper, items.integer_typed[0], "value")
    whole, exact = _wholeness(rows, items.upper, items.integer_typed[1], "usage")
    given = Program(
        values.entry,
        items.lower.copy(),
        items.upper.copy(),
        np.zeros(1, np.int64),
        np.zeros(size, np.int64),
        rows,
        items.minimum.copy(),
        items.capacity.copy(),
        whole,
        bool(whole_values[0]),
    )
    return Statement(given, 1.0 if items.maximize else -1.0, exact, bool(exact_values[0]))


def _wholeness(
    lines: Matrix, upper: Floats, integer_typed: PerColumn, name: str
) -> tuple[Bools, Bools]:
    """Which lines are judged as whole numbers, and which of those cannot round."""
    whole, sizes = np.empty(len(lines.start) - 1, np.bool_), np.empty(len(lines.start) - 1)
    _survey(lines, upper, whole, sizes)
    exact = whole & (sizes <= 0)
    # Wide ranges are far from what an allocation takes, so there the answer is judged instead.
    if not exact.all() and upper.max() <= WIDE and (integer_typed & whole & ~exact).any():
        raise InputError(f"{name} {INEXACT}")
    return exact | (integer_typed & whole), exact


@tight_kernel
def _survey(lines: Matrix, upper: Floats, whole: Bools, sizes: Floats) -> None:
    """Whether each line's entries are whole, and by how much its Σ|term| can pass 2⁵³."""
    for line in range(len(whole)):
        total, error, whole[line] = -float(LARGEST_EXACT), 0.0, True
        for k in span(lines.start, line):
            whole[line] &= lines.entry[k] == np.floor(lines.entry[k])
            total, error = add_exactly(total, error, abs(lines.entry[k]) * upper[lines.at[k]])
        sizes[line] = total + error


@tight_kernel
def _widen(program: Program, judged_whole: Bools, rounding: float) -> None:
    rows = program.rows
    for row in range(len(program.low)):
        negative = 0.0
        for k in span(rows.start, row):
            negative -= min(rows.entry[k], 0.0) * program.upper[rows.at[k]]
        # Near its limit, a sum of whole numbers that cannot cancel is exact.
        whole = program.whole[row] or (judged_whole[row] and negative == 0.0)
        program.low[row] = -widened(-program.low[row], whole, negative, rounding)
        program.high[row] = widened(program.high[row], whole, negative, rounding)


@tight_kernel
def _broken_row(given: Program, exact: Bools, x: Ints, rounding: float) -> int:
    for row in range(len(given.low)):
        used = error = magnitude = 0.0
        for k in span(given.rows.start, row):
            if x[given.rows.at[k]]:
                term = given.rows.entry[k] * x[given.rows.at[k]]
                used, error = add_exactly(used, error, term)
                magnitude += abs(term)
        if breaks(
            used + error, magnitude, given.low[row], given.high[row], rounding, given.whole[row]
        ):
            return row
        if given.whole[row] and not exact[row] and magnitude >= LARGEST_EXACT:
            return _TOO_LARGE
    return -1
