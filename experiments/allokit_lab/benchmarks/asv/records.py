"""Reads asv's results folder into one data frame, without asv."""

import ast
import itertools
import json
import math
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from allokit_lab.report.output import ReportError


def read_records(folder: Path) -> pd.DataFrame:
    """One row a machine, commit, benchmark and parameter, oldest commit first.

    A failed benchmark has no `value`. Skipped ones, and records of an earlier version of a
    benchmark, are left out.
    """
    rows: list[dict[str, Any]] = []
    paths = sorted(path for path in folder.glob("*/*.json") if path.name != "machine.json")
    path = folder / "benchmarks.json"
    try:
        benchmarks = json.loads(path.read_bytes()) if paths else {}
        for path in paths:
            rows += _rows(json.loads(path.read_bytes()), benchmarks)
    except (OSError, ValueError, KeyError, TypeError, AttributeError, SyntaxError) as error:
        raise ReportError(
            f"{path} is no record of asv ({error!r}); restore or delete it"
        ) from error
    if not rows:
        raise ReportError(f"{folder} holds no records of asv; `make bench` takes them")
    return _in_commit_order(pd.DataFrame(rows).astype({"value": float}), folder)


def _rows(record: dict[str, Any], benchmarks: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for name, cells in record["results"].items():
        entry = dict(zip(record["result_columns"], cells, strict=False))
        if name not in benchmarks or entry["version"] != benchmarks[name]["version"]:
            continue
        suite, workload, measure = name.split(".")
        current = list(itertools.product(*benchmarks[name]["params"]))
        recorded = list(itertools.product(*entry["params"]))
        for parameters, value in zip(
            recorded, entry["result"] or [None] * len(recorded), strict=True
        ):
            if parameters in current and (value is None or not math.isnan(value)):
                yield {
                    "machine": f"{record['params']['machine']}, Python {record['python']}",
                    "commit": record["commit_hash"],
                    "date": record["date"],
                    "name": f"{name}({', '.join(parameters)})",
                    "suite": suite,
                    "workload": workload,
                    "measure": measure.partition("_")[2],
                    "unit": benchmarks[name]["unit"],
                    "parameter": ", ".join(str(ast.literal_eval(p)) for p in parameters),
                    "place": current.index(parameters),
                    "value": value,
                }


def _in_commit_order(records: pd.DataFrame, folder: Path) -> pd.DataFrame:
    """asv keeps the date of writing, which a rebase leaves out of order; so ask git if we can."""
    log = ""
    command = ["git", "-C", str(folder), "log", "--topo-order", "--reverse", "--format=%H %s"]
    with suppress(OSError):
        commits = records["commit"].unique()
        log = subprocess.run([*command, *commits, "--"], capture_output=True, text=True).stdout
    subjects = dict(line.partition(" ")[::2] for line in log.splitlines())
    places = {commit: place for place, commit in enumerate(subjects)}
    records["subject"] = [subjects.get(commit, "") for commit in records["commit"]]
    records["order"] = records["commit"].map(places) if places else records["date"]
    keys = ["order", "commit", "suite", "workload", "measure", "place"]
    return records.sort_values(keys, ignore_index=True)
