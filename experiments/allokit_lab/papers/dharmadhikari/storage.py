"""Section 6: the order of magnitude in storage, and what it rests on."""

import pandas as pd

from allokit_lab.harness.case import Frames
from allokit_lab.papers.dharmadhikari.nine import RESOURCES, Runs
from allokit_lab.papers.dharmadhikari.published import TABLE_2
from allokit_lab.papers.dharmadhikari.runs import (
    STATES_PER_WORD,
    algorithm_2_words,
    by_problem,
    mmdp_words,
)
from allokit_lab.papers.summaries import span, telling_figure
from allokit_lab.report.findings import Claim, Findings, Plot, Reading, Table
from allokit_lab.report.style import colour, line_style

ORDER_OF_MAGNITUDE = 10
CLOSE = 0.25
PUBLISHED_SAVING = TABLE_2.mmdp_words / TABLE_2.words
_SAVING_RULE = f"the median ratio over the nine problems is at least {ORDER_OF_MAGNITUDE}"
_CLOSE_RULE = f"ours, found as the paper found its own, is within {CLOSE:.0%} on each problem"


def findings(frames: Frames) -> Findings:
    runs = Runs.of(frames)
    by_order = {order: words / runs.words for order, words in runs.mmdp_words.items()}
    unpacked = algorithm_2_words(runs.ours.L, RESOURCES, per_word=1)
    alike = {
        "both packed": mmdp_words(runs.estimate, RESOURCES, STATES_PER_WORD) / runs.words,
        "neither packed": mmdp_words(runs.estimate, RESOURCES) / unpacked,
        "our programs' bytes": runs.mmdp.list_bytes / runs.ours.list_bytes,
    }
    claims = [
        Claim.under(
            [_saving(f"MMDP in {order}", ratio) for order, ratio in by_order.items()],
            "Algorithm 2 needs an order of magnitude less storage than MMDP",
            f"{span(PUBLISHED_SAVING)} times less",
            f"by the paper's formulas, {_SAVING_RULE}",
            where="Section 6",
            evidence=("storage", "table-2-storage"),
            brief="the tenfold saving in storage",
        ),
        Claim.under(
            [_saving(name, ratio) for name, ratio in alike.items()],
            "That saving is the method's own, and not one of programming",
            "conclusive, unlike the saving in time",
            f"with the states of both methods stored alike, {_SAVING_RULE}",
            where="Section 6",
            evidence=("storage", "storage-ratios"),
            brief="the saving when states are stored alike",
            note="The paper's formulas pack five resources into a word for Algorithm 2, and spend "
            "two words on each for MMDP, whose real storage the paper could only estimate.",
        ),
        *_closeness_claims(runs),
    ]
    return Findings(claims, [_plot(by_order, alike), _table(by_order | alike)])


def _saving(name: str, ratio: pd.Series) -> Reading:
    measured = f"{span(ratio)} times less, median {ratio.median():.1f}"
    return Reading(name, measured, bool(ratio.median() >= ORDER_OF_MAGNITUDE))


def _closeness(name: str, words: pd.Series, published: pd.Series) -> Reading:
    ratio = words / published
    close = (ratio - 1).abs() <= CLOSE
    measured = f"{span(ratio, 2)} of the paper's; {close.sum()} of {len(close)} are close"
    return Reading(name, measured, bool(close.all()))


def _closeness_claims(runs: Runs) -> list[Claim]:
    ours = _closeness("", runs.words, TABLE_2.words)
    return [
        Claim(
            "The words that Algorithm 2 needs",
            f"{span(TABLE_2.words, 0)} words",
            ours.measured,
            _CLOSE_RULE,
            ours.holds,
            where="Table 2",
            fails_as="unstated",
            evidence=("table-2-storage",),
            note="Five of the paper's nine figures are those of lists of just 100, 200 or 300 "
            "entries, so they may be the space set aside and not the space used. Nor does it say "
            "how it orders variables of equal peak ratio.",
        ),
        Claim.under(
            [_closeness(*found, TABLE_2.mmdp_words) for found in runs.mmdp_words.items()],
            "The words that MMDP is estimated to need",
            f"{span(TABLE_2.mmdp_words, 0)} words",
            _CLOSE_RULE,
            where="Table 2",
            fails_as="unstated",
            evidence=("table-2-storage",),
            note="The paper does not give the order of variables that it used for them.",
        ),
    ]


def _table(ratios: dict[str, pd.Series]) -> Table:
    columns = {"Paper": PUBLISHED_SAVING} | {n[0].upper() + n[1:]: r for n, r in ratios.items()}
    return Table(
        "storage-ratios",
        "MMDP's storage over Algorithm 2's, counted in five ways",
        "The first two of ours follow the paper's formulas, with MMDP in two orders. The others "
        "have MMDP in Table 1's order and store a state alike in both methods: five resources to "
        "a word, one to a word, and the most bytes that our two programs hold at once, where "
        "Algorithm 2 keeps a list beside its descendants.",
        by_problem(columns).round(1),
    )


def _plot(by_order: dict[str, pd.Series], alike: dict[str, pd.Series]) -> Plot:
    figure, axes = telling_figure()
    rows = {"the paper's Table 2": PUBLISHED_SAVING}
    rows |= {f"its formulas, MMDP\nin {order}": ratio for order, ratio in by_order.items()}
    rows |= {f"stored alike:\n{name}": ratio for name, ratio in alike.items()}
    methods = ["paper"] + ["decision-state"] * len(by_order) + ["mmdp"] * len(alike)
    for place, (ratio, method) in enumerate(zip(rows.values(), methods, strict=True)):
        style = line_style(method, linestyle="", markersize=7, alpha=0.6)
        axes.plot(ratio, [place] * len(ratio), **style)
    axes.axvline(ORDER_OF_MAGNITUDE, color=colour("paper"), linestyle=":", linewidth=1.2)
    axes.annotate(
        "tenfold", (ORDER_OF_MAGNITUDE, len(rows) - 1), (4, 0), textcoords="offset points"
    )
    axes.set_yticks(range(len(rows)), list(rows))
    axes.set(xlabel="MMDP's storage / Algorithm 2's", xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))
    caption = (
        "One point for each of the nine problems. The paper claims an order of magnitude: the "
        "dotted line."
    )
    return Plot("storage", "The saving in storage over MMDP", caption, figure, telling=True)
