"""The error of P1 and of Bellman's grid against the step d."""

import pandas as pd

from allokit_lab.harness.case import Case, Frames
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.struchenkov.published import COARSE_ERROR, COARSE_STEP, TABLE_1_STEP
from allokit_lab.papers.struchenkov.runs import SPREAD_NOTE, Run, cases_of, spread
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import label, line_style, new_figure

EXACT = Run("p4", 50, 10, 1000)
METHODS = ("p1", "grid")
STEPS = (3.0, 1.0, 0.3, 0.1, 0.03, COARSE_STEP)
FURTHER_STEPS = (TABLE_1_STEP, 0.002)
SETTING = f"n = {EXACT.groups}, K = {EXACT.options}, R = {EXACT.capacity:,}"
LINEAR_BELOW = 0.01


def cases(settings: Settings) -> list[Case]:
    steps = STEPS + FURTHER_STEPS * settings.full
    runs = [EXACT._replace(method=method, step=step) for method in METHODS for step in steps]
    return cases_of("accuracy", [EXACT, *runs], settings)


def findings(frames: Frames) -> Findings:
    frame = frames["accuracy"]
    error = (frame.objective - frame.seed.map(EXACT.rows(frame).objective)).round(9) + 0.0
    rows = frame.assign(error=error)[frame.step > 0]
    return Findings(_claims(rows), [_table(rows), _plot(rows)])


def _claims(rows: pd.DataFrame) -> list[Claim]:
    p1, grid = (rows[rows.method == method] for method in METHODS)
    means = p1.groupby("step").error.mean()
    coarse, coarse_grid = p1[p1.step == COARSE_STEP], grid[grid.step == COARSE_STEP]
    ratio = coarse_grid.states.median() / coarse.states.median()
    return [
        Claim(
            "P1 loses accuracy as d grows",
            "a larger d is faster but less accurate",
            "mean error " + ", ".join(f"{error:.2g} at d = {d:g}" for d, error in means.items()),
            "the mean error never falls as d grows, and ends above where it starts",
            bool(means.is_monotonic_increasing and means.iloc[-1] > means.iloc[0]),
        ),
        Claim(
            f"At d = {COARSE_STEP}, P1 can miss the optimum noticeably",
            f"by more than {COARSE_ERROR}",
            f"by {spread(coarse.error, '.2g')}",
            f"some seed misses by more than {COARSE_ERROR}, at {SETTING}",
            bool(coarse.error.max() > COARSE_ERROR),
        ),
        Claim(
            "At the same d, a regular grid is worse than P1",
            "especially unpromising",
            f"the grid holds {ratio:.2f} times P1's states",
            f"the grid's median sum is the larger at d = {COARSE_STEP}",
            bool(ratio > 1),
        ),
    ]


def _table(rows: pd.DataFrame) -> Table:
    lines = []
    for step, of_step in rows.groupby("step"):
        line: dict[str, object] = {"d": step}
        for method in METHODS:
            ours, name = of_step[of_step.method == method], label(method)
            line[f"{name} error"] = spread(ours.error, ".3f")
            line[f"{name} sum"] = spread(ours.states)
            line[f"{name} T"] = spread(ours.seconds, ".2g")
        lines.append(line)
    caption = f"{SETTING}. The error is the cost above the optimum. {SPREAD_NOTE}"
    return Table("error-by-step", "Error against the step d", caption, pd.DataFrame(lines))


def _plot(rows: pd.DataFrame) -> Plot:
    figure, (axes,) = new_figure()
    for method in METHODS:
        axes.plot(rows[rows.method == method].groupby("step").error.mean(), **line_style(method))
    lower_bound = line_style("paper", linestyle="", markersize=9, label="paper: P1 above this")
    axes.plot(COARSE_STEP, COARSE_ERROR, **lower_bound)
    axes.set_yscale("symlog", linthresh=LINEAR_BELOW)
    axes.set(xlabel="Step d", ylabel="Mean cost above the optimum", xscale="log")
    axes.set_ylim(bottom=-LINEAR_BELOW / 5)
    axes.legend(frameon=False)
    caption = f"{SETTING}. The error axis is linear below {LINEAR_BELOW}."
    return Plot("error-against-step", "What a step costs", caption, figure)
