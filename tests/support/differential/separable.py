"""Kinds of case for `solve_separable`, against a dynamic program on a grid, and enumeration."""

import itertools
from typing import NamedTuple

import numpy as np

import allokit
from support.differential.check import Unproved

STEP = 0.125


class Case(NamedTuple):
    """`values(k, x)` is variable k's curve in NumPy. Bounds and capacity lie on the grid."""

    family: object
    values: object
    capacity: float
    lower: np.ndarray
    upper: np.ndarray
    usage: np.ndarray
    optional: np.ndarray
    maximize: bool
    equality: bool

    @property
    def sign(self):
        return -1 if self.maximize else 1

    def solve(self, **changes):
        return allokit.solve_separable(
            self.family, **dict(list(self._asdict().items())[2:]) | changes
        )


def least_cost_on_grid(case, step):
    least, lowest = np.zeros(1), 0
    for k, weight in enumerate(case.usage):
        x = np.arange(case.lower[k], case.upper[k] + step / 2, step)
        costs, uses = case.sign * case.values(k, x), np.rint(weight * x / step).astype(int)
        if case.optional[k]:
            costs, uses = np.append(costs, 0), np.append(uses, 0)
        merged = np.full(len(least) + np.ptp(uses), np.inf)
        for cost, shift in zip(costs, uses - uses.min(), strict=True):
            window = merged[shift : shift + len(least)]
            np.minimum(window, least + cost, out=window)
        least, lowest = merged, lowest + uses.min()
    used = (lowest + np.arange(len(least))) * step
    fits = used == case.capacity if case.equality else used <= case.capacity
    return least[fits].min(initial=np.inf)


def check(case, result, known, *, gap=1e-6, exact=False):
    """`known` is the cost of some allocation, or with `exact` of the best."""
    if result.status in ("time_limit", "memory_limit"):
        raise Unproved
    if result.x is None:
        assert result.status == "infeasible" and known == np.inf, f"{result}; known {known}"
        return
    assert result.status in ("optimal", "gap_reached"), str(result)
    x, on = result.x, result.stats["on"]
    assert np.where(on, (case.lower <= x) & (x <= case.upper), case.optional & (x == 0)).all()
    excess = case.usage @ x - case.capacity
    assert (abs(excess) if case.equality else excess) <= 1e-13 * np.abs(case.usage * x).sum()
    terms = [case.values(k, x[k]) for k in np.flatnonzero(on)]
    noise = 1e-11 * (1 + np.abs(terms).sum())
    assert abs(result.objective - sum(terms)) <= noise
    assert case.sign * result.bound <= known + noise, f"{result}; known {known}"
    assert result.gap <= (gap if result.status == "gap_reached" else 0)
    assert not exact or case.sign * result.objective >= known - noise


def _case(rng, kinds, family, values, lower, upper, usage):
    """Variable k is of kind `kinds[k]`, so that some are identical."""
    optional = rng.random(len(lower)) < rng.choice([0, 0.5, 1])
    lower, upper, usage, optional = (array[kinds] for array in (lower, upper, usage, optional))
    capacity = np.round(usage @ rng.uniform(lower, upper) * rng.choice([0.3, 1, 1]))
    flags = (bool(flag) for flag in rng.random(2) < 0.5)
    return Case(family, values, capacity, lower, upper, usage, optional, *flags)


def _kinds(rng, most):
    size = rng.integers(1, most + 1)
    count = rng.choice([1, 3, size, size])
    return count, np.arange(size) if count == size else rng.integers(count, size=size)


