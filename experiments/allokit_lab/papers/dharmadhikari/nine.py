"""Tables 1 and 2: the nine problems by Algorithm 2, MMDP and `auto`."""

import math
from typing import NamedTuple

import pandas as pd

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.petersen import COLUMNS, LIMITS, NUMBERS, TABLE, petersen, shapes
from allokit_lab.papers.dharmadhikari.published import TABLE_2
from allokit_lab.papers.dharmadhikari.runs import agree, solve, span
from allokit_lab.papers.paper import Settings
from allokit_lab.report.findings import Claim, Findings, Table

STATES_PER_WORD = 5
MARKER_SPACING = 10
CLOSE = 0.25


class Runs(NamedTuple):
    """Frames by problem. `estimate` is Algorithm 2 in MMDP's order, the paper's stand-in for it."""

    ours: pd.DataFrame
    mmdp: pd.DataFrame
    estimate: pd.DataFrame
    auto: pd.DataFrame

    @classmethod
    def of(cls, frames: Frames) -> "Runs":
        frame = frames["nine"].set_index("problem").sort_index()
        return cls(*(frame[frame.run == run] for run in cls._fields))


def algorithm_2_words(longest: int, resources: int) -> int:
    state = math.ceil(resources / STATES_PER_WORD)
    return longest * (state + 1) + math.ceil(longest / MARKER_SPACING) * state


def mmdp_words(longest_undominated: int, all_feasible: int, resources: int) -> int:
    return longest_undominated * (2 * resources + 4) + 2 * all_feasible


def cases(settings: Settings) -> list[Case]:
    return [Case("nine", measure, {"problem": number}) for number in NUMBERS]


def measure(problem: int) -> list[Row]:
    instance, resources = petersen(problem), len(LIMITS)
    _, ours = solve(instance, method="decision-state")
    _, mmdp = solve(instance, method="mmdp")
    _, estimate = solve(instance, method="decision-state", order="given")
    _, auto = solve(instance)
    ours["words"] = algorithm_2_words(ours["L"], resources)
    for row in (mmdp, estimate):
        row["words"] = mmdp_words(row["UL"], row["LL"], resources)
    rows = zip(Runs._fields, (ours, mmdp, estimate, auto), strict=True)
    return [row | {"run": run} for run, row in rows]


def findings(frames: Frames) -> Findings:
    runs = Runs.of(frames)
    return Findings(
        _claims(runs), [_table_1(), _storage_table(runs), _time_table(runs), _count_table(runs)]
    )


def _excess(larger: pd.Series, smaller: pd.Series) -> pd.Series:
    return 100 * (larger - smaller) / smaller


def _claims(runs: Runs) -> list[Claim]:
    ours, mmdp = runs.ours, runs.mmdp
    objectives = pd.concat([run.objective for run in runs], axis=1)
    proved = sum((run.status == "optimal").sum() for run in runs)
    slower = _excess(mmdp.seconds, ours.seconds)
    words_error = _excess(TABLE_2.mmdp_words, TABLE_2.words) - TABLE_2.words_percent
    time_error = _excess(TABLE_2.mmdp_seconds, TABLE_2.seconds) - TABLE_2.seconds_percent
    at_odds = TABLE_2.index[(words_error.abs() > 1) | (time_error.abs() > 1)].tolist()
    return [
        Claim(
            "Algorithm 2 and MMDP solve the nine problems exactly",
            "exact; the optima are not printed",
            f"{proved} of {objectives.size} runs proved; optima {span(ours.objective, 0)}",
            "Algorithm 2 in two orders, MMDP and auto prove the same optimum on each problem",
            bool(proved == objectives.size and agree(objectives)),
        ),
        _saving_claim("in the paper's words", mmdp.words / ours.words),
        _saving_claim(
            "in real bytes, with neither state packed", mmdp.list_bytes / ours.list_bytes
        ),
        _closeness_claim("Algorithm 2", ours.words, TABLE_2.words),
        _closeness_claim("MMDP", runs.estimate.words, TABLE_2.mmdp_words),
        Claim(
            "MMDP takes more time than Algorithm 2",
            f"{span(TABLE_2.seconds_percent, 0)} % more",
            f"{span(slower, 0)} % more, median {slower.median():.0f} %",
            "MMDP is the slower on each of the nine problems",
            bool((slower > 0).all()),
            timed=True,
        ),
        Claim(
            "Table 2's percentages follow from its other columns",
            f"{2 * len(TABLE_2)} percentages",
            f"at odds in row {', '.join(map(str, at_odds))}" if at_odds else "all follow",
            "each is within one point of the figure recomputed from its row",
            not at_odds,
        ),
    ]


