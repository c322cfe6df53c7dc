"""What `reproduce` and `compare` share: the run, its progress bar and its closing summary."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from allokit_lab.benchmarks.asv.history import history_findings
from allokit_lab.harness.cluster import ClusterError, open_cluster
from allokit_lab.harness.pair import Pair, has_two_cores, open_pair
from allokit_lab.harness.study import Measurements, Study, draw, measure, read_measurements
from allokit_lab.harness.workers import Workers, in_this_process, on_local_cores
from allokit_lab.report.front import claim_folder, write_front_pages
from allokit_lab.report.output import ReportError
from allokit_lab.report.section import Heading, Section, write_section
from allokit_lab.report.verdicts import by_kind, score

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
    jobs: int | None = 1,
    scheduler: str | None = None,
    wait: float | None = None,
    history: bool = False,
) -> None:
    """Write each study's section and the pages. One that fails does not stop the rest.

    With neither `jobs` nor `scheduler`, two processes share the work that is not timed.
    """
    run = _Run(out, fresh)
    try:
        claim_folder(out)
        studies = [study for name in names if (study := run.load(name, load))]
        if redraw:
            run.in_turn(studies, lambda study: read_measurements(study, out), history)
        elif not (jobs or scheduler) and _worth_sharing(studies):
            with open_pair() as pair:
                run.shared(studies, pair, history)
        else:
            with _open_workers(jobs or 1, scheduler, wait) as workers:
                run.in_turn(studies, partial(run.measure, workers=workers, fresh=fresh), history)
    except (ReportError, ClusterError, OSError) as error:
        _warn(f"Error: {error}")
        raise typer.Exit(FAILED) from error
    except KeyboardInterrupt:
        again = "the same command without --fresh" if fresh else "the same command"
        _warn(f"Interrupted. Finished cases are kept, and {again} resumes.")
        raise typer.Exit(INTERRUPTED) from None
    for path in run.spared:
        _warn(f"{path} is not from an allokit report, so it stays, and that page is not written.")
    if (out / "index.html").exists():
        _console().print(f"Report: {out / 'index.html'}")
    if run.failed:
        raise typer.Exit(FAILED)


def _worth_sharing(studies: list[Study]) -> bool:
    return has_two_cores() and any(not case.timed for study in studies for case in study.cases())


def _open_workers(
    jobs: int, scheduler: str | None, wait: float | None
) -> AbstractContextManager[Workers]:
    if scheduler:
        return open_cluster(scheduler, wait, _warn)
    return nullcontext(in_this_process if jobs == 1 else partial(on_local_cores, jobs))


class _Run:
    def __init__(self, out: Path, fresh: bool) -> None:
        self.out, self.fresh = out, fresh
        self.failed = False
        self.spared: list[Path] = []

    def load(self, name: str, load: Callable[[str], Study]) -> Study | None:
        with self._reporting(name):
            return load(name)
        return None

    def in_turn(
        self, studies: list[Study], obtain: Callable[[Study], Measurements], history: bool
    ) -> None:
        for study in studies:
            with self._reporting(study.heading.name):
                measured = obtain(study)
                self._publish(draw(study, self.out, measured), measured)
        if history:
            with self._reporting(HISTORY.name):
                self._publish(_draw_history(self.out), None)

    def shared(self, studies: list[Study], pair: Pair, history: bool) -> None:
        with _progress("Compiling, and running the untimed cases, on two cores") as show:
            prepared = pair.prepare(studies, self.out, self.fresh, show)
        drawings: list[tuple[tuple[str, Measurements | None], Callable[[], Section | None]]] = []
        if history:
            drawings.append(((HISTORY.name, None), partial(_draw_history, self.out)))
        for study in studies:
            name = study.heading.name
            with self._reporting(name):
                fresh = self.fresh and name not in prepared
                measured = self.measure(study, partial(pair.alone, name), fresh)
                measured = replace(measured, kept=measured.kept - prepared.get(name, 0))
                drawings.append(((name, measured), partial(draw, study, self.out, measured)))
        for (name, source), drawn in pair.run(drawings):
            with self._reporting(name):
                if isinstance(drawn, Exception):
                    raise drawn
                self._publish(drawn, source)

    def measure(self, study: Study, workers: Workers, fresh: bool) -> Measurements:
        with _progress(f"Measuring {study.heading.name}") as show:
            return measure(study, self.out, workers, fresh=fresh, progress=show)

    @contextmanager
    def _reporting(self, name: str) -> Iterator[None]:
        try:
            yield
        except ReportError as error:
            _warn(f"Error: {name}: {error}")
            self.failed = True

    def _publish(self, section: Section | None, measured: Measurements | None) -> None:
        if section:
            self.spared = write_front_pages(self.out)
        if section and measured:
            _summarise(section, measured)
        else:
            drawn = len(section.tables_and_plots) if section else 0
            _console().print(f"history: {drawn} tables and plots from asv's records.")


def _console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _warn(message: str) -> None:
    _console(stderr=True).print(message)


@contextmanager
def _progress(title: str) -> Iterator[Callable[[int, int], None]]:
    console = Console(stderr=True)
    if not console.is_terminal:
        _warn(f"{title}.")
    # Redrawn between cases only: a drawing thread would disturb the times.
    with Progress(
        TextColumn(title),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=console,
        auto_refresh=False,
        transient=True,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)


def _summarise(section: Section, measured: Measurements) -> None:
    console = _console()
    if section.heading.kind == "paper":
        groups = by_kind(section.claims)
        counts = ", ".join(f"{len(g.claims)} {g.verdict.key}" for g in groups)
        verdicts = f"claims: {counts or 'none'}"
        lines = [(g.verdict.lead, g.summary) for g in groups if g.verdict.grave]
    else:
        verdicts = f"targets: {score([section])}"
        lines = [("missed", claim.claim) for claim in section.claims if claim.holds is False]
    console.print(f"{section.heading.name}: ", style="bold", end="")
    console.print(
        f"{verdicts}. Cases: {len(measured.records) - measured.kept} solved, "
        f"{measured.kept} kept from an earlier run."
        + " Times were taken under parallel load."
        * section.manifest["parallel"]
    )
    for lead, text in lines:
        console.print(f"  {lead}: ", style="red", end="")
        console.print(text)


def _draw_history(out: Path) -> Section | None:
    if not (out / "asv").is_dir():
        raise ReportError(f"{out / 'asv'} holds no records of asv; `make bench` takes them")
    findings = history_findings(out / "asv")
    if not findings.tables_and_plots:
        return None
    return write_section(out, HISTORY, findings, {"source": "asv"})
