"""The claims on Struchenkov's paper follow from the measurements."""

import pandas as pd
import pytest

from allokit_lab.papers import struchenkov as paper
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.struchenkov import published
from support.papers import changed, check_complete, claim_of, kinds, measured


def shrink(experiment, given):
    """Without the one run that is dear."""
    dear = given.get("method") == "p3" and given["step"] and given["generator"] == "quadratic"
    return None if dear else given


@pytest.fixture(scope="module")
def frames():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(published, "TABLE_1_STEP", 0.03)
        patch.setattr(paper.programs, "CAPACITIES", (1000, 4000))
        yield measured(paper.PAPER, shrink)


@pytest.fixture(scope="module")
def findings(frames):
    return paper.PAPER.findings(frames)


def test_every_claim_is_judged_under_three_readings_and_one_is_a_finding(findings):
    check_complete(findings)
    assert all(len(claim.readings) == 3 for claim in findings.claims)
    assert kinds(findings, "error", "misprint", "finding") == [("finding", "Section 6")]
    assert claim_of(findings, "essentially reduces").kind == "finding"


@pytest.mark.parametrize("words", ["P2, n = 40", "saves more than that d"])
def test_a_convex_cost_changes_a_verdict(findings, words):
    claim = claim_of(findings, words)
    assert claim.kind == "unstated"
    assert [reading.holds for reading in claim.readings[:2]] == [False, True]


def test_an_infeasible_published_case_turns_on_the_data(findings):
    claim = claim_of(findings, "n = 400, K = 20, R = 2,000")
    assert claim.kind == "unstated" and claim.measured.count("infeasible") == 3


@pytest.mark.parametrize(
    ("part", "words", "experiment", "method", "column"),
    [
        ("programs", "loses no optimum", "table-1", "p3", "objective"),
        ("programs", "in the states they keep", "table-1", "p4", "states"),
        ("descent", "does more work", "combined", "p4", "links"),
        ("combined", "stops within a few stages", "combined", "p4", "stages"),
        ("prose", "P4, n = 40, K = 20, R = 2,500", "prose", "p4", "states"),
        ("prose", "P4, n = 40, K = 20, R = 2,500", "prose", "p4", "most"),
        ("accuracy", "regular grid is worse", "accuracy", "p1", "states"),
    ],
)
def test_one_readings_verdict_turns_with_its_measurements(
    frames, findings, part, words, experiment, method, column
):
    rows = f"method == '{method}' and generator == 'quadratic'"
    spoiled = changed(frames, experiment, rows, **{column: 10**12})
    before, after = (
        [reading.holds for reading in claim_of(given, words).readings]
        for given in (findings, getattr(paper, part).findings(spoiled))
    )
    assert (before[1], after) == (True, [before[0], False, before[2]])


def test_the_first_record_is_correlated_within_a_seed(frames):
    """Within each seed the work follows the record's distance; pooled, it goes against it."""
    near = frames["table-3"]
    seeds = [
        near.assign(seed=seed, objective=0.0, first_record=near.capacity + 100 * seed).assign(
            states=near.capacity - 100 * seed
        )
        for seed in range(3)
    ]
    found = paper.budgets.findings(frames | {"table-3": pd.concat(seeds)})
    assert claim_of(found, "first record's distance").holds is True


def test_only_a_full_run_has_auto_and_only_first_seeds_are_timed():
    for full in (False, True):
        cases = paper.PAPER.cases(Settings(full))
        assert any(case.parameters.get("method") == "auto" for case in cases) is full
        assert all(case.parameters["seeds"] == [0] for case in cases if case.timed)
