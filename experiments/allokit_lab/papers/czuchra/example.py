"""The worked example of section 2, step by step. Indices count from 1, as in the paper."""

import math

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.maximin import czuchra_example
from allokit_lab.papers.czuchra.small import SUBSCRIPTS
from allokit_lab.papers.summaries import listed
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import colour, new_figure

# The paper's figures. It cuts some to three decimals and rounds others.
PUBLISHED: dict[str, list[float]] = {
    "A": [0.846, 1, 2.098, 2.386],
    "B": [0.846, 1, 2.098, 2.386, math.inf],
    "x′ at k = 4": [41.492, 15, 1, 0],
    "h′ at k = 4": [-54.492, -54.492, -40.492, -14],
    "x′ at k = 2": [0.718, 0, 0, 0],
    "Nk": [1, 2],
    "ΔR": [1],
    "F′₂": [1.148],
    "F′₃": [1.346],
    "F*": [1.148],
    "x*": [1.655, 0.345, 0, 0],
}
LAST_DIGIT = 1e-3
_CURVE_COLOURS = ("#0072B2", "#009E73", "#CC79A7", "#E69F00")


def cases() -> list[Case]:
    return [
        Case("example", measure_steps, timed=False),
        Case("curves", measure_curves, timed=False),
    ]


def measure_steps() -> list[Row]:
    result = czuchra_example().solve(method="czuchra", trace=True)
    (trace,) = result.stats["trace"]
    steps = [(1, "A", trace["starts"]), (1, "B", trace["levels"])]
    for trial in trace["trials"]:
        steps.append((2, f"x′ at k = {trial['k']}", trial["x"]))
        steps.append((2, f"h′ at k = {trial['k']}", trial["left"]))
    steps += [(3, "Nk", trace["positive"] + 1), (3, "ΔR", trace["dropped"] + 1)]
    for r in np.flatnonzero(np.isfinite(trace["group_levels"])):
        steps.append((4, f"F′{r + 1}".translate(SUBSCRIPTS), [trace["group_levels"][r]]))
    steps += [(5, "F*", [result.objective]), (5, "x*", result.x)]
    # JSON has no infinity.
    return [
        {"step": step, "quantity": name, "value": float(value) if math.isfinite(value) else None}
        for step, name, values in steps
        for value in values
    ]


def measure_curves() -> list[Row]:
    instance = czuchra_example()
    return [
        {"variable": n + 1, "x": float(x), "value": round(float(value), 4)}
        for x in np.linspace(0, instance.limits.max(), 25)
        for n, value in enumerate(instance.tradeoff(x))
    ]


def findings(frames: Frames) -> Findings:
    steps = frames["example"].fillna({"value": math.inf})
    ours = {str(name): list(part["value"]) for name, part in steps.groupby("quantity", sort=False)}
    step_of = dict(zip(steps["quantity"], steps["step"], strict=True))
    rows = [
        {
            "Step": step_of[name],
            "Quantity": name,
            "Paper": listed(PUBLISHED.get(name, []), 3),
            "Ours": listed(values, 4),
            "Agrees": "" if name not in PUBLISHED else "yes" if _agrees(ours, name) else "no",
        }
        for name, values in ours.items()
    ]
    table = Table(
        "worked-example",
        "The worked example, step by step",
        "Algorithm 1 on the paper's four logarithmic functions and four constraints. A and B are "
        "the starting values, x′ and h′ each trial's allocation and what it leaves of the limits, "
        "Nk the variables that get something, ΔR the constraints dropped, and F′ each remaining "
        "constraint's own level. An empty cell is a figure that the paper does not print.",
        pd.DataFrame(rows),
        in_paper=True,
    )
    return Findings(_claims(ours), [table, _picture(frames["curves"], ours)])


def _matches(values: list[float], printed: list[float]) -> bool:
    return len(values) == len(printed) and np.allclose(values, printed, rtol=0, atol=LAST_DIGIT)


def _agrees(ours: dict[str, list[float]], name: str) -> bool:
    return _matches(ours.get(name, []), PUBLISHED[name])


def _claims(ours: dict[str, list[float]]) -> list[Claim]:
    rule = f"each figure is within {LAST_DIGIT:g}, a unit of the last printed digit"
    early = [name for name in PUBLISHED if name not in ("F′₃", "F*", "x*")]
    agreeing = sum(_agrees(ours, name) for name in early)
    lookalikes = "".join(
        f"; the printed figure is {name} = {listed(values, 4)}"
        for name, values in ours.items()
        if name != "F′₃" and _matches(values, PUBLISHED["F′₃"])
    )
    return [
        Claim(
            "The worked example's optimum",
            f"F* = {listed(PUBLISHED['F*'], 3)} at x = ({listed(PUBLISHED['x*'], 3)})",
            f"F* = {listed(ours['F*'], 5)} at x = ({listed(ours['x*'], 5)})",
            rule,
            _agrees(ours, "F*") and _agrees(ours, "x*"),
            where="Section 2",
            evidence=("worked-example", "functions-and-level"),
            brief="the worked example's optimum",
        ),
        Claim(
            "The worked example's steps, up to F′₂",
            f"{len(early)} printed quantities",
            f"{agreeing} of {len(early)} agree",
            rule,
            agreeing == len(early),
            where="Section 2",
            fails_as="misprint",
            evidence=("worked-example",),
            brief="" if agreeing == len(early) else "a step of the worked example",
        ),
        Claim(
            "The worked example's F′₃",
            listed(PUBLISHED["F′₃"], 3),
            listed(ours.get("F′₃", []), 4) + lookalikes,
            rule,
            _agrees(ours, "F′₃"),
            where="Section 2",
            fails_as="misprint",
            evidence=("worked-example",),
            brief="the worked example's F′₃",
            repair="Read F′₄ for F′₃. The optimum is not affected.",
        ),
    ]


def _picture(curves: pd.DataFrame, ours: dict[str, list[float]]) -> Plot:
    figure, (axes,) = new_figure()
    (level,), allocation = ours["F*"], ours["x*"]
    for n, (_, curve) in enumerate(curves.groupby("variable")):
        axes.plot(curve["x"], curve["value"], color=_CURVE_COLOURS[n], label=f"$f_{n + 1}$")
    axes.axhline(level, color=colour("czuchra"), linestyle="--", label=f"level F* = {level:.3f}")
    reached = np.maximum(ours["A"], level)
    axes.plot(allocation, reached, "o", color="black", label="optimal allocation")
    axes.set(xlabel="Resource given, $x_n$", ylabel="Value, $f_n(x_n)$")
    figure.legend(ncols=3, loc="outside upper center", frameon=False)
    return Plot(
        "functions-and-level",
        "The example's functions and the optimal level",
        "A function that starts below the level is lifted to it. One that starts above it gets "
        "nothing.",
        figure,
    )
