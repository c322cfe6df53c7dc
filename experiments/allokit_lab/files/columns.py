"""Turning columns of cells into numbers, with one decimal mark that the cells themselves prove."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from allokit import InputError
from allokit_lab.files.numbers import (
    LARGEST_EXACT,
    MARKS,
    NO_NUMBER,
    Written,
    is_currency,
    read_written,
)


class Uncalculated(str):
    """A formula, standing in for a result that cannot be trusted. Using it is an error."""

    reason: str
    is_total: bool  # Whether it adds up the cells above it.


def as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return (cell if cell.isascii() else unicodedata.normalize("NFC", cell)).strip()
    if isinstance(cell, list | tuple | set | np.ndarray):
        return "; ".join(map(as_text, sorted(cell, key=str) if isinstance(cell, set) else cell))
    if cell is None or cell is pd.NA or cell != cell:
        return ""
    return repr(float(cell)).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _read_cell(cell: Any) -> Written:
    if isinstance(cell, str):
        return read_written(cell)
    if isinstance(cell, float):
        return Written(cell, cell)
    point, _, unit = read_written(as_text(cell))
    return NO_NUMBER if unit else Written(point, point)


@dataclass(frozen=True)
class NumberColumn:
    """Both readings of each cell, by decimal mark; NaN where there is none."""

    name: str
    cells: "pd.Series[Any]"
    readings: dict[str, NDArray[np.float64]]
    units: NDArray[Any] | None = None

    @classmethod
    def read(cls, name: str, cells: "pd.Series[Any]") -> "NumberColumn":
        if cells.dtype.kind in "iuf":
            values = cells.to_numpy(np.float64, na_value=np.nan)
            if cells.dtype.kind != "f" and np.abs(values).max(initial=0) >= LARGEST_EXACT:
                return cls.read(name, cells.astype(object))
            if getattr(cells.dtype, "itemsize", 8) < 8 and cells.dtype.kind == "f":
                values = cells.astype(str).to_numpy(np.float64, na_value=np.nan)  # As typed.
            return cls(name, cells, dict.fromkeys(MARKS, values))
        known: dict[str, Written] = {}
        written = [
            known.get(cell) or known.setdefault(cell, read_written(cell))
            if type(cell) is str
            else _read_cell(cell)
            for cell in cells.tolist()
        ]
        readings = {m: np.array([w[k] for w in written], float) for k, m in enumerate(MARKS)}
        return cls(name, cells, readings, np.array([w.unit for w in written], object))

    def only(self, keep: NDArray[np.bool_]) -> "NumberColumn":
        readings = {mark: values[keep] for mark, values in self.readings.items()}
        units = None if self.units is None else self.units[keep]
        return NumberColumn(self.name, self.cells[keep], readings, units)

    def without_signs(self) -> "NumberColumn":
        """For cells that each measure another thing: currencies and % need not agree."""
        if self.units is None:
            return self
        units = ["" if unit == "%" or is_currency(unit) else unit for unit in self.units]
        return NumberColumn(self.name, self.cells, self.readings, np.array(units, object))

    def quote(self, place: Any) -> str:
        text = as_text(self.cells.iloc[int(place)])
        shown = f"{text[:60]!r}" if text else "the cell"
        return f"row {self.cells.index[int(place)]}, column {self.name!r}: {shown}"

    def unreadable(self) -> NDArray[np.bool_]:
        return np.isnan(self.readings["."]) & np.isnan(self.readings[","])

    def proofs(self) -> dict[str, int]:
        """For each decimal mark, the first cell that can be read with it alone."""
        if self.units is None:
            return {}
        point, comma = (np.isnan(self.readings[mark]) for mark in MARKS)
        proving = {".": comma & ~point, ",": point & ~comma}
        return {mark: int(cells.argmax()) for mark, cells in proving.items() if cells.any()}

    def settle(self, given: str | None, elsewhere: set[str], commas: bool) -> NDArray[np.float64]:
        """The values, by the `given` mark, or else that proved here or `elsewhere` in the file.

        Where `commas` part the fields, a point is a decimal point unless something speaks
        against it.
        """
        point, comma = self.readings["."], self.readings[","]
        if self.units is None:
            return point
        self._require_one_unit(self.units)
        proofs = self.proofs()
        if given:
            for mark in proofs.keys() - {given}:
                raise InputError(f"{self.quote(proofs[mark])} does not fit --decimal '{given}'")
            return self.readings[given]
        if len(proofs) > 1:
            raise InputError(
                f"{self.quote(proofs['.'])} has a decimal point, but {self.quote(proofs[','])} "
                "has a decimal comma; use one mark in a column"
            )
        if len(marks := set(proofs) or elsewhere) == 1:
            return self.readings[next(iter(marks))]
        doubtful = np.flatnonzero((point != comma) & ~self.unreadable())
        if len(doubtful) and not (commas and not marks and self._plain_points(doubtful)):
            k = doubtful[0]
            raise InputError(
                f"{self.quote(k)} is ambiguous; give --decimal point for {point[k]:.15g}, "
                f"or --decimal comma for {comma[k]:.15g}"
            )
        return point

    def _plain_points(self, doubtful: NDArray[np.intp]) -> bool:
        """False with commas, and for `12.000` beside `750`, which looks like thousands."""
        texts = [as_text(cell) for cell in self.cells.iloc[doubtful]]
        padded = any(re.search(r"\.\d\d0", text) for text in texts)
        bare = np.count_nonzero(np.isfinite(self.readings["."]) & (self.readings["."] != 0))
        return not any("," in text for text in texts) and not (padded and bare > len(doubtful))

    def _require_one_unit(self, units: NDArray[Any]) -> None:
        """A currency sign may be left off some cells; any other unit may not."""
        values = np.fmax(*self.readings.values())
        counted = np.flatnonzero(np.isfinite(values) & (values != 0))
        named = counted[units[counted] != ""]
        if not len(named):
            return
        unit = units[named[0]]
        among = named if is_currency(unit) else counted
        for k in among[units[among] != unit][:1]:
            raise InputError(
                f"{self.quote(named[0])} and {self.quote(k)} differ in their units; "
                "write plain numbers, or one unit throughout the column"
            )
