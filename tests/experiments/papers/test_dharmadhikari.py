"""The claims on Dharmadhikari's paper follow from the measurements."""

import numpy as np
import pytest

import allokit
from allokit_lab.instances.blocks import block_angular
from allokit_lab.instances.petersen import COLUMNS, LIMITS, NUMBERS, TABLE, petersen, shapes
from allokit_lab.papers import dharmadhikari as paper
from allokit_lab.papers.dharmadhikari.published import TABLE_2
from allokit_lab.papers.dharmadhikari.runs import algorithm_2_words
from allokit_lab.papers.dharmadhikari.stepwise import algorithm_2, by_peak_ratio
from support.papers import changed, check_complete, claim_of, kinds, measured


def shrink(experiment, given):
    if given.get("blocks", 2) not in (2, 3):
        return None
    return {key: {"trials": 3, "items": 14}.get(key, value) for key, value in given.items()}


@pytest.fixture(scope="module")
def frames():
    return measured(paper.PAPER, shrink)


def test_a_sign_and_a_row_are_misprinted_and_nothing_else_is_wrong(frames):
    findings = paper.PAPER.findings(frames)
    check_complete(findings)
    assert kinds(findings, "error", "misprint", "finding") == [
        ("misprint", "Steps 17 and 28"),
        ("misprint", "Table 2"),
    ]
    assert claim_of(findings, "percentages").repair.startswith("In row 2, 1,185 % needs 400 words")
    order = claim_of(findings, "good order")
    assert (order.kind, [reading.holds for reading in order.readings]) == (
        "unstated",
        [True, False],
    )


@pytest.mark.parametrize(
    ("part", "words", "experiment", "rows", "change"),
    [
        ("nine", "nine problems exactly", "nine", "run == 'mmdp'", {"objective": 1.0}),
        ("nine", "only a fraction", "nine", "problem == 4", {"L": 10**16}),
        ("storage", "order of magnitude", "nine", "run == 'ours'", {"L": 5000}),
        ("printed", "all dominated", "steps", "version == 'both'", {"L": 1}),
        ("ordering", "very sensitive", "order", "", {"LL": 7}),
        ("ordering", "good order", "order", "order == 'peak-ratio'", {"LL": 1, "comparisons": 1}),
        ("decimals", "insensitive", "decimals", "decimals == 3", {"L": 9000}),
        ("blocks", "saves storage", "blocks", "run == 'carried'", {"L": 10**4}),
        ("blocks", "saves comparisons", "blocks", "run == 'in-order'", {"comparisons": 9}),
        ("blocks", "M* by N", "blocks", "run == 'carried'", {"objective": 1.0}),
        ("mixed", "Joining", "mixed", "problem == 3", {"objective": 1.0}),
        ("bounds", "loses no optimum", "bounds", "bound == 'tightest'", {"same_optima": False}),
        ("bounds", "better than", "bounds", "bound == 'tightest'", {"LL": 1}),
        ("bounds", "towards the end", "bounds", "start == 'half way'", {"LL": 10**6}),
        ("optima", "all optimal", "ties", "resources == 3", {"right": 2}),
    ],
)
def test_a_verdict_turns_with_its_measurement(frames, part, words, experiment, rows, change):
    before, after = (
        claim_of(getattr(paper, part).findings(given), words).holds
        for given in (frames, changed(frames, experiment, rows, **change))
    )
    assert {before, after} == {True, False}


def test_a_wrong_answer_read_from_the_list_is_seen(frames):
    sides = frames["right-hand-sides"]
    spoiled = frames | {"right-hand-sides": sides.assign(read=sides.read.map(lambda r: r[::-1]))}
    assert claim_of(paper.mixed.findings(spoiled), "smaller right-hand").holds is False


def test_the_paper_is_judged_neither_by_our_join_nor_by_a_stopped_run(frames):
    spoiled = changed(frames, "blocks", "run == 'with'", L=10**9, comparisons=10**12)
    stop = "run == 'without' and blocks == 3"
    findings = paper.blocks.findings(changed(spoiled, "blocks", stop, status="stopped", L=1))
    assert all(claim.holds for claim in findings.claims)
    assert (findings.tables_and_plots[-1].frame == "stopped").sum().sum() == 4


def test_the_storage_formula_gives_the_papers_words_at_round_list_lengths():
    words = [algorithm_2_words(longest, 10) for longest in (100, 200, 300)]
    assert words == TABLE_2.words[[1, 9, 3]].tolist()


def test_the_steps_written_out_make_the_librarys_lists(frames):
    for row in paper.nine.Runs.of(frames).ours.itertuples():
        lists = algorithm_2(by_peak_ratio(petersen(row.Index)))
        assert [lists.counts[key] for key in ("L", "UL", "LL")] == [row.L, row.UL, row.LL]
        assert lists.values[0] == pytest.approx(row.objective)
        # Entries of equal value may stand in another order.
        assert lists.counts["comparisons"] == pytest.approx(row.comparisons, rel=0.05)


@pytest.mark.parametrize("split", [0, 1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_the_scheme_for_blocks_reaches_the_optimum_of_enumeration(split, seed):
    value, usage, capacity = instance = block_angular(4, variables=3, split=split, seed=seed)
    every = np.indices([2] * len(value)).reshape(len(value), -1).T
    best = (every @ value[:, 1])[(every @ usage[:, 1] <= capacity).all(axis=1)].max()
    lists = algorithm_2(instance, blocks=True)
    assert lists.values[0] == best and lists.counts["state_width"] <= 4 + split
    assert algorithm_2(instance, longest=2).stopped


@pytest.mark.parametrize("number", NUMBERS)
def test_a_problem_given_as_functions_has_the_optimum_of_its_table(frames, number):
    f, g = ({"√x": 0.5, "x": 1.0, "x²": 2.0}[name] for name in shapes(number))
    table = np.array(TABLE, dtype=float)
    tables = allokit.tabulate(
        lambda j, x: table[j, COLUMNS.index("c")] * x**f,
        lambda j, x: table[j, : len(LIMITS)] * x**g,
        LIMITS,
        variables=len(table),
        max_count=5,
    )
    result = allokit.solve_discrete(*tables, LIMITS, method="decision-state")
    assert result.objective == pytest.approx(paper.nine.Runs.of(frames).ours.objective[number])
