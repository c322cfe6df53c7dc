"""The counts in the paper's prose, and what might explain those that we do not meet."""

import pandas as pd

from allokit_lab.harness.case import Case, Frames
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.struchenkov.published import COUNTS
from allokit_lab.papers.struchenkov.runs import SPREAD_NOTE, Run, cases_of, counts, feasible, spread
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import colour, label, line_style, new_figure

READINGS = ("sorted", "banded", "independent")
UNBOUNDED_RUNS = [run for run in COUNTS if run.method != "p4"]
P2_RUN, TIGHT_RUN = Run("p2", 40, 20, 2500), Run("p4", 400, 20, 2000)
FEWER_OPTIONS = P2_RUN._replace(options=10)
TIGHT_READINGS = [
    TIGHT_RUN._replace(generator=generator, capacity=capacity)
    for capacity in (2000, 20_000)
    for generator in READINGS
]
# One published instance against a few of ours: our range is widened by this factor.
LEEWAY = 2
RULE = f"the paper's sum is within our range over seeds, widened {LEEWAY} times each way"


def _with_auto(run: Run) -> Run:
    return run._replace(method="auto", step=0.0)


def cases(settings: Settings) -> list[Case]:
    readings = [run._replace(generator=name) for run in UNBOUNDED_RUNS for name in READINGS]
    runs = [*COUNTS, *map(_with_auto, COUNTS), *readings, *TIGHT_READINGS, FEWER_OPTIONS]
    return cases_of("prose", runs, settings)


def findings(frames: Frames) -> Findings:
    frame = frames["prose"]
    more, fewer = (run.rows(frame)[["states", "seconds"]] for run in (P2_RUN, FEWER_OPTIONS))
    growth = more.median() / fewer.median()
    options_matter = Claim(
        "K has an essential influence on P2's time",
        "essential",
        f"from K = 10 to 20, T grows {growth.seconds:.1f} times and sum {growth.states:.1f} times",
        "at n = 40 and R = 2,500, doubling K more than doubles the median time",
        bool(growth.seconds > 2),
        timed=True,
    )
    return Findings(
        [*(_count_claim(run, frame) for run in COUNTS), options_matter],
        [_table(frame), _plot(frame), _long_lists(frame), _tight_case(frame)],
    )


def _name(run: Run) -> str:
    step = f", d = {run.step}" if run.step else ""
    return f"{label(run.method)}, n = {run.groups}, K = {run.options}, R = {run.capacity:,}{step}"


def _meets(published: int, ours: pd.Series) -> bool:
    return bool(len(ours) and ours.min() / LEEWAY <= published <= ours.max() * LEEWAY)


def _count_claim(run: Run, frame: pd.DataFrame) -> Claim:
    rows = run.rows(frame)
    states = feasible(rows).states
    return Claim(
        f"States kept by {_name(run)}",
        f"{COUNTS[run].states:,}",
        spread(states) or f"infeasible: the least use is {spread(rows.least_use)}",
        RULE,
        _meets(COUNTS[run].states, states),
    )


def _table(frame: pd.DataFrame) -> Table:
    rows = []
    for run, paper in COUNTS.items():
        ours, auto = (counts(feasible(each.rows(frame))) for each in (run, _with_auto(run)))
        row: dict[str, object] = {"Case": _name(run)}
        for measure, figure in zip(ours, paper, strict=True):
            row |= {f"Paper {measure}": figure, f"Our {measure}": ours[measure] or "infeasible"}
        rows.append(row | {"auto sum": auto["sum"], "auto T": auto["T"]})
    return Table("prose", "The cases in the paper's prose", SPREAD_NOTE, pd.DataFrame(rows))


def _plot(frame: pd.DataFrame) -> Plot:
    figure, (axes,) = new_figure()
    for place, run in enumerate(COUNTS):
        states = feasible(run.rows(frame)).states.clip(lower=1)
        if len(states):
            axes.hlines(place, states.min(), states.max(), color=colour(run.method))
            axes.plot(states.median(), place, **line_style(run.method, linestyle="", markersize=6))
    paper = [figures.states for figures in COUNTS.values()]
    axes.plot(paper, range(len(paper)), **line_style("paper", linestyle="", markersize=9))
    axes.set_yticks(range(len(COUNTS)), [_name(run) for run in COUNTS], fontsize=8)
    axes.set(xlabel="States kept (sum)", xscale="log")
    axes.invert_yaxis()
    handles, names = axes.get_legend_handles_labels()
    once = dict(zip(names, handles, strict=True))
    figure.legend(once.values(), once, loc="outside upper right", ncols=len(once), frameon=False)
    caption = "Our median and range over seeds. A case without them is infeasible on every seed."
    return Plot("ours-and-the-papers", "Our counts against the paper's", caption, figure)


def _long_lists(frame: pd.DataFrame) -> Table:
    rows, explained = [], []
    for run in UNBOUNDED_RUNS:
        paper, met_by = COUNTS[run], []
        for generator in READINGS:
            ours = run._replace(generator=generator).rows(frame)
            for counted, factor in (("kept", 1), ("generated", run.options)):
                meets = _meets(paper.states, factor * ours.states)
                met_by += [f"{generator} data counting states {counted}"] * meets
                rows.append(
                    {
                        "Case": _name(run),
                        "Data": generator,
                        "States counted": counted,
                        "sum": spread(factor * ours.states),
                        "sum / paper's": factor * ours.states.median() / paper.states,
                        "max / paper's": factor * ours.most.median() / paper.most,
                        "Meets the paper": meets,
                    }
                )
        explained.append(f"{_name(run)}: {'; '.join(met_by) or 'no reading'}.")
    return Table(
        "readings-of-p2",
        "Why are the paper's P2 and P3 lists longer?",
        "Three readings of the data (sorted pairs, one draw in each of K bands, independent pairs) "
        "and two of the count: the states kept, as the paper says, or those generated before "
        f"elimination, taken as K for each state kept. A reading meets the paper if {RULE}. "
        f"The readings that do so are these. {' '.join(explained)} A match shows that a reading "
        "is possible, not that the paper used it. Only a full run gives banded data at n = 100 "
        "more than one seed.",
        pd.DataFrame(rows),
    )


def _tight_case(frame: pd.DataFrame) -> Table:
    paper, rows, met_by = COUNTS[TIGHT_RUN], [], []
    for run in TIGHT_READINGS:
        every = run.rows(frame)
        ours = feasible(every)
        meets = _meets(paper.states, ours.states)
        met_by += [f"{run.generator} data at R = {run.capacity:,}"] * meets
        rows.append(
            {"R": run.capacity, "Data": run.generator, "Least use": spread(every.least_use)}
            | {"Feasible seeds": f"{len(ours)} of {len(every)}"}
            | counts(ours)
            | {"Meets the paper": meets}
        )
    return Table(
        "readings-of-r",
        "Can n = 400 be solved within R = 2,000?",
        f"The paper reports sum = {paper.states:,} and max = {paper.most:,} for P4 at K = 20. The "
        "least of 20 uniform draws from [1, 100] averages 1 + 99/21, so 400 groups need about "
        "2,286. Either the data were drawn otherwise, or R is a misprint, perhaps of 20,000. "
        f"A reading meets the paper if {RULE}. Those that do: {'; '.join(met_by) or 'none'}.",
        pd.DataFrame(rows),
    )
