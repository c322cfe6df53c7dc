"""Section 8: the paper's scheme for blocks, against ignoring them, and beside our own join."""

from itertools import product
from typing import Any

import pandas as pd
from matplotlib.ticker import NullLocator, ScalarFormatter

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.blocks import block_angular
from allokit_lab.papers.dharmadhikari.runs import algorithm_2_words, solve
from allokit_lab.papers.dharmadhikari.stepwise import Lists, algorithm_2, by_peak_ratio
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.summaries import NOT_MEASURED, agree, span, unmeasured
from allokit_lab.report.findings import Claim, Findings, Plot, Reading, Table
from allokit_lab.report.style import colour, line_style, new_figure

SHAPES = ("block-angular", "split-block-angular")
BLOCK_VARIABLES = 5
SIZES, FURTHER_SIZES = (2, 3, 4, 5, 10), (20,)
# Where the structure is ignored each block makes the list some ten times as long.
MOST_BLOCKS_IGNORED, LONGEST = 4, 30_000
IGNORING = {"in-order": "blocks ignored, given order", "without": "blocks ignored, rising ratio"}
RUNS = IGNORING | {"carried": "the paper's scheme", "with": "our join"}
SUBSTANTIAL, SOME = 2, 1.1


def cases(settings: Settings) -> list[Case]:
    return [
        Case("blocks", measure, {"shape": shape, "blocks": blocks, "longest": LONGEST}, False)
        for shape, blocks in product(SHAPES, SIZES + FURTHER_SIZES * settings.full)
    ]


