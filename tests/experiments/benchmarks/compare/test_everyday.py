import pandas as pd
import pytest

from allokit_lab.benchmarks.compare.suites import everyday

HIGHS = ("proved", 0.1, 100.0)


def runs(ours, highs=HIGHS, maximize=True):
    solvers = ["auto-handover", "auto", "highs"]
    frame = pd.DataFrame([ours, ours, highs], columns=["outcome", "seconds", "value"])
    given = {"kind": "diet", "seed": 0, "limit": 5, "stated": True, "handed_over": False}
    return frame.assign(instance="a", solver=solvers, maximize=maximize, **given)


@pytest.mark.parametrize(
    ("ours", "highs", "lost"),
    [
        (("proved", 0.24, 100.0), HIGHS, False),
        (("proved", 0.26, 100.0), HIGHS, True),
        (("time limit", 0.01, 100.0), HIGHS, True),
        (("wrong", 0.01, 100.0), HIGHS, True),
        (("time limit", 5, 100.0), ("time limit", 5, 100.0), False),
        (("time limit", 5, 99.0), ("time limit", 5, 100.0), True),
        (("time limit", 5, None), ("time limit", 5, 0.0), True),
        (("time limit", 5, 1.0), ("time limit", 5, None), False),
        (("time limit", 5, None), ("time limit", 5, None), False),
    ],
)
def test_a_loss_is_a_worse_value_or_a_missing_or_slow_proof(ours, highs, lost):
    assert list(everyday.against_highs(runs(ours, highs), "auto").lost) == [lost]


@pytest.mark.parametrize(
    ("value", "maximize", "shortfall"),
    [(99.0, True, 0.01), (99.0, False, 0), (102.0, False, 0.02), (None, True, float("inf"))],
)
def test_the_shortfall_is_from_the_best_value_of_any_solver(value, maximize, shortfall):
    found = everyday.against_highs(runs(("time limit", 5, value), maximize=maximize), "auto")
    assert list(found.shortfall) == [pytest.approx(shortfall)]


def test_losses_stand_in_the_targets_and_the_table():
    first = pd.DataFrame(
        {"kind": ["diet", "payments"], "found": False, "seconds": 0.02, "exact_sum": [False, True]}
    )
    findings = everyday.EVERYDAY.findings({"runs": runs(("time limit", 5, None)), "first": first})
    assert [claim.holds for claim in findings.claims] == [False, False, False, False, True]
    assert findings.claims[0].measured.startswith("lost 1 of 1: diet")
    assert findings.claims[3].measured == "0 of 1; late on: diet"
    (row,) = findings.tables_and_plots[0].frame.to_dict("records")
    assert (row["Lost"], row["No handover, short by"]) == (1, "no allocation")
