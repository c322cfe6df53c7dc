"""The paper's two tables, DW-W against Zipkin and against Nielsen–Zenios, with counts filled in."""

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Frames
from allokit_lab.papers.de_waegenaere.runs import PAPER_METHODS
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import label, line_style, new_figure

# The paper's entries in sections 4.1 and 4.3; i is the number of Zipkin's iterations.
PUBLISHED = {
    "dww": ("O(N)", "O(ln N)", "1"),
    "zipkin": ("O(N ln N)", "i · O(ln N)", "N ≥ i ≥ 1"),
    "nielsen-zenios": ("O(N ln N)", "O(ln N)", "1"),
}
_COUNTERS = {"comparisons": "Comparisons", "evaluations": "Evaluations of Ψ", "roots": "Roots"}
_SORTING_SLOPE = 1.0  # Comparisons per variable and unit of ln N. A sort needs 1 / ln 2 = 1.44.
_LOGARITHMIC_GROWTH = 2.0
_TOLERANCE = 1e-9


def findings(frames: Frames) -> Findings:
    runs = frames["methods"]
    # DW-W is random, so its means come from the larger set of runs.
    counted = pd.concat([frames["pivots"].assign(method="dww"), runs[runs.method != "dww"]])
    means = {
        method: counted[counted.method == method].groupby("variables")[list(_COUNTERS)].mean()
        for method in PAPER_METHODS
    }
    claims = [_comparisons_claim(method, means[method]) for method in PUBLISHED]
    claims += [_evaluations_claim(method, means[method]) for method in PUBLISHED]
    claims += _root_claims(runs, frames["uncapped"])
    error = max(frames[name].error.max() for name in ("methods", "roots", "uncapped"))
    claims.append(
        Claim(
            "All four algorithms reach the optimum (Bitran–Hax as repaired)",
            "always",
            f"largest relative error in x {error:.0e}",
            f"within {_TOLERANCE:g} of the known optimum in every run",
            bool(error <= _TOLERANCE),
        )
    )
    tables = [_table(rival, means) for rival in ("zipkin", "nielsen-zenios")]
    return Findings(claims, [*tables, _plot(means)])


def _comparisons_claim(method: str, means: pd.DataFrame) -> Claim:
    sizes = means.index.to_numpy()
    each = means.comparisons.to_numpy() / sizes
    slope = np.polyfit(np.log(sizes), each, 1)[0]
    sorts = method != "dww"
    return Claim(
        f"Comparisons in {label(method)}",
        PUBLISHED[method][0],
        f"{each[0]:.1f} N at N = {sizes[0]:,}, {each[-1]:.1f} N at {sizes[-1]:,}; "
        f"slope {slope:.2f}",
        f"the slope of comparisons / N against ln N is {'at least' if sorts else 'below'} "
        f"{_SORTING_SLOPE:g}; a sort's is 1.44",
        bool((slope >= _SORTING_SLOPE) == sorts),
    )


def _evaluations_claim(method: str, means: pd.DataFrame) -> Claim:
    iterations, unit = (means.roots, "i ln N") if method == "zipkin" else (1, "ln N")
    ratio = (means.evaluations / iterations).to_numpy() / np.log(means.index.to_numpy())
    return Claim(
        f"Evaluations of Ψ in {label(method)}",
        PUBLISHED[method][1],
        f"{ratio.min():.2f} to {ratio.max():.2f} {unit}",
        f"that factor is nowhere {_LOGARITHMIC_GROWTH:g} times what it is at the smallest N",
        bool(ratio.max() < _LOGARITHMIC_GROWTH * ratio[0]),
    )


def _root_claims(runs: pd.DataFrame, uncapped: pd.DataFrame) -> list[Claim]:
    def claim(text: str, method: str, frame: pd.DataFrame, several: bool) -> Claim:
        roots = frame[frame.method == method].roots
        return Claim(
            f"{label(method)} {text}",
            "several" if several else "1",
            f"{roots.min():.0f} to {roots.max():.0f}, mean {roots.mean():.1f}",
            "most runs find more than one" if several else "no run finds more",
            bool((roots > 1).mean() > 0.5 if several else roots.max() <= 1),
        )

    return [
        claim("finds several roots", "zipkin", runs, True),
        claim("finds one root if there are no upper bounds", "zipkin", uncapped, False),
        claim("finds several roots", "bitran-hax", runs, True),
        claim("finds one root", "nielsen-zenios", runs, False),
    ]


def _table(rival: str, means: dict[str, pd.DataFrame]) -> Table:
    rows = []
    for place, (counter, name) in enumerate(_COUNTERS.items()):
        for method in ("dww", rival):
            measured = {f"N = {size:,}": mean for size, mean in means[method][counter].items()}
            published = PUBLISHED[method][place]
            rows.append({"Count": name, "Method": label(method), "Paper": published, **measured})
    caption = (
        "The paper's orders beside our mean counts. Comparisons are those of ranking, and the "
        "maxima and minima against bounds. Evaluations are those outside root searches. The "
        "largest N has quadratic instances only."
    )
    return Table(f"dww-{rival}", f"DW-W and {label(rival)}", caption, pd.DataFrame(rows))


def _plot(means: dict[str, pd.DataFrame]) -> Plot:
    figure, panels = new_figure(3)
    for panel, (counter, name) in zip(panels, _COUNTERS.items(), strict=True):
        for method, frame in means.items():
            if frame[counter].any():
                panel.loglog(frame.index, frame[counter], **line_style(method))
        panel.set(xlabel="variables N", ylabel=name)
    panels[0].legend()
    caption = "Means over all instances. Bitran–Hax evaluates Ψ within its root searches only."
    return Plot("counts", "The four algorithms' counts", caption, figure)
