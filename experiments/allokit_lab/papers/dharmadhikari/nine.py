"""Tables 1 and 2: the nine problems by Algorithm 2 and MMDP."""

import math
from typing import Any, NamedTuple

import pandas as pd

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.petersen import COLUMNS, LIMITS, NUMBERS, TABLE, petersen, shapes
from allokit_lab.papers.dharmadhikari.published import TABLE_2
from allokit_lab.papers.dharmadhikari.runs import (
    COUNTERS,
    algorithm_2_words,
    by_problem,
    mmdp_words,
    solve,
)
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.summaries import agree, span
from allokit_lab.report.findings import Claim, Findings, Table

RESOURCES = len(LIMITS)
SMALL_FRACTION = 1e-3


class Runs(NamedTuple):
    """Frames by problem. `estimate` is Algorithm 2 in Table 1's order, and `auto` may be empty."""

    ours: pd.DataFrame
    mmdp: pd.DataFrame
    estimate: pd.DataFrame
    auto: pd.DataFrame

    @classmethod
    def of(cls, frames: Frames) -> "Runs":
        frame = frames["nine"].set_index("problem").sort_index()
        return cls(*(frame[frame.run == run] for run in cls._fields))

    @property
    def words(self) -> pd.Series:
        return pd.Series(algorithm_2_words(self.ours.L, RESOURCES))

    @property
    def mmdp_words(self) -> dict[str, pd.Series]:
        """As the paper estimates them, from Algorithm 2's counts; by the order of variables."""
        counts = {"Table 1's order": self.estimate, "rising ratio": self.ours}
        return {order: mmdp_words(run, RESOURCES) for order, run in counts.items()}


def cases(settings: Settings) -> list[Case]:
    return [Case("nine", measure, {"problem": n, "auto": settings.full}) for n in NUMBERS]


def measure(problem: int, auto: bool) -> list[Row]:
    runs: dict[str, dict[str, Any]] = {
        "ours": {"method": "decision-state"},
        "mmdp": {"method": "mmdp"},
        "estimate": {"method": "decision-state", "order": "given"},
    }
    rows = []
    for run, keywords in (runs | {"auto": {}} if auto else runs).items():
        result, row = solve(petersen(problem), clocked=True, **keywords)
        rows.append(row | {"run": run, "list_bytes": result.stats.get("list_bytes")})
    return rows


def findings(frames: Frames) -> Findings:
    runs = Runs.of(frames)
    tables = [_storage_table(runs), _time_table(runs), _table_1(), _count_table(runs)]
    return Findings(_claims(runs), [*tables])


def _excess(larger: pd.Series, smaller: pd.Series) -> pd.Series:
    return 100 * (larger - smaller) / smaller


def _claims(runs: Runs) -> list[Claim]:
    ours, mmdp = runs.ours, runs.mmdp
    same = agree(pd.concat([run.objective for run in runs], axis=1))
    slower = _excess(mmdp.seconds, ours.seconds)
    lattice = math.prod(LIMITS)
    return [
        Claim(
            "Algorithm 2 solves the nine problems exactly",
            "exact; the optima are not printed",
            f"the methods agree on {same.sum()} of {len(same)}; optima {span(ours.objective, 0)}",
            "Algorithm 2 in two orders and MMDP reach the same optimum on each problem",
            bool(same.all()),
            where="Section 5",
            fails_as="error",
            evidence=("counts",),
        ),
        Claim(
            "It examines only a fraction of the points that a full table would hold",
            "only a fraction",
            f"at most {ours.L.max():,.0f} entries at a stage, of {lattice:.1e} lattice points",
            f"the longest list is under {SMALL_FRACTION:g} of the product of the limits",
            bool(ours.L.max() < SMALL_FRACTION * lattice),
            where="Section 5",
            evidence=("counts",),
        ),
        Claim(
            "MMDP takes more time than Algorithm 2",
            f"{span(TABLE_2.seconds_percent, 0)} % more",
            f"{span(slower, 0)} % more, median {slower.median():.0f} %",
            "MMDP is the slower on each of the nine problems",
            bool((slower > 0).all()),
            timed=True,
            where="Table 2",
            fails_as="machine",
            evidence=("table-2-time",),
            note="The paper sets two programs on two computers against each other, and itself "
            "calls the difference not conclusive.",
        ),
        _percentages_claim(),
    ]


