"""Random maximin problems, and checks of an answer that share no code with the solver."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

import allokit


class Functions(NamedTuple):
    """A family, and the same functions in NumPy."""

    family: object
    values: object


def _saturating(x, scale, start):
    return start + scale * x / (1.0 + x)


def _saturating_slope(x, scale, start):
    return scale / (1.0 + x) ** 2


def random_functions(kind, rng, n):
    """Few distinct parameters, so that ties are common. All rise on [0, 100] at least."""
    scale, start = rng.choice([0.5, 1, 2, 3], n), rng.choice([-1, 0, 0, 0.5, 4], n)
    sign = rng.choice([-1, 1], n)
    if kind == "linear":
        return Functions(allokit.Linear(scale, start), lambda x: start + scale * x)
    if kind == "quadratic":
        a = rng.choice([-0.002, 0, 1], n)
        b = np.where((a > 0) & (sign > 0), 0, scale)
        return Functions(allokit.Quadratic(a, b, start), lambda x: a * x**2 + b * x + start)
    if kind == "power":
        exponent = rng.choice([-1, 0.3, 0.5, 2, 3], n)
        shift = np.where(exponent == 3, -1, rng.choice([0, 1], n) | (exponent < 0))
        scale = scale * np.sign(exponent)
        family = allokit.Power(scale, exponent, shift, start)
        return Functions(family, lambda x: start + scale * (x + shift) ** exponent)
    if kind == "log":
        shift = rng.choice([0.5, 1, 3], n)
        family = allokit.Log(scale, shift, start)
        return Functions(family, lambda x: start + scale * np.log(x + shift))
    if kind == "exponential":
        family = allokit.Exponential(sign * scale, sign * 0.2, start)
        return Functions(family, lambda x: start + sign * scale * np.exp(sign * 0.2 * x))
    if kind == "piecewise":
        xs = [np.r_[-1, np.cumsum(rng.integers(1, 3, rng.integers(4))), 200] for _ in range(n)]
        ys = [np.cumsum(np.diff(x, prepend=-2) * rng.choice([0.01, 1, 5], len(x))) for x in xs]
        return Functions(
            allokit.PiecewiseLinear(xs, ys),
            lambda x: np.stack([np.interp(x[..., k], xs[k], ys[k]) for k in range(n)], -1),
        )
    family = allokit.Custom(_saturating, _saturating_slope, [scale, start])
    return Functions(family, lambda x: _saturating(x, scale, start))


class Limits(NamedTuple):
    matrix: np.ndarray
    limits: np.ndarray
    upper: np.ndarray

    def solve(self, family, **keywords):
        if np.isin(self.matrix, (0, 1)).all():
            groups = [np.flatnonzero(row)[::-1].tolist() for row in self.matrix]
        else:
            groups = sparse.csr_array(self.matrix)
        return allokit.solve_maximin(family, groups, self.limits, upper=self.upper, **keywords)


def random_limits(rng, n, *, plain, most=8):
    """Empty and repeated groups and zero limits occur; `plain` is what the paper allows."""
    count = rng.integers(1, 2 * n + 1)
    matrix = (rng.random((count, n)) < min(0.5, 3 / n)).astype(float)
    matrix[rng.integers(count)] = matrix[0]
    homeless = np.flatnonzero(~matrix.any(axis=0))
    matrix[rng.integers(count, size=len(homeless)), homeless] = 1
    limits = rng.integers(rng.random() > 0.15, 2 * most + 1, count) / 2
    upper = np.full(n, np.inf)
    if not plain:
        matrix *= rng.choice([0.5, 1, 1, 2], matrix.shape)
        upper = rng.choice([0.5, 2, 3.5, np.inf, np.inf, np.inf], n)
    return Limits(matrix, limits, upper)


def assert_feasible(result, functions, problem):
    assert result.status == "optimal"
    assert np.all((result.x >= 0) & (result.x <= problem.upper))
    used = [math.fsum(row * result.x) for row in problem.matrix]
    assert np.all(used <= problem.limits * (1 + 1e-15))
    np.testing.assert_allclose(result.used, used, rtol=1e-15)
    least = functions.values(result.x.astype(float)).min()
    assert math.isclose(result.objective, least, rel_tol=1e-12, abs_tol=1e-12)


def held_back(x, functions, problem, tie=1e-9):
    """The variables at their bound, or in a full group where no better-off one has anything."""
    values = functions.values(x)
    held = x >= problem.upper - 1e-9
    for row in problem.matrix[problem.matrix @ x >= problem.limits - 1e-9]:
        best_off = values[(row > 0) & (x > 1e-9)].max(initial=-np.inf)
        held |= (row > 0) & (values >= best_off - tie)
    return held


def enumerated_optimum(functions, problem):
    with np.errstate(divide="ignore", invalid="ignore"):
        alone = np.where(problem.matrix > 0, problem.limits[:, None] / problem.matrix, np.inf)
    most = np.minimum(alone.min(axis=0), problem.upper)
    points = np.array(list(itertools.product(*(range(int(m) + 1) for m in most))), float)
    fits = (points @ problem.matrix.T <= problem.limits).all(axis=1)
    return functions.values(points[fits]).min(axis=1).max()


def highs_optimum(functions, problem, integer):
    """For linear functions. The last variable is the level."""
    count, n = problem.matrix.shape
    start = functions.values(np.zeros(n))
    slope = functions.values(np.ones(n)) - start
    rows = np.block([[problem.matrix, np.zeros((count, 1))], [-np.diag(slope), np.ones((n, 1))]])
    upper = np.where(integer, np.floor(problem.upper), problem.upper)
    answer = optimize.milp(
        np.r_[np.zeros(n), -1],
        constraints=optimize.LinearConstraint(rows, ub=np.r_[problem.limits, start]),
        bounds=optimize.Bounds(np.r_[np.zeros(n), -np.inf], np.r_[upper, np.inf]),
        integrality=np.r_[integer, 0],
        options={"mip_rel_gap": 0},
    )
    return -answer.fun
