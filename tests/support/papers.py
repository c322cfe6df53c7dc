"""Running a paper's cases in small, and what must hold of any paper's findings."""

import json
from collections import defaultdict
from itertools import combinations

import pandas as pd

from allokit_lab.harness.workers import as_json
from allokit_lab.papers.paper import Settings
from allokit_lab.report.findings import Plot, Table


def frames_of(records):
    rows = defaultdict(list)
    for record in records:
        rows[record["experiment"]] += [record["parameters"] | row for row in record["rows"]]
    return {experiment: pd.DataFrame(part) for experiment, part in rows.items()}


def measured(paper, shrink, seeds=1):
    """`shrink` takes an experiment and its parameters, and gives smaller ones, or None to skip."""
    records = []
    for case in paper.cases(Settings(seeds=seeds)):
        if (given := shrink(case.experiment, dict(case.parameters))) is not None:
            rows = json.loads(json.dumps(as_json(case.measure(**given)), allow_nan=False))
            assert case.timed or not any("seconds" in row for row in rows)
            records.append({"experiment": case.experiment, "parameters": given, "rows": rows})
    return frames_of(records)


def changed(frames, experiment, rows, **columns):
    """The frames, with columns set in the rows that a query picks."""
    frame = frames[experiment]
    picked = frame.eval(rows) if rows else pd.Series(True, frame.index)
    new = {
        name: frame[name].mask(picked, value(frame) if callable(value) else value)
        for name, value in columns.items()
    }
    return frames | {experiment: frame.assign(**new)}


def claim_of(findings, words):
    (claim,) = (claim for claim in findings.claims if words in claim.claim)
    return claim


def kinds(findings, *wanted):
    return sorted((claim.kind, claim.where) for claim in findings.claims if claim.kind in wanted)


def check_structure(findings):
    shown = findings.tables_and_plots
    for claim in findings.claims:
        assert claim.where and "auto" not in claim.claim
        assert claim.timed == (claim.kind == "machine")
        assert len(claim.brief.split()) <= 8
        if claim.holds is not None:
            assert set(claim.evidence) & {item.name for item in shown}, claim.claim
        if claim.kind in ("error", "misprint", "finding"):
            assert claim.brief
        if claim.kind == "error":
            assert claim.counterexample and claim.repair
    assert sum(item.telling for item in shown if isinstance(item, Plot)) == 1
    assert any(item.in_paper for item in shown)
    for table in (item.frame for item in shown if isinstance(item, Table)):
        assert len(table) and table.notna().any().all()


def check_complete(findings):
    """Of a run of this version: every claim is tested, and no legend hides anything."""
    check_structure(findings)
    names = {item.name for item in findings.tables_and_plots}
    for claim in findings.claims:
        assert claim.holds is not None and set(claim.evidence) <= names, claim.claim
    for plot in (item for item in findings.tables_and_plots if isinstance(item, Plot)):
        figure = plot.figure
        figure.draw_without_rendering()
        assert all(panel.has_data() for panel in figure.axes)
        boxes = [part.get_tightbbox() for part in (*figure.axes, *figure.legends)]
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2)), plot.name
        assert all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 for box in boxes), plot.name
