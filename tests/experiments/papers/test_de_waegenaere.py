"""The claims on De Waegenaere and Wielhouwer's paper follow from the measurements."""

import numpy as np
import pandas as pd
import pytest

from allokit_lab.instances.convex import BINDING, KINDS, WITHOUT_CLOSED_FORM, random_convex
from allokit_lab.papers import de_waegenaere as paper
from allokit_lab.papers.de_waegenaere.plain import Parabolas, bitran_hax, partial_ranking, zipkin
from allokit_lab.papers.paper import Settings
from support.papers import changed, check_complete, claim_of, kinds, measured

QUADRATIC_KINDS = ("quadratic", "non-linear")


@pytest.mark.parametrize("kind", dict.fromkeys(KINDS + WITHOUT_CLOSED_FORM))
@pytest.mark.parametrize("binding", BINDING)
@pytest.mark.parametrize("keywords", [{}, {"ordered": True}, {"capped": False}])
def test_an_instance_has_its_stated_optimum_and_share_at_bounds(kind, binding, keywords):
    instance = random_convex(2000, kind=kind, binding=binding, **keywords)
    x, usage = instance.optimum, instance.usage
    used, slope = (usage(x), usage.derivative(x)) if callable(usage) else (usage * x, usage)
    assert used.sum() == pytest.approx(instance.capacity)
    excess = (instance.objective.derivative(x) / slope - instance.price) * (-1) ** instance.maximize
    at_lower, at_upper = x == instance.lower, x == instance.upper
    assert (excess[at_lower] >= 0).all() and (excess[at_upper] <= 0).all()
    assert np.abs(excess[~at_lower & ~at_upper]).max() < 1e-10
    assert (at_lower | at_upper).mean() == pytest.approx(BINDING[binding], abs=0.03)
    if kind in KINDS:  # The other two would each compile the solver anew.
        result = instance.solve()
        assert np.allclose(result.x, x, rtol=1e-10)
        assert result.price == pytest.approx(instance.price, rel=1e-10)


@pytest.mark.parametrize("binding", BINDING)
@pytest.mark.parametrize("seed", range(3))
def test_the_plain_algorithms_count_what_the_librarys_do(binding, seed):
    instance = random_convex(300, binding=binding, seed=seed)
    terms, optimum = Parabolas.of(instance), instance.optimum
    stats = instance.solve(method="dww", seed=seed).stats
    free = ((instance.lower < optimum) & (optimum < instance.upper)).sum()
    counts = partial_ranking(terms, instance.capacity, np.random.default_rng(seed).integers)
    assert counts == (stats["evaluations"], stats["comparisons"], free)
    x, sizes = bitran_hax(terms, instance.capacity, as_printed=False)
    assert np.allclose(x, optimum) and sizes[-1] == free
    assert len(sizes) == instance.solve(method="bitran-hax").stats["roots"]


@pytest.mark.parametrize("kind", QUADRATIC_KINDS)
@pytest.mark.parametrize("binding", BINDING)
def test_the_plain_zipkin_finds_the_multiplier(kind, binding):
    instance = random_convex(300, kind=kind, binding=binding, capped=False)
    assert zipkin(Parabolas.of(instance), instance.capacity)[0] == pytest.approx(instance.price)


@pytest.mark.parametrize(("full", "largest"), [(False, 10**6), (True, 10**7)])
def test_the_cases_span_the_sizes(full, largest):
    sizes = {case.parameters.get("variables", 100) for case in paper.PAPER.cases(Settings(full))}
    assert (min(sizes), max(sizes)) == (100, largest)


def shrink(experiment, given):
    if given.get("kind", "quadratic") in QUADRATIC_KINDS and given.get("variables", 0) < 10**5:
        return given | {"trials": 20} if "trials" in given else given
    return None


@pytest.fixture(scope="module")
def frames():
    return measured(paper.PAPER, shrink, seeds=2)


def test_the_counts_bear_out_the_paper_but_for_bitran_hax_as_printed(frames):
    findings = paper.PAPER.findings(frames)
    check_complete(findings)
    assert kinds(findings, "error", "misprint", "finding", "unstated") == [("error", "Section 4.2")]
    words = "give (4, 2), which uses 16. The optimum is (3, 2)."
    assert claim_of(findings, "Algorithm B-H").counterexample.endswith(words)
    assert frames["printed"].repaired_wrong.sum() == 0


@pytest.mark.parametrize(
    ("part", "words", "experiment", "rows", "change"),
    [
        ("proposition", "O(N) maxima or", "pivots", "", {"maxima": 10**6}),
        ("proposition", "O(ln N) evaluations", "pivots", "", {"upper_evaluations": 99}),
        ("proposition", "At worst", "worst", "", {"extrema": lambda f: f.variables}),
        ("comparison", "DW-W ends", "roots", "method == 'dww'", {"level_error": 1e-6}),
        ("comparison", "than Zipkin", "methods", "method == 'zipkin'", {"comparisons": 5}),
        ("comparison", "Bitran–Hax in general", "methods", "", {"roots": 1}),
        ("equations", "fewer inverses", "equations", "seed == 1", {"dww": 1000}),
        ("speed", "Hax in inverses", "roots", "method == 'dww'", {"inverse_evaluations": 10**7}),
        ("speed", "Zipkin in comp", "uncapped", "method == 'dww'", {"comparisons": 10**7}),
    ],
)
def test_a_verdict_follows_the_measurements(frames, part, words, experiment, rows, change):
    flat = frames | {"pivots": paper.proposition.pivot_runs(frames)}
    findings = getattr(paper, part).findings(changed(flat, experiment, rows, **change))
    assert claim_of(findings, words).holds is False


def test_a_closed_form_that_was_only_switched_off_is_not_judged(frames):
    roots = frames["roots"].assign(closed_form=False)
    switched = roots.assign(kind="quadratic", inverse_evaluations=1)
    both = frames | {"roots": pd.concat([roots, switched])}
    now, before = (claim_of(paper.speed.findings(f), "Hax in inverses") for f in (both, frames))
    assert now.measured == before.measured
