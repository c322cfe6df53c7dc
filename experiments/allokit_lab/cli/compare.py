"""`allokit compare`: our solvers beside others, and the project's speed targets."""

import math
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from allokit_lab.cli.options import Fresh, Out, Redraw, choose, refuse_with_redraw

if TYPE_CHECKING:
    from allokit_lab.benchmarks.compare.suite import Plan
    from allokit_lab.harness.study import Study


class Entry(NamedTuple):
    """The module that holds a suite, under its name in capitals, and when it runs unasked."""

    module: str
    needs_data: bool = False
    only_in_full: bool = False
    only_with_file: str | None = None


SUITES = {
    "paper-problems": Entry("paper_problems"),
    "one-resource": Entry("one_resource"),
    "several-resources": Entry("several_resources"),
    "everyday": Entry("everyday"),
    "combo": Entry("combo"),
    "calls": Entry("calls"),
    "convex": Entry("convex"),
    "separable": Entry("separable"),
    "maximin": Entry("maximin"),
    "files": Entry("files"),
    "knapsack-sets": Entry("one_resource_sets", needs_data=True),
    "jooken": Entry("one_resource_sets", needs_data=True),
    "small-sets": Entry("several_resources_sets", needs_data=True),
    "mknapcb1": Entry("chu_beasley", needs_data=True),
    "mknapcb2": Entry("chu_beasley", needs_data=True, only_with_file="orlib/mknapcb2.txt"),
    "mknapcb3": Entry("chu_beasley", needs_data=True, only_with_file="orlib/mknapcb3.txt"),
    "mknapcb4": Entry("chu_beasley", needs_data=True),
    "mknapcb5": Entry("chu_beasley", needs_data=True, only_with_file="orlib/mknapcb5.txt"),
    "mknapcb7": Entry("chu_beasley", needs_data=True, only_with_file="orlib/mknapcb7.txt"),
    "dispatch": Entry("convex", needs_data=True),
    "startup": Entry("startup", only_in_full=True),
    "reproduce": Entry("reproduce", only_in_full=True),
}


def register(app: typer.Typer) -> None:
    app.command()(compare)


def compare(
    suites: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SUITE]...", help=f"Of {', '.join(SUITES)}; by default all that can run."
        ),
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", exists=True, file_okay=False, help="The public instances."),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Use the samples and limits that the targets state.")
    ] = False,
    out: Out = Path("results"),
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Cut every longer limit to this.")
    ] = None,
    redraw: Redraw = False,
    fresh: Fresh = False,
) -> None:
    """Time our solvers beside HiGHS, CP-SAT and Clarabel, and test the speed targets."""
    if time_limit is not None and not time_limit > 0:
        raise typer.BadParameter(f"--time-limit must be above 0, not {time_limit}")
    if redraw:
        refuse_with_redraw(data=data, full=full, fresh=fresh, **{"time-limit": time_limit})
    names = choose(suites, SUITES, out / "compare" if redraw else None)
    if not redraw:
        lacking = [name for name in names if SUITES[name].needs_data and data is None]
        if suites and lacking:
            raise typer.BadParameter(f"{lacking[0]} reads public instances; give --data DIR")
        if not suites:
            names = [n for n in names if n not in lacking and _runs_unasked(SUITES[n], data, full)]

    from allokit_lab.benchmarks.compare.suite import Plan
    from allokit_lab.cli.studies import run_studies
    from allokit_lab.harness.processes import stop_workers

    plan = Plan(full, data, time_limit or math.inf, out)
    try:
        run_studies(names, partial(_load, plan=plan), out, redraw=redraw, fresh=fresh)
    finally:
        stop_workers()


def _runs_unasked(entry: Entry, data: Path | None, full: bool) -> bool:
    if data and entry.only_with_file:
        return (data / entry.only_with_file).is_file()
    return full or not entry.only_in_full


def _load(name: str, plan: "Plan") -> "Study":
    from allokit_lab.harness.study import Study
    from allokit_lab.report.section import Heading

    module = import_module(f"allokit_lab.benchmarks.compare.suites.{SUITES[name].module}")
    suite = getattr(module, name.upper().replace("-", "_"))
    settings = {"full": plan.full, "time_limit": plan.cap if math.isfinite(plan.cap) else None}
    heading = Heading("comparison", name, suite.title, suite.summary)
    return Study(heading, settings, partial(suite.cases, plan), suite.findings)
