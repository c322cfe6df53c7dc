"""What `allokit reproduce` costs."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

from allokit_lab.benchmarks.compare.suite import Plan, Suite
from allokit_lab.benchmarks.compare.targets import duration, target
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.harness.processes import stop_workers
from allokit_lab.report.findings import Claim, Findings, Table
from allokit_lab.report.front import read_sections

PAPERS = 4
MOST_SECONDS, MOST_BYTES, MOST_FULL_SECONDS = 100, 2e9, 1800
_COMMAND = (sys.executable, "-P", "-c", "from allokit_lab.cli.main import app; app()", "reproduce")
_WATCH_INTERVAL = 0.05


def _family(pid: int) -> list[psutil.Process]:
    parent = psutil.Process(pid)
    return [parent, *parent.children(recursive=True)]


def cold_run(limit: float) -> list[Row]:
    """The default command, with an empty cache of kernels and into an empty folder."""
    stop_workers()
    with tempfile.TemporaryDirectory() as folder:
        started, peak = time.perf_counter(), 0
        run = subprocess.Popen(
            [*_COMMAND, "--out", str(Path(folder, "results"))],
            env=os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        try:
            while run.poll() is None and time.perf_counter() < started + limit:
                with suppress(psutil.Error):
                    peak = max(peak, sum(one.memory_info().rss for one in _family(run.pid)))
                time.sleep(_WATCH_INTERVAL)
            outcome = {None: "stopped", 0: "finished"}.get(run.poll(), "failed")
        finally:
            with suppress(psutil.Error):
                for process in _family(run.pid) if run.poll() is None else ():
                    process.kill()
            run.kill()
            run.wait()
        return [{"seconds": time.perf_counter() - started, "peak_bytes": peak, "outcome": outcome}]


def stored_runs(runs: list[Row]) -> list[Row]:
    return runs


def _cases(plan: Plan) -> list[Case]:
    """A full run is too long to repeat here, so its time comes from the report's own manifest."""
    papers = [s for s in read_sections(plan.out) if s.heading.kind == "paper"]
    runs = [
        {"paper": s.heading.name, "seconds": s.manifest["seconds"], "commit": s.manifest["commit"]}
        for s in papers
        if s.manifest["settings"]["full"]
    ]
    return [
        Case("cold", cold_run, {"limit": min(3 * MOST_SECONDS, plan.cap)}),
        Case("full", stored_runs, {"runs": runs}),
    ]


def _findings(frames: Frames) -> Findings:
    cold, full = frames["cold"].iloc[0], frames["full"]
    finished = cold.outcome == "finished"
    stated = cold.outcome != "stopped" or cold.limit >= MOST_SECONDS
    ending = "" if finished else f", then it {cold.outcome}"
    claims = [
        target(
            "allokit reproduce with a cold cache: time",
            f"under {duration(MOST_SECONDS)}",
            duration(cold.seconds) + ending,
            "the whole process for all papers, compilation included, ending without an error",
            finished and cold.seconds < MOST_SECONDS,
            stated=stated,
        ),
        target(
            "allokit reproduce with a cold cache: memory",
            f"under {MOST_BYTES / 1e9:g} GB",
            f"{cold.peak_bytes / 1e9:.2f} GB{ending}",
            f"the most that its processes hold in all, read every {duration(_WATCH_INTERVAL)}",
            finished and cold.peak_bytes < MOST_BYTES,
            stated=cold.outcome != "stopped",
            timed=False,
        ),
    ]
    aim, required = "allokit reproduce --full: time", f"under {duration(MOST_FULL_SECONDS)}"
    rule = "the sum of the cases' times in this report's full runs of the papers"
    if len(full) < PAPERS:
        measured = f"the report holds a full run of {len(full)} of {PAPERS} papers"
        return Findings([*claims, Claim(aim, required, measured, rule, None)])
    total = full.seconds.sum()
    claims.append(target(aim, required, duration(total), rule, total < MOST_FULL_SECONDS))
    frame = pd.DataFrame({"Paper": full.paper, "Seconds": full.seconds, "Commit": full.commit})
    caption = "From the manifests of the papers' sections; drawing is not counted."
    return Findings(claims, [Table("full", "The full runs", caption, frame)])


REPRODUCE = Suite(
    "The cost of allokit reproduce", "The main command as a new user meets it.", _cases, _findings
)
