"""The groups as compressed rows, read from index sequences or from a sparse matrix."""

import array
import numbers
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, InputError, Ints, as_floats, read_only, require_unmasked
from allokit._common.summation import add_exactly
from allokit._numba.intrinsics import prefetch
from allokit._numba.jit import tight_kernel, tight_step

MOST_VARIABLES = 2**31 - 1
PREFETCH_DISTANCE = 48
FEW_MEMBERS = 64  # So few are checked in Python, which spares a first call one compilation.
_ALL_ONES = read_only(np.empty(0))
_MATRIX_HINT = "pass coefficients or masks as a sparse matrix"


class SparseMatrix(Protocol):
    """Any of SciPy's sparse arrays and matrices."""

    def tocsr(self) -> Any: ...


class Groups(NamedTuple):
    """Group r holds `members[starts[r]:starts[r + 1]]`, each once and with a positive weight.

    `weights` is empty where all are 1.
    """

    starts: Ints
    members: NDArray[np.uint32]
    weights: Floats

    @property
    def rows(self) -> int:
        return len(self.starts) - 1

    def spread(self, per_group: NDArray[Any]) -> NDArray[Any]:
        """One value a group, repeated for each of its members."""
        return np.repeat(per_group, np.diff(self.starts))

    def count_in(self, chosen: NDArray[np.bool_]) -> Ints:
        """How many of the chosen memberships each group has."""
        return np.diff(np.concatenate(([0], np.cumsum(chosen)))[self.starts])

    def keeping(self, chosen: NDArray[np.bool_]) -> "Groups":
        """The same groups, with the chosen memberships alone."""
        weights = self.weights[chosen] if self.weights.size else _ALL_ONES
        return _pack(_starts(self.count_in(chosen)), self.members[chosen], weights)

    def use(self, x: Floats) -> Floats:
        used = np.empty(self.rows)
        fill_use(self, x, used)
        return used


@tight_step
def member_at(groups: Groups, place: int) -> Any:
    """Widened, so that functions of a variable are compiled for one index type."""
    return np.int64(groups.members[place])


@tight_step
def weight_at(groups: Groups, place: int) -> float:
    return groups.weights[place] if groups.weights.size else 1.0


@tight_kernel
def fill_use(groups: Groups, x: Floats, used: Floats) -> None:
    starts, members = groups.starts, groups.members
    for group in range(used.size):
        total = lost = 0.0
        for place in range(starts[group], starts[group + 1]):
            prefetch(x, members[min(place + PREFETCH_DISTANCE, members.size - 1)])
            total, lost = add_exactly(total, lost, weight_at(groups, place) * x[members[place]])
        used[group] = total + lost if total < np.inf else total


@tight_kernel
def _find_repeat(groups: Groups, seen: NDArray[np.bool_]) -> int:
    """The first place that repeats an earlier member of its group, or -1."""
    starts, members = groups.starts, groups.members
    for group in range(starts.size - 1):
        first, end = starts[group], starts[group + 1]
        rising = True
        for place in range(first + 1, end):
            rising &= members[place - 1] < members[place]
        if not rising:
            for place in range(first, end):
                if seen[members[place]]:
                    return place
                seen[members[place]] = True
            for place in range(first, end):
                seen[members[place]] = False
    return -1


def read_groups(data: Any, variables: int | None) -> tuple[Groups, int]:
    """The groups and the number of variables, which is theirs to set if `variables` is None."""
    if hasattr(data, "tocsr"):
        return _read_matrix(data, variables)
    if isinstance(data, str | bytes | Mapping | set) or not np.iterable(data):
        raise InputError(
            "groups must be a list of index sequences or a sparse matrix, "
            f"not {type(data).__name__}"
        )
    rows = data if isinstance(data, list | np.ndarray) else list(data)
    if any(issubclass(kind, np.ma.MaskedArray) for kind in _row_types(rows)):
        for group, row in enumerate(rows):
            require_unmasked(row, "groups", (group,))
    sizes, members = _flatten_alike(rows) or _flatten_one_by_one(rows)
    starts = _starts(sizes)
    highest = _check_range(starts, members, variables)
    groups = _pack(starts, members, _ALL_ONES)
    repeat = -1
    if len(members) > FEW_MEMBERS or _has_repeat(groups):
        repeat = _find_repeat(groups, np.zeros(highest + 1, np.bool_))
    if repeat >= 0 or highest <= 1:
        _flatten_one_by_one(rows)  # Masks pass for the indices 0 and 1 until looked at closely.
    if repeat >= 0:
        raise InputError(
            f"{_name(starts, repeat)} repeats variable {members[repeat]}; {_MATRIX_HINT}"
        )
    return groups, highest + 1 if variables is None else variables


