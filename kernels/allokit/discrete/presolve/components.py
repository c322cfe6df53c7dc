"""The parts of a program that share no row. Their gaps add up, so each is searched alone."""

from collections.abc import Iterator

import numpy as np

from allokit._common.inputs import Ints
from allokit._numba.jit import tight_kernel, tight_step
from allokit.discrete.model.program import Matrix, Program, group_of_columns, index_at, span


def find_components(program: Program) -> Ints | None:
    """For each column the first of its component; None if there is only one."""
    leader = np.arange(len(program.value))
    _join(program, leader)
    return leader if leader.any() else None


def split(program: Program, leader: Ints) -> Iterator[tuple[Ints, Program]]:
    """Each component's columns and its program. Those that no row touches make one together."""
    rows = program.rows
    used = np.flatnonzero(np.diff(rows.start))
    row_leader = leader[rows.at[rows.start[used]]]
    leader = np.where(np.isin(leader, row_leader), leader, -1)
    by_column, by_row = np.argsort(leader, kind="stable"), np.argsort(row_leader, kind="stable")
    leaders, firsts = np.unique(leader[by_column], return_index=True)
    row_firsts = np.searchsorted(row_leader[by_row], leaders)
    index = np.empty(len(leader), np.uint32)
    for columns, own in zip(
        np.split(by_column, firsts[1:]), np.split(used[by_row], row_firsts[1:])
    ):
        index[columns] = np.arange(len(columns))
        part, group = program.only_rows(own), program.group[columns]
        start = np.flatnonzero(np.diff(group, prepend=-1, append=program.groups))
        start = start if len(start) else np.zeros(1, np.int64)
        yield (
            columns,
            part._replace(
                value=program.value[columns],
                lower=program.lower[columns],
                upper=program.upper[columns],
                start=start,
                group=group_of_columns(start, len(columns)),
                rows=Matrix(part.rows.start, index[part.rows.at], part.rows.entry),
            ),
        )


@tight_step
def _find(leader: Ints, column: int) -> int:
    while leader[column] != column:
        leader[column] = leader[leader[column]]
        column = leader[column]
    return column


@tight_kernel
def _join(program: Program, leader: Ints) -> None:
    """Union-find, in which the lower column leads."""
    for column in range(program.start[-1]):
        leader[column] = program.start[program.group[column]]
    for row in range(len(program.low)):
        first = -1
        for k in span(program.rows.start, row):
            other = _find(leader, index_at(program.rows, k))
            first = other if first < 0 else first
            leader[max(first, other)], first = min(first, other), min(first, other)
    for column in range(len(leader)):
        leader[column] = leader[leader[column]]
