"""The table and the performance profile of a comparison."""

from typing import Any

import numpy as np
import pandas as pd

from allokit_lab.benchmarks.compare.comparison import NO_CUTS, PEERS
from allokit_lab.benchmarks.compare.solvers import WITH_HANDOVER
from allokit_lab.benchmarks.compare.targets import duration, figure, speed_ups
from allokit_lab.report import style
from allokit_lab.report.findings import Plot, Table

_EITHER_PEER = "the faster peer"
_MARKS = {"time limit": "†", "outrun": "‡"}
_MARK_MEANINGS = {
    "time limit": "† Stopped at the limit.",
    "outrun": "‡ Stopped at the time in which the other peer had finished.",
    "wrong": "Wrong: infeasible, or called optimal although a better value is known.",
}


def label(solver: str) -> str:
    variants = {WITH_HANDOVER: "auto, with handover", NO_CUTS: "CP-SAT, no cuts"}
    return variants.get(solver) or style.label(solver)


def mark_meanings(runs: pd.DataFrame) -> str:
    return " ".join(text for found, text in _MARK_MEANINGS.items() if found in set(runs.outcome))


def time_cell(seconds: float, outcome: str) -> str:
    mark = "" if outcome == "proved" else " " + _MARKS.get(outcome, f"({outcome})")
    return "failed" if outcome == "failed" else figure(1000 * seconds) + mark


def _ratio_cell(ratio: float, proved: bool, peer_stopped: bool) -> str:
    if not proved:
        return "no proof" if peer_stopped else "loss"
    return "≥ " * peer_stopped + f"{figure(ratio)}×" + " (loss)" * (ratio <= 1)


def by_solver(runs: pd.DataFrame, cells: Any, header: str) -> pd.DataFrame:
    """One row an instance and one column a solver, both in the order in which they ran."""
    wide = runs.assign(cell=cells).pivot(index="instance", columns="solver", values="cell")
    wide = wide.reindex(index=runs.instance.unique(), columns=runs.solver.unique())
    return wide.rename(columns=lambda solver: header.format(label(solver)))


def times_table(runs: pd.DataFrame, name: str, title: str, note: str = "") -> Table:
    frame = by_solver(runs, list(map(time_cell, runs.seconds, runs.outcome)), "{}, ms")
    own = runs[runs.solver == "auto"].set_index("instance")
    frame.insert(0, "Value of auto", own.value)
    if own.published.notna().any():
        frame.insert(0, "Known optimum", own.published)
    if "reached" in own:
        frame.insert(0, "Published heuristic's value", own.reached)
    if own.peak_bytes.notna().any():
        frame["Peak, MB"] = own.peak_bytes / 1e6
    if not (found := speed_ups(runs)).empty:
        cells = map(_ratio_cell, found.ratio, found.proved, found.peer_stopped)
        frame["Faster peer / auto"] = pd.Series(list(cells), found.index)
    limit = f"One thread, gap 0, limit {duration(runs.limit.max())}."
    if "peer_limit" in runs:
        limit += f" The peers' limit is {duration(runs.peer_limit.max())}."
    caption = " ".join(filter(None, [limit, mark_meanings(runs), note]))
    return Table(name, title, caption, frame.reset_index(names="Instance"))


def profile(runs: pd.DataFrame, name: str, title: str) -> Plot:
    """Dolan and Moré's profile, over the instances that every solver was given."""
    runs = runs[runs.groupby("instance").solver.transform("size") == runs.solver.nunique()]
    solvers, note = runs.solver, ""
    if runs.race.any():  # The slower peer's time is not known.
        solvers = solvers.mask(solvers.isin(list(PEERS)), _EITHER_PEER)
        note = " The peers share a curve, since the slower one is stopped early."
    seconds = runs.seconds.where(runs.outcome == "proved", np.inf)
    times = seconds.groupby([runs.instance, solvers]).min().unstack()
    ratios = times.div(times.min(axis=1), axis=0).fillna(np.inf)
    end = 2 * max(ratios.to_numpy()[np.isfinite(ratios)], default=1.0)

    plot, (axes,) = style.new_figure()
    for solver in solvers.unique():
        steps = np.sort(ratios[solver][np.isfinite(ratios[solver])])
        shares = np.array([0, *range(1, len(steps) + 1), len(steps)]) * 100 / len(ratios)
        look: dict[str, Any] = {"label": _EITHER_PEER, "color": "black", "linestyle": "--"}
        if solver != _EITHER_PEER:
            look = style.line_style(solver, markevery=[len(shares) // 2])
        axes.step([1, *steps, end], shares, where="post", **look)
    axes.set(xscale="log", ylim=(-3, 103), ylabel="Instances proved, %")
    axes.set_xlabel("Time, as a multiple of the fastest solver's")
    plot.legend(loc="outside upper center", ncols=5, frameon=False, columnspacing=1)
    caption = (
        f"The share of {len(ratios)} instances that a solver proves within a multiple of the "
        f"fastest time. Higher and further left is better.{note}"
    )
    return Plot(f"{name}-profile", f"{title}: performance profile", caption, plot)


def times_and_profile(
    runs: pd.DataFrame, name: str, title: str, note: str = ""
) -> list[Table | Plot]:
    return [times_table(runs, name, title, note), profile(runs, name, title)]
