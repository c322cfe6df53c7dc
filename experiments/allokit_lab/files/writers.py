"""An answer as JSON, CSV or xlsx. Labels stay text in each."""

import csv
import dataclasses
import io
import json
import math
import os
import re
import sys
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from allokit import InputError, Result
from allokit_lab.files.columns import as_text
from allokit_lab.files.problem import TableProblem
from allokit_lab.report.output import write_files

# Raise it when a field changes its meaning or goes away.
FORMAT_VERSION = 1
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".json")
DELIMITERS = {".csv": ",", ".tsv": "\t"}
SHEET_ROWS = 2**20
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]")
_PLAIN_NUMBER = re.compile(r"[-+][0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def check_target(path: Path, suffixes: Collection[str], *sources: str | Path | None) -> None:
    """Refuse, before any work is done, a file that cannot or must not be written."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path} must end in one of {', '.join(suffixes)}")
    if any(source is not None and _same_file(source, path) for source in sources):
        raise InputError(f"{path} is the input, and is never written over; choose another name")
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder")
    folder = next(each for each in Path(os.path.realpath(path)).parents if os.path.exists(each))
    if not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
        raise InputError(f"cannot write {path}: {folder} is not a writable folder")


def _same_file(source: str | Path, path: Path) -> bool:
    try:
        read = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        return os.path.samestat(read, path.stat())
    except (OSError, ValueError, AttributeError):
        return False


def as_json(problem: TableProblem, result: Result) -> str:
    """Strict JSON: a number that is not finite becomes null."""
    content = {"format_version": FORMAT_VERSION} | _plain(result)
    content["allocation"] = _plain(problem.allocation(result).to_dict("records"))
    content["limits"] = _plain(problem.limits(result).to_dict("records"))
    content["notes"] = problem.notes
    return json.dumps(content, allow_nan=False) + "\n"


def _plain(data: Any) -> Any:
    if isinstance(data, np.ndarray | np.generic):
        data = data.tolist()
    if isinstance(data, float):
        return data if math.isfinite(data) else None
    if data is None or isinstance(data, str | int):
        return data
    if dataclasses.is_dataclass(data):
        data = {field.name: getattr(data, field.name) for field in dataclasses.fields(data)}
    if isinstance(data, Mapping):
        return {str(name): _plain(entry) for name, entry in data.items()}
    return [_plain(entry) for entry in data] if isinstance(data, list | tuple) else str(data)


def _lines(frame: pd.DataFrame) -> list[list[Any]]:
    return [list(frame.columns), *frame.to_numpy(object).tolist()]


def _as_delimited(frame: pd.DataFrame, delimiter: str) -> bytes:
    def field(cell: Any) -> str:
        runs = isinstance(cell, str) and _FORMULA.match(cell) and not _PLAIN_NUMBER.fullmatch(cell)
        return f"'{cell}" if runs else as_text(cell)

    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(map(field, line) for line in _lines(frame))
    # Without the mark, Excel reads UTF-8 as the local code page.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _as_workbook(problem: TableProblem, result: Result) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def cell(sheet: Any, content: Any) -> Any:
        if isinstance(content, float) and not math.isfinite(content):
            content = as_text(content) or None
        if not isinstance(content, str):
            return content
        text = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", content))
        text.data_type = "s"  # Else `=1+1` is stored as a formula.
        return text

    fields = ("status", "objective", "bound", "gap", "method", "seconds", "message")
    sheets = {
        "allocation": _lines(problem.allocation(result)),
        "limits": _lines(problem.limits(result)),
        "result": [[name, getattr(result, name)] for name in fields],
    }
    if len(sheets["allocation"]) > SHEET_ROWS:
        raise InputError(f"a sheet holds {SHEET_ROWS:,} rows, too few for this answer; write CSV")
    book, file = Workbook(write_only=True), io.BytesIO()
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append([cell(sheet, content) for content in line])
    book.save(file)
    return file.getvalue()


def write_whole(path: Path, content: str | bytes) -> None:
    """Write all or nothing; through a link, to the file that it points to."""
    target = Path(os.path.realpath(path))
    try:
        write_files(target.parent, {target.name: content})
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def write_answer(path: str | os.PathLike[str], problem: TableProblem, result: Result) -> None:
    """Write the allocation as CSV or TSV, or all of the answer as xlsx or JSON."""
    path = Path(path)
    check_target(path, TABLE_SUFFIXES, problem.source, *problem.other_sources)
    match suffix := path.suffix.lower():
        case ".json":
            write_whole(path, as_json(problem, result))
        case ".xlsx":
            write_whole(path, _as_workbook(problem, result))
        case _:
            write_whole(path, _as_delimited(problem.allocation(result), DELIMITERS[suffix]))


def write_limits(path: Path, problem: TableProblem, result: Result) -> None:
    """Write each rule with its use, as CSV or TSV, which have no room for it beside the rows."""
    check_target(path, DELIMITERS, problem.source, *problem.other_sources)
    frame = problem.limits(result).replace([math.inf, -math.inf], math.nan)
    write_whole(path, _as_delimited(frame, DELIMITERS[path.suffix.lower()]))
