"""Counted work against the paper's bounds: O(NQ), O(N²Q), and no dependence on the limits."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.maximin import random_maximin
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.summaries import exponent, power_of_ten
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import colour, line_style, new_figure

# Resource per member: with tight limits many variables start above the optimum, else none does.
SHARES = {"tight": 2.0, "generous": 200.0}
COUNTERS = ("evaluations", "additions", "comparisons")
# Growth is fitted over this many of the largest sizes, and may pass the bound's by this exponent.
FITTED_SIZES = 4
EXPONENT_MARGIN = 0.25
FLAT_EXPONENT = 0.05


class Sweep(NamedTuple):
    algorithm: int
    varies: str
    letter: str
    sizes: list[int]
    further_sizes: list[int]

    @property
    def title(self) -> str:
        return f"Algorithm {self.algorithm}, growing {self.letter}"

    @property
    def bound(self) -> str:
        return "NQ" if self.algorithm == 1 else "N²Q"


SWEEPS = {
    "1-variables": Sweep(1, "variables", "N", [250, 500, 1000, 2000, 4000], [8000, 16000]),
    "1-constraints": Sweep(1, "constraints", "R", [10, 20, 40, 80, 160, 320], [640, 1280]),
    "2-variables": Sweep(2, "variables", "N", [25, 50, 100, 200], [400, 800]),
}
HELD_FIXED = {"variables": 2000, "constraints": 10}
LIMIT_SWEEP_VARIABLES = 100


def cases(settings: Settings) -> list[Case]:
    growing = [
        {"sweep": name, "limits": limits} | HELD_FIXED | {sweep.varies: size}
        for name, sweep in SWEEPS.items()
        for size in sweep.sizes + sweep.further_sizes * settings.full
        for limits in SHARES
    ]
    shares = [{"share": 10.0**power} for power in range(0, 13, 1 if settings.full else 2)]
    seeds = {"seeds": settings.seeds}
    return [
        *(Case("growth", measure_growth, given | seeds, timed=False) for given in growing),
        *(Case("limits", measure_limits, given | seeds, timed=False) for given in shares),
    ]


def measure_growth(
    sweep: str, limits: str, variables: int, constraints: int, seeds: int
) -> list[Row]:
    return _measure(variables, constraints, SHARES[limits], SWEEPS[sweep].algorithm == 2, seeds)


def measure_limits(share: float, seeds: int) -> list[Row]:
    return _measure(LIMIT_SWEEP_VARIABLES, HELD_FIXED["constraints"], share, True, seeds)


def _measure(
    variables: int, constraints: int, share: float, integer: bool, seeds: int
) -> list[Row]:
    rows = []
    for seed in range(seeds):
        instance = random_maximin(variables, constraints, share=share, seed=seed)
        stats = instance.solve(method="czuchra", integer=integer).stats
        operations = sum(stats.get(name, 0) for name in COUNTERS)
        rows.append({"method": "czuchra", "seed": seed, "operations": operations})
    return rows


def findings(frames: Frames) -> Findings:
    runs, limits = (frames[name].query("method == 'czuchra'") for name in ("growth", "limits"))
    work = {name: _work(sweep, runs[runs["sweep"] == name]) for name, sweep in SWEEPS.items()}
    by_share = limits.groupby("share")["operations"].mean()
    claims = [_growth_claim(SWEEPS[name], counts) for name, counts in work.items()]
    return Findings(
        [*claims, _limits_claim(by_share)],
        [_growth_plot(work), _growth_table(work), _limits_table(by_share)],
    )


def _work(sweep: Sweep, runs: pd.DataFrame) -> pd.DataFrame:
    """By size: the mean operations for each kind of limit, and the bound."""
    q = np.maximum(np.log(runs["variables"]), runs["constraints"] ** 2.0)
    bound = (runs["variables"] ** sweep.algorithm * q).groupby(runs[sweep.varies]).mean()
    return runs.pivot_table("operations", sweep.varies, "limits").assign(bound=bound)


def _growth_claim(sweep: Sweep, work: pd.DataFrame) -> Claim:
    found = work.iloc[-FITTED_SIZES:].apply(exponent)
    holds = bool(found[list(SHARES)].max() <= found["bound"] + EXPONENT_MARGIN)
    return Claim(
        f"{sweep.title}: the work is O({sweep.bound}), with Q = max(log N, R²)",
        f"exponent at most {found['bound']:.2f}",
        "; ".join(f"{found[limits]:.2f} with {limits} limits" for limits in SHARES),
        f"over the {FITTED_SIZES} largest sizes, the fitted exponent of the operation count is at "
        f"most {EXPONENT_MARGIN} above the bound's, with tight and with generous limits",
        holds,
        where=f"After Theorem {sweep.algorithm + 1}",
        evidence=("growth",) * (sweep.letter == "N") + ("growth-counts",),
        brief="" if holds else f"Algorithm {sweep.algorithm}'s O({sweep.bound}) bound",
        repair="Step 2 of Algorithm 1 is repeated once for each variable that starts above the "
        "optimum, but the bound counts it once. Bisection on k would need log N repeats."
        * (sweep.letter == "N"),
    )


def _limits_claim(work: pd.Series) -> Claim:
    growth = exponent(work.iloc[-FITTED_SIZES:])
    return Claim(
        "Algorithm 2's complexity does not depend on the size of the limits",
        "exponent 0",
        f"exponent {round(growth, 3) + 0.0:.3f}; {work.iloc[0]:,.0f} to {work.iloc[-1]:,.0f} "
        f"operations as the limits grow {power_of_ten(work.index.max() / work.index.min())} times",
        f"over the {FITTED_SIZES} largest limits, the fitted exponent of the operation count is "
        f"within {FLAT_EXPONENT} of 0",
        abs(growth) <= FLAT_EXPONENT,
        where="After Theorem 3",
        evidence=("size-of-limits",),
        brief="work that large limits do not raise",
    )


def _growth_plot(work: dict[str, pd.DataFrame]) -> Plot:
    work = {name: counts for name, counts in work.items() if SWEEPS[name].letter == "N"}
    figure, panels = new_figure(columns=len(work))
    shades = {"tight": colour("decision-state"), "generous": colour("czuchra")}
    for axes, (name, counts) in zip(panels, work.items(), strict=True):
        sweep, sizes = SWEEPS[name], counts.index
        for limits, marker in zip(SHARES, "so", strict=True):
            style = {"label": f"{limits} limits", "color": shades[limits], "marker": marker}
            axes.loglog(counts[limits] / counts["bound"], **line_style("czuchra", **style))
        axes.set_title(f"Algorithm {sweep.algorithm}: O({sweep.bound}) allows no rise")
        axes.set(xlabel="Variables N", ylabel=f"Operations / {sweep.bound}")
        named = sizes[:: 1 + len(sizes) // 6]
        axes.set_xticks(named, [f"{size:,}" for size in named])
        axes.set_xticks([], minor=True)
    legend = panels[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=2, frameon=False)
    return Plot(
        "growth",
        "Counted work over the claimed bound",
        "Where the bound holds, the line does not rise. With tight limits many variables start "
        "above the optimum; with generous ones none does.",
        figure,
    )


def _growth_table(work: dict[str, pd.DataFrame]) -> Table:
    rows = []
    for name, counts in work.items():
        sweep = SWEEPS[name]
        for size, means in counts.iterrows():
            sizes = HELD_FIXED | {sweep.varies: size}
            row = {"Algorithm": sweep.algorithm, "N": sizes["variables"], "R": sizes["constraints"]}
            for limits in SHARES:
                row[f"Operations, {limits}"] = round(means[limits])
                row[f"Over the bound, {limits}"] = float(f"{means[limits] / means['bound']:.3g}")
            rows.append(row)
    return Table(
        "growth-counts",
        "Work by size",
        "Operations are function and inverse evaluations, additions and comparisons of "
        "constraints; the sort of Step 1 is left out. Linear functions, each variable in up to "
        "three groups; means over seeds. The bound is NQ for Algorithm 1 and N²Q for Algorithm 2, "
        "which is the repaired one.",
        pd.DataFrame(rows).drop_duplicates(ignore_index=True),
    )


def _limits_table(work: pd.Series) -> Table:
    shares = [power_of_ten(share) for share in work.index]
    return Table(
        "size-of-limits",
        "Work against the size of the limits",
        f"Algorithm 2 on {LIMIT_SWEEP_VARIABLES} integer variables in {HELD_FIXED['constraints']} "
        "groups; means over seeds.",
        pd.DataFrame({"Limit per member": shares, "Operations": work.round().to_numpy(int)}),
    )
