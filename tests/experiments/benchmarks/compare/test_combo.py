import numpy as np
import pandas as pd
import pytest

from allokit_lab.benchmarks.compare.suites import combo
from allokit_lab.instances.knapsacks import PISINGER_KINDS, pisinger_as_recorded


def best_value(value, usage, capacity):
    best = np.zeros(capacity + 1, np.int64)
    for gain, size in zip(value, usage, strict=True):
        best[size:] = np.maximum(best[size:], best[:-size] + gain)
    return best[-1]


@pytest.mark.parametrize("kind", [kind for kind in PISINGER_KINDS if kind != "similar-usage"])
def test_the_generator_gives_the_instances_that_combo_was_timed_on(kind):
    for row in combo.recorded():
        if (row["kind"], row["items"]) == (kind, 100):
            made = pisinger_as_recorded(kind, 100, row["seed"], largest=row["largest"])
            assert best_value(*made) == row["optimum"]


@pytest.mark.parametrize(("optimum", "wrong"), [(202791, False), (202792, True)])
def test_our_answer_is_held_to_combos_optimum(optimum, wrong):
    row = combo.time_ours("similar-usage", 1000, 10_000, 0, optimum, limit=10)
    assert (row["proved"], row["wrong"]) == (True, wrong)


def test_the_yardstick_sorts_each_run():
    numbers = np.random.default_rng(0).permutation(64)
    expected = np.sort(numbers.reshape(2, 32)).ravel()
    combo.sort_runs(numbers)
    assert (numbers == expected).all()


def test_recorded_times_are_scaled_by_the_least_time_of_the_yardstick():
    runs = pd.DataFrame(combo.recorded()).assign(limit=10, proved=True, wrong=False)
    slow = (runs.kind == "circle") & (runs["items"] == 1000)
    runs["seconds"] = runs.yardsticks * np.where(slow, 0.01, 0.0005)
    frames = {"runs": runs, "yardstick": pd.DataFrame({"seconds": [0.003, 0.001]})}
    mean, cell, answers = combo.COMBO.findings(frames).claims
    assert (mean.measured, mean.holds, answers.holds) == ("1.85× over 117", True, True)
    assert (cell.measured, cell.holds) == ("0.1×, on circle with 1,000 items", False)
