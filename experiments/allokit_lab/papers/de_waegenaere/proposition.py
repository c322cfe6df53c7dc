"""Proposition 1: what DW-W counts on average."""

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Frames
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import line_style, new_figure

PUBLISHED_FACTOR = 4  # The paper's bounds are 4 ln N and 4N.
# The claims are about expectations, and one run varies by a third.
LEAST_RUNS = 20
# Each counter's description, and the unit of its bound.
_COUNTERS = {
    "lower_evaluations": ("evaluations of Ψ at lower bounds", "ln N"),
    "upper_evaluations": ("evaluations of Ψ at upper bounds", "ln N"),
    "maxima": ("maxima", "N"),
    "minima": ("minima", "N"),
}


def findings(frames: Frames) -> Findings:
    runs = frames["pivots"]
    groups = runs.groupby(["binding", "variables"])
    means = groups[list(_COUNTERS)].mean().assign(runs=groups.size()).reset_index()
    errors = groups[list(_COUNTERS)].sem().fillna(0.0).reset_index()
    judged = means.runs >= LEAST_RUNS
    units = {"ln N": np.log(means.variables), "N": means.variables}
    table = pd.DataFrame(
        {"Bounds binding": means.binding, "N": means.variables, "Runs": means.runs}
    )
    claims = []
    for counter, (description, unit) in _COUNTERS.items():
        ratio, error = means[counter] / units[unit], errors[counter] / units[unit]
        table[f"{description[0].upper()}{description[1:]} / {unit}"] = [
            f"{mean:.2f} ± {spread:.2f}" for mean, spread in zip(ratio, error, strict=True)
        ]
        claims.append(
            Claim(
                f"Proposition 1: the average number of {description} in DW-W",
                f"below {PUBLISHED_FACTOR} {unit}",
                f"{ratio.min():.2f} to {ratio.max():.2f} {unit}",
                f"every mean of at least {LEAST_RUNS} runs is below it",
                bool((ratio[judged] < PUBLISHED_FACTOR).all()) if judged.any() else None,
            )
        )
    claims.append(
        Claim(
            "DW-W finds a root only once",
            "1",
            f"at most {runs.roots.max()} in {len(runs):,} runs",
            "no run finds more",
            bool(runs.roots.max() <= 1),
        )
    )
    caption = (
        "Means and standard errors over all kinds of instance and the random choices of J. The "
        f"paper bounds each ratio by {PUBLISHED_FACTOR}. "
        "A maximum is counted for each lower bound still undecided "
        "when Ψ is evaluated, at a bound of either kind; a minimum for each upper one."
    )
    return Findings(claims, [Table("proposition-1", "Proposition 1", caption, table), _plot(means)])


def _plot(means: pd.DataFrame) -> Plot:
    figure, panels = new_figure(2, 2)
    sizes = np.unique(means.variables)
    for panel, (counter, (description, unit)) in zip(panels, _COUNTERS.items(), strict=True):
        bound = PUBLISHED_FACTOR * (sizes if unit == "N" else np.log(sizes))
        name = f"paper's bound, {PUBLISHED_FACTOR} {unit}"
        panel.loglog(sizes, bound, **line_style("paper", label=name))
        for (binding, rows), dashes in zip(means.groupby("binding"), ("-", "--"), strict=False):
            style = line_style("dww", label=f"{binding} bounds bind", linestyle=dashes)
            panel.loglog(rows.variables, rows[counter], **style)
        panel.set(xlabel="variables N", ylabel=description)
        panel.legend()
    return Plot("dww-counts", "DW-W against its bounds", "Means, as in the table above.", figure)
