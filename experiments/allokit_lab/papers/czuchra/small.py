"""Small linear problems that meet the paper's assumptions, and their optimum by enumeration."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import allokit

# The data are small whole numbers, so values this close are equal.
TIE = 1e-9
LARGEST_LIMIT = 7
SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


class SmallProblem(NamedTuple):
    slope: NDArray[Any]
    offset: NDArray[Any]
    member: NDArray[np.bool_]  # (constraints, variables)
    limits: NDArray[Any]
    integer: NDArray[np.bool_]

    def values(self, x: NDArray[Any]) -> NDArray[Any]:
        return self.offset + self.slope * x

    def solve(
        self, among: NDArray[np.bool_], integer: Any, trace: bool = False
    ) -> "allokit.Result":
        groups = [np.flatnonzero(row[among]) for row in self.member]
        tradeoff = allokit.Linear(self.slope[among], self.offset[among])
        return allokit.solve_maximin(
            tradeoff, groups, self.limits, integer=integer, method="czuchra", trace=trace
        )

    def fits(self, x: NDArray[Any]) -> bool:
        return bool((self.member @ x <= self.limits + TIE).all())

    def __str__(self) -> str:
        names = np.array([f"x{n + 1}".translate(SUBSCRIPTS) for n in range(len(self.slope))])
        functions = ", ".join(
            f"{offset} + " * bool(offset) + str(slope) * bool(slope != 1) + name
            for offset, slope, name in zip(self.offset, self.slope, names, strict=True)
        )
        terms = [f"f = ({functions})"]
        terms += [
            f"{' + '.join(names[row])} ≤ {limit}"
            for row, limit in zip(self.member, self.limits, strict=True)
        ]
        if self.integer.any():
            terms.append(f"{' and '.join(names[self.integer])} whole")
        return ", ".join(terms)


def typed_problem(slope: Any, offset: Any, member: Any, limits: Any, integer: Any) -> SmallProblem:
    numbers, flags = np.array, partial(np.array, dtype=bool)
    return SmallProblem(
        numbers(slope), numbers(offset), flags(member), numbers(limits), flags(integer)
    )


def enumerated_optimum(problem: SmallProblem) -> float:
    """Try every value of the integer variables, and lift the others as far as each limit lets."""
    integer, member = problem.integer, problem.member
    points = _box(int(integer.sum()), LARGEST_LIMIT).astype(float)
    left = problem.limits - points @ member[:, integer].T
    levels = (problem.offset[integer] + problem.slope[integer] * points).min(
        axis=1, initial=math.inf
    )
    for row, room in zip(member & ~integer, left.T, strict=True):
        # The level that fills a limit is the least over the sets of its lowest starters.
        order = np.flatnonzero(row)[np.argsort(problem.offset[row])]
        for lifted in (order[:count] for count in range(1, len(order) + 1)):
            cost = 1.0 / problem.slope[lifted]
            levels = np.minimum(levels, (room + cost @ problem.offset[lifted]) / cost.sum())
    return float(levels[(left >= 0).all(axis=1)].max())


def _box(dimensions: int, most: int) -> NDArray[Any]:
    return np.indices((most + 1,) * dimensions).reshape(dimensions, (most + 1) ** dimensions).T


def random_small_problem(rng: np.random.Generator, *, mixed: bool) -> SmallProblem:
    """Three or four variables, all limited, and two or three constraints, none redundant."""
    while True:
        size, count = int(rng.integers(3, 5)), int(rng.integers(2, 4))
        member = rng.random((count, size)) < 0.6
        limits = rng.integers(1, LARGEST_LIMIT + 1, count)
        if member.any(axis=0).all():
            broken = _box(size, LARGEST_LIMIT + 1) @ member.T > limits
            if broken[broken.sum(axis=1) == 1].any(axis=0).all():
                break
    integer = rng.permutation(size) < (rng.integers(1, size) if mixed else size)
    return SmallProblem(rng.integers(1, 6, size), rng.integers(0, 6, size), member, limits, integer)
