"""A workbook's formulas count by their saved results, and some programs save none or a dummy."""

import re
import zipfile
from collections.abc import Iterator
from itertools import product
from typing import Any

from openpyxl.utils import get_column_letter, range_boundaries

from allokit_lab.files.columns import Uncalculated

_FORMULA_TAG = re.compile(rb"<(\w+:)?f[\s>/]")
_CALCULATION = re.compile(rb"<(?:\w+:)?calcPr\b([^>]*)>")
_YES, _NO = (b"1", b"true"), (b"0", b"false")


def has_formulas(archive: zipfile.ZipFile) -> bool:
    parts = (name for name in archive.namelist() if name.endswith(".xml"))
    return any(_FORMULA_TAG.search(archive.read(name)) for name in parts)


def results_are_stale(archive: zipfile.ZipFile) -> bool:
    """Whether the workbook itself says that its formulas have yet to be calculated.

    Read here, because openpyxl reports `fullCalcOnLoad` as set where the file does not have it.
    """
    books = (name for name in archive.namelist() if re.search(r"workbook\d*\.xml$", name))
    found = _CALCULATION.search(b"".join(map(archive.read, books)))
    settings = dict(re.findall(rb"(\w+)\s*=\s*[\"'](\w*)", found[1])) if found else {}
    return (
        settings.get(b"fullCalcOnLoad") in _YES
        or settings.get(b"calcCompleted") in _NO
        or (settings.get(b"calcMode") == b"manual" and settings.get(b"calcOnSave") in _NO)
    )


def formula_cells(sheet: Any, most: int) -> dict[tuple[int, int], str]:
    """Each formula by row and column, from a sheet that was opened for its formulas."""
    sheet.reset_dimensions()
    formulas: dict[tuple[int, int], str] = {}
    for row in sheet.iter_rows():
        for cell in row:
            if cell.data_type == "f":
                text = cell.value if isinstance(cell.value, str) else vars(cell.value).get("text")
                formulas |= dict.fromkeys(_filled_by(cell, most - len(formulas)), text or "=")
    return formulas


def _filled_by(cell: Any, most: int) -> Iterator[tuple[int, int]]:
    """An array formula stands in one cell, and fills a range."""
    left, top, right, bottom = map(
        int,  # type: ignore[arg-type]
        range_boundaries(getattr(cell.value, "ref", None) or cell.coordinate),
    )
    if (bottom - top + 1) * (right - left + 1) > most:
        raise ValueError(f"the formula in {cell.coordinate} fills too many cells")
    return product(range(top, bottom + 1), range(left, right + 1))


def doubt(formula: str, row: int, column: int, saved: Any, stale: bool) -> Uncalculated | None:
    """A stand-in for the formula's result, unless its `saved` cell can be trusted."""
    trust = ""
    # Text that is empty has the type `str`, and so differs from no result at all.
    if saved is None or (saved.value is None and saved.data_type != "str"):
        fault = "has no saved result"
    elif saved.data_type == "e":
        fault = f"gives {saved.value}"
    elif stale:
        fault = f"has the saved result {saved.value!r}, but the workbook says it is not calculated"
        trust = "; --trust-formulas takes the saved results as they are"
    else:
        return None
    letter = get_column_letter(column)
    cell = Uncalculated(formula)
    cell.reason = (
        f"the formula {formula[:60]} in cell {letter}{row} {fault}; open the workbook in a "
        f"spreadsheet program, recalculate it and save it, or write values in place of formulas"
        + trust
    )
    above = rf"=(SUM\(|SUBTOTAL\((10)?9,)\$?{letter}\$?\d+:\$?{letter}\$?{row - 1}\)"
    cell.is_total = re.fullmatch(above, formula, re.IGNORECASE) is not None
    return cell
