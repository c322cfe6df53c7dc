"""The cases that run the library's four methods, and what each one measures."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np

from allokit_lab.harness.case import Case, Row
from allokit_lab.harness.timing import timed
from allokit_lab.instances.convex import BINDING, KINDS, WITHOUT_CLOSED_FORM, random_convex
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.summaries import stored

PAPER_METHODS = ("dww", "zipkin", "bitran-hax", "nielsen-zenios")
METHOD_COUNTERS = ("comparisons", "evaluations", "roots", "inverse_evaluations")
PIVOT_COUNTERS = ("lower_evaluations", "upper_evaluations", "maxima", "minima", "roots")
# Runs of DW-W on each instance. Its claims are about averages, and one run varies by a third.
PIVOT_SEEDS, PIVOT_SEEDS_IF_LARGE, LARGE = 12, 4, 10**5
# A full run also times the methods at this size, with auto beside them.
TIMED_SIZE = 10**6
# Not decay: without upper bounds our straight line beyond a bound fits it so badly that
# Bitran–Hax needs thousands of roots, which is no fault of that method.
UNCAPPED_KINDS = (*KINDS, "powers")


def cases(settings: Settings) -> list[Case]:
    """Every kind runs up to the last size but one, and the quadratic kind at the last."""
    largest, found = 7 if settings.full else 6, []
    for kind, binding in product(KINDS, BINDING):
        for power in range(2, largest + (kind == "quadratic")):
            clocked = settings.full and 10**power == TIMED_SIZE
            for seed in range(settings.seeds if power < largest - 2 else 1):
                given = _instance(kind, binding, power, seed)
                found.append(Case("methods", run_methods, given | {"clocked": clocked}, clocked))
                found.append(Case("pivots", run_pivots, given, timed=False))
    for kind, binding, power in product(WITHOUT_CLOSED_FORM, BINDING, range(2, largest - 1)):
        for seed in range(settings.seeds if power < largest - 2 else min(settings.seeds, 2)):
            found.append(Case("roots", run_roots, _instance(kind, binding, power, seed)))
    for kind, binding in product(UNCAPPED_KINDS, BINDING):
        for seed in range(min(settings.seeds, 2)):
            found.append(Case("uncapped", run_uncapped, _instance(kind, binding, 4, seed)))
    return found


def _instance(kind: str, binding: str, power: int, seed: int) -> dict[str, Any]:
    return {"kind": kind, "binding": binding, "variables": 10**power, "seed": seed}


def run_methods(clocked: bool, **given: Any) -> list[Row]:
    return _run(given, PAPER_METHODS + ("auto",) * clocked, clocked)


def run_roots(**given: Any) -> list[Row]:
    return _run(given, ("dww", "bitran-hax"), True)


def run_uncapped(**given: Any) -> list[Row]:
    return _run(given | {"capped": False}, ("dww", "zipkin", "bitran-hax"), True)


def run_pivots(**given: Any) -> list[Row]:
    """One row, with a list of counts under each name."""
    instance = random_convex(**given)
    runs = PIVOT_SEEDS if given["variables"] < LARGE else PIVOT_SEEDS_IF_LARGE
    counts = [instance.solve(method="dww", seed=seed).stats for seed in _pivot_seeds(given, runs)]
    return [{name: [stats[name] for stats in counts] for name in PIVOT_COUNTERS}]


def _pivot_seeds(given: dict[str, Any], count: int) -> list[int]:
    """Instances of all kinds share a seed, and must not share their choices of J too."""
    kind = (KINDS + WITHOUT_CLOSED_FORM).index(given["kind"])
    choices = np.random.default_rng([given["seed"], kind, given["variables"]])
    return [int(seed) for seed in choices.integers(2**31, size=count)]


def _run(given: dict[str, Any], methods: tuple[str, ...], clocked: bool) -> list[Row]:
    instance, rows = random_convex(**given), []
    for method in methods:
        solve = partial(instance.solve, method=method, seed=_pivot_seeds(given, 1)[0])
        result, seconds = timed(solve, within=0.002) if clocked else (solve(), None)
        if result.x is None:
            raise RuntimeError(f"{method} found no optimum where there is one: {result}")
        row: Row = {"method": method}
        if method != "auto":
            # The library corrects a wrong level before it gives x, so x would hide a fault.
            error = abs(abs(result.stats["level_found"] / instance.price) - 1)
            row |= {name: result.stats[name] for name in METHOD_COUNTERS}
            row["level_error"] = float(f"{error:.1g}")
        rows.append(row if seconds is None else row | {"seconds": stored(seconds)})
    return rows
