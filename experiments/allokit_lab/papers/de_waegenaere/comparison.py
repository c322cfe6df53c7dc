"""The paper's two tables, DW-W against Zipkin and against Nielsen–Zenios, with counts filled in."""

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Frames
from allokit_lab.papers.de_waegenaere.proposition import PUBLISHED_FACTOR, pivot_runs
from allokit_lab.papers.de_waegenaere.runs import PAPER_METHODS
from allokit_lab.papers.summaries import label_line, telling_figure
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import label, line_style

# The paper's entries in sections 4.1 and 4.3; i is the number of Zipkin's iterations.
PUBLISHED = {
    "dww": ("O(N)", "O(ln N)", "1"),
    "zipkin": ("O(N ln N)", "i · O(ln N)", "N ≥ i ≥ 1"),
    "nielsen-zenios": ("O(N ln N)", "O(ln N)", "1"),
}
SECTIONS = {"zipkin": "Section 4.1", "bitran-hax": "Section 4.2", "nielsen-zenios": "Section 4.3"}
RANKING_RIVALS = ("zipkin", "nielsen-zenios")
_COUNTERS = {"comparisons": "Comparisons / N", "evaluations": "Evaluations of Ψ", "roots": "Roots"}
_FLAT_SLOPE = 0.5  # Comparisons per variable and unit of ln N. A sort needs 1 / ln 2 = 1.44.
_TOLERANCE = 1e-9


def findings(frames: Frames) -> Findings:
    runs = frames["methods"].query("method != 'auto'")
    # DW-W is random, so its means come from the larger set of runs.
    counted = pd.concat([pivot_runs(frames).assign(method="dww"), runs[runs.method != "dww"]])
    counted["comparisons"] /= counted.variables
    means = {
        method: counted[counted.method == method].groupby("variables")[list(_COUNTERS)].mean()
        for method in PAPER_METHODS
    }
    claims = [
        _optimum_claim(frames),
        *(_ranking_claim(rival, means) for rival in RANKING_RIVALS),
        *(_roots_claim(rival, runs) for rival in ("zipkin", "bitran-hax")),
    ]
    tables = [_table(rival, means) for rival in RANKING_RIVALS]
    return Findings(claims, [*tables, _plot(means), _accuracy_table(frames)])


def _level_errors(frames: Frames) -> pd.DataFrame:
    """Without the known level, which older folders lack, the methods are set against each other."""
    runs = pd.concat(frames[name].assign(part=name) for name in ("methods", "roots", "uncapped"))
    runs = runs[runs.method != "auto"].reset_index(drop=True)
    if "level_error" not in runs:
        same = runs.groupby(["part", "kind", "binding", "variables", "seed"]).level_found
        runs["level_error"] = (runs.level_found / same.transform("median") - 1).abs()
    return runs


def _optimum_claim(frames: Frames) -> Claim:
    errors = _level_errors(frames).query("method == 'dww'").level_error
    return Claim(
        "DW-W ends, and finds the optimum",
        "always",
        f"in {len(errors):,} runs the largest relative error of its multiplier is "
        f"{errors.max():.0e}",
        f"the multiplier that it finds is within {_TOLERANCE:g} of the right one in every run",
        bool((errors <= _TOLERANCE).all()),
        where="Theorem 3",
        fails_as="error",
        evidence=("accuracy",),
        brief="the optimality of DW-W",
    )


def _accuracy_table(frames: Frames) -> Table:
    runs = _level_errors(frames)
    rows = [
        (label(str(method)), len(part), f"{part.level_error.max():.0e}", part.roots.max())
        for method, part in runs.groupby("method", sort=False)
    ]
    known = "level_error" in frames["methods"]
    against = "the one that the instance was built from" if known else "the methods' median"
    caption = f"The multiplier that each method finds, before any last step, against {against}."
    frame = pd.DataFrame(rows, columns=["Method", "Runs", "Largest relative error", "Most roots"])
    return Table("accuracy", "Each method's multiplier", caption, frame)


def _ranking_claim(rival: str, means: dict[str, pd.DataFrame]) -> Claim:
    ours, theirs = (means[method].comparisons for method in ("dww", rival))
    slope = np.polyfit(np.log(ours.index), ours, 1)[0]
    return Claim(
        f"Partial ranking needs fewer comparisons than {label(rival)}, by a factor that grows",
        f"{PUBLISHED['dww'][0]} against {PUBLISHED[rival][0]}",
        ", and ".join(
            f"{ours[size]:.1f} N against {theirs[size]:.1f} N at N = {size:,}"
            for size in ours.index[[0, -1]]
        ),
        f"DW-W's mean is the lower at every N, and its comparisons / N rise by less than "
        f"{_FLAT_SLOPE:g} for each unit of ln N; a sort's rise by 1.44",
        bool((ours < theirs).all() and slope < _FLAT_SLOPE),
        where=SECTIONS[rival],
        evidence=("counts", f"dww-{rival}"),
        brief="the saving over full ranking",
    )


def _roots_claim(rival: str, runs: pd.DataFrame) -> Claim:
    roots = runs[runs.method == rival].roots
    return Claim(
        f"With bounds on both sides, {label(rival)} in general solves several equations",
        "several",
        f"{roots.min():.0f} to {roots.max():.0f}, mean {roots.mean():.1f}",
        "most runs solve more than one",
        bool((roots > 1).mean() > 0.5),
        where=SECTIONS[rival],
        evidence=("dww-zipkin",) if rival == "zipkin" else ("dww-bitran-hax", "accuracy"),
    )


def _table(rival: str, means: dict[str, pd.DataFrame]) -> Table:
    rows = []
    for place, (counter, name) in enumerate(_COUNTERS.items()):
        for method in ("dww", rival):
            counts = means[method][counter].round(1)
            measured = {f"N = {size:,}": mean for size, mean in counts.items()}
            published = PUBLISHED[method][place]
            rows.append({"Count": name, "Method": label(method), "Paper": published, **measured})
    caption = (
        "The paper's orders beside our mean counts, with the comparisons divided by N. They are "
        "those of ranking, and the maxima and minima against bounds. Evaluations are those outside "
        "root searches. A single root, and the counts of a sort and of a bisection, follow from "
        "how the algorithms are written, so they are shown but not judged. The largest N has "
        "quadratic instances only."
    )
    title = f"The table of {SECTIONS[rival].lower()}: DW-W and {label(rival)}"
    return Table(f"dww-{rival}", title, caption, pd.DataFrame(rows), in_paper=True)


def _plot(means: dict[str, pd.DataFrame]) -> Plot:
    figure, axes = telling_figure()
    for method in (*reversed(RANKING_RIVALS), "dww"):
        axes.plot(means[method].comparisons, **line_style(method))
    bound = 2 * PUBLISHED_FACTOR
    place = {"xy": (1, bound), "xytext": (-4, 3), "horizontalalignment": "right"}
    label_line(axes, bound, "the paper's bound for DW-W", **place)
    axes.set(xscale="log", xlabel="Variables N", ylabel="Comparisons / N", ylim=(0, None))
    axes.legend(frameon=False, loc="upper left")
    caption = (
        "Partial ranking should stay level, below 4 N maxima and 4 N minima, while the methods "
        "that sort rise with ln N. Means over all instances."
    )
    return Plot("counts", "Partial against full ranking", caption, figure, telling=True)
