"""Random convex problems rich in ties, and a check of optimality that shares no solver code."""

import math

import numpy as np
import pytest

import allokit as ak

PAPER_METHODS = ["dww", "zipkin", "bitran-hax", "nielsen-zenios"]
METHODS = ["auto", *PAPER_METHODS]
STRICT = ["quadratic", "sampling", "powers", "log", "exponential", "entropy", "custom"]
STRAIGHT = ["linear", "mixed", "piecewise"]


def quartic(x, a, centre):
    return a * (x - centre) ** 4 + x * x


def quartic_slope(x, a, centre):
    return 4 * a * (x - centre) ** 3 + 2 * x


def draw(rng, n, low, high, tied):
    return rng.integers(low, high + 1, n).astype(float) if tied else rng.uniform(low, high, n)


def random_family(kind, rng, n, tied, sign=1):
    """A family that is convex (times `sign`) for x ≥ 0."""
    a, b = sign * draw(rng, n, 1, 3, tied), draw(rng, n, -6, 6, tied)
    shift = draw(rng, n, 1, 3, tied)
    match kind:
        case "quadratic":
            return ak.Quadratic(a, 2 * b, b)
        case "mixed":
            return ak.Quadratic(a * rng.integers(0, 2, n), b)
        case "linear":
            return ak.Linear(b, 1)
        case "sampling":
            return ak.Power(a, rng.choice([-1, -2, 1.5, 3]), shift)
        case "powers":
            return ak.Power(a, rng.choice([-1, -0.5, 1.5, 2, 4], n), shift)
        case "log":
            return ak.Log(-a, shift)
        case "exponential":
            return ak.Exponential(a, shift / 4 * rng.choice([-1, 1], rng.choice([1, n])))
        case "entropy":
            return ak.Entropy(shift)
        case "custom":
            return ak.Custom(quartic, quartic_slope, [abs(a) / 8, b])
    xs = np.cumsum(draw(rng, (n, 4), 1, 2, tied), axis=1) - 2
    slopes = np.sort(draw(rng, (n, 4), -4, 4, tied), axis=1)
    return ak.PiecewiseLinear(xs, sign * np.cumsum(slopes * np.diff(xs, prepend=0), axis=1))


def random_problem(kind, rng, n=None, endless=True):
    """Keywords of a feasible problem with linear usage."""
    n = n or int(rng.integers(1, 9))
    tied = rng.random() < 0.7
    maximize = kind not in ("entropy", "custom") and rng.random() < 0.3
    lower = draw(rng, n, 0, 2, tied)
    upper = lower + draw(rng, n, 0, 4, tied)
    usage = [np.ones(n), draw(rng, n, 1, 3, tied), draw(rng, n, -2, 2, tied), -np.ones(n)]
    usage = usage[rng.integers(4)]
    share = rng.integers(0, 3, n) / 2 if rng.random() < 0.8 else rng.integers(0, 2)
    capacity = math.fsum(usage * (lower + share * (upper - lower)))
    if not tied and np.ndim(share) == 0:
        capacity = math.fsum(usage * (upper if share else lower))
    if endless and rng.random() < 0.4:
        upper[rng.random(n) < 0.4] = np.inf
        if kind in ("quadratic", "custom", *STRAIGHT):
            lower[rng.random(n) < 0.3] = -np.inf
    return {
        "objective": random_family(kind, rng, n, tied, -1 if maximize else 1),
        "capacity": capacity,
        "lower": lower,
        "upper": upper,
        "usage": usage,
        "maximize": maximize,
        "equality": bool(rng.random() < 0.5),
    }


def assert_optimal(
    result, objective, capacity, lower=0.0, upper=np.inf, usage=1.0, maximize=False, equality=False
):
    """The Karush-Kuhn-Tucker conditions at the reported price, to 1e-9."""
    assert result.status == "optimal", result.message
    x, sign = result.x, -1 if maximize else 1
    if not isinstance(usage, ak.Family):
        usage = ak.Linear(usage)
    assert np.all((lower <= x) & (x <= upper))
    uses, values = usage(x), objective(x)
    allowed = 1e-13 * (np.abs(uses).sum() + abs(capacity))
    assert abs(result.used - math.fsum(uses)) <= allowed
    assert abs(result.objective - math.fsum(values)) <= 1e-9 * np.abs(values).sum() + 1e-13
    level = sign * result.price
    assert result.used <= capacity + allowed
    assert equality or level <= 0
    if equality or level < -1e-300:
        assert result.used >= capacity - 1e4 * allowed
    if math.isinf(level):
        return
    nudge = 1e-12 * (np.abs(x) + np.abs(x).max()) + 1e-300
    for side, bound in ((1, upper), (-1, lower)):
        point = np.clip(x + side * nudge, lower, upper)
        slope, charge = sign * objective.derivative(point), level * usage.derivative(point)
        with np.errstate(invalid="ignore"):
            scale = np.abs(slope) + np.abs(charge)
            gains = side * (slope - charge) < -1e-9 * scale - 1e-13 * np.median(scale) - 1e-300
        assert not np.any(gains & (point != bound)), (x, level)


def assert_methods_agree(problem, seed):
    best = ak.solve_convex(**problem)
    for method in PAPER_METHODS:
        result = ak.solve_convex(**problem, method=method, seed=seed, closed_form=seed % 3 > 0)
        assert result.status == best.status, (seed, method)
        if best.x is not None:
            assert_optimal(result, **problem)
            assert result.x == pytest.approx(best.x, rel=1e-7, abs=1e-7), (seed, method)
    return best
