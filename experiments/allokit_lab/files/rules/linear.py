"""Rules as the linear limits that the solvers take. They stay sparse until `as_matrix`."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from allokit import InputError
from allokit_lab.files.rules.rule import Excludes, Must, Places, Requires, Rule, Sum
from allokit_lab.files.table import Floats

# A matrix with more cells than this is kept sparse, if under this share of them is filled.
DENSE_CELLS, SPARSE_SHARE = 10**6, 0.25


class Limit(NamedTuple):
    """low ≤ Σ weights × x[variables] ≤ high."""

    variables: Places
    weights: Floats
    low: float = -math.inf
    high: float = math.inf


class Linear:
    """The variables are the copies of each row, and then one indicator for each of `indicated`.

    An indicator is 1 just when its row is taken. Only two rows that exclude each other, and can
    both be taken several times, need one. `name` gives a row's words for a message.
    """

    def __init__(
        self, rules: Sequence[Rule], max_count: Floats, name: Callable[[int], str]
    ) -> None:
        self._rows, self._name = len(max_count), name
        self.indicated: dict[int, int] = {}
        sums = [rule for rule in rules if isinstance(rule, Sum)]
        self.limits = [Limit(rule.rows, rule.weights, rule.low, rule.high) for rule in sums]
        links = [rule for rule in rules if isinstance(rule, Requires | Excludes)]
        self._most = most_copies(sums, max_count) if links else max_count
        for link in links:
            self._add_link(link)
        self.least = np.zeros(self._rows)
        for rule in rules:
            if isinstance(rule, Must):
                self.least[rule.rows] = rule.low

    def _add_link(self, link: Requires | Excludes) -> None:
        row, others = link.row, link.others
        if isinstance(link, Requires):
            self._add(row, others, -self._bound(row), 0.0)
        elif self._most[others].max(initial=0) <= 1:
            self._add(row, others, self._bound(row), self._bound(row))
        elif self._most[row] <= 1:
            self._add(others[0], [row], self._bound(others[0]), self._bound(others[0]))
        else:
            self._add(row, [self._indicator(int(others[0]))], self._bound(row), self._bound(row))

    def _add(self, variable: Any, others: Any, weight: float, high: float) -> None:
        """x[variable] + weight × Σ x[others] ≤ high."""
        weights = np.array([1.0, *[weight] * len(others)])
        self.limits.append(Limit(np.array([variable, *others]), weights, high=high))

    def _indicator(self, row: int) -> int:
        if row not in self.indicated:
            self.indicated[row] = indicator = self._rows + len(self.indicated)
            self._add(row, [indicator], -self._bound(row), 0.0)
            self._add(indicator, [row], -1.0, 0.0)
        return self.indicated[row]

    def _bound(self, row: Any) -> float:
        if self._most[row] == math.inf:
            raise InputError(
                f"{self._name(row)} requires or excludes a row, but no limit bounds its copies; "
                "give it a finite max_count"
            )
        return max(float(self._most[row]), 1.0)


def most_copies(sums: Sequence[Sum], max_count: Floats) -> Floats:
    """For each row, a count that no allocation passes."""
    most = max_count.copy()
    for rule in sums:
        if rule.high < math.inf and (rule.weights >= 0).all():
            rows, weights = rule.rows[rule.weights > 0], rule.weights[rule.weights > 0]
            # Decimals count as typed, so 0.3 / 0.1 must give 3.
            fitting = np.floor(max(rule.high, 0.0) / weights * (1 + 1e-9))
            most[rows] = np.minimum(most[rows], fitting)
    return most


def is_sparse(limits: Sequence[Limit], variables: int) -> bool:
    cells = variables * len(limits)
    return len(limits) > 1 and cells > max(
        DENSE_CELLS, sum(len(limit.variables) for limit in limits) / SPARSE_SHARE
    )


def as_matrix(limits: Sequence[Limit], variables: int, sparse: bool) -> Any:
    """Shape (variables, limits)."""
    if sparse:
        from scipy.sparse import csc_array

        starts = np.cumsum([0, *(len(limit.variables) for limit in limits)])
        weights = np.concatenate([limit.weights for limit in limits])
        rows = np.concatenate([limit.variables for limit in limits])
        return csc_array((weights, rows, starts), (variables, len(limits)))
    matrix = np.zeros((variables, len(limits)))
    for k, limit in enumerate(limits):
        matrix[limit.variables, k] = limit.weights
    return matrix
