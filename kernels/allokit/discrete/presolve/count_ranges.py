"""Finite ranges for the counts, from the limits alone."""

import math

import numpy as np

from allokit._common.inputs import Floats, InputError
from allokit.discrete.model.items import MOST_COUNT, Items
from allokit.discrete.presolve.divisor import in_divisors

PASSES = 6
# Ranges err on the wide side; the search applies the limits exactly.
WIDER = 1 + 1e-12


def finite_ranges(items: Items, wanted: int) -> tuple[Items, bool]:
    """Ranges that hold the `wanted` best allocations, and whether a direction gains without end.

    If one does, the ranges hold a feasible allocation provided there is any.
    """
    usage, limit = items.rows()
    # Counted from the copies that must be taken.
    limit = limit - items.lower @ (usage - (WIDER - 1) * np.abs(usage))
    gain = items.gain
    endless = bool(((items.upper == math.inf) & (gain > 0) & (usage <= 0).all(axis=1)).any())
    if endless:
        gain = np.zeros(len(gain))
    upper = _propagate(usage, limit, gain, items.upper - items.lower, wanted)
    if (upper == math.inf).any():
        upper, endless_mix = _near_relaxation(usage, limit, gain, upper, wanted)
        endless |= endless_mix
    upper = upper + items.lower
    if (upper > MOST_COUNT).any():
        raise InputError(
            f"max_count[{np.argmax(upper)}] is too large: the limits allow {upper.max():.3g} "
            "copies, and counts are exact only up to 2**52"
        )
    return items.between(items.lower, upper), endless


def _propagate(usage: Floats, limit: Floats, gain: Floats, upper: Floats, wanted: int) -> Floats:
    with np.errstate(all="ignore"):
        for _ in range(PASSES):
            full = np.where(usage == 0, 0.0, usage * upper[:, None])
            freed, used = np.minimum(full, 0).sum(axis=0), np.maximum(full, 0).sum(axis=0)
            slack = limit - freed + (WIDER - 1) * (np.abs(limit) - freed)
            fitting = np.where(usage > 0, np.floor(slack / usage), math.inf)
            # An item that gains nothing is taken only to make slack, or to fill a list.
            short = used - limit + (WIDER - 1) * (np.abs(limit) + used)
            helping = np.where(usage < 0, np.ceil(short / -usage), 0.0).max(axis=1, initial=0.0)
            useful = np.where(gain <= 0, helping + (wanted - 1), math.inf)
            tighter = np.fmin(upper, np.fmin(np.fmin.reduce(fitting, 1, initial=math.inf), useful))
            tighter = np.maximum(tighter, 0.0)
            if np.array_equal(tighter, upper):
                break
            upper = tighter
    return upper


def _near_relaxation(
    usage: Floats, limit: Floats, gain: Floats, upper: Floats, wanted: int
) -> tuple[Floats, bool]:
    """Ranges where items make slack for each other without end.

    With whole coefficients up to Δ in m rows, an integer optimum lies within m(2mΔ + 1)^m of
    an optimal vertex (Eisenbrand & Weismantel 2018).
    """
    from scipy.optimize import linprog

    span = np.maximum(np.abs(usage).max(axis=0), 1e-300)
    bounds = np.column_stack((np.zeros(len(upper)), upper))
    rows = {"A_ub": (usage / span).T, "b_ub": limit / span, "bounds": bounds, "method": "highs-ds"}
    feasible = linprog(np.zeros(len(gain)), **rows)
    if feasible.x is None:
        return np.zeros(len(upper)), False
    best = linprog(-gain / max(np.abs(gain).max(), 1e-300), **rows)
    endless = best.x is None
    if endless and (limit >= 0).all():
        return np.zeros(len(upper)), True
    columns = [in_divisors(column, whole=False) for column in usage.T]
    independent = np.linalg.matrix_rank(usage / span) if len(limit) == 2 else len(limit)
    largest = max(float(np.abs(multiples).max()) for _, multiples in columns)
    with np.errstate(over="ignore"):
        radius = wanted * independent * np.float64(2 * independent * largest + 1) ** independent
    if not all(divisor for divisor, _ in columns) or radius * largest > MOST_COUNT / len(gain):
        raise InputError(
            f"max_count[{np.argmax(upper)}] is inf, and the limits do not bound it because other "
            "items can make slack for it; give it a finite max_count"
        )
    return np.minimum(upper, np.ceil((feasible if endless else best).x + radius)), endless
