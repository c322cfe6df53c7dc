"""Counted work against the paper's bounds: O(NQ), O(N²Q), and no dependence on the limits."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.harness.timing import timed
from allokit_lab.instances.maximin import random_maximin
from allokit_lab.papers.paper import Settings
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import colour, label, line_style, new_figure

# Resource per member: with tight limits many variables start above the optimum, else none does.
SHARES = {"tight": 2.0, "generous": 200.0}
COUNTERS = ("evaluations", "additions", "comparisons")
# Growth is fitted over this many of the largest sizes, and may pass the bound's by this exponent.
FITTED_SIZES = 4
EXPONENT_MARGIN = 0.25
FLAT_EXPONENT = 0.05


class Sweep(NamedTuple):
    title: str
    integer: bool
    varies: str
    axis: str
    bound: str
    sizes: list[int]
    further_sizes: list[int]


SWEEPS = {
    "1-variables": Sweep(
        "Algorithm 1, growing N",
        False,
        "variables",
        "Variables N",
        "NQ",
        [250, 500, 1000, 2000, 4000, 8000],
        [16000, 32000],
    ),
    "1-constraints": Sweep(
        "Algorithm 1, growing R",
        False,
        "constraints",
        "Constraints R",
        "NQ",
        [10, 20, 40, 80, 160, 320],
        [640, 1280],
    ),
    "2-variables": Sweep(
        "Algorithm 2, growing N",
        True,
        "variables",
        "Variables N",
        "N²Q",
        [25, 50, 100, 200, 400],
        [800, 1600],
    ),
}
HELD_FIXED = {"variables": 2000, "constraints": 10}
LIMIT_SWEEP_VARIABLES = 100


def cases(settings: Settings) -> list[Case]:
    growing = [
        Case(
            "growth",
            measure_growth,
            {"sweep": name, "limits": limits, "seeds": settings.seeds}
            | HELD_FIXED
            | {sweep.varies: size},
        )
        for name, sweep in SWEEPS.items()
        for size in sweep.sizes + (sweep.further_sizes if settings.full else [])
        for limits in SHARES
    ]
    return growing + [
        Case("limits", measure_limits, {"share": 10.0**power, "seeds": settings.seeds})
        for power in range(0, 13, 1 if settings.full else 2)
    ]


def measure_growth(
    sweep: str, limits: str, variables: int, constraints: int, seeds: int
) -> list[Row]:
    return _measure(variables, constraints, SHARES[limits], SWEEPS[sweep].integer, seeds)


def measure_limits(share: float, seeds: int) -> list[Row]:
    return _measure(LIMIT_SWEEP_VARIABLES, HELD_FIXED["constraints"], share, True, seeds)


def _measure(
    variables: int, constraints: int, share: float, integer: bool, seeds: int
) -> list[Row]:
    rows = []
    for method in ("czuchra", "auto"):
        random_maximin(20).solve(method=method, integer=integer)
        for seed in range(seeds):
            instance = random_maximin(variables, constraints, share=share, seed=seed)
            solve = partial(instance.solve, method=method, integer=integer)
            result, seconds = timed(solve, within=0.005)
            # Each pass of auto adds up every membership.
            swept = result.stats.get("passes", 0) * sum(map(len, instance.groups))
            rows.append(
                {
                    "method": method,
                    "seed": seed,
                    "operations": swept + sum(result.stats.get(name, 0) for name in COUNTERS),
                    "relaxations": result.stats.get("relaxations", 0),
                    "seconds": seconds,
                    "objective": result.objective,
                }
            )
    return rows


def findings(frames: Frames) -> Findings:
    runs = frames["growth"].copy()
    q = np.maximum(np.log(runs["variables"]), runs["constraints"] ** 2.0)
    integer = runs["sweep"].map({name: sweep.integer for name, sweep in SWEEPS.items()})
    runs["bound"] = runs["variables"] ** (1.0 + integer) * q
    claims = [_growth_claim(name, runs) for name in SWEEPS]
    claims += [_calls_claim(runs[integer]), _limits_claim(frames["limits"])]
    return Findings(
        claims, [_growth_plot(runs), _growth_table(runs), _limits_plot(frames["limits"])]
    )


def _means(runs: pd.DataFrame, against: str, column: str = "operations", **equal: Any) -> pd.Series:
    for name, wanted in equal.items():
        runs = runs[runs[name] == wanted]
    return runs.groupby(against)[column].mean()


def _exponent(means: pd.Series) -> float:
    largest = means.iloc[-FITTED_SIZES:]
    return float(np.polyfit(np.log(largest.index), np.log(largest), 1)[0])


def _growth_claim(name: str, runs: pd.DataFrame) -> Claim:
    sweep = SWEEPS[name]
    runs = runs[(runs["sweep"] == name) & (runs["method"] == "czuchra")]
    allowed = _exponent(_means(runs, sweep.varies, "bound"))
    found = {limits: _exponent(_means(runs, sweep.varies, limits=limits)) for limits in SHARES}
    return Claim(
        f"{sweep.title}: the work is O({sweep.bound}), with Q = max(log N, R²)",
        f"exponent at most {allowed:.2f}",
        "; ".join(f"{value:.2f} with {limits} limits" for limits, value in found.items()),
        f"Over the {FITTED_SIZES} largest sizes, the fitted exponent of the operation count is at "
        f"most {EXPONENT_MARGIN} above the bound's, with tight and with generous limits.",
        max(found.values()) <= allowed + EXPONENT_MARGIN,
    )


def _calls_claim(runs: pd.DataFrame) -> Claim:
    most = float((runs["relaxations"] / runs["variables"]).max())
    return Claim(
        "Algorithm 2 calls Algorithm 1 at most N times",
        "at most N",
        f"at most {most:.2f} N",
        "No run makes more than N calls.",
        most <= 1,
    )


def _limits_claim(runs: pd.DataFrame) -> Claim:
    means = _means(runs, "share", method="czuchra")
    exponent = _exponent(means)
    return Claim(
        "Algorithm 2's work does not depend on the size of the limits",
        "exponent 0",
        f"exponent {round(exponent, 3) + 0.0:.3f}; {means.iloc[0]:,.0f} to {means.iloc[-1]:,.0f} "
        f"operations as the limits grow {means.index.max() / means.index.min():.0e} times",
        f"Over the {FITTED_SIZES} largest limits, the fitted exponent of the operation count is "
        f"within {FLAT_EXPONENT} of 0.",
        abs(exponent) <= FLAT_EXPONENT,
    )


def _growth_plot(runs: pd.DataFrame) -> Plot:
    figure, panels = new_figure(columns=len(SWEEPS))
    for axes, (name, sweep) in zip(panels, SWEEPS.items(), strict=True):
        _draw_sweep(axes, sweep, runs[runs["sweep"] == name])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return Plot(
        "growth",
        "Counted work against the claimed bounds",
        "Operations are function and inverse evaluations, additions and comparisons of "
        "constraints; the sort of Step 1 is left out. Linear functions, each variable in up to "
        f"three groups; means over seeds. R is {HELD_FIXED['constraints']} where N grows, and N is "
        f"{HELD_FIXED['variables']:,} where R grows. The bound is drawn through the first point, "
        "so only its slope counts. Step 2 is repeated once for each variable that starts above "
        "the optimum, but the paper's bound counts it once.",
        figure,
    )


def _draw_sweep(axes: Axes, sweep: Sweep, runs: pd.DataFrame) -> None:
    for method in ("czuchra", "auto"):
        for limits, dashes in zip(SHARES, ("-", "--"), strict=True):
            means = _means(runs, sweep.varies, method=method, limits=limits)
            name = f"{label(method)}, {limits} limits"
            axes.loglog(means, **line_style(method, label=name, linestyle=dashes))
    bound = _means(runs, sweep.varies, "bound")
    first = _means(runs, sweep.varies, method="czuchra", limits="tight").iloc[0]
    axes.loglog(bound * first / bound.iloc[0], ":", color=colour("paper"), label="claimed growth")
    axes.set(title=f"{sweep.title}: O({sweep.bound})", xlabel=sweep.axis, ylabel="Operations")
    axes.set_xticks(bound.index, [f"{size:,}" for size in bound.index], fontsize="small")
    axes.set_xticks([], minor=True)


def _growth_table(runs: pd.DataFrame) -> Table:
    rows = []
    for _, part in runs.groupby(["sweep", "limits", "variables", "constraints"]):
        paper, auto = (part[part["method"] == method] for method in ("czuchra", "auto"))
        first = paper.iloc[0]
        found, expected = (side.sort_values("seed")["objective"] for side in (paper, auto))
        rows.append(
            {
                "Algorithm": 2 if SWEEPS[first["sweep"]].integer else 1,
                "Limits": first["limits"],
                "N": first["variables"],
                "R": first["constraints"],
                "Operations": round(paper["operations"].mean()),
                "Operations / bound": float(f"{paper['operations'].mean() / first['bound']:.3g}"),
                "Czuchra, ms": round(1e3 * paper["seconds"].median(), 2),
                "auto, ms": round(1e3 * auto["seconds"].median(), 2),
                "Same optimum": "yes" if np.allclose(found, expected, rtol=1e-12, atol=0) else "no",
            }
        )
    return Table(
        "growth-counts",
        "Work and time by size",
        "Mean operations and median times over seeds. The bound is NQ for Algorithm 1 and N²Q for "
        "Algorithm 2; where it holds, the ratio does not grow.",
        pd.DataFrame(rows).drop_duplicates(["Algorithm", "Limits", "N", "R"], ignore_index=True),
    )


def _limits_plot(runs: pd.DataFrame) -> Plot:
    figure, (axes,) = new_figure()
    for method in ("czuchra", "auto"):
        axes.loglog(_means(runs, "share", method=method), **line_style(method))
    axes.set(xlabel="Limit per member of a group", ylabel="Operations")
    axes.legend()
    return Plot(
        "size-of-limits",
        "Work against the size of the limits",
        f"{LIMIT_SWEEP_VARIABLES} integer variables in {HELD_FIXED['constraints']} groups; means "
        "over seeds.",
        figure,
    )
