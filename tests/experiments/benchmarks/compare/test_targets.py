import pandas as pd

from allokit_lab.benchmarks.compare.tables import profile, times_table
from allokit_lab.benchmarks.compare.targets import (
    all_proved,
    faster,
    growth,
    never_slower,
    none_wrong,
)


def runs(*extra, race=False, stated=True):
    """Ours is 400 times as fast as the faster peer on a, and 100 times as the limit on b."""
    rows = [
        ("a", "auto", "proved", 0.005),
        ("a", "cp-sat", "proved", 2.0),
        ("a", "highs", "outrun", 2.0) if race else ("a", "highs", "proved", 8.0),
        ("b", "auto", "proved", 0.1),
        ("b", "cp-sat", "time limit", 10.0),
        ("b", "highs", "time limit", 10.0),
    ]
    for outcome, seconds in extra:
        rows += [("c", "auto", outcome, seconds), ("c", "cp-sat", "proved", 1.0)]
        rows += [("c", "highs", "failed", 10.0)]
    frame = pd.DataFrame(rows, columns=["instance", "solver", "outcome", "seconds"])
    return frame.assign(
        limit=10.0, race=race, stated=stated, value=7.0, published=None, peak_bytes=None
    )


def test_the_speed_up_is_against_the_faster_peer_and_a_stopped_one_counts_as_its_limit():
    claim = faster(runs(), "aim", 199, "geometric mean")
    assert claim.holds
    assert claim.measured == "200× over 2 (100× to 400×); the peers were stopped on 1"
    assert faster(runs(), "aim", 201, "geometric mean").holds is False
    assert faster(runs(), "aim", 1, "total time").measured.startswith("114×")


def test_no_average_makes_up_for_a_missing_proof():
    frame = runs(("time limit", 10.0))
    assert faster(frame, "aim", 2, "median").holds is False
    assert all_proved(frame, "aim").holds is False and all_proved(runs(), "aim").holds


def test_a_loss_is_named_in_the_target_and_in_the_table():
    frame = runs(("proved", 2.0), race=True)
    claim = never_slower(frame, "aim")
    assert claim.holds is False and claim.measured.endswith("loses on: c")
    assert never_slower(runs(), "aim").holds
    table = times_table(frame, "name", "title")
    assert list(table.frame["Faster peer / auto"]) == ["400×", "≥ 100×", "0.5× (loss)"]
    assert list(table.frame["HiGHS, ms"]) == ["2,000 ‡", "10,000 †", "failed"]


def test_a_smaller_run_gives_no_verdict_on_speed_but_does_on_wrong_answers():
    frame = runs(("wrong", 0.001), stated=False)
    assert faster(frame, "aim", 2, "median").holds is None
    assert none_wrong(frame, "set").holds is False and none_wrong(runs(), "set").holds


def test_a_profile_counts_only_proofs_and_joins_peers_that_raced():
    def curves(frame):
        lines = profile(frame, "name", "title").figure.axes[0].lines
        return {line.get_label(): (line.get_xdata()[1], line.get_ydata()[-1]) for line in lines}

    assert curves(runs()) == {"auto": (1, 100), "CP-SAT": (400, 50), "HiGHS": (1600, 50)}
    assert curves(runs(race=True)) == {"auto": (1, 100), "the faster peer": (400, 50)}


def test_growth_is_the_largest_step_between_medians():
    assert growth(pd.Series([1, 10, 10, 10, 100]), pd.Series([1, 9, 10, 99, 170])) == 17
