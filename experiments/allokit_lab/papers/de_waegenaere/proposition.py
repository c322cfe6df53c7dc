"""Proposition 1: what DW-W counts on average, and what it counts at worst."""

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.convex import random_convex
from allokit_lab.papers.de_waegenaere.plain import Parabolas, partial_ranking
from allokit_lab.papers.de_waegenaere.runs import PIVOT_COUNTERS
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.summaries import NOT_MEASURED, exponent, label_line, span
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import colour, line_style, new_figure

PUBLISHED_FACTOR = 4  # The paper's bounds are 4 ln N and 4N.
# The claims are about expectations, and one run varies by a third.
LEAST_RUNS = 20
# The two parts of the proposition: what is counted, the unit of the bound, and the two counters.
PARTS = {
    "i": ("evaluations of Ψ", "ln N", ("lower_evaluations", "upper_evaluations")),
    "ii": ("maxima or minima", "N", ("maxima", "minima")),
}
HEADERS = {
    "lower_evaluations": "Ψ at lower bounds / ln N",
    "upper_evaluations": "Ψ at upper bounds / ln N",
    "maxima": "Maxima / N",
    "minima": "Minima / N",
}
WORST_SIZES = (100, 200, 400, 800, 1600)
WORST_EXPONENTS, EXPONENT_MARGIN = {"evaluations": 1, "extrema": 2}, 0.15


def cases(settings: Settings) -> list[Case]:
    return [Case("worst", measure_worst, {"variables": n}, timed=False) for n in WORST_SIZES]


def measure_worst(variables: int) -> list[Row]:
    """J is always the variable with the least F(l), so an evaluation settles only that bound."""
    instance = random_convex(variables, capped=False, ordered=True)
    counts = partial_ranking(Parabolas.of(instance), instance.capacity, lambda unknown: 0)
    return [{"evaluations": counts.evaluations, "extrema": counts.extrema}]


def pivot_runs(frames: Frames) -> pd.DataFrame:
    """One row for each run of DW-W."""
    runs = frames["pivots"].explode(list(PIVOT_COUNTERS), ignore_index=True)
    return runs.astype(dict.fromkeys(PIVOT_COUNTERS, float)).assign(
        evaluations=lambda runs: runs.lower_evaluations + runs.upper_evaluations,
        comparisons=lambda runs: runs.maxima + runs.minima,
    )


def findings(frames: Frames) -> Findings:
    runs = pivot_runs(frames)
    units = {"ln N": np.log(runs.variables), "N": runs.variables}
    ratios = {name: runs[name] / units[unit] for _, unit, names in PARTS.values() for name in names}
    groups = pd.DataFrame(ratios).groupby([runs.binding, runs.variables])
    means, errors, sizes = groups.mean(), groups.sem().fillna(0.0), groups.size()
    claims = [_average_claim(part, means[sizes >= LEAST_RUNS]) for part in PARTS]
    shown: list[Table | Plot] = [_plot(means[sizes >= LEAST_RUNS]), _table(means, errors, sizes)]
    return Findings(claims, shown) + _worst_case(frames)


def _average_claim(part: str, means: pd.DataFrame) -> Claim:
    counted, unit, names = PARTS[part]
    ratios = pd.concat(means[name] for name in names)
    return Claim(
        f"With J chosen at random, DW-W needs O({unit}) {counted} on average",
        f"below {PUBLISHED_FACTOR} {unit} for each kind of bound",
        f"{span(ratios, 2)} {unit}" if len(ratios) else "too few runs",
        f"every mean of at least {LEAST_RUNS} runs is below it",
        bool((ratios < PUBLISHED_FACTOR).all()) if len(ratios) else None,
        where=f"Proposition 1 ({part})",
        evidence=("dww-counts", "proposition-1"),
        brief="Proposition 1",
    )


def _table(means: pd.DataFrame, errors: pd.DataFrame, sizes: pd.Series) -> Table:
    cells = means.map("{:.2f} ± ".format) + errors.map("{:.2f}".format)
    frame = pd.concat([sizes.rename("Runs"), cells.rename(columns=HEADERS)], axis=1)
    caption = (
        "Means and standard errors over all kinds of instance and the random choices of J. The "
        f"paper bounds each ratio by {PUBLISHED_FACTOR}. A maximum is counted for each lower bound "
        "still undecided when Ψ is evaluated, at a bound of either kind, which is stricter than "
        "the paper's proof; a minimum for each upper one."
    )
    frame = frame.rename_axis(["Bounds binding", "N"]).reset_index()
    return Table("proposition-1", "Proposition 1", caption, frame)


def _plot(means: pd.DataFrame) -> Plot:
    figure, panels = new_figure(columns=2)
    shades = (colour("dww"), colour("p4-descent"))
    for panel, (counted, unit, names) in zip(panels, PARTS.values(), strict=True):
        for (binding, rows), dashes in zip(means.groupby("binding"), ("-", "--"), strict=False):
            for name, side, shade in zip(names, ("lower", "upper"), shades, strict=True):
                style = {"label": f"{side} bounds; {binding} bind", "linestyle": dashes}
                panel.plot(rows[name].droplevel(0), **line_style("dww", color=shade, **style))
        label_line(panel, PUBLISHED_FACTOR, "the paper's bound")
        panel.set(xscale="log", xlabel="Variables N", ylim=(0, 1.15 * PUBLISHED_FACTOR))
        panel.set_ylabel(f"{counted[0].upper()}{counted[1:]} / {unit}")
    legend = panels[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=2, frameon=False, handlelength=4)
    caption = f"Means of at least {LEAST_RUNS} runs, for each kind of bound."
    return Plot("dww-counts", "DW-W's counts against Proposition 1", caption, figure)


def _worst_case(frames: Frames) -> Findings:
    measured, holds, shown = NOT_MEASURED, None, []
    if "worst" in frames:
        counts = frames["worst"].set_index("variables")
        found = counts.apply(exponent)
        measured = f"exponents {found['evaluations']:.2f} and {found['extrema']:.2f}"
        holds = bool(((found - pd.Series(WORST_EXPONENTS)).abs() <= EXPONENT_MARGIN).all())
        sizes = counts.index.to_series()
        columns = {
            "N": sizes,
            "Evaluations of Ψ": counts.evaluations,
            "Evaluations / N": counts.evaluations / sizes,
            "Maxima": counts.extrema,
            "Maxima / N²": counts.extrema / sizes**2,
        }
        caption = (
            "Quadratic costs without upper bounds, of whose lower bounds few bind. Step 1 allows "
            "any J; here it is always the unknown variable with the least F(l)."
        )
        shown.append(Table("worst-case", "DW-W at its worst", caption, pd.DataFrame(columns)))
    claim = Claim(
        "At worst DW-W needs O(N) evaluations of Ψ, and O(N²) maxima and minima",
        "exponents 1 and 2",
        measured,
        f"with the worst choice of J, both fitted exponents are within {EXPONENT_MARGIN} of these",
        holds,
        where="After Proposition 1",
        evidence=("worst-case",),
    )
    return Findings([claim], [*shown])
