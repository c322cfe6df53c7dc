"""Finite ranges for the counts, from the limits alone."""

import math
from functools import partial

import numpy as np

from allokit._common.inputs import Floats, InputError
from allokit.discrete.model.items import MOST_COUNT, Items
from allokit.discrete.model.program import Matrix
from allokit.discrete.presolve.divisor import in_divisors

PASSES = 6
# Ranges err on the wide side; the search applies the limits exactly.
WIDER = 1 + 1e-12


def finite_ranges(items: Items, wanted: int) -> tuple[Items, bool]:
    """Ranges that hold the `wanted` best allocations, and whether a direction gains without end.

    If one does, the ranges hold a feasible allocation provided there is any.
    """
    rows, limit = items.rows()
    # Counted from the copies that must be taken.
    if items.lower.any():
        limit = limit - rows._replace(entry=rows.entry - (WIDER - 1) * np.abs(rows.entry)).times(
            items.lower
        )
    gain, unlimited = items.gain, items.upper == math.inf
    unlimited[rows.at[rows.entry > 0]] = False
    endless = bool((unlimited & (gain > 0)).any())
    if endless:
        gain = np.zeros(len(gain))
    upper = _propagate(rows, limit, gain, items.upper - items.lower, wanted)
    if (upper == math.inf).any():
        upper, endless_mix = _near_relaxation(rows, limit, gain, upper, wanted)
        endless |= endless_mix
    upper = upper + items.lower
    if (upper > MOST_COUNT).any():
        raise InputError(
            f"max_count[{np.argmax(upper)}] is too large: the limits allow {upper.max():.3g} "
            "copies, and counts are exact only up to 2**52"
        )
    return items.between(items.lower, upper), endless


def _propagate(rows: Matrix, limit: Floats, gain: Floats, upper: Floats, wanted: int) -> Floats:
    row, item, usage = rows.line, rows.at.astype(np.int64), rows.entry
    with np.errstate(all="ignore"):
        for _ in range(PASSES):
            full = usage * upper[item]
            freed, used = (
                np.bincount(row, side(full, 0), len(limit)) for side in (np.minimum, np.maximum)
            )
            slack = limit - freed + (WIDER - 1) * (np.abs(limit) - freed)
            fitting, helping = upper.copy(), np.zeros(len(upper))
            np.fmin.at(fitting, item, np.where(usage > 0, np.floor(slack[row] / usage), math.inf))
            # An item that gains nothing is taken only to make slack, or to fill a list.
            short = used - limit + (WIDER - 1) * (np.abs(limit) + used)
            np.maximum.at(helping, item, np.where(usage < 0, np.ceil(short[row] / -usage), 0.0))
            useful = np.where(gain <= 0, helping + (wanted - 1), math.inf)
            tighter = np.maximum(np.fmin(fitting, useful), 0.0)
            if np.array_equal(tighter, upper):
                break
            upper = tighter
    return upper


def _near_relaxation(
    rows: Matrix, limit: Floats, gain: Floats, upper: Floats, wanted: int
) -> tuple[Floats, bool]:
    """Ranges where items make slack for each other without end.

    With whole coefficients up to Δ in m rows, an integer optimum lies within m(2mΔ + 1)^m of
    an optimal vertex (Eisenbrand & Weismantel 2018).
    """
    from scipy import optimize, sparse

    lines = np.split(rows.entry, rows.start[1:-1])[: len(limit)]
    span = np.array([np.abs(line).max(initial=1e-300) for line in lines])
    usage = sparse.csr_array(
        (rows.entry / span[rows.line], rows.at, rows.start), (len(limit), len(gain))
    )
    bounds = np.column_stack((np.zeros(len(upper)), upper))
    linprog = partial(
        optimize.linprog, A_ub=usage, b_ub=limit / span, bounds=bounds, method="highs-ds"
    )
    feasible = linprog(np.zeros(len(gain)))
    if feasible.x is None:
        return np.zeros(len(upper)), False
    best = linprog(-gain / max(np.abs(gain).max(), 1e-300))
    endless = best.x is None
    if endless and (limit >= 0).all():
        return np.zeros(len(upper)), True
    columns = [in_divisors(line, whole=False) for line in lines if len(line)]
    independent = np.linalg.matrix_rank(usage.toarray()) if len(limit) == 2 else len(limit)
    largest = max(float(np.abs(multiples).max()) for _, multiples in columns)
    with np.errstate(over="ignore"):
        radius = wanted * independent * np.float64(2 * independent * largest + 1) ** independent
    if not all(divisor for divisor, _ in columns) or radius * largest > MOST_COUNT / len(gain):
        raise InputError(
            f"max_count[{np.argmax(upper)}] is inf, and the limits do not bound it because other "
            "items can make slack for it; give it a finite max_count"
        )
    return np.minimum(upper, np.ceil((feasible if endless else best).x + radius)), endless
