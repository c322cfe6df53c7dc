"""The counts in the paper's prose, which are the only figures of its own that we have."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.ticker import NullLocator

from allokit_lab.harness.case import Case, Frames
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.struchenkov.published import COUNTS, Figures
from allokit_lab.papers.struchenkov.readings import READINGS, by_reading, judged, reading_style
from allokit_lab.papers.struchenkov.runs import (
    Run,
    cases_of,
    feasible,
    in_each_reading,
    seconds_of,
)
from allokit_lab.papers.summaries import SPREAD_NOTE, spread, telling_figure
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import colour, label

P2_RUN, TIGHT_RUN = Run("p2", 40, 20, 2500), Run("p4", 400, 20, 2000)
FEWER_OPTIONS, TEN_TIMES_R = P2_RUN._replace(options=10), TIGHT_RUN._replace(capacity=20_000)
# What else was tried, each beside the published case that it might stand for.
OTHER_READINGS = {
    P2_RUN._replace(generator="independent"): P2_RUN,
    P2_RUN._replace(generator="banded"): P2_RUN,
    TIGHT_RUN._replace(generator="banded"): TIGHT_RUN,
    TEN_TIMES_R._replace(generator="banded"): TIGHT_RUN,
} | dict.fromkeys(in_each_reading([TEN_TIMES_R]), TIGHT_RUN)
# One published instance against a few of ours: our range is widened by this factor.
LEEWAY = 2
RULE = f"the paper's sum and max are within our ranges over seeds, widened {LEEWAY} times each way"


def cases(settings: Settings) -> list[Case]:
    others = [*in_each_reading([FEWER_OPTIONS]), *OTHER_READINGS]
    return [
        *cases_of("prose", others, settings, clocked=False),
        *cases_of("prose", in_each_reading(COUNTS), settings),
    ]


def findings(frames: Frames) -> Findings:
    frame = frames["prose"]
    options_matter = judged(
        frame,
        _growth_with_options,
        "K has an essential influence on P2's work",
        "essential",
        "at n = 40 and R = 2,500, doubling K more than doubles the states generated, which are K "
        "for each one kept",
        evidence=("options",),
    )
    return Findings(
        [*(_count_claim(run, frame) for run in COUNTS), options_matter],
        [_table(frame), _plot(frame), _other_readings(frame), _options_table(frame)],
    )


def _growth_with_options(rows: pd.DataFrame) -> tuple[str, bool]:
    more, fewer = (run.rows(rows).states.median() for run in (P2_RUN, FEWER_OPTIONS))
    generated = more * P2_RUN.options / (fewer * FEWER_OPTIONS.options)
    return f"{generated:.1f} times as many generated, {more / fewer:.1f} kept", generated > 2


def _options_table(frame: pd.DataFrame) -> Table:
    rows = [
        {"Cost": READINGS[name]}
        | {f"sum, K = {r.options}": spread(r.rows(part).states) for r in (FEWER_OPTIONS, P2_RUN)}
        for name, part in by_reading(frame).items()
    ]
    caption = f"n = {P2_RUN.groups}, R = {P2_RUN.capacity:,}. {SPREAD_NOTE}"
    return Table("options", "P2 as K doubles", caption, pd.DataFrame(rows))


def _name(run: Run) -> str:
    step = f", d = {run.step}" if run.step else ""
    return f"{label(run.method)}, n = {run.groups}, K = {run.options}, R = {run.capacity:,}{step}"


def _meets(paper: Figures, rows: pd.DataFrame) -> bool:
    pairs = ((paper.states, rows.states), (paper.most, rows.most))
    return all(ours.min() / LEEWAY <= figure <= ours.max() * LEEWAY for figure, ours in pairs)


def _against_the_paper(run: Run, frame: pd.DataFrame) -> tuple[str, bool]:
    paper, rows = COUNTS[run], feasible(run.rows(frame))
    if rows.empty:
        return f"infeasible: the least use is {spread(run.rows(frame).least_use)}", False
    total, most = rows.states.median() / paper.states, rows.most.median() / paper.most
    return f"sum {total:.2g} and max {most:.2g} times the paper's", _meets(paper, rows)


def _count_claim(run: Run, frame: pd.DataFrame) -> Claim:
    tight = run == TIGHT_RUN
    return judged(
        frame,
        partial(_against_the_paper, run),
        f"States kept by {_name(run)}",
        f"sum {COUNTS[run].states:,}, max {COUNTS[run].most:,}",
        RULE,
        "unstated",
        evidence=("prose", "other-readings" if tight else "ours-and-the-papers"),
        brief="the counts of P2 and P3" * (run.method != "p4"),
        note="The least of 20 uniform draws from [1, 100] averages 1 + 99/21, so 400 groups need "
        "about 2,286. Either the data were drawn otherwise, or R is a misprint, perhaps of 20,000."
        * tight,
    )


def _with_range(counts: pd.Series) -> str:
    median = counts.median()
    if counts.nunique() == 1 or not median:
        return f"{median:,.0f}"
    return f"{median:,.0f} ({counts.min() / median:.2g}–{counts.max() / median:.2g}×)"


def _table(frame: pd.DataFrame) -> Table:
    rows, readings = [], by_reading(frame)
    for run, paper in COUNTS.items():
        lines: list[dict[str, object]] = [
            {"Case": _name(run), "Measure": measure, "Paper": figure}
            for measure, figure in zip(("sum", "max", "T"), paper, strict=True)
        ]
        for name, part in readings.items():
            cells, ours = ["infeasible"] * len(lines), feasible(run.rows(part))
            if len(ours):
                cells = [_with_range(ours.states), _with_range(ours.most), seconds_of(ours)]
            for line, cell in zip(lines, cells, strict=True):
                line[f"{READINGS[name].capitalize()} cost"] = cell
        rows += lines
    caption = (
        "Ours are the median over seeds; in brackets, the least and the most as multiples of it. "
        "The two convex costs were chosen because they fit these counts. T is in seconds, the "
        "paper's on a Pentium 4."
    )
    title = "The figures in the prose of section 6"
    return Table("prose", title, caption, pd.DataFrame(rows), in_paper=True)


def _plot(frame: pd.DataFrame) -> Plot:
    figure, axes = telling_figure()
    runs = [run for run in COUNTS if run != TIGHT_RUN]
    for offset, (name, part) in zip((-0.22, 0, 0.22), by_reading(frame).items(), strict=False):
        ratios = [run.rows(part).states.clip(lower=1) / COUNTS[run].states for run in runs]
        places, style = (
            np.arange(len(runs)) + offset,
            reading_style(name, linestyle="", markersize=6),
        )
        ends = ([ratio.min() for ratio in ratios], [ratio.max() for ratio in ratios])
        axes.hlines(places, *ends, color=style["color"], linewidth=1)
        axes.plot([ratio.median() for ratio in ratios], places, **style)
    axes.axvline(1, color=colour("paper"), linestyle=":", linewidth=1.2)
    for place in range(1, len(runs)):
        axes.axhline(place - 0.5, color="0.85", linewidth=0.6)
    axes.grid(visible=False, axis="y")
    label_x = "States kept, ours / the paper's"
    if len(by_reading(frame)) > 1:
        label_x += "\n(quadratic and reciprocal were chosen to fit)"
    names = [f"{label(run.method)}, n = {run.groups}\nR = {run.capacity:,}" for run in runs]
    axes.set_yticks(range(len(runs)), names)
    axes.set(xlabel=label_x, xscale="log", ylim=(len(runs) - 0.5, -0.5))
    axes.xaxis.set(major_formatter="{x:g}", minor_locator=NullLocator())
    axes.set_xticks([0.03, 0.1, 0.3, 1, 3, 10])
    figure.legend(
        loc="outside upper center", ncols=3, frameon=False, columnspacing=0.6, handletextpad=0
    )
    caption = (
        "The median and range of sum over seeds, under each reading of the paper's costs. On the "
        "dotted line it equals the paper's. The two convex costs were chosen because they fit. "
        f"The case n = {TIGHT_RUN.groups}, R = {TIGHT_RUN.capacity:,} is infeasible, and left out."
    )
    title = "Our counts over the paper's"
    return Plot("ours-and-the-papers", title, caption, figure, telling=True)


def _other_readings(frame: pd.DataFrame) -> Table:
    rows = []
    for run, published in OTHER_READINGS.items():
        ours, paper = feasible(run.rows(frame[frame.generator == run.generator])), COUNTS[published]
        data = f"{READINGS[run.generator]} cost" if run.generator in READINGS else run.generator
        if len(ours):
            rows.append(
                {"Case": _name(run), "Data": data}
                | {"Paper sum": paper.states, "sum": spread(ours.states)}
                | {"Paper max": paper.most, "max": spread(ours.most)}
                | {"Meets the paper": _meets(paper, ours)}
            )
    return Table(
        "other-readings",
        "Other readings",
        "Independent pairs of usage and cost are the plainest reading, but few of them are Pareto. "
        "Banded data have one draw in each of K equal bands, which makes n = 400 feasible within "
        "R = 2,000. The rows with R = 20,000 take that R for a misprint. A reading meets the paper "
        f"if {RULE}; that shows it to be possible, not that the author used it.",
        pd.DataFrame(rows),
    )
