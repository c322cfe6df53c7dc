"""The linear relaxation's state, and changes of its basis.

Each row gets a column for its own use, so that the rows read `columns·x = 0` and all limits are
bounds. A group needs no row (Dantzig and Van Slyke 1967): one option is its *key* and takes what
the others leave of 1, and every other column counts as its difference from the key. So the basis
has one column for each row, however many groups there are, and its inverse is kept dense. Updates
skip its zeros, which are many where rows are slack or far apart.
"""

from typing import Any, NamedTuple

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import inline_step, tight_step, vector_step
from allokit.discrete.model.program import Indices, Matrix, span

# Rows are scaled to entries of at most 1, and less than this is taken for cancellation.
NOISE = 1e-13
LEAST_PIVOT = 1e-9
# With more nonzeros than one in so many, a vector loop over all entries is the faster.
DENSE_FROM = 6


class Basis(NamedTuple):
    """Columns are the program's, then the rows' uses, then an empty one: the key of the counts.

    Attributes:
        basic, place: The column at each place of the basis, and each column's place or -1.
        members: For each group, how many options other than its key are basic.
        weight: The squared length of each row of `inverse`.
        residual: What moves have added to `columns·x`, until the basic columns make up for it.
        solved: The last residual in terms of the basis.
    """

    columns: Matrix
    group: Ints
    x: Floats
    key: Ints
    members: Ints
    basic: Ints
    place: Ints
    inverse: Floats
    weight: Floats
    residual: Floats
    solved: Floats
    support: Indices
    state: Any


@inline_step
def key_of(basis: Basis, column: Any) -> int:
    return basis.key[basis.group[column]]


@inline_step
def add_column(basis: Basis, column: int, times: float) -> None:
    columns = basis.columns
    for k in span(columns.start, column):
        basis.residual[columns.at[k]] += times * columns.entry[k]


@inline_step
def shift(basis: Basis, column: int, amount: float) -> None:
    basis.x[column] += amount
    basis.x[key_of(basis, column)] -= amount


@inline_step
def add_difference(basis: Basis, column: int, times: float) -> None:
    add_column(basis, column, times)
    add_column(basis, key_of(basis, column), -times)


@inline_step
def move(basis: Basis, column: int, to: float) -> None:
    """Move a column that is not basic. `rebalance` must follow."""
    amount = to - basis.x[column]
    shift(basis, column, amount)
    add_difference(basis, column, amount)
    basis.x[column], basis.state.moved = to, True


@vector_step
def solve_residual(basis: Basis) -> None:
    inverse, residual, support = basis.inverse, basis.residual, basis.support
    rows, count = len(residual), 0
    for row in range(rows):
        support[count] = row
        count += residual[row] != 0.0
    dense = count * DENSE_FROM > rows
    for place in range(rows):
        total = 0.0
        if dense:
            for row in range(rows):
                total += inverse[place, row] * residual[row]
        else:
            for k in range(count):
                total += inverse[place, support[k]] * residual[support[k]]
        basis.solved[place] = total
    for row in range(rows):
        residual[row] = 0.0
    basis.state.work += rows * (4 + min(count, rows // DENSE_FROM))


@inline_step
def follow(basis: Basis, times: float) -> None:
    """Let the basic columns make up for so many times the last residual."""
    for place in range(len(basis.basic)):
        if basis.solved[place] != 0.0:
            shift(basis, basis.basic[place], -times * basis.solved[place])


@inline_step
def rebalance(basis: Basis) -> None:
    if basis.state.moved:
        solve_residual(basis)
        follow(basis, 1.0)
        basis.state.moved = False


@vector_step
def exchange(basis: Basis, place: int, column: int) -> None:
    """Put a column, whose difference from its key was just solved, at a place in the basis."""
    inverse, support, rows = basis.inverse, basis.support, len(basis.basic)
    scale, count, length = 1.0 / basis.solved[place], 0, 0.0
    for row in range(rows):
        entry = inverse[place, row] * scale if abs(inverse[place, row]) > NOISE else 0.0
        inverse[place, row], support[count] = entry, row
        count, length = count + (entry != 0.0), length + entry * entry
    basis.weight[place], changed = length, 0
    for other in range(rows):
        times = basis.solved[other]
        if other == place or abs(times) <= NOISE:
            continue
        length, changed = 0.0, changed + 1
        if count * DENSE_FROM > rows:
            for row in range(rows):
                entry = inverse[other, row] = inverse[other, row] - times * inverse[place, row]
                length += entry * entry
        else:
            length = basis.weight[other]
            for k in range(count):
                before = inverse[other, support[k]]
                entry = inverse[other, support[k]] = before - times * inverse[place, support[k]]
                length += entry * entry - before * before
        basis.weight[other] = max(length, 1e-6)
    leaving = basis.basic[place]
    basis.members[basis.group[leaving]] -= 1
    basis.members[basis.group[column]] += 1
    basis.place[leaving] = -1
    basis.basic[place], basis.place[column] = column, place
    basis.state.exchanges += 1
    basis.state.work += 3 * rows + changed * (8 + min(2 * count, 2 * rows // DENSE_FROM))


@inline_step
def swap_with_key(basis: Basis, place: int) -> None:
    """Make the option at a place its group's key. The old key takes the place."""
    inverse, column, rows = basis.inverse, basis.basic[place], len(basis.basic)
    group = basis.group[column]
    for other in range(rows if basis.members[group] > 1 else 0):
        if other != place and basis.group[basis.basic[other]] == group:
            for row in range(rows):
                inverse[place, row] += inverse[other, row]
    length = 0.0
    for row in range(rows):
        inverse[place, row] = -inverse[place, row]
        length += inverse[place, row] ** 2
    basis.weight[place], basis.place[column] = length, -1
    basis.basic[place], basis.key[group] = basis.key[group], column
    basis.place[basis.basic[place]] = place


@tight_step
def invert(basis: Basis, wanted: Ints) -> None:
    """Invert the basis afresh. A column that depends on the others gives way to a row's own."""
    rows = len(basis.basic)
    first_use = len(basis.x) - 1 - rows
    for row in range(rows):
        wanted[row] = basis.basic[row]
        # A row that is marked gives up its place.
        basis.weight[row] = basis.place[first_use + row] < 0
    for row in range(rows):
        basis.members[basis.group[wanted[row]]] = 0
        basis.place[wanted[row]] = -1
    for row in range(rows):
        for other in range(rows):
            basis.inverse[row, other] = 0.0
        basis.basic[row], basis.place[first_use + row] = first_use + row, row
        wanted[rows + row], basis.weight[row] = basis.weight[row], 1.0
        basis.inverse[row, row], basis.residual[row] = -1.0, 0.0
    for column in wanted[:rows]:
        if column < first_use:
            add_difference(basis, column, 1.0)
            solve_residual(basis)
            best, pivot = -1, LEAST_PIVOT
            for row in range(rows):
                if wanted[rows + row] and abs(basis.solved[row]) > pivot:
                    best, pivot = row, abs(basis.solved[row])
            if best >= 0:
                wanted[rows + best] = 0
                exchange(basis, best, column)
    for column in range(len(basis.x) - 1):
        if basis.x[column] != 0.0:
            add_column(basis, column, basis.x[column])
    basis.state.exchanges, basis.state.moved = 0, True
    basis.state.work += rows * rows // 4 + len(basis.columns.at)
