"""Plots of storage on the nine problems."""

import numpy as np

from allokit_lab.harness.case import Frames
from allokit_lab.papers.dharmadhikari.nine import Runs
from allokit_lab.papers.dharmadhikari.published import TABLE_2
from allokit_lab.report.findings import Findings, Plot
from allokit_lab.report.style import colour, label, line_style, new_figure

BAR_WIDTH = 0.38


def findings(frames: Frames) -> Findings:
    runs = Runs.of(frames)
    return Findings([], [_method_against_method(runs), _ours_against_the_papers(runs)])


def _method_against_method(runs: Runs) -> Plot:
    figure, (words, real) = new_figure(columns=2)
    problems = runs.ours.index.to_numpy()
    methods = (
        ("decision-state", runs.ours, TABLE_2.words),
        ("mmdp", runs.mmdp, TABLE_2.mmdp_words),
    )
    for side, (method, run, published) in zip((-0.5, 0.5), methods, strict=True):
        places = problems + side * BAR_WIDTH
        words.bar(places, run.words, BAR_WIDTH, label=label(method), color=colour(method))
        real.bar(places, run.list_bytes / 1e3, BAR_WIDTH, color=colour(method))
        stars = line_style("paper", linestyle="", markersize=8, markeredgecolor="white")
        if side < 0:
            del stars["label"]
        words.plot(places, published, markeredgewidth=0.5, **stars)
    words.set(yscale="log", ylim=(100, None), ylabel="60-bit words, by the paper's formulas")
    real.set(ylabel="Real storage (kB)")
    for panel in (words, real):
        panel.set(xlabel="Problem", xticks=problems, axisbelow=True)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return Plot(
        "storage",
        "Storage of Algorithm 2 against MMDP",
        "Left, on a log scale: the paper's formulas, which pack the states of Algorithm 2 only. "
        "Right: the bytes held when both methods store a state alike.",
        figure,
    )


def _ours_against_the_papers(runs: Runs) -> Plot:
    figure, panels = new_figure(columns=2)
    methods = (
        ("decision-state", runs.ours.words, TABLE_2.words),
        ("mmdp", runs.estimate.words, TABLE_2.mmdp_words),
    )
    for panel, (method, words, published) in zip(panels, methods, strict=True):
        ends = np.array([0, 1.08 * max(words.max(), published.max())])
        panel.plot(ends, ends, color=colour("paper"), linewidth=0.7, linestyle="--")
        panel.plot(published, words, **line_style(method, linestyle=""))
        for turn, problem in enumerate(words.sort_values().index):
            point, offset = (published[problem], words[problem]), (-10 if turn % 2 else 5, -3)
            panel.annotate(str(problem), point, offset, textcoords="offset points", fontsize=8)
        panel.locator_params(nbins=5)
        panel.set(title=label(method), xlabel="The paper's words", ylabel="Our words")
    return Plot(
        "ours-against-the-paper",
        "Our storage against the paper's",
        "One point a problem; on the dashed line the two agree. MMDP's words are estimated as in "
        "the paper, which does not state the order of variables that it used for them.",
        figure,
    )
