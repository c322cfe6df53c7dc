import numpy as np
import pytest

import allokit as ak
from support.convex import (
    PAPER_METHODS,
    random_problem,
)
from support.scale import generators


@pytest.mark.parametrize("method", PAPER_METHODS)
@pytest.mark.parametrize("kind", ["quadratic", "log", "powers"])
def test_a_papers_method_finds_the_multiplier_itself(method, kind):
    """The final blend would put a wrong multiplier right, so it is checked apart."""
    checked = 0
    for seed, rng in generators(100):
        problem = random_problem(kind, rng, n=20)
        result = ak.solve_convex(**problem, method=method, closed_form=seed % 2 == 0)
        if "level_found" in result.stats and result.x is not None:
            inside = (result.x > problem["lower"] + 1e-6) & (result.x < problem["upper"] - 1e-6)
            if np.any(inside & (problem["usage"] != 0)):
                level = -result.price if problem["maximize"] else result.price
                assert result.stats["level_found"] == pytest.approx(level, rel=1e-9), seed
                checked += 1
    assert checked > 20


@pytest.mark.parametrize("method", PAPER_METHODS)
def test_a_papers_method_refuses_linear_terms(method):
    with pytest.raises(ak.InputError, match=r"variable 1 is linear.*auto takes it"):
        ak.solve_convex(ak.Quadratic([1, 0], -1), 1, method=method)
