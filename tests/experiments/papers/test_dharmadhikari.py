"""The claims on Dharmadhikari's paper follow from the measurements."""

import json

import pandas as pd
import pytest

from allokit_lab.papers import dharmadhikari as paper
from allokit_lab.papers.dharmadhikari.published import TABLE_2
from allokit_lab.papers.paper import Settings

PARTS = {
    "nine": paper.nine,
    "order": paper.ordering,
    "decimals": paper.decimals,
    "blocks": paper.blocks,
    "bounds": paper.bounds,
    "ties": paper.listing,
    "cap": paper.listing,
    "top": paper.listing,
}
SMALLER = {"trials": 3, "items": 14}


@pytest.fixture(scope="module")
def frames():
    rows = {experiment: [] for experiment in PARTS}
    for case in paper.PAPER.cases(Settings(seeds=1)):
        given = {key: SMALLER.get(key, value) for key, value in case.parameters.items()}
        if case.experiment in PARTS and given.get("blocks", 2) in (2, 10):
            as_stored = json.loads(json.dumps(case.measure(**given), allow_nan=False))
            rows[case.experiment].extend(given | row for row in as_stored)
    return {experiment: pd.DataFrame(part) for experiment, part in rows.items()}


def only(rows, column, value):
    """Sets a column in the rows that a query picks."""
    return lambda frame: frame.assign(**{column: frame[column].mask(frame.eval(rows), value)})


@pytest.mark.parametrize(
    ("words", "experiment", "holds", "opposite"),
    [
        ("nine problems exactly", "nine", True, only("run == 'mmdp'", "objective", 1.0)),
        ("in the paper's words", "nine", True, only("run == 'ours'", "words", 5000)),
        ("in real bytes", "nine", False, only("run == 'ours'", "list_bytes", 100)),
        ("very sensitive", "order", True, only("problem > 0", "comparisons", 7)),
        ("good order", "order", True, only("order == 'given'", "comparisons", 7)),
        ("insensitive to decimals", "decimals", True, only("decimals == 3", "L", 9000)),
        ("saves storage", "blocks", True, only("run == 'without'", "list_bytes", 9)),
        ("saves comparisons", "blocks", True, only("run == 'without'", "comparisons", 9)),
        ("few in use", "blocks", True, only("run == 'auto'", "objective", 1.0)),
        ("loses no optimum", "bounds", True, only("bound == 'price'", "same_optima", False)),
        ("better than", "bounds", True, only("bound == 'tightest'", "LL", 1)),
        ("towards the end", "bounds", True, only("start == 'half way'", "LL", 10**6)),
        ("Algorithm 2, all optima", "ties", True, only("resources == 3", "right", False)),
        ("stop at the cap", "cap", True, only("method == 'auto'", "listed", 5)),
    ],
)
def test_a_verdict_turns_with_its_measurement(frames, words, experiment, holds, opposite):
    def verdicts(measured):
        claims = PARTS[experiment].findings(measured).claims
        return [claim.holds for claim in claims if words in claim.claim]

    assert verdicts(frames) == [holds]
    assert verdicts(frames | {experiment: opposite(frames[experiment])}) == [not holds]


def test_only_row_2_of_the_papers_table_disagrees_with_itself(frames):
    assert paper.nine.findings(frames).claims[-1].measured == "at odds in row 2"


def test_the_storage_formula_gives_the_papers_words_at_round_list_lengths():
    words = [paper.nine.algorithm_2_words(longest, 10) for longest in (100, 200, 300)]
    assert words == TABLE_2.words[[1, 9, 3]].tolist()


def test_the_plots_can_be_drawn(frames):
    plots = [
        *paper.storage.findings(frames).tables_and_plots,
        paper.blocks.findings(frames).tables_and_plots[-1],
    ]
    for plot in plots:
        plot.figure.draw_without_rendering()
        assert all(panel.has_data() for panel in plot.figure.axes)