def _saving_claim(unit: str, ratio: pd.Series) -> Claim:
    return Claim(
        f"Algorithm 2 needs an order of magnitude less storage than MMDP, {unit}",
        f"{span(TABLE_2.mmdp_words / TABLE_2.words)} times less, in 60-bit words",
        f"{span(ratio)} times less, median {ratio.median():.1f}",
        "the median ratio over the nine problems is at least 10",
        bool(ratio.median() >= 10),
    )


def _closeness_claim(method: str, words: pd.Series, published: pd.Series) -> Claim:
    ratio = words / published
    close = (ratio - 1).abs() <= CLOSE
    return Claim(
        f"Table 2's storage of {method}",
        f"{span(published, 0)} words",
        f"{span(words, 0)} words, {span(ratio, 2)} of the paper's; {close.sum()} of 9 are close",
        f"ours, found as the paper found its own, is within {CLOSE:.0%} on each problem",
        bool(close.all()),
    )


def _table_1() -> Table:
    frame = pd.DataFrame([*TABLE, (*LIMITS, *[None] * 4)], columns=list(COLUMNS), dtype=object)
    repaired = (frame["a8"] != frame["a8 as printed"])[:-1].sum()
    frame.insert(0, "j", [*map(str, range(1, len(TABLE) + 1)), "limit"])
    return Table(
        "table-1",
        "Table 1: data of the nine problems, repaired",
        f"The paper's figures, with one repair: in the text that we have, constraint 8 lacks its "
        f"last digit in {repaired} rows. Column a8 restores it from Petersen's problems in "
        "OR-Library's mknap1, at the place given in the last two columns. Each problem maximises "
        "Σ c·f(x) subject to Σ a·g(x) ≤ limit, with x from 0 to 5.",
        frame,
    )


def _by_problem(columns: dict[str, pd.Series]) -> pd.DataFrame:
    return pd.DataFrame(columns).rename_axis("Problem").reset_index()


def _storage_table(runs: Runs) -> Table:
    ours, mmdp = runs.ours, runs.mmdp
    columns = {
        "MMDP words, paper": TABLE_2.mmdp_words,
        "MMDP words, estimated": runs.estimate.words,
        "MMDP words": mmdp.words,
        "Algorithm 2 words, paper": TABLE_2.words,
        "Algorithm 2 words": ours.words,
        "Difference %, paper": TABLE_2.words_percent,
        "Difference %": _excess(mmdp.words, ours.words).round(),
        "MMDP bytes": mmdp.list_bytes,
        "Algorithm 2 bytes": ours.list_bytes,
        "Difference in bytes %": _excess(mmdp.list_bytes, ours.list_bytes).round(),
    }
    return Table(
        "table-2-storage",
        "Table 2: storage",
        "Words follow the paper's formulas: L(⌈M/5⌉ + 1) + ⌈L/10⌉⌈M/5⌉ for Algorithm 2, and "
        "UL(2M + 4) + 2·LL for MMDP. The first packs five resources into a word, and the second "
        "spends two words on each. The paper estimated UL and LL by running Algorithm 2 in MMDP's "
        "order, as the estimated column does with the order of Table 1; the next column is our "
        "reconstruction of MMDP. Bytes are the most that the lists, markers and trace table hold "
        "at once, at 8 bytes a resource in both methods.",
        _by_problem(columns),
    )


def _time_table(runs: Runs) -> Table:
    ours, mmdp = runs.ours, runs.mmdp
    columns = {
        "MMDP s, paper": TABLE_2.mmdp_seconds,
        "Algorithm 2 s, paper": TABLE_2.seconds,
        "Difference %, paper": TABLE_2.seconds_percent,
        "MMDP ms": 1e3 * mmdp.seconds,
        "Algorithm 2 ms": 1e3 * ours.seconds,
        "Difference %": _excess(mmdp.seconds, ours.seconds).round(),
        "auto ms": 1e3 * runs.auto.seconds,
    }
    return Table(
        "table-2-time",
        "Table 2: time",
        "The paper's seconds are of a Cyber-72. Ours are whole calls, with the input checks and "
        "the ordering of the variables, and without compilation.",
        _by_problem(columns),
    )


def _count_table(runs: Runs) -> Table:
    index = runs.ours.index
    columns = {
        "f": pd.Series([shapes(number)[0] for number in index], index),
        "g": pd.Series([shapes(number)[1] for number in index], index),
        "Optimum": runs.ours.objective,
    }
    for name, run in (("Algorithm 2", runs.ours), ("MMDP", runs.mmdp)):
        columns |= {f"{name} {key}": run[key] for key in ("L", "UL", "LL", "comparisons")}
    return Table(
        "counts",
        "Optima and counts of the nine problems",
        "L is the longest list of feasible entries, UL the longest list that a stage hands on, "
        "and LL the feasible entries of all stages. Comparisons are pairs of entries tested for "
        "dominance. The paper prints none of these.",
        _by_problem(columns),
    )