def _has_repeat(groups: Groups) -> bool:
    members, spans = groups.members.tolist(), pairwise(groups.starts.tolist())
    return any(len(set(members[first:end])) < end - first for first, end in spans)


def _row_types(rows: Any) -> set[type]:
    return {type(rows)} if isinstance(rows, np.ndarray) and rows.ndim > 1 else set(map(type, rows))


def _flatten_alike(rows: Any) -> tuple[Ints, NDArray[Any]] | None:
    """Sizes and members with no Python step per member; None unless the rows are of one kind."""
    with suppress(TypeError, ValueError, OverflowError, IndexError):
        if isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.dtype.kind in "iu":
            return np.full(len(rows), rows.shape[1]), rows.ravel()
        sizes = np.fromiter(map(len, rows), np.int64, len(rows))
        if isinstance(rows[0], np.ndarray):
            members = np.concatenate(rows, casting="no")
            return (sizes, members) if members.dtype.kind in "iu" and members.ndim == 1 else None
        # Unsigned arrays convert Python's integers directly, and refuse floats and negatives.
        flat = array.array("I")
        append = flat.fromlist if isinstance(rows[0], list) else flat.extend
        for row in rows:
            append(row)
        return sizes, np.frombuffer(flat, np.uintc)
    return None


def _flatten_one_by_one(rows: Any) -> tuple[Ints, Ints]:
    sizes: list[int] = []
    members: list[int] = []
    for group, row in enumerate(rows):
        if isinstance(row, str | bytes | Mapping) or not np.iterable(row):
            raise InputError(f"groups[{group}] is {row!r}, not a sequence of indices")
        indices = row.tolist() if isinstance(row, np.ndarray) else list(row)
        for place, index in enumerate(indices):
            if type(index) is int and abs(index) <= MOST_VARIABLES:
                continue
            whole = isinstance(index, numbers.Integral) and not isinstance(index, bool)
            if not whole or abs(index) > MOST_VARIABLES:
                hint = "" if whole else f"; {_MATRIX_HINT}"
                raise InputError(f"groups[{group}][{place}] is {index!r}, not an index{hint}")
        sizes.append(len(indices))
        members += indices
    return np.array(sizes, np.int64), np.array(members, np.int64)


def _read_matrix(data: Any, variables: int | None) -> tuple[Groups, int]:
    if len(data.shape) != 2:
        raise InputError(f"groups has shape {data.shape}; it needs one row for each limit")
    columns = int(data.shape[1])
    if variables not in (None, columns) or columns > MOST_VARIABLES:
        raise InputError(f"groups has {columns} columns, but there are {variables} variables")
    matrix = data.tocsr()
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    starts = matrix.indptr.astype(np.int64)
    members = matrix.indices[: starts[-1]]
    weights = as_floats(matrix.data[: starts[-1]], "groups.data")
    _check_range(starts, members, columns)
    least, most = weights.min(initial=1.0), weights.max(initial=1.0)
    if not (least >= 0 and most < np.inf):
        place = int(np.argmin((weights >= 0) & (weights < np.inf)))
        raise InputError(
            f"groups[{_group_at(starts, place)}, {members[place]}] is {weights[place]}; "
            "a coefficient must be finite and not negative"
        )
    if least == 0:
        starts, members, weights = _pack(starts, members, weights).keeping(weights > 0)
        least = weights.min(initial=1.0)
    return _pack(starts, members, _ALL_ONES if least == most else weights), columns


def _check_range(starts: Ints, members: NDArray[Any], variables: int | None) -> int:
    """The highest index, or -1 without any."""
    if not members.size:
        return -1
    highest = int(members.max())
    end = MOST_VARIABLES if variables is None else variables
    if highest >= end or (members.dtype.kind == "i" and members.min() < 0):
        place = int(np.argmax((members < 0) | (members >= end)))
        span = "from 0" if variables is None else f"from 0 to {variables - 1}"
        raise InputError(
            f"{_name(starts, place)} is {members[place]}, but the variables are numbered {span}"
        )
    return highest


def _starts(sizes: Ints) -> Ints:
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def _pack(starts: Ints, members: NDArray[Any], weights: Floats) -> Groups:
    if members.dtype == np.int32:
        members = members.view(np.uint32)
    narrow = np.require(members, np.uint32, ["C", "A", "E"])
    return Groups(read_only(starts), read_only(narrow), read_only(weights))


def _group_at(starts: Ints, place: int) -> int:
    return int(np.searchsorted(starts, place, side="right")) - 1


def _name(starts: Ints, place: int) -> str:
    group = _group_at(starts, place)
    return f"groups[{group}][{place - starts[group]}]"
