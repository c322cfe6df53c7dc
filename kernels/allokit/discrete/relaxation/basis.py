"""The linear relaxation's state, and changes of its basis.

Each row gets a column for its own use, so that the rows read `columns·x = 0` and all limits are
bounds. A group needs no row (Dantzig and Van Slyke 1967): one option is its *key* and takes what
the others leave of 1, and every other column counts as its difference from the key. So the basis
has one column for each row, however many groups there are.

Its inverse is kept explicitly, but only for the *tight* rows, whose own column is not basic: for
any other row it is a unit vector. So slack rows cost little, and updates skip zeros.
"""

from typing import Any, NamedTuple

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import inline_step, tight_step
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
        inverse: (slots, places): the inverse's column for each tight row.
        tight, slot: The row in each of the first `state.tight` slots, and each row's slot or -1.
        weight: The squared length of the inverse's row for each place.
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
    tight: Ints
    slot: Ints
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


@inline_step
def first_use(basis: Basis) -> int:
    """The first row's own column."""
    return len(basis.x) - 1 - len(basis.basic)


@tight_step
def solve_residual(basis: Basis) -> None:
    residual, solved, rows = basis.residual, basis.solved, len(basis.basic)
    for place in range(rows):
        solved[place] = 0.0
    for row in range(rows):
        times = residual[row]
        if times == 0.0:
            continue
        residual[row] = 0.0
        if basis.slot[row] < 0:
            solved[basis.place[first_use(basis) + row]] -= times
        else:
            column = basis.inverse[basis.slot[row]]
            for place in range(rows):
                solved[place] += times * column[place]
            basis.state.work += 4 + rows // DENSE_FROM
    basis.state.work += 2 * rows


@inline_step
def list_solved(basis: Basis) -> int:
    """Put in `support` the places where `solved` is more than noise, and zero the others."""
    count = 0
    for place in range(len(basis.solved)):
        counts = abs(basis.solved[place]) > NOISE
        basis.support[count], count = place, count + counts
        basis.solved[place] *= counts
    return count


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


@tight_step
def exchange(basis: Basis, place: int, column: int) -> None:
    """Put a column, whose difference from its key was just solved, at a place in the basis."""
    solved, weight, leaving = basis.solved, basis.weight, basis.basic[place]
    rows, scale, length = len(solved), 1.0 / solved[place], 0.0
    if leaving >= first_use(basis):
        _tighten(basis, leaving - first_use(basis), place)
    count = list_solved(basis)
    for slot in range(basis.state.tight):
        entries = basis.inverse[slot]
        times = entries[place] * scale if abs(entries[place]) > NOISE else 0.0
        if times != 0.0 and count * DENSE_FROM > rows:
            for other in range(rows):
                before = entries[other]
                after = entries[other] = before - times * solved[other]
                weight[other] += after * after - before * before
        elif times != 0.0:
            for other in basis.support[:count]:
                before = entries[other]
                after = entries[other] = before - times * solved[other]
                weight[other] += after * after - before * before
        entries[place], length = times, length + times * times
        basis.state.work += 2 + (times != 0.0) * (6 + min(count, rows // DENSE_FROM))
    weight[place] = length
    if column >= first_use(basis):
        _loosen(basis, column - first_use(basis))
    basis.members[basis.group[leaving]] -= 1
    basis.members[basis.group[column]] += 1
    basis.place[leaving] = -1
    basis.basic[place], basis.place[column] = column, place
    basis.state.exchanges += 1
    basis.state.work += 2 * rows


@inline_step
def _tighten(basis: Basis, row: int, place: int) -> None:
    slot = basis.state.tight
    for other in range(len(basis.basic)):
        basis.inverse[slot, other] = 0.0
    basis.inverse[slot, place] = -1.0
    basis.tight[slot], basis.slot[row], basis.state.tight = row, slot, slot + 1


@inline_step
def _loosen(basis: Basis, row: int) -> None:
    slot, last = basis.slot[row], basis.state.tight - 1
    for place in range(len(basis.basic)):
        basis.inverse[slot, place] = basis.inverse[last, place]
    basis.tight[slot], basis.slot[basis.tight[last]] = basis.tight[last], slot
    basis.slot[row], basis.state.tight = -1, last


@inline_step
def swap_with_key(basis: Basis, place: int) -> None:
    """Make the option at a place its group's key. The old key takes the place."""
    inverse, column, slots = basis.inverse, basis.basic[place], basis.state.tight
    group = basis.group[column]
    for other in range(len(basis.basic) if basis.members[group] > 1 else 0):
        if other != place and basis.group[basis.basic[other]] == group:
            for slot in range(slots):
                inverse[slot, place] += inverse[slot, other]
    length = 0.0
    for slot in range(slots):
        inverse[slot, place] = -inverse[slot, place]
        length += inverse[slot, place] ** 2
    basis.weight[place], basis.place[column] = length, -1
    basis.basic[place], basis.key[group] = basis.key[group], column
    basis.place[basis.basic[place]] = place


@tight_step
def invert(basis: Basis, wanted: Ints) -> None:
    """Invert the basis afresh. A column that depends on the others gives way to a row's own."""
    rows, first = len(basis.basic), first_use(basis)
    # `wanted` gets the basic columns, and then for each row whether it gives up its place.
    for row in range(rows):
        wanted[row], wanted[rows + row] = basis.basic[row], basis.place[first + row] < 0
    for column in wanted[:rows]:
        basis.members[basis.group[column]], basis.place[column] = 0, -1
    for row in range(rows):
        basis.basic[row], basis.place[first + row], basis.slot[row] = first + row, row, -1
        basis.weight[row], basis.residual[row] = 1.0, 0.0
    basis.state.tight = 0
    for column in wanted[:rows]:
        if column < first:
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
    basis.state.work += len(basis.columns.at)
