"""The commands behind the Makefile's bench targets. They run in the repository's root."""

import os
import platform
import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from shutil import rmtree
from typing import Annotated, Any

import pandas as pd
import typer
from asv.commands.continuous import Continuous
from asv.commands.publish import Publish
from asv.commands.run import Run
from asv.config import Config
from asv.console import log
from asv.machine import Machine, MachineCollection
from asv.util import UserError

from allokit_lab.benchmarks.asv import counters
from allokit_lab.benchmarks.asv.history import NOISE_FACTOR
from allokit_lab.benchmarks.asv.records import read_records
from allokit_lab.harness.provenance import cpu_name
from allokit_lab.report.output import ReportError

# A comparison's records stay out of the history, since its commits may never be merged.
COMPARISON_RESULTS = ".asv/compare"
MACHINE_FILE = ".asv/machine.json"
# A shared machine can be a third slower for seconds, so a regression has to show every time.
CONFIRMATIONS, CONFIRMING_ROUNDS = 2, 4

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
Bench = Annotated[str, typer.Option(help="A regular expression that selects benchmarks.")]
MachineName = Annotated[str, typer.Option(help="By default the processor and its core count.")]


@app.command()
def record(commits: list[str], bench: Bench = "", machine: MachineName = "") -> None:
    """Add commits, or ranges such as A..B, to the history. Exit with 1 if a benchmark fails."""
    hashes = list(dict.fromkeys(found for given in commits for found in resolve(given)))
    with _asv() as config:
        failed = Run.run(
            config, range_spec=hashes, attribute={"rounds": 1}, **_options(bench, machine)
        )
        for commit in hashes:
            _measured(config, [commit], bench)
    raise typer.Exit(1 if failed else 0)


@app.command()
def compare(
    base: str,
    commit: str,
    bench: Bench = "",
    machine: MachineName = "",
    factor: Annotated[float, typer.Option(min=1, help="The ratio that counts.")] = NOISE_FACTOR,
) -> None:
    """Exit with 1 if the commit is worse than the base; with 2 if a benchmark fails or none ran."""
    before, after = _one_commit(base), _one_commit(commit)
    if before == after:
        raise typer.BadParameter(f"{base} and {commit} are one commit; give another as BASE")
    with _asv() as config:
        config.results_dir = COMPARISON_RESULTS
        options = _options(bench, machine)
        for _ in range(1 + CONFIRMATIONS):
            rmtree(COMPARISON_RESULTS, ignore_errors=True)
            failed = Continuous.run(config, after, before, factor, record_samples=True, **options)
            if failed == 2:
                break
            values = _measured(config, [before, after], bench)
            worse = values.index[values[after] > factor * values[before]]
            if not failed or worse.empty:
                break
            suspects = sorted({rf"^{re.escape(name.partition('(')[0])}\b" for name in worse})
            options |= {"bench": suspects, "attribute": {"rounds": CONFIRMING_ROUNDS}}
    raise typer.Exit(int(failed or 0))


def _measured(config: Any, commits: list[str], bench: str) -> pd.DataFrame:
    """The selected benchmarks that have a figure on every commit. asv takes none for a success."""
    values = read_records(Path(config.results_dir)).pivot_table("value", "name", "commit")
    values = values.reindex(columns=commits).dropna().filter(regex=bench or ".", axis=0)
    if values.empty:
        names = " and ".join(commit[:7] for commit in commits)
        raise UserError(f"no benchmark was measured on {names}: all were skipped, or failed")
    return values


@app.command()
def site() -> None:
    """Build asv's site from the history."""
    with _asv() as config:
        if not Path(config.results_dir, "benchmarks.json").exists():
            raise UserError(f"{config.results_dir} holds no records; `make bench` takes them")
        Publish.run(config)
    typer.echo(f"The site is in {config.html_dir}; `asv preview` serves it.")


@app.command("counters")
def record_counters() -> None:
    """Record the working tree's work counters as the most that the tests accept."""
    before = counters.read_record()
    after = {name: counters.measure(found()) for name, found in counters.workloads().items()}
    counters.write_record(after)
    for name in before | after:
        if before.get(name) != after.get(name):
            typer.echo(f"{name}: {before.get(name)} -> {after.get(name)}")


def resolve(revision: str) -> list[str]:
    """The hash of one commit, or those of a range, oldest first."""
    is_range = ".." in revision
    walk = ["--first-parent", "--reverse"] if is_range else ["--max-count=1"]
    if hashes := _git("rev-list", *walk, revision, "--").split():
        return hashes
    raise typer.BadParameter(f"{revision} names no commit of this repository")


def describe_machine(name: str) -> dict[str, str]:
    """asv's own description names the host and the build of its system."""
    if name and not re.fullmatch(r"\w[\w.-]*", name):
        raise typer.BadParameter(f"a machine's name takes letters, digits and . - _; not {name!r}")
    model = re.sub(r"\((r|tm)\)|@.*|\b(cpu|processor)\b", "", cpu_name().lower())
    neutral = "-".join([*re.findall(r"[a-z0-9]+", model), f"{os.cpu_count()}core"])
    return Machine.get_defaults() | {"machine": name or neutral, "os": platform.system()}


def _one_commit(revision: str) -> str:
    if ".." in revision:
        raise typer.BadParameter(f"{revision} is a range; a comparison takes BASE and COMMIT")
    return resolve(revision)[0]


def _options(bench: str, machine: str) -> dict[str, Any]:
    try:
        re.compile(bench)
    except re.error as error:
        raise typer.BadParameter(f"{bench!r} is not a regular expression: {error}") from None
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        raise typer.BadParameter("NUMBA_DISABLE_JIT is set, so no kernel could be measured")
    if _git("status", "--porcelain", "kernels"):
        log.warning("kernels/ has uncommitted changes. asv measures commits, and will not see them")
    description = describe_machine(machine)
    MachineCollection.save(description["machine"], description, _path=MACHINE_FILE)
    return {
        "bench": bench or None,
        "machine": description["machine"],
        "_machine_file": MACHINE_FILE,
        "show_stderr": True,
    }


@contextmanager
def _asv() -> Iterator[Any]:
    log.enable()
    try:
        yield Config.load()
    except (UserError, ReportError) as error:
        log.error(str(error))
        raise typer.Exit(2) from None
    finally:
        log.flush()


def _git(*arguments: str) -> str:
    return subprocess.run(["git", *arguments], capture_output=True, text=True).stdout


if __name__ == "__main__":
    app()
