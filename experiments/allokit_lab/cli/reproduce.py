"""`allokit reproduce`: the papers' tables and plots, and their claims beside our measurements."""

from dataclasses import asdict
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from allokit_lab.cli.options import Fresh, Out, Redraw, choose, refuse_with_redraw

if TYPE_CHECKING:
    from allokit_lab.harness.study import Study

# Each name, and the module that holds its `PAPER`.
PAPERS = {
    "struchenkov": "allokit_lab.papers.struchenkov",
    "dharmadhikari": "allokit_lab.papers.dharmadhikari",
    "de-waegenaere": "allokit_lab.papers.de_waegenaere",
    "czuchra": "allokit_lab.papers.czuchra",
}
# Not a paper: the section that is drawn from the records which asv keeps in the results folder.
HISTORY = "history"


def register(app: typer.Typer) -> None:
    app.command()(reproduce)


def reproduce(
    papers: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PAPER]...",
            help=f"Of {', '.join(PAPERS)}, or {HISTORY} for asv's records; by default all.",
        ),
    ] = None,
    out: Out = Path("results"),
    full: Annotated[bool, typer.Option("--full", help="Add the largest cases.")] = False,
    seeds: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Random instances of each case; by default 5."),
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="Run all cases in N local processes. By default two share what is not timed.",
        ),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run cases on this Dask cluster.")
    ] = None,
    wait: Annotated[
        float | None,
        typer.Option(
            min=0,
            metavar="SECONDS",
            help="Give up on a cluster that has no workers for this long; by default 30.",
        ),
    ] = None,
    redraw: Redraw = False,
    fresh: Fresh = False,
) -> None:
    """Regenerate the papers' tables and plots, and test their claims."""
    if jobs and scheduler:
        raise typer.BadParameter("give --jobs or --scheduler, not both")
    if wait is not None and not scheduler:
        raise typer.BadParameter("--wait is the time to wait for the workers of --scheduler")
    if redraw:
        refuse_with_redraw(full=full, seeds=seeds, jobs=jobs, scheduler=scheduler, fresh=fresh)
    names = choose(papers, [*PAPERS, HISTORY], out if redraw else None)
    history = HISTORY in names if papers else (out / "asv").is_dir()

    from allokit_lab.cli.studies import run_studies

    run_studies(
        [name for name in names if name != HISTORY],
        partial(_load, full=full, seeds=seeds),
        out,
        redraw=redraw,
        fresh=fresh,
        jobs=jobs,
        scheduler=scheduler,
        wait=wait,
        history=history,
    )


def _load(name: str, full: bool, seeds: int | None) -> "Study":
    from allokit_lab.harness.study import Study
    from allokit_lab.papers.paper import Settings
    from allokit_lab.report.section import Heading

    paper = import_module(PAPERS[name]).PAPER
    settings = Settings(full, seeds or Settings.seeds)
    heading = Heading("paper", name, paper.title, paper.summary, paper.citation)
    return Study(heading, asdict(settings), partial(paper.cases, settings), paper.findings)
