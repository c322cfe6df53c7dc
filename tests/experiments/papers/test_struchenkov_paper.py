"""The claims on Struchenkov's paper follow from the measurements."""

import pandas as pd
import pytest

from allokit_lab.harness.workers import as_json
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.struchenkov import PAPER, programs, published


@pytest.fixture(scope="module")
def frames():
    rows = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(published, "TABLE_1_STEP", 0.05)
        for case in PAPER.cases(Settings(seeds=1)):
            measured = as_json(case.measure(**case.parameters))
            rows.setdefault(case.experiment, []).extend(case.parameters | row for row in measured)
        yield {experiment: pd.DataFrame(part) for experiment, part in rows.items()}


def verdict(frames, words):
    (claim,) = (claim for claim in PAPER.findings(frames).claims if words in claim.claim)
    return claim.holds


@pytest.mark.parametrize(
    ("words", "experiment", "method", "column"),
    [
        ("loses no optimum", "table-1", "p3", "objective"),
        ("in the states they keep", "table-1", "p4", "states"),
        ("does more work", "combined", "p4", "links"),
        ("stops within a few stages", "combined", "p4", "stages"),
        ("P4, n = 400, K = 20, R = 28,000", "prose", "p4", "states"),
        ("regular grid is worse", "accuracy", "p1", "states"),
    ],
)
def test_a_verdict_turns_with_the_measurements(frames, words, experiment, method, column):
    frame = frames[experiment]
    spoiled = frame[column].mask(frame.method == method, 1e6 * (frame[column] + 1))
    assert verdict(frames, words) is True
    assert verdict(frames | {experiment: frame.assign(**{column: spoiled})}, words) is False


def test_an_infeasible_published_case_is_a_disagreement(frames):
    assert verdict(frames, "n = 400, K = 20, R = 2,000") is False


def test_lost_tables_have_an_empty_paper_column_and_auto_beside_the_programs(frames):
    shown = {item.name: item for item in PAPER.findings(frames).tables_and_plots}
    for name in ("table-1", "table-2", "table-3"):
        table = shown[name].frame
        assert table.Paper.isna().all() and any("auto" in column for column in table)
    assert len(shown["table-1"].frame) == 3 * len(programs.CAPACITIES)
