"""What `reproduce` and `compare` share: the run, its progress bar and its closing summary."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from allokit_lab.benchmarks.asv.history import history_findings
from allokit_lab.harness import study as studies
from allokit_lab.harness.study import Outcome, Study
from allokit_lab.harness.workers import Workers, open_workers
from allokit_lab.report.front import claim_folder, write_front_pages
from allokit_lab.report.output import ReportError
from allokit_lab.report.section import Heading, write_section

FAILED, INTERRUPTED = 1, 130
HISTORY = Heading(
    "history",
    "history",
    "Performance over time",
    "The benchmarks that asv has recorded, commit by commit.",
)


def run_studies(
    names: Sequence[str],
    load: Callable[[str], Study],
    out: Path,
    *,
    redraw: bool,
    fresh: bool,
    jobs: int = 1,
    scheduler: str | None = None,
    history: bool = False,
) -> None:
    """Write each study's section and the front pages. One that fails does not stop the rest."""
    errors = _console(stderr=True)
    failed = False
    try:
        claim_folder(out)
        with open_workers(jobs, scheduler) as workers:
            for name in names:
                started = time.perf_counter()
                try:
                    study = load(name)
                    outcome = (
                        studies.redraw(study, out)
                        if redraw
                        else _measure(study, out, workers, fresh)
                    )
                except ReportError as error:
                    errors.print(f"Error: {name}: {error}")
                    failed = True
                else:
                    write_front_pages(out)
                    _summarise(outcome, time.perf_counter() - started)
        if history:
            _write_history(out)
    except (ReportError, OSError) as error:
        errors.print(f"Error: {error}")
        raise typer.Exit(FAILED) from error
    except KeyboardInterrupt:
        again = "the same command without --fresh" if fresh else "the same command"
        errors.print(f"Interrupted. Finished cases are kept, and {again} resumes.")
        raise typer.Exit(INTERRUPTED) from None
    if (out / "index.html").exists():
        _console().print(f"Report: {out / 'index.html'}")
    if failed:
        raise typer.Exit(FAILED)


def _console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _measure(study: Study, out: Path, workers: Workers, fresh: bool) -> Outcome:
    console = Console(stderr=True)
    name = study.heading.name
    if not console.is_terminal:
        console.print(f"Measuring {name}; a first run also compiles its kernels.", highlight=False)
    columns = (TextColumn(name), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    # Redrawn between cases only: a drawing thread would disturb the times.
    with Progress(
        *columns,
        TextColumn("cases; a first run also compiles"),
        console=console,
        auto_refresh=False,
        transient=True,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task(name, total=None)

        def show(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total, refresh=True)

        return studies.measure(study, out, workers, fresh=fresh, progress=show)


def _summarise(outcome: Outcome, seconds: float) -> None:
    section, console = outcome.section, _console()
    paper = section.heading.kind == "paper"
    words = ("agree", "disagree", "not tested") if paper else ("met", "missed", "not measured")
    counts = zip(map(section.count, (True, False, None)), words, strict=True)
    verdicts = ", ".join(f"{count} {word}" for count, word in counts if count) or "none"
    console.print(f"{section.heading.name}: ", style="bold", end="")
    console.print(
        f"{'claims' if paper else 'targets'}: {verdicts}. Cases: {outcome.solved} solved, "
        f"{outcome.kept} kept from an earlier run; {seconds:.0f} s."
        + " Times were taken under parallel load."
        * section.manifest["parallel"]
    )
    for claim in section.claims:
        if claim.holds is False:
            console.print(f"  {section.verdict(False)}: ", style="red", end="")
            console.print(claim.claim)


def _write_history(out: Path) -> None:
    if not (out / "asv").is_dir():
        raise ReportError(f"{out / 'asv'} holds no records of asv; `make bench` takes them")
    findings = history_findings(out / "asv")
    if findings.tables_and_plots:
        write_section(out, HISTORY, findings, {"source": "asv"})
        write_front_pages(out)
    _console().print(
        f"history: {len(findings.tables_and_plots)} tables and plots from asv's records."
    )
