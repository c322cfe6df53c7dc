"""Which method is faster: DW-W against Bitran–Hax, and all five by size."""

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Frames
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import label, line_style, new_figure

_INSTANCE = ["kind", "binding", "variables"]
_HEADERS = {"kind": "Kind", "binding": "Bounds binding", "variables": "N"}
_WORK = {"inverse_evaluations": "inverse evaluations", "seconds": "time"}


def findings(frames: Frames) -> Findings:
    roots, uncapped, runs = frames["roots"], frames["uncapped"], frames["methods"]
    numerical = "Without a closed form for the root"
    cited = "Without upper bounds (cited from Kodialam and Luss) and"
    claims = [
        _duel(numerical, roots[~roots.closed_form], "dww", "bitran-hax", "inverse_evaluations"),
        _duel(numerical, roots[~roots.closed_form], "dww", "bitran-hax", "seconds"),
        _duel("Without upper bounds", uncapped, "dww", "zipkin", "seconds"),
        _duel(
            f"{cited} with a closed form", uncapped[uncapped.closed_form], "bitran-hax", "zipkin"
        ),
        _duel(
            f"{cited} with no closed form", uncapped[~uncapped.closed_form], "zipkin", "bitran-hax"
        ),
    ]
    return Findings(claims, [_roots_table(roots), _times_table(runs), _times_plot(runs)])


def _by_method(runs: pd.DataFrame, work: str, *keys: str) -> pd.DataFrame:
    return runs.pivot_table(work, [*_INSTANCE, *keys], "method", "mean", sort=False)


def _duel(where: str, runs: pd.DataFrame, winner: str, loser: str, work: str = "seconds") -> Claim:
    costs = _by_method(runs, work, "closed_form")
    ratio = costs[winner] / costs[loser]
    typical = float(np.exp(np.log(ratio).mean()))
    return Claim(
        f"{where}, {label(winner)} beats {label(loser)}: {_WORK[work]}",
        "more efficient",
        f"{typical:.2f} times as much; less in {(ratio < 1).sum()} of {len(ratio)} settings",
        "the geometric mean of the ratios is below 1",
        typical < 1,
        timed=work == "seconds",
    )


def _roots_table(runs: pd.DataFrame) -> Table:
    inverses, seconds = (_by_method(runs, work, "closed_form") for work in _WORK)
    sizes = inverses.index.get_level_values("variables").to_numpy()
    frame = pd.DataFrame(
        {
            "DW-W inverses / N": inverses["dww"] / sizes,
            "Bitran–Hax inverses / N": inverses["bitran-hax"] / sizes,
            "Bitran–Hax roots": _by_method(runs, "roots", "closed_form")["bitran-hax"],
            "DW-W ms": 1e3 * seconds["dww"],
            "Bitran–Hax ms": 1e3 * seconds["bitran-hax"],
        }
    )
    frame = frame.reset_index().rename(columns=_HEADERS | {"closed_form": "Closed form"})
    caption = (
        "An inverse is one variable's amount at a price. Each Ψ of DW-W needs one for every "
        "variable not yet fixed at a bound, which Proposition 1 does not count. Both methods use "
        "the same root finder, to full precision. Times are those of the whole call. They include "
        "checking the input and proving the answer, which draws their ratio towards 1."
    )
    return Table("dww-bitran-hax", "DW-W and Bitran–Hax", caption, frame)


def _times_table(runs: pd.DataFrame) -> Table:
    times = 1e3 * _by_method(runs[runs.variables >= runs.variables.max() // 10], "seconds")
    times = times.rename(columns=label)
    frame = times.assign(Fastest=times.idxmin(axis=1)).reset_index().rename(columns=_HEADERS)
    caption = (
        "Milliseconds for the whole call at the largest sizes, with closed forms where they exist."
    )
    return Table("times", "All five methods", caption, frame.rename_axis(columns=None))


def _times_plot(runs: pd.DataFrame) -> Plot:
    kinds = runs.groupby("kind", sort=False)
    figure, panels = new_figure(3, -(-len(kinds) // 3))
    for panel, (kind, rows) in zip(panels, kinds, strict=False):
        times = rows.pivot_table("seconds", "variables", "method", "mean", sort=False).sort_index()
        for method in times.columns:
            panel.loglog(times.index, times[method], **line_style(method))
        panel.set(title=kind, xlabel="variables N", ylabel="seconds")
    panels[0].legend()
    caption = "The whole call; means over few and most bounds binding."
    return Plot("times-by-size", "Time by size", caption, figure)
