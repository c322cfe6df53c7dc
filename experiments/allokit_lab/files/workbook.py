"""xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection
from dataclasses import replace
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL

from allokit import InputError
from allokit_lab.files import grid
from allokit_lab.files.formulas import doubt, formula_cells, has_formulas, results_are_stale
from allokit_lab.files.grid import Grid, Reading, as_frame, find_header, key, whole_grid

LARGEST_UNPACKED = 2**30
MOST_ROWS = 2**20
MOST_FORMULAS = 10**7
_STRICT_NAMESPACE = re.compile(rb"(?<=[\"'])http://purl\.oclc\.org/ooxml/(\w+)/")
_USUAL_NAMESPACE = rb"http://schemas.openxmlformats.org/\1/2006/"


def workbook_grid(data: bytes, wanted: Collection[str], reading: Reading, notes: list[str]) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            rows = _read_sheet(data, wanted, reading, notes)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook can raise nearly anything.
        raise InputError(
            f"not a readable xlsx workbook ({error}); save it again as xlsx (an Excel Workbook, "
            "not Strict Open XML) or CSV"
        ) from error
    if not any(rows):
        raise InputError("the sheet is empty")
    _, place = find_header(rows, wanted)
    width = max(map(len, rows[place:]))
    cells = as_frame(rows[place + 1 :], width, place + 2)
    return replace(whole_grid(rows[place], cells), formulas=True)


def _read_sheet(
    data: bytes, wanted: Collection[str], reading: Reading, notes: list[str]
) -> list[list[Any]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > LARGEST_UNPACKED:
            raise InputError(
                f"the workbook unpacks to {size:,} bytes; the limit is {LARGEST_UNPACKED:,}"
            )
        links = (name for name in archive.namelist() if name.endswith(".rels"))
        if any(_STRICT_NAMESPACE.search(archive.read(name)) for name in links):
            data = _from_strict(archive)
        with_formulas, stale = has_formulas(archive), results_are_stale(archive)
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheet = _choose_sheet(book, wanted, reading.sheet, notes)
    if not with_formulas:
        return _rows(sheet)
    # openpyxl gives either the formulas or their results.
    written = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[sheet.title]
    rows, formulas = _rows(sheet), formula_cells(written, MOST_FORMULAS)
    saved = {
        (cell.row, cell.column): cell
        for row in (sheet.iter_rows() if formulas else ())
        for cell in row
        if cell is not EMPTY_CELL and (cell.row, cell.column) in formulas
    }
    stale = stale and not reading.trust_formulas
    for (row, column), formula in formulas.items():
        if stand_in := doubt(formula, row, column, saved.get((row, column)), stale):
            rows += [[] for _ in range(row - len(rows))]
            rows[row - 1] += [""] * (column - len(rows[row - 1]))
            rows[row - 1][column - 1] = stand_in
    return rows


def _from_strict(archive: zipfile.ZipFile) -> bytes:
    """Strict Open XML, which openpyxl does not read, has the same cells in other namespaces."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as usual:
        for name in archive.namelist():
            usual.writestr(name, _STRICT_NAMESPACE.sub(_USUAL_NAMESPACE, archive.read(name)))
    return file.getvalue()


def _choose_sheet(book: Any, wanted: Collection[str], name: str | None, notes: list[str]) -> Any:
    sheets = book.worksheets
    if name is not None:
        titles = ", ".join(repr(sheet.title) for sheet in sheets)
        named = [sheet for sheet in sheets if key(sheet.title) == key(name)]
        if not named:
            raise InputError(f"--sheet {name!r} is not one of {titles}")
        return min(named, key=lambda sheet: sheet.title != name)
    scores = [
        (
            find_header(_rows(sheet, grid.HEADER_WITHIN), wanted)[0][0],
            sheet.sheet_state == "visible",
        )
        for sheet in sheets
    ]
    best, *rivals = (s for s, score in zip(sheets, scores, strict=True) if score == max(scores))
    if rivals and max(scores)[0]:
        titles = ", ".join(repr(sheet.title) for sheet in (best, *rivals))
        raise InputError(f"the sheets {titles} all have such a table; choose one with --sheet")
    if len(sheets) > 1:
        notes.append(f"read the sheet {best.title!r}; --sheet chooses another")
    return best


def _rows(sheet: Any, most: int | None = None) -> list[list[Any]]:
    sheet.reset_dimensions()  # Some programs declare a wrong size.
    rows, cells = [], 0
    for row in islice(sheet.iter_rows(), most):
        values = [_value(cell) for cell in row]
        while values and values[-1] == "":
            values.pop()
        rows.append(values)
        cells += len(row)
        if len(rows) > MOST_ROWS or cells > grid.MOST_CELLS:
            raise InputError(
                f"the sheet passes the limit of {MOST_ROWS:,} rows or {grid.MOST_CELLS:,} cells"
            )
    while rows and not rows[-1]:
        rows.pop()
    return rows


def _value(cell: Any) -> Any:
    value = cell.value
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return f"{value:0{len(cell.number_format)}d}"  # A code such as 007, as it is shown.
    if value is None or type(value) in (str, int, float):
        return "" if value is None else value
    return str(value).removesuffix(" 00:00:00")
