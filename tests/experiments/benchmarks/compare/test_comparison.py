import itertools

import numpy as np
import pytest

from allokit_lab.benchmarks.benchmark import Benchmark
from allokit_lab.benchmarks.compare.comparison import Run, compare, judge
from allokit_lab.benchmarks.compare.solvers import Answer
from allokit_lab.benchmarks.generated import maximin
from allokit_lab.benchmarks.problems import Convex, Discrete
from allokit_lab.harness import processes
from allokit_lab.instances.knapsacks import chu_beasley, grouped

ITEMS = Discrete([6, 5, 4], [3, 2, 2], 4, max_count=1)


@pytest.fixture(scope="module", autouse=True)
def workers():
    yield
    processes.stop_workers()


def outcomes(rows):
    return [row["outcome"] for row in rows]


def enumerated(problem, choices):
    values = [problem.score(np.array(x)) for x in itertools.product(*map(range, choices))]
    return (max if problem.maximize else min)(value for value in values if value is not None)


@pytest.mark.parametrize(
    ("problem", "choices"),
    [
        (Discrete(*chu_beasley(8, 3, 0.5, seed=1), max_count=1), [2] * 8),
        (Discrete(*grouped(4, 3, 2, seed=1)), [3] * 4),
        (Discrete([1.5, 4.25], [1, 3], 7.5, max_count=np.inf), [8, 3]),
        (Discrete([[3, 1], [9, 2**0.5, 4]], [[0.1, 1], [0, 0.2, 0.1]], 0.3, None, False), [2, 3]),
        (Discrete([3, 2, 4], [[1, 2], [1, -1], [2, 1]], [np.inf, 2], 2, False, [3, 2]), [3] * 3),
    ],
)
@pytest.mark.parametrize(
    ("peer", "library"), [("highs", "scipy"), ("cp-sat", "ortools"), ("cp-sat-no-cuts", "ortools")]
)
def test_a_peers_model_has_the_enumerated_optimum(problem, choices, peer, library):
    pytest.importorskip(library)
    (row,) = compare(Benchmark(problem), [peer], 30)
    assert (row["outcome"], row["value"]) == ("proved", enumerated(problem, choices))


@pytest.mark.parametrize(
    ("family", "parameters", "optimum"),
    [
        ("Quadratic", {"a": np.array([1.0, 2.0]), "b": 1.0}, 9.0),
        ("Power", {"scale": np.array([4.0, 1.0]), "exponent": -1}, 3.0),
        ("Exponential", {"scale": np.exp([2.0, 1.0]), "rate": -1.0}, 2.0),
        ("Log", {"scale": np.array([-3.0, -2.0]), "shift": 1.0}, -np.log(27 * 4)),
        ("Entropy", {"reference": np.array([2.0, 1.0])}, -3.0),
    ],
)
def test_clarabels_cones_give_the_optimum_that_lies_at_two_and_one(family, parameters, optimum):
    pytest.importorskip("clarabel")
    problem = Convex(family, parameters, 3.0, np.zeros(2), np.array([np.inf, 9]), equality=True)
    (row,) = compare(Benchmark(problem), ["clarabel"], 30)
    assert row["outcome"] == "proved" and row["value"] == pytest.approx(optimum)


def test_ours_and_highs_reach_the_same_maximin_level():
    ours, peer = rows = compare(maximin(50), ["auto", "highs"], 30)
    assert outcomes(rows) == ["proved", "proved"]
    assert ours["value"] == pytest.approx(peer["value"])


def test_a_peer_at_its_limit_counts_as_that_limit():
    hard = Benchmark(Discrete(*chu_beasley(500, 30, 0.5, seed=0), max_count=1))
    (row,) = compare(hard, ["highs"], 0.05)
    assert (row["outcome"], row["seconds"]) == ("time limit", 0.05)


@pytest.mark.parametrize(
    ("status", "x", "bound", "outcome"),
    [
        ("proved", [0, 1, 1], None, "proved"),
        ("proved", [1, 0, 0], None, "wrong"),
        ("proved", [1, 1, 0], None, "wrong"),
        ("proved", [0, 2, 0], None, "wrong"),
        ("proved", None, None, "wrong"),
        ("time limit", [1, 0, 0], 9, "time limit"),
        ("time limit", [1, 0, 0], 8, "wrong"),
    ],
)
def test_an_answer_is_held_against_the_published_value_and_against_others(
    status, x, bound, outcome
):
    run = Run(Answer(status, x and np.array(x), bound), 1.0)
    assert outcomes(judge(Benchmark(ITEMS, 9), {"auto": run}, 1.0)) == [outcome]
    other = Run(Answer("time limit", np.array([0, 1, 1])), 0.5)
    assert outcomes(judge(Benchmark(ITEMS), {"auto": run, "highs": other}, 1.0)) == [
        outcome,
        "outrun",
    ]


def test_one_unit_in_ten_billion_is_not_taken_for_rounding():
    problem = Discrete([10**10, 1], [10**10, 1], 10**10, max_count=1)
    assert problem.score(np.array([1, 1])) is None
    run = Run(Answer("proved", np.array([1, 0])), 1.0)
    assert outcomes(judge(Benchmark(problem, 10**10 + 1), {"auto": run}, 1.0)) == ["wrong"]


@pytest.mark.parametrize(("race", "second"), [(True, ("outrun", 2.0)), (False, ("proved", 5.0))])
def test_only_a_race_stops_the_second_peer_at_the_first_ones_time(race, second, monkeypatch):
    def run(problem, solver, limit, memory):
        needed = {"auto": 0.1, "cp-sat": 2.0, "highs": 5.0}[solver]
        if needed > limit:
            return Run(Answer("time limit", None), limit + 0.1)
        return Run(Answer("proved", np.array([0, 1, 1])), needed)

    monkeypatch.setattr("allokit_lab.benchmarks.compare.comparison._run", run)
    rows = compare(Benchmark(ITEMS), ["auto", "cp-sat", "highs"], 60, race=race)
    assert [(row["outcome"], row["seconds"]) for row in rows[1:]] == [("proved", 2.0), second]


def test_peers_may_have_a_shorter_limit_and_are_then_stopped_not_outrun(monkeypatch):
    def run(problem, solver, limit, memory):
        return Run(Answer("time limit", None), limit)

    monkeypatch.setattr("allokit_lab.benchmarks.compare.comparison._run", run)
    rows = compare(Benchmark(ITEMS), ["auto", "highs"], 60, peer_limit=20, race=True)
    assert [row["seconds"] for row in rows] == [60, 20]
    assert outcomes(rows) == ["time limit", "time limit"]


@pytest.mark.parametrize(("reached", "outcome"), [(8, "proved"), (10, "wrong")])
def test_a_proof_may_beat_a_heuristics_published_value_but_not_fall_short(reached, outcome):
    run = Run(Answer("proved", np.array([0, 1, 1])), 1.0)
    assert outcomes(judge(Benchmark(ITEMS, reached=reached), {"auto": run}, 1.0)) == [outcome]