def measure(shape: str, blocks: int, longest: int) -> list[Row]:
    split = max(blocks // 4, 1) * (shape == SHAPES[1])
    instance = block_angular(blocks, variables=BLOCK_VARIABLES, split=split)
    result, joined = solve(instance, method="decision-state")
    runs = {"with": joined | {"status": "optimal", "state_width": result.stats["state_width"]}}
    runs["carried"] = _row(algorithm_2(instance, blocks=True, longest=longest))
    if blocks <= MOST_BLOCKS_IGNORED:
        runs["in-order"] = _row(algorithm_2(instance, longest=longest))
        runs["without"] = _row(algorithm_2(by_peak_ratio(instance), longest=longest))
    return [row | {"run": run, "variables": len(instance[0])} for run, row in runs.items()]


def _row(lists: Lists) -> Row:
    if lists.stopped:
        return {"status": "stopped"}
    return {"status": "optimal", "objective": float(lists.values[0])} | lists.counts


def findings(frames: Frames) -> Findings:
    frame = frames["blocks"].query("run != 'auto'")
    frame = frame.assign(words=algorithm_2_words(frame.L, frame.state_width))
    keys = ["shape", "blocks"]
    ended = frame.pivot(index=keys, columns="run", values="status")
    # A run that was stopped says nothing of what it would have needed.
    words, comparisons, optima = (
        frame.pivot(index=keys, columns="run", values=name).where(ended == "optimal")
        for name in ("words", "comparisons", "objective")
    )
    about: dict[str, Any] = {"where": "Section 8", "evidence": ("blocks-saving", "blocks")}
    claims = [
        Claim.under(
            [_saving(counts, run, least) for run in IGNORING],
            f"Storing only the state components in use saves {what}",
            f"{wording}; the figures are in the author's dissertation",
            f"the paper's scheme needs at least {least} times less wherever both runs finish",
            note="The readings are the orders of variables in the run that ignores the blocks: "
            "block by block, as given, or by rising peak ratio.",
            **about,
        )
        for what, wording, counts, least in (
            ("storage", "substantial savings", words, SUBSTANTIAL),
            ("comparisons", "some computational savings", comparisons, SOME),
        )
    ]
    shown: list[Table | Plot] = [_table(frame, ended, words, comparisons)]
    if "carried" in ended:
        shown.insert(0, _plot(words, comparisons))
    return Findings([*claims, _exactness(frame, optima)], shown)


def _saving(counts: pd.DataFrame, run: str, least: float) -> Reading:
    name = IGNORING[run].removeprefix("blocks ignored, ")
    ratio = (counts[run] / counts["carried"]).dropna() if "carried" in counts else pd.Series()
    if ratio.empty:
        return unmeasured(name)
    measured = f"{span(ratio)} times less, on {len(ratio)} problems"
    return Reading(name, measured, bool(ratio.min() >= least))


def _exactness(frame: pd.DataFrame, optima: pd.DataFrame) -> Claim:
    measured, holds = NOT_MEASURED, None
    if "carried" in optima:
        same = agree(optima[optima["carried"].notna()])
        widths = frame[frame.run == "carried"].groupby("shape").state_width.max()
        measured = (
            f"the same optimum on {same.sum()} of {len(same)} problems, with at most "
            f"{widths.iloc[0]:.0f} resources in the state, or {widths.iloc[-1]:.0f} with split ones"
        )
        holds = bool(same.all())
    return Claim(
        "An M by N problem with blocks can be solved as one of M* by N, also with split blocks",
        "M* locations are sufficient",
        measured,
        "wherever the paper's scheme finishes, it reaches the optimum of the other runs",
        holds,
        where="Section 8",
        fails_as="error",
        evidence=("blocks",),
    )


def _table(
    frame: pd.DataFrame, ended: pd.DataFrame, words: pd.DataFrame, comparisons: pd.DataFrame
) -> Table:
    columns = {
        f"{measure}: {name}": counts[run]
        .map("{:,.0f}".format)
        .where(ended[run] == "optimal", ended[run].map(lambda _: "stopped", na_action="ignore"))
        for measure, counts in (("Words", words), ("Comparisons", comparisons))
        for run, name in RUNS.items()
        if run in ended
    }
    caption = (
        f"Each block has 3 resources and {(frame.variables // frame.blocks).max()} variables of 0 "
        "or 1, under one coupling limit; a split problem adds a resource shared by two blocks for "
        "every four blocks. The paper's scheme carries one list through the blocks. Our join, "
        "which the library uses and the paper is not judged by, lists each block apart and adds it "
        "as one stage. Words follow the paper's formula, from the longest list. A run is stopped "
        "when its list grows too long, and an empty cell was not run."
    )
    table = pd.DataFrame(columns).rename_axis(["Constraints", "Blocks"]).reset_index()
    return Table("blocks", "Block-angular and split-block-angular constraints", caption, table)


def _plot(words: pd.DataFrame, comparisons: pd.DataFrame) -> Plot:
    figure, panels = new_figure(columns=2)
    looks = (("highs", "s"), ("p2", "."), ("decision-state", "D"), ("auto", "^"))
    measures = (("60-bit words", words), ("Comparisons", comparisons))
    for panel, (name, counts) in zip(panels, measures, strict=True):
        for run, (shade, marker) in zip(RUNS, looks, strict=True):
            style = {"label": RUNS[run], "color": colour(shade), "marker": marker}
            dashes = "--" if run == "without" else "-"
            line = line_style("decision-state", linestyle=dashes, **style)
            panel.loglog(counts[run][SHAPES[0]].dropna(), **line)
        panel.set(xlabel="Blocks", ylabel=name, xticks=counts.index.unique("blocks"))
        panel.xaxis.set(major_formatter=ScalarFormatter(), minor_locator=NullLocator())
    figure.legend(
        handles=panels[0].lines, loc="outside upper center", ncols=2, frameon=False, handlelength=4
    )
    caption = (
        f"Block-angular problems. Runs that ignore the blocks go only to {MOST_BLOCKS_IGNORED}, "
        "as each block makes their list some ten times as long; their two orders nearly coincide. "
        "Runs that were stopped are left out."
    )
    return Plot("blocks-saving", "What block structure saves", caption, figure)