def _formula(rng, count, kinds):
    """A family, and its formula. Some parameters are nearly equal for all variables."""

    def drawn(*choices):
        base = rng.choice(choices, 1 if alike else count)
        return (base * (1 + spread * rng.random(count)))[kinds]

    alike, spread = rng.random() < 0.4, rng.choice([0, 0.001, 0.3])
    a, b, c = drawn(-3, 1, 2, 5, 10), drawn(1, 2, 4), drawn(0.5, 1, 2, 3, 8)
    odd = rng.choice([-1, 0.5, 2, 3], count)[kinds]
    shift = np.where(odd == 3, -b, 0.5)
    return [
        (allokit.Hill(a, b, c), lambda k, x: a[k] * x ** c[k] / (x ** c[k] + b[k] ** c[k])),
        (allokit.Logistic(a, b, c - 1), lambda k, x: a[k] / (1 + np.exp((1 - c[k]) * (x - b[k])))),
        (allokit.Quadratic(b - 2, a, c), lambda k, x: (b[k] - 2) * x**2 + a[k] * x + c[k]),
        (allokit.Power(a, odd, shift, c), lambda k, x: c[k] + a[k] * (x + shift[k]) ** odd[k]),
        (allokit.Log(a, b, c), lambda k, x: c[k] + a[k] * np.log(x + b[k])),
        (allokit.Exponential(a, 1 - b / 2), lambda k, x: a[k] * np.exp((1 - b[k] / 2) * x)),
        (allokit.Linear(a, c), lambda k, x: c[k] + a[k] * x),
        (allokit.Entropy(b), lambda k, x: x * (np.log(np.maximum(x, 1e-300) / b[k]) - 1)),
    ]


def separable_formulas(rng):
    """Every formula, bent either way. No point of a fine grid may beat the bound."""
    count, kinds = _kinds(rng, 14)
    choices = _formula(rng, count, kinds)
    family, values = choices[rng.choice([0, 0, 1, *range(len(choices))])]
    lower = rng.choice([0, 0, 0, 0.5, 2], count) * rng.integers(2)
    usage = rng.choice([[1] * 4, [1, 2, 3, 1], [-2, -1, 0, 1]][rng.integers(3)], count)
    case = _case(rng, kinds, family, values, lower, lower + rng.choice([0, 3, 8, 8], count), usage)
    gap = rng.choice([0, 1e-6, 1e-2])
    check(case, case.solve(gap=gap, time_limit=5), least_cost_on_grid(case, STEP), gap=gap)


def separable_lines(rng):
    """Lines of any shape through whole numbers, with unit usage: some optimum is whole."""
    count, kinds = _kinds(rng, 40)
    xs = [
        rng.integers(-3, 3) + np.cumsum(rng.integers(1, 6, rng.integers(1, 8)))
        for _ in range(count)
    ]
    ys = [np.cumsum(rng.integers(rng.choice([-9, 0]), 20, len(x))) for x in xs]
    family = allokit.PiecewiseLinear([xs[k] for k in kinds], [ys[k] for k in kinds])
    lower, upper = (np.array([x[end] for x in xs], float) for end in (0, -1))
    usage = rng.choice([1, 1, 1, rng.choice([1, -1, 0])], count)
    case = _case(
        rng,
        kinds,
        family,
        lambda k, x: np.interp(x, xs[kinds[k]], ys[kinds[k]]),
        lower,
        upper,
        usage,
    )
    check(case, case.solve(gap=0, time_limit=5), least_cost_on_grid(case, 1), gap=0, exact=True)


def separable_on_or_off(rng):
    """Generators, against the dispatch of every pattern of on and off."""
    count, kinds = _kinds(rng, 8)
    a, b, c = (rng.uniform(*span, count)[kinds] for span in ((0.001, 0.05), (8, 14), (0, 400)))
    lower = rng.integers(1, 90, count) + 0.0
    upper = lower + rng.choice([0, 5, 100], count)
    case = _case(
        rng,
        kinds,
        allokit.Quadratic(a, b, c),
        lambda k, x: (a[k] * x + b[k]) * x + c[k],
        lower,
        upper,
        np.ones(count),
    )._replace(maximize=False, equality=True)
    on = np.array(list(itertools.product((0, 1), repeat=len(kinds)))) | ~case.optional
    on = on[(on @ case.lower <= case.capacity) & (case.capacity <= on @ case.upper)]
    price = np.zeros((len(on), 1))
    for step in 50 * 0.5 ** np.arange(60):
        x = on * ((price - b) / (2 * a)).clip(case.lower, case.upper)
        price += step * np.sign(case.capacity - x.sum(axis=1, keepdims=True))
    best = (on * ((a * x + b) * x + c)).sum(axis=1).min(initial=np.inf)
    check(case, case.solve(gap=0, time_limit=5), best, gap=0, exact=True)


KINDS = (separable_formulas, separable_lines, separable_on_or_off)
