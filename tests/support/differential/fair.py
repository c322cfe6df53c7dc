"""Kinds of case for max-min fairness in whole numbers, against enumeration and unit by unit."""

import itertools

import numpy as np
from scipy import sparse

import allokit


def _curves(rng, size, most):
    """Tables of values at 0 to `most`, with many ties, and the family through them."""
    rises = rng.integers(1, rng.choice([2, 3, 6]), (size, most + 1))
    table = np.cumsum(rises if rng.random() < 0.7 else rises[:, :1].repeat(most + 1, 1), axis=1)
    table -= table[:, :1] * rng.integers(2)
    return table, allokit.PiecewiseLinear(np.arange(most + 1), table)


def _nested(rng, members):
    groups = [members] if rng.random() < 0.7 else []
    if len(members) > 1 and rng.random() < 0.8:
        for part in np.split(members, [rng.integers(1, len(members))]):
            groups += _nested(rng, part)
    return groups


def _solve(rng, family, matrix, lower, upper):
    limits = matrix @ lower + np.round(matrix @ (upper - lower) * rng.random(len(matrix)), 1)
    keywords = {"lower": lower, "upper": upper, "integer": True, "lexicographic": True}
    result = allokit.solve_maximin(family, sparse.csr_array(matrix), limits, **keywords)
    assert result.status == "optimal" and (matrix @ result.x <= limits).all(), str(result)
    assert ((lower <= result.x) & (result.x <= upper)).all()
    return result.x, limits


def fair_shares_enumerated(rng):
    """One limit with any coefficients, or nested groups with one coefficient each."""
    size, most = [(2, 12), (4, 7), (5, 5), (6, 3), (8, 2)][rng.integers(5)]
    table, family = _curves(rng, size, most)
    matrix = rng.integers(1, rng.choice([4, 10, 30]), (1, size))
    if rng.random() < 0.3:
        groups = [*_nested(rng, rng.permutation(size)), []]
        matrix = np.array([np.isin(range(size), g) * rng.integers(1, 3) for g in groups])
    lower = rng.integers(2, size=size) * rng.integers(2)
    upper = most - rng.integers(most, size=size) * rng.integers(2)
    x, limits = _solve(rng, family, matrix, lower, upper)
    points = np.array(list(itertools.product(*map(range, lower, upper + 1))))
    values = np.sort(table[range(size), points[(points @ matrix.T <= limits).all(axis=1)]])
    best = values[np.lexsort(values.T[::-1])[-1]]
    assert sorted(table[range(size), x]) == best.tolist()


def fair_shares_nested(rng):
    """Larger trees of groups, against handing out one unit at a time."""
    size, most = rng.integers(1, 60), 12
    table, family = _curves(rng, size, most)
    matrix = np.array([np.isin(range(size), g) for g in [*_nested(rng, rng.permutation(size)), []]])
    lower, upper = rng.integers(2, size=size), rng.integers(1, most + 1, size)
    x, limits = _solve(rng, family, matrix + 0, lower, upper)
    greedy = lower.copy()
    units = [(k, n) for k in range(size) for n in range(lower[k], upper[k])]
    for k, _ in sorted(units, key=lambda u: (table[u], -table[u[0], u[1] + 1])):
        greedy[k] += (matrix @ greedy + matrix[:, k] <= limits).all()
    assert sorted(table[range(size), x]) == sorted(table[range(size), greedy])


KINDS = (fair_shares_enumerated, fair_shares_nested)