def _percentages_claim() -> Claim:
    words = _excess(TABLE_2.mmdp_words, TABLE_2.words)
    seconds = _excess(TABLE_2.mmdp_seconds, TABLE_2.seconds)
    wrong_words = (words - TABLE_2.words_percent).abs() > 1
    at_odds = TABLE_2.index[wrong_words | ((seconds - TABLE_2.seconds_percent).abs() > 1)]
    implied = TABLE_2.mmdp_words / (1 + TABLE_2.words_percent / 100)
    rows = ", ".join(map(str, at_odds))
    return Claim(
        "Table 2's percentages follow from its other columns",
        f"{2 * len(TABLE_2)} percentages",
        f"at odds in row {rows}" if rows else "all follow",
        "each is within one point of the figure recomputed from its row",
        not rows,
        where="Table 2",
        fails_as="misprint",
        evidence=("table-2-storage",),
        brief=f"row {rows} of Table 2" if rows else "",
        repair=" ".join(
            f"In row {row}, {TABLE_2.words_percent[row]:,} % needs {implied[row]:.0f} words, and "
            f"{TABLE_2.words[row]} words give {words[row]:,.0f} %."
            for row in TABLE_2.index[wrong_words]
        ),
    )


def _table_1() -> Table:
    frame = pd.DataFrame([*TABLE, (*LIMITS, *[None] * 4)], columns=list(COLUMNS), dtype=object)
    repaired = (frame["a8"] != frame["a8 as printed"])[:-1].sum()
    frame["In mknap1"] = [*(f"{row[-2]}: {row[-1]}" for row in TABLE), None]
    frame = frame.drop(columns=list(COLUMNS[-2:]))
    frame.insert(0, "j", [*map(str, range(1, len(TABLE) + 1)), "limit"])
    return Table(
        "table-1",
        "Table 1: data of the nine problems, repaired",
        f"The paper's figures, with one repair: in the text that we have, constraint 8 lacks its "
        f"last digit in {repaired} rows. Column a8 restores it from Petersen's problems in "
        "OR-Library's mknap1, at the problem and variable in the last column. Each problem "
        "maximises Σ c·f(x) subject to Σ a·g(x) ≤ limit, with x from 0 to 5.",
        frame,
        in_paper=True,
    )


def _storage_table(runs: Runs) -> Table:
    columns = {"MMDP, paper": TABLE_2.mmdp_words}
    columns |= {f"MMDP, {order}": words for order, words in runs.mmdp_words.items()}
    columns |= {"Algorithm 2, paper": TABLE_2.words, "Algorithm 2": runs.words}
    columns |= {"Difference %, paper": TABLE_2.words_percent}
    for order, words in runs.mmdp_words.items():
        columns[f"Difference %, {order}"] = _excess(words, runs.words).round()
    return Table(
        "table-2-storage",
        "Table 2: storage in 60-bit words",
        "By the paper's formulas: L(⌈M/5⌉ + 1) + ⌈L/10⌉⌈M/5⌉ for Algorithm 2, and UL(2M + 4) + "
        "2·LL for MMDP. Our copy of the text has S for 5; we chose 5 because it fits. As in the "
        "paper, MMDP's UL and LL are estimated by running Algorithm 2. The paper does that in "
        "Morin and Marsten's order of variables, which it does not give; so we show Table 1's "
        "order, and the order of rising peak ratio in which Algorithm 2 itself runs.",
        by_problem(columns).astype(int),
        in_paper=True,
    )


def _time_table(runs: Runs) -> Table:
    ours, mmdp = runs.ours, runs.mmdp
    columns = {
        "MMDP s, paper": TABLE_2.mmdp_seconds,
        "MMDP ms": 1e3 * mmdp.seconds,
        "Algorithm 2 s, paper": TABLE_2.seconds,
        "Algorithm 2 ms": 1e3 * ours.seconds,
        "Difference %, paper": TABLE_2.seconds_percent,
        "Difference %": _excess(mmdp.seconds, ours.seconds).round().astype(int),
    }
    caption = (
        "The paper's seconds are of a Cyber-72. Ours are whole calls, with the input checks and "
        "the ordering of the variables, and without compilation. Our MMDP is a reconstruction."
    )
    if len(runs.auto):
        columns["auto ms"] = 1e3 * runs.auto.seconds
        caption += " auto is this library's default method."
    return Table("table-2-time", "Table 2: time", caption, by_problem(columns), in_paper=True)


def _count_table(runs: Runs) -> Table:
    index = runs.ours.index
    columns = {
        "f, g": pd.Series([", ".join(shapes(number)) for number in index], index),
        "Optimum": runs.ours.objective,
    }
    columns |= {key.replace("comp", "Comp"): runs.ours[key].astype(int) for key in COUNTERS}
    columns |= {f"MMDP {key}": runs.mmdp[key].astype(int) for key in COUNTERS[1:]}
    return Table(
        "counts",
        "Optima and counts of the nine problems",
        "Algorithm 2, and then our reconstruction of MMDP in Table 1's order. L is the longest "
        "list of feasible entries, UL the longest list that a stage hands on, and LL the feasible "
        "entries of all stages. Comparisons are pairs of entries tested for dominance. The paper "
        "prints none of these.",
        by_problem(columns),
    )
