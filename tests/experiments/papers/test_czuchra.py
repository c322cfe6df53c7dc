"""The claims on Czuchra's paper follow from the measurements."""

from itertools import product

import numpy as np
import pytest

from allokit_lab.papers.czuchra import PAPER, as_printed, continuous, example, growth, small
from support.papers import changed, check_complete, claim_of, kinds, measured

PARTS = {"example": example, "as-printed": as_printed, "continuous": continuous}


def shrink(experiment, given):
    if given.get("variables", 0) > 2000:
        return None
    return given | {"trials": 25} if "trials" in given else given


@pytest.fixture(scope="module")
def frames():
    return measured(PAPER, shrink, seeds=2)


def test_two_theorems_one_figure_and_the_growth_in_n_fail(frames):
    findings = PAPER.findings(frames)
    check_complete(findings)
    assert kinds(findings, "error", "misprint", "finding", "unstated") == [
        ("error", "Theorem 1"),
        ("error", "Theorem 3"),
        ("finding", "After Theorem 2"),
        ("finding", "After Theorem 3"),
        ("misprint", "Section 2"),
    ]
    assert claim_of(findings, "integer and mixed").measured.endswith("repaired, 0")


@pytest.mark.parametrize(
    ("words", "experiment", "change", "holds"),
    [
        ("example's optimum", "example", {"value": lambda f: f.value + 0.002}, False),
        ("example's steps", "example", {"value": lambda f: f.value + 0.002}, False),
        ("F′₃", "example", {"value": 1.3466}, True),
        ("Algorithm 1, growing N", "growth", {"operations": lambda f: 9 * f.variables}, True),
        ("Algorithm 2, growing N", "growth", {"operations": lambda f: f.variables**2}, True),
        ("growing R", "growth", {"operations": lambda f: f.constraints**3}, False),
        ("size of the limits", "limits", {"operations": lambda f: f.share // 9 + 1}, False),
        ("integer and mixed", "as-printed", {"below": 0, "invalid": 0}, True),
        ("conditions (4)", "continuous", {"raised_conditions": 25}, True),
        ("continuous problem", "continuous", {"optimal": 24}, False),
        ("lies between", "continuous", {"bracketed": 24}, False),
    ],
)
def test_every_verdict_follows_the_measurements(frames, words, experiment, change, holds):
    findings = PARTS.get(experiment, growth).findings(changed(frames, experiment, "", **change))
    assert claim_of(findings, words).holds is holds


def misses(problem, *, repair_step_5):
    x = as_printed.printed_algorithm_2(problem, repair_step_5=repair_step_5)
    return not problem.fits(x) or problem.values(x).min() < small.enumerated_optimum(problem)


def test_each_counterexample_shows_its_own_fault(frames):
    problems = as_printed.FAULTS.values()
    assert all(misses(problem, repair_step_5=False) for problem in problems)
    assert [misses(problem, repair_step_5=True) for problem in problems] == [False, *[True] * 3]
    for row in frames["faults"].itertuples():
        assert row.repaired.startswith(f"{row.optimum:g} at")


def test_one_constraint_on_whole_variables_shows_no_fault():
    for slope, offset, limit in product(range(1, 4), range(4), range(1, 5)):
        problem = small.typed_problem([1, slope], [offset, 0], [[1, 1]], [limit], [1, 1])
        assert not misses(problem, repair_step_5=False)


def test_the_printed_steps_stop_short_on_a_chain_of_two_constraints():
    problem = small.typed_problem([5, 3, 1], [2, 4, 3], [[1, 1, 0], [0, 1, 1]], [1, 3], [1, 1, 1])
    x = as_printed.printed_algorithm_2(problem, repair_step_5=False)
    assert (problem.values(x).min(), small.enumerated_optimum(problem)) == (3, 4)


def test_the_counterexample_to_theorem_1_is_optimal_and_fails_the_conditions(frames):
    problem, row = continuous.COUNTEREXAMPLE, frames["theorem-1"].iloc[0]
    x = np.array(row["x"])
    assert problem.fits(x) and problem.values(x).min() == pytest.approx(row["optimum"])
    assert not continuous.meets_conditions_4(problem, x)
    assert frames["continuous"].conditions.tolist() == [25]
