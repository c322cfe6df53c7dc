"""The cases, and what each one measures."""

from functools import cache, partial
from itertools import product

import numpy as np

from allokit_lab.harness.case import Case, Row
from allokit_lab.harness.timing import timed
from allokit_lab.instances.convex import BINDING, KINDS, ConvexInstance, random_convex
from allokit_lab.papers.de_waegenaere.printed import count_failures
from allokit_lab.papers.paper import Settings

PAPER_METHODS = ("dww", "zipkin", "bitran-hax", "nielsen-zenios")
WITHOUT_CLOSED_FORM = "non-linear"
# Runs of DW-W on each instance. Its claims are about averages, and one run varies by a third.
PIVOT_SEEDS, PIVOT_SEEDS_IF_LARGE, LARGE = 12, 4, 10**5


def cases(settings: Settings) -> list[Case]:
    """Every kind runs up to the last size but one, and the quadratic kind at the last."""
    largest, found = 7 if settings.full else 6, []
    for kind, binding in product(KINDS, BINDING):
        for power in range(2, largest + (kind == "quadratic")):
            for seed in range(settings.seeds if power < largest - 2 else 1):
                instance = {"kind": kind, "binding": binding, "variables": 10**power, "seed": seed}
                found.append(Case("methods", run_methods, instance))
                found.append(Case("pivots", run_pivots, instance))
                if power == largest - 1:
                    found.append(Case("roots", run_numerical_roots, instance))
                if power == largest - 2:
                    found.append(Case("uncapped", run_uncapped, instance))
    trials = 600 if settings.full else 100
    return found + [
        Case("printed", count_failures, {"equal_usage": equal, "trials": trials, "seed": seed})
        for equal, seed in product((False, True), range(settings.seeds))
    ]


def run_methods(kind: str, binding: str, variables: int, seed: int) -> list[Row]:
    instance = random_convex(variables, kind=kind, binding=binding, seed=seed)
    return [_run(instance, kind, method, True, seed) for method in ("auto", *PAPER_METHODS)]


def run_pivots(kind: str, binding: str, variables: int, seed: int) -> list[Row]:
    instance = random_convex(variables, kind=kind, binding=binding, seed=seed)
    # Instances of all kinds share a seed, and must not share their choices of J too.
    choices = np.random.default_rng([seed, KINDS.index(kind), variables])
    runs = PIVOT_SEEDS if variables < LARGE else PIVOT_SEEDS_IF_LARGE
    seeds = choices.integers(2**31, size=runs).tolist()
    return [dict(instance.solve(method="dww", seed=pivots).stats) for pivots in seeds]


def run_numerical_roots(kind: str, binding: str, variables: int, seed: int) -> list[Row]:
    instance = random_convex(variables, kind=kind, binding=binding, seed=seed)
    return _with_and_without(instance, kind, ("dww", "bitran-hax"), seed)


def run_uncapped(kind: str, binding: str, variables: int, seed: int) -> list[Row]:
    instance = random_convex(variables, kind=kind, binding=binding, capped=False, seed=seed)
    return _with_and_without(instance, kind, ("dww", "zipkin", "bitran-hax"), seed)


def _with_and_without(
    instance: ConvexInstance, kind: str, methods: tuple[str, ...], seed: int
) -> list[Row]:
    forms = (False,) if kind == WITHOUT_CLOSED_FORM else (True, False)
    return [_run(instance, kind, method, form, seed) for method, form in product(methods, forms)]


def _run(instance: ConvexInstance, kind: str, method: str, closed_form: bool, seed: int) -> Row:
    _compile(kind, method)
    solve = partial(instance.solve, method=method, closed_form=closed_form, seed=seed)
    result, seconds = timed(solve, within=0.003)
    if result.x is None:
        raise RuntimeError(f"{method} found no optimum where there is one: {result}")
    error = np.abs(result.x - instance.optimum).max() / instance.optimum.max()
    return {
        **result.stats,
        "method": method,
        "closed_form": closed_form,
        "seconds": seconds,
        "error": float(error),
    }


@cache
def _compile(kind: str, method: str) -> None:
    for variables in (50, 40_000) if method == "auto" else (50,):  # Large ones are sampled.
        random_convex(variables, kind=kind).solve(method=method)
