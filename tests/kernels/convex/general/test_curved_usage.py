import numpy as np
import pytest

import allokit as ak
from support.convex import (
    assert_methods_agree,
    assert_optimal,
    random_family,
    random_problem,
)
from support.scale import generators


@pytest.mark.parametrize(
    ("kind", "usage_kind"),
    [
        ("quadratic", "quadratic"),
        ("log", "powers"),
        ("linear", "quadratic"),
        ("mixed", "piecewise"),
    ],
)
def test_non_linear_usage_meets_the_optimality_conditions(kind, usage_kind):
    for seed, rng in generators(80):
        problem = random_problem(kind, rng, endless=False) | {"equality": False}
        lower, upper = problem["lower"], problem["upper"]
        usage = random_family(usage_kind, rng, len(lower), tied=seed % 2)
        capacity = usage(rng.uniform(lower, upper)).sum() + 1e-3
        problem |= {"usage": usage, "capacity": capacity}
        if seed % 3 == 0 and usage_kind == "quadratic":
            upper[0] = np.inf
        strict = usage_kind != "piecewise" and kind != "linear"
        result = assert_methods_agree(problem, seed) if strict else ak.solve_convex(**problem)
        assert_optimal(result, **problem)
