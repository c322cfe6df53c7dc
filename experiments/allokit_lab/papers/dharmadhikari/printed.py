"""Steps 17 and 28 as printed, with ≤ where the definition of dominance needs <."""

import numpy as np

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.petersen import NUMBERS, petersen
from allokit_lab.papers.dharmadhikari.nine import RESOURCES
from allokit_lab.papers.dharmadhikari.published import TABLE_2
from allokit_lab.papers.dharmadhikari.runs import algorithm_2_words, by_problem
from allokit_lab.papers.dharmadhikari.stepwise import algorithm_2, by_peak_ratio
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.summaries import NOT_MEASURED, agree, span
from allokit_lab.report.findings import Claim, Findings, Table

# The steps that keep their ≤.
VERSIONS = {"repaired": (), "Step 17": (17,), "Step 28": (28,), "both": (17, 28)}


def cases(settings: Settings) -> list[Case]:
    return [Case("steps", measure, {"problem": n}, timed=False) for n in NUMBERS]


def measure(problem: int) -> list[Row]:
    instance = by_peak_ratio(petersen(problem))
    runs = {name: algorithm_2(instance, as_printed=steps) for name, steps in VERSIONS.items()}
    return [
        {"version": name, "objective": float(lists.values[0]), "L": lists.counts["L"]}
        for name, lists in runs.items()
    ]


def findings(frames: Frames) -> Findings:
    measured, holds, shown = NOT_MEASURED, None, []
    if "steps" in frames:
        longest, optima = (
            frames["steps"].pivot(index="problem", columns="version", values=column)
            for column in ("L", "objective")
        )
        same, growth = agree(optima), longest["both"] / longest["repaired"]
        measured = (
            f"as printed, the longest list is {span(growth)} times as long; the optimum is the "
            f"same on {same.sum()} of {len(same)} problems"
        )
        holds = bool(np.all(growth <= 1))
        words = algorithm_2_words(longest, RESOURCES).astype(int)
        columns = {"L with <": longest["repaired"]}
        columns |= {f"L, ≤ in {name}": longest[name] for name in list(VERSIONS)[1:]}
        columns |= {"Words, paper": TABLE_2.words, "Words with <": words["repaired"]}
        columns |= {"Words, ≤ in both": words["both"], "Same optimum": same}
        caption = (
            "L is the longest list. The last columns set the paper's own storage beside that of "
            "each sign, which tells what its program used."
        )
        shown.append(Table("steps", "Steps 17 and 28 as printed", caption, by_problem(columns)))
    claim = Claim(
        "Identification and elimination remove all dominated entries",
        "all, and only those",
        measured,
        "with the printed ≤ no list is longer than with the < of section 3.1 and Lemma 2",
        holds,
        where="Steps 17 and 28",
        fails_as="misprint",
        evidence=("steps",),
        brief="≤ for < in Steps 17 and 28",
        counterexample="Of two entries with the same state, the one of less value is dominated. "
        "But its state is ≤ the other's, so either step lets it stay.",
        repair="Read < for ≤ in both steps, as the comment before Step 17 and Lemma 2 do.",
    )
    return Findings([claim], [*shown])
