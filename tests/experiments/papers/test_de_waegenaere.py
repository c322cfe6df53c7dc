import numpy as np
import pandas as pd
import pytest

from allokit_lab.instances.convex import BINDING, KINDS, random_convex
from allokit_lab.papers.de_waegenaere import PAPER
from allokit_lab.papers.de_waegenaere.printed import bitran_hax_as_printed
from allokit_lab.papers.paper import Settings


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("binding", BINDING)
@pytest.mark.parametrize("keywords", [{}, {"ordered": True}, {"capped": False}])
def test_an_instance_has_its_stated_optimum_and_share_at_bounds(kind, binding, keywords):
    instance = random_convex(2000, kind=kind, binding=binding, **keywords)
    result = instance.solve()
    assert np.allclose(result.x, instance.optimum, rtol=1e-10)
    assert result.price == pytest.approx(instance.price, rel=1e-10)
    at_bounds = (result.x == instance.lower) | (result.x == instance.upper)
    assert at_bounds.mean() == pytest.approx(BINDING[binding], abs=0.03)


def test_bitran_hax_as_printed_overspends_on_the_known_example():
    target, usage, lower, upper = np.array([[12.0, 5], [2, 4], [2, 2], [4, 3]])
    assert bitran_hax_as_printed(target, usage, lower, upper, 14).tolist() == [4, 2]


@pytest.mark.parametrize(("full", "largest"), [(False, 10**6), (True, 10**7)])
def test_the_cases_span_the_sizes(full, largest):
    sizes = {case.parameters.get("variables", 100) for case in PAPER.cases(Settings(full))}
    assert (min(sizes), max(sizes)) == (100, largest)


@pytest.fixture(scope="module")
def frames():
    """The real cases of the quadratic kind, made small."""
    rows = {}
    for case in PAPER.cases(Settings(seeds=2)):
        parameters = dict(case.parameters)
        if case.experiment in ("roots", "uncapped"):
            parameters["variables"] = 300
        if (
            parameters.get("kind", "quadratic") == "quadratic"
            and parameters.get("variables", 0) < 10**5
        ):
            rows.setdefault(case.experiment, []).extend(
                parameters | row for row in case.measure(**parameters)
            )
    return {name: pd.DataFrame(found) for name, found in rows.items()}


def verdicts(frames, words):
    return [claim.holds for claim in PAPER.findings(frames).claims if words in claim.claim]


def test_the_counts_bear_out_the_paper_but_for_bitran_hax_as_printed(frames):
    assert verdicts(frames, "Proposition 1") == [True] * 4
    assert verdicts(frames, "reach the optimum") == [True]
    assert verdicts(frames, "as printed") == [False]
    assert frames["printed"].repaired_wrong.sum() == 0


def test_a_verdict_follows_the_measurements(frames):
    pivots = frames["pivots"].assign(maxima=lambda runs: runs.variables**1.5, roots=2)
    assert verdicts(frames | {"pivots": pivots}, "number of maxima") == [False]
    assert verdicts(frames | {"pivots": pivots}, "only once") == [False]
