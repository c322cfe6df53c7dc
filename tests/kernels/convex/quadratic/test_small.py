"""The first try at small problems, against the full method."""

import numpy as np
import pytest

import allokit as ak
from support.convex import random_problem
from support.scale import generators


@pytest.mark.parametrize("kind", ["quadratic", "log"])
def test_the_first_try_settles_most_small_problems_as_the_full_method_does(kind, monkeypatch):
    problems = [random_problem(kind, rng, n=20) for _, rng in generators(150)]
    problems = [each | {"capacity": float(each["capacity"])} for each in problems]
    results = [ak.solve_convex(**problem) for problem in problems]
    for module in ("small", "solve"):
        monkeypatch.setattr(f"allokit.convex.quadratic.{module}.FEW", 0)
    settled = 0
    for problem, quick in zip(problems, results, strict=True):
        full = ak.solve_convex(**problem)
        assert (quick.status, quick.message) == (full.status, full.message)
        assert vars(quick).keys() == vars(full).keys()
        if full.x is not None:
            assert quick.x == pytest.approx(full.x, rel=1e-9, abs=1e-9)
            assert (quick.price, quick.used) == pytest.approx((full.price, full.used))
            settled += quick.stats != full.stats
    assert settled > 30


def test_a_projection_takes_a_few_passes():
    point = np.random.default_rng(0).normal(size=100)
    result = ak.solve_convex(ak.Quadratic(0.5, -point), 1.0, equality=True)
    assert result.x == pytest.approx((point + result.price).clip(min=0))
    assert result.stats["tabled"] == 0 and result.stats["passes"] <= 8
