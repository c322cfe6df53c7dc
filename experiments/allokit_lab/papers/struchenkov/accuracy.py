"""The error of P1 and of Bellman's grid against the step d."""

from functools import partial

import pandas as pd

from allokit_lab.harness.case import Case, Frames
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.struchenkov.published import COARSE_ERROR, COARSE_STEP
from allokit_lab.papers.struchenkov.readings import READINGS, by_reading, judged, reading_style
from allokit_lab.papers.struchenkov.runs import Run, cases_of, in_each_reading
from allokit_lab.papers.summaries import spread
from allokit_lab.report.findings import Findings, Plot, Table
from allokit_lab.report.style import label, line_style, new_figure

EXACT = Run("p4", 50, 10, 1000)
METHODS = ("p1", "grid")
STEPS = (3.0, 1.0, 0.1, COARSE_STEP)
SETTING = f"n = {EXACT.groups}, K = {EXACT.options}, R = {EXACT.capacity:,}"
LINEAR_BELOW = 0.01


def cases(settings: Settings) -> list[Case]:
    runs = [EXACT._replace(method=method, step=step) for step in STEPS for method in METHODS]
    return cases_of("accuracy", in_each_reading([EXACT, *runs]), settings, clocked=False)


def findings(frames: Frames) -> Findings:
    frame = frames["accuracy"]
    exact = frame.objective.where(frame.step == 0).groupby([frame.generator, frame.seed])
    error = (frame.objective - exact.transform("max")).round(9) + 0.0
    rows = frame.assign(error=error)[frame.step > 0]
    judge = partial(judged, rows, evidence=("error-against-step", "error-by-step"))
    claims = [
        judge(
            _growing_error,
            "P1 loses accuracy as d grows",
            "a larger d is faster but less accurate",
            "the mean error never falls as d grows, and ends above where it starts",
        ),
        judge(
            _coarse_error,
            f"At d = {COARSE_STEP}, P1 can miss the optimum noticeably",
            f"by more than {COARSE_ERROR}, on one instance",
            f"some seed misses by more than {COARSE_ERROR}, at {SETTING}",
            "unstated",
            note="The paper gives neither R nor how P1 merges near states. Ours keeps the "
            "cheapest in each cell of width d, with its true use.",
        ),
        judge(
            _grid_against_p1,
            "At the same d, a regular grid is worse than P1",
            "especially unpromising",
            f"at d = {COARSE_STEP} the grid holds more states, and its mean error is no smaller",
        ),
    ]
    return Findings(claims, [_plot(rows), _table(rows)])


def _growing_error(rows: pd.DataFrame) -> tuple[str, bool]:
    means = rows[rows.method == "p1"].groupby("step").error.mean()
    ends = " to ".join(f"{means[d]:.2g} at d = {d:g}" for d in means.index[[0, -1]])
    return f"from {ends}", means.is_monotonic_increasing and means.iloc[-1] > means.iloc[0]


def _coarse(rows: pd.DataFrame, method: str) -> pd.DataFrame:
    return rows[(rows.method == method) & (rows.step == COARSE_STEP)]


def _coarse_error(rows: pd.DataFrame) -> tuple[str, bool]:
    worst = _coarse(rows, "p1").error.max()
    return f"by at most {worst:.2g}", worst > COARSE_ERROR


def _grid_against_p1(rows: pd.DataFrame) -> tuple[str, bool]:
    p1, grid = (_coarse(rows, method)[["states", "error"]].mean() for method in METHODS)
    ratio = grid.states / p1.states
    measured = f"{ratio:.2f} times the states; error {grid.error:.2g} against {p1.error:.2g}"
    return measured, ratio > 1 and grid.error >= p1.error


def _table(rows: pd.DataFrame) -> Table:
    lines = []
    for name, part in by_reading(rows).items():
        for step, of_step in part.groupby("step"):
            line: dict[str, object] = {"Cost": READINGS[name], "d": step}
            for method in METHODS:
                ours = of_step[of_step.method == method]
                line[f"{label(method)} error"] = spread(ours.error, ".3f")
                line[f"{label(method)} sum"] = round(ours.states.median())
            lines.append(line)
    caption = (
        f"{SETTING}. The error is the cost above the optimum. Medians over seeds, with the range "
        "of the error in brackets."
    )
    return Table("error-by-step", "Error against the step d", caption, pd.DataFrame(lines))


def _plot(rows: pd.DataFrame) -> Plot:
    figure, panels = new_figure(columns=2)
    for axes, method in zip(panels, METHODS, strict=True):
        for name, part in by_reading(rows[rows.method == method]).items():
            axes.plot(part.groupby("step").error.mean(), **reading_style(name))
        axes.set_yscale("symlog", linthresh=LINEAR_BELOW)
        axes.set(xlabel="Step d", xscale="log", title=label(method))
        axes.set_ylim(-LINEAR_BELOW / 5, 2 * rows.error.max())
    lower_bound = line_style("paper", linestyle="", markersize=9, label="the paper's P1: at least")
    panels[0].plot(COARSE_STEP, COARSE_ERROR, **lower_bound)
    panels[0].set_ylabel("Mean cost above the optimum")
    figure.legend(handles=panels[0].lines, loc="outside upper center", ncols=4, frameon=False)
    caption = f"{SETTING}. The error axis is linear below {LINEAR_BELOW}."
    return Plot("error-against-step", "What a step costs", caption, figure)
