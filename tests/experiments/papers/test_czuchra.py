import json
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

from allokit_lab.papers.czuchra import PAPER, as_printed
from allokit_lab.papers.paper import Settings


@pytest.fixture(scope="module")
def frames():
    rows = defaultdict(list)
    for case in PAPER.cases(Settings(seeds=2)):
        parameters = dict(case.parameters)
        if "trials" in parameters:
            parameters["trials"] = 25
        if parameters.get("variables", 0) <= 2000:
            measured = json.loads(json.dumps(case.measure(**parameters), allow_nan=False))
            rows[case.experiment] += [parameters | row for row in measured]
    return {name: pd.DataFrame(part) for name, part in rows.items()}


def verdict(frames, words):
    (claim,) = (claim for claim in PAPER.findings(frames).claims if words in claim.claim)
    return claim.holds


def test_the_misprint_the_growth_in_n_and_theorem_3_fail_and_the_rest_holds(frames):
    failing = [claim.claim for claim in PAPER.findings(frames).claims if not claim.holds]
    expected = ["F′₃", "Algorithm 1, growing N", "Algorithm 2, growing N", "as printed"]
    assert all(words in claim for words, claim in zip(expected, failing, strict=True))


@pytest.mark.parametrize(
    ("words", "experiment", "change", "holds"),
    [
        ("example's optimum", "example", {"value": lambda f: f.value + 0.002}, False),
        ("example's steps", "example", {"value": lambda f: f.value + 0.002}, False),
        ("F′₃", "example", {"value": 1.3466}, True),
        ("Algorithm 1, growing N", "growth", {"operations": lambda f: 9 * f.variables}, True),
        ("Algorithm 2, growing N", "growth", {"operations": lambda f: f.variables**2}, True),
        ("growing R", "growth", {"operations": lambda f: f.constraints**3}, False),
        ("at most N times", "growth", {"relaxations": lambda f: f.variables + 1}, False),
        ("size of the limits", "limits", {"operations": lambda f: f.share**0.1}, False),
        ("as printed", "as-printed", {"below": 0, "invalid": 0}, True),
        ("once repaired", "as-printed", {"invalid": 1}, False),
    ],
)
def test_every_verdict_follows_the_measurements(frames, words, experiment, change, holds):
    changed = frames | {experiment: frames[experiment].assign(**change)}
    assert verdict(changed, words) is holds


def test_the_printed_steps_stop_short_on_a_chain_of_two_constraints():
    problem = as_printed.SmallProblem(
        slope=np.array([5, 3, 1]),
        offset=np.array([2, 4, 3]),
        member=np.array([[1, 1, 0], [0, 1, 1]], bool),
        limits=np.array([1, 3]),
        integer=np.ones(3, bool),
    )
    x = as_printed.printed_algorithm_2(problem, repair_step_5=False)
    assert (problem.values(x).min(), as_printed.enumerated_optimum(problem)) == (3, 4)


def test_enumeration_and_the_library_agree_on_mixed_problems():
    rng = np.random.default_rng(0)
    for _ in range(50):
        problem = as_printed.random_small_problem(rng, mixed=True)
        result = problem.solve(np.ones_like(problem.integer), problem.integer)
        assert result.objective == pytest.approx(as_printed.enumerated_optimum(problem))
