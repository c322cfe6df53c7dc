"""Running a paper's method: it finds the multiplier, and the general solver the allocation.

Turning the multiplier into an allocation also proves it, or corrects it.
"""

import math
from collections.abc import Callable
from contextlib import suppress

from allokit._common.inputs import EPSILON
from allokit.convex.continuous import allocate, with_multiplier
from allokit.convex.convexity import validate
from allokit.convex.general.ranges import Ranges
from allokit.convex.papers import bitran_hax, dww, nielsen_zenios, zipkin
from allokit.convex.papers.psi import COUNTERS, Psi, UndefinedPsi, require_invertible
from allokit.convex.problem import Outcome, Problem
from allokit.convex.reduction import reduce

PAPER_METHODS: dict[str, Callable[[Psi, int], float]] = {
    "dww": dww.find_multiplier,
    "zipkin": zipkin.find_multiplier,
    "bitran-hax": bitran_hax.find_multiplier,
    "nielsen-zenios": nielsen_zenios.find_multiplier,
}
_CORRECTION = 1e-6  # A larger relative change to a paper's multiplier is reported.


def solve_by_paper(problem: Problem, method: str, seed: int, closed_form: bool) -> Outcome:
    reduction = reduce(problem)
    validate(problem)
    require_invertible(problem, method)
    ranges = Ranges(problem, reduction.model, reduction.ceiling(problem))
    if outcome := ranges.obvious_outcome():
        outcome.stats = {**dict.fromkeys(COUNTERS, 0), "passes": ranges.passes}
        return with_multiplier(problem, outcome)

    psi, found = Psi(ranges, reduction, closed_form), math.nan
    with suppress(UndefinedPsi):
        if len(psi.rows):
            found = PAPER_METHODS[method](psi, seed)
    rounding = 4 * EPSILON * abs(found) if math.isfinite(found) else 0.0
    outcome = allocate(ranges, reduction, found, rounding)
    found = reduction.scale.true(found)
    outcome.stats = {**psi.counts, "level_found": found, "passes": ranges.passes}
    if outcome.multiplier and not math.isclose(found, outcome.multiplier, rel_tol=_CORRECTION):
        outcome.message = f"Proved optimal, after a search corrected the price that {method} found."
    return with_multiplier(problem, outcome)
