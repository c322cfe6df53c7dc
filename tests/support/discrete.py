"""Random discrete problems, and two independent ways to solve them."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

KINDS = ("ties", "whole", "decimal", "real", "negative", "correlated")


class Instance(NamedTuple):
    value: list
    usage: list  # For each group, (options, resources).
    capacity: np.ndarray


def random_instance(rng, resources=1, groups=6, options=4, kind=None):
    """Groups of different sizes, up to the given counts. Some instances are infeasible."""
    kind = kind or rng.choice(KINDS)
    draw = {
        "ties": lambda shape: rng.integers(0, 4, shape).astype(float),
        "whole": lambda shape: rng.integers(0, 60, shape).astype(float),
        "decimal": lambda shape: rng.integers(0, 12, shape) / 10,
        "real": lambda shape: rng.uniform(1, 100, shape),
        "negative": lambda shape: rng.integers(-6, 7, shape) / 2,
        "correlated": lambda shape: rng.integers(1, 40, shape).astype(float),
    }[kind]
    sizes = rng.integers(1, options + 1, rng.integers(1, groups + 1))
    usage = [draw((size, resources)) for size in sizes]
    value = [u.sum(axis=1) + 5 if kind == "correlated" else draw(len(u)) for u in usage]
    least, most = sum(u.min(axis=0) for u in usage), sum(u.max(axis=0) for u in usage)
    capacity = np.round(least + rng.uniform(0.0, 1.1, resources) * (most - least), 1)
    return Instance(value, usage, capacity)


def enumerate_all(value, usage, capacity, minimum=None, maximize=True):
    """Every feasible allocation and its value, best first."""
    choices = np.indices([len(v) for v in value]).reshape(len(value), -1).T
    totals = sum(np.asarray(v, float)[choices[:, i]] for i, v in enumerate(value))
    used = sum(np.reshape(u, (len(u), -1))[choices[:, i]] for i, u in enumerate(usage))
    fits = (used <= np.asarray(capacity) + 1e-9).all(axis=1)
    if minimum is not None:
        fits &= (used >= np.asarray(minimum) - 1e-9).all(axis=1)
    order = np.argsort(-totals[fits] if maximize else totals[fits], kind="stable")
    return choices[fits][order], totals[fits][order]


def highs_optimum(value, usage, capacity, minimum=None, maximize=True):
    """The optimum by HiGHS, or None if there is none."""
    sign = -1 if maximize else 1
    group = np.repeat(np.arange(len(value)), [len(v) for v in value])
    one_each = csr_array((np.ones(len(group)), (group, np.arange(len(group)))))
    rows = np.concatenate([np.reshape(u, (len(u), -1)) for u in usage]).T
    low = -np.inf if minimum is None else minimum
    solved = milp(
        sign * np.concatenate(value),
        constraints=[LinearConstraint(one_each, 1, 1), LinearConstraint(rows, low, capacity)],
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return float(np.concatenate(value) @ np.round(solved.x)) if solved.status == 0 else None
