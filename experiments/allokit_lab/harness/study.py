"""From cases to a section of the report, by measuring or from stored measurements."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.harness.journal import Journal, open_journal
from allokit_lab.harness.provenance import code_version, describe_run
from allokit_lab.harness.workers import Workers, as_json, case_key, in_this_process
from allokit_lab.report.findings import Findings
from allokit_lab.report.output import ReportError, read_stored, stored_text
from allokit_lab.report.section import Heading, Section, write_section

MEASUREMENTS_FILE = "measurements.json"


@dataclass(frozen=True)
class Study:
    """A paper or a comparison suite, with the settings of one run."""

    heading: Heading
    settings: dict[str, Any]
    cases: Callable[[], list[Case]]
    findings: Callable[[Frames], Findings]

    def open_journal(self, out: Path, fresh: bool) -> AbstractContextManager[Journal]:
        return open_journal(out, self.heading.folder.replace("/", "-"), fresh)


@dataclass(frozen=True)
class Measurements:
    """All that a section is drawn from. `kept` of the cases were finished before."""

    manifest: dict[str, Any]
    records: list[Row]
    kept: int


def measure(
    study: Study,
    out: Path,
    workers: Workers = in_this_process,
    *,
    fresh: bool = False,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Measurements:
    """Run the cases that are not finished yet, or all if `fresh`."""
    manifest = describe_run()
    cases = study.cases()
    by_key = {case_key(case): case for case in cases}
    with study.open_journal(out, fresh) as journal:
        waiting = [case for key, case in by_key.items() if key not in journal.finished]
        kept = len(by_key) - len(waiting)
        progress(kept, len(by_key))
        had_company = journal.has_company()
        with closing(workers(waiting)) as finishing:
            for done, case in enumerate(finishing, start=kept + 1):
                has_company = journal.has_company()
                journal.keep(replace(case, parallel=case.parallel or had_company or has_company))
                had_company = has_company
                progress(done, len(by_key))

        finished = [journal.finished[case_key(case)] for case in cases]
        records = [
            {
                "experiment": case.experiment,
                "parameters": as_json(dict(case.parameters)),
                "parallel": result.parallel,
                "rows": result.rows,
            }
            for case, result in zip(cases, finished, strict=True)
        ]
        manifest |= {
            "cpu": sorted({result.cpu for result in finished}),
            "seconds": round(sum(result.seconds for result in finished)),
            "settings": study.settings,
            "seeds": _seeds(records),
            "parallel": any(result.parallel for result in finished),
        }
        return Measurements(manifest, records, kept)


def read_measurements(study: Study, out: Path) -> Measurements:
    """Those stored with the section, whichever code took them."""
    path = out / study.heading.folder / MEASUREMENTS_FILE
    if not path.is_file():
        raise ReportError(f"{out} holds no measurements to redraw; run without --redraw first")
    stored = read_stored(path, "manifest", "cases")
    return Measurements(stored["manifest"], stored["cases"], len(stored["cases"]))


def draw(study: Study, out: Path, measured: Measurements) -> Section:
    """Write the section, with the measurements that it is drawn from."""
    try:
        findings = study.findings(_frames(measured.records))
    except (KeyError, AttributeError) as error:
        if measured.manifest.get("code_version") == code_version():
            raise
        raise ReportError(
            f"the stored measurements lack what this version draws ({error!r}); "
            "run without --redraw"
        ) from error
    stored = stored_text({"manifest": measured.manifest, "cases": measured.records})
    files = {MEASUREMENTS_FILE: stored}
    return write_section(out, study.heading, findings, measured.manifest, files)


def _frames(records: list[Row]) -> Frames:
    rows: defaultdict[str, list[Row]] = defaultdict(list)
    for record in records:
        rows[record["experiment"]] += [record["parameters"] | row for row in record["rows"]]
    return {experiment: pd.DataFrame(found) for experiment, found in rows.items()}


def _seeds(records: list[Row]) -> list[int]:
    entries = (entry for record in records for entry in (record["parameters"], *record["rows"]))
    return sorted({entry["seed"] for entry in entries if isinstance(entry.get("seed"), int)})
