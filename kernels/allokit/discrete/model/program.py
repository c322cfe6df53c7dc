"""A sparse integer program, which is how `auto` sees a problem with several resources."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, Ints
from allokit._common.summation import add_exactly
from allokit._numba.jit import inline_step, tight_kernel
from allokit.discrete.model.rounding import sum_rounding

# Unsigned, which spares every access Numba's test for a negative index.
Indices: TypeAlias = NDArray[np.uint32]
Bools: TypeAlias = NDArray[np.bool_]


class Matrix(NamedTuple):
    """Line i, a row or a column, holds entries `start[i]` to `start[i + 1]`, by rising index."""

    start: Ints
    at: Indices
    entry: Floats

    @property
    def line(self) -> Ints:
        """The line of each entry."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def times(self, x: Floats | Ints) -> Floats:
        """Each line's product with x."""
        totals = np.empty(len(self.start) - 1)
        _multiply(self, x.astype(np.float64), totals)
        return totals

    def select(self, lines: Ints) -> "Matrix":
        lengths = np.diff(self.start)[lines]
        start = starts(lengths)
        kept = np.arange(start[-1]) + np.repeat(self.start[lines] - start[:-1], lengths)
        return Matrix(start, self.at[kept], self.entry[kept])

    def followed_by(self, more: "Matrix") -> "Matrix":
        start = np.concatenate((self.start, more.start[1:] + self.start[-1]))
        return Matrix(start, np.append(self.at, more.at), np.append(self.entry, more.entry))

    def transposed(self, lines: int) -> "Matrix":
        turned = empty_matrix(lines, len(self.at))
        _transpose(self, turned)
        return turned

    def dense(self, width: int) -> Floats:
        """Shape (width, lines): for rows, the layout of `usage`."""
        table = np.zeros((width, len(self.start) - 1))
        table[self.at, self.line] = self.entry
        return table


def starts(lengths: Ints) -> Ints:
    start = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=start[1:])
    return start


def empty_matrix(lines: int, entries: int) -> Matrix:
    return Matrix(np.zeros(lines + 1, np.int64), np.empty(entries, np.uint32), np.empty(entries))


def rows_of(usage: Floats) -> Matrix:
    """The nonzeros of a table with a column for each row."""
    table = np.ascontiguousarray(usage.T)
    used = table != 0
    at = np.broadcast_to(np.arange(len(usage), dtype=np.uint32), table.shape)[used]
    return Matrix(starts(np.count_nonzero(used, axis=1)), at, table[used])


class Program(NamedTuple):
    """Maximise value·x over whole 0 ≤ lower ≤ x ≤ upper, with low ≤ rows·x ≤ high.

    Attributes:
        start: Group g is columns `start[g]` to `start[g + 1]`, of which exactly one is 1. The
            columns after the groups are *counts*.
        group: Each column's group; for a count, the number of groups.
        low, high: May be infinite. Those of a real row are widened as in `rounding.py`.
        whole, whole_values: Whether all sums of each row, or of values, are exact whole numbers.
    """

    value: Floats
    lower: Floats
    upper: Floats
    start: Ints
    group: Ints
    rows: Matrix
    low: Floats
    high: Floats
    whole: Bools
    whole_values: bool

    @property
    def groups(self) -> int:
        return len(self.start) - 1

    @property
    def options(self) -> int:
        """The columns in groups."""
        return int(self.start[-1])

    @property
    def sign(self) -> float:
        return 1.0

    @property
    def rounding(self) -> float:
        return sum_rounding(self.groups + len(self.value) - self.options)

    def between(self, lower: Floats, upper: Floats) -> "Program":
        return self._replace(lower=lower, upper=upper)

    def with_rows(self, rows: Matrix, low: Floats, high: Floats, whole: Bools) -> "Program":
        return self._replace(
            rows=self.rows.followed_by(rows),
            low=np.append(self.low, low),
            high=np.append(self.high, high),
            whole=np.append(self.whole, whole),
        )

    def only_rows(self, kept: Ints) -> "Program":
        rows, low, high = self.rows.select(kept), self.low[kept], self.high[kept]
        return self._replace(rows=rows, low=low, high=high, whole=self.whole[kept])

    def fits(self, x: Ints) -> bool:
        used = self.rows.times(x)
        within = (self.low <= used) & (used <= self.high)
        one_each = np.bincount(self.group, x, self.groups + 1)[:-1] == 1
        return bool(
            within.all() and one_each.all() and ((self.lower <= x) & (x <= self.upper)).all()
        )

    def judge(self, x: Ints) -> tuple[float, float, int]:
        """As `Problem.judge`. Limits are judged once the allocation is in the caller's terms."""
        terms = self.value * x
        return float(terms.sum()), float(np.abs(terms).sum()), -1

    def identity(self, x: Ints) -> Ints:
        return x


def group_of_columns(start: Ints, columns: int) -> Ints:
    return np.repeat(np.arange(len(start)), np.diff(start, append=columns))


@inline_step
def span(start: Ints, line: Any) -> Any:
    """The places of a line's entries, or a group's columns. Unsigned, so only for indexing."""
    return range(np.uint64(start[line]), np.uint64(start[line + 1]))


@inline_step
def index_at(matrix: Matrix, k: Any) -> Any:
    """Signed, for a step that is also called with other numbers and should compile once."""
    return np.int64(matrix.at[k])


@tight_kernel
def _multiply(matrix: Matrix, x: Floats, totals: Floats) -> None:
    for line in range(len(totals)):
        total = error = 0.0
        for k in span(matrix.start, line):
            if x[matrix.at[k]] != 0.0:
                total, error = add_exactly(total, error, matrix.entry[k] * x[matrix.at[k]])
        totals[line] = total + error


@tight_kernel
def _transpose(matrix: Matrix, turned: Matrix) -> None:
    end = turned.start
    for line in matrix.at:
        end[line] += 1
    for line in range(1, len(end)):
        end[line] += end[line - 1]
    for line in range(len(matrix.start) - 2, -1, -1):
        for k in span(matrix.start, line):
            place = end[matrix.at[k]] = end[matrix.at[k]] - 1
            turned.at[place], turned.entry[place] = line, matrix.entry[k]
