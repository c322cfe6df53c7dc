"""A person's table: its columns by name, and its cells as checked numbers or labels."""

import os
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from allokit import InputError
from allokit_lab.files.columns import NumberColumn, Uncalculated, as_text
from allokit_lab.files.delimited import delimited_grid
from allokit_lab.files.extras import extra_rows
from allokit_lab.files.grid import Grid, Reading, frame_grid, key, key_without_unit
from allokit_lab.files.lookalikes import suggestion, unused_notes
from allokit_lab.files.numbers import looks_like_number, read_argument
from allokit_lab.files.source import Source, as_utf8, is_workbook, read_bytes

TableSource: TypeAlias = Source | pd.DataFrame
Floats: TypeAlias = NDArray[np.float64]

LABEL_COLUMNS = ("option", "item", "name", "variable", "label", "id")
_YES = ("1", "1.0", "x", "y", "yes", "true", "ja", "wahr", "oui", "vrai", "sí", "✓", "✔")
_NO = ("", "0", "0.0", "n", "no", "false", "nein", "falsch", "non", "faux")
_MEANT_AS_NUMBER = re.compile(r"\W*\d[\d.,' ]*[^\W\d]{0,8}")
YES_OR_NO = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)


def _open(
    source: TableSource | Grid, wanted: Collection[str], reading: Reading, notes: list[str]
) -> Grid:
    if isinstance(source, Grid):
        return source
    if isinstance(source, pd.DataFrame):
        return frame_grid(source)
    data = read_bytes(source)
    if is_workbook(data):
        from allokit_lab.files.workbook import workbook_grid

        return workbook_grid(data, wanted, reading, notes)
    if reading.sheet is not None:
        raise InputError("--sheet is for xlsx workbooks, and this is a text file")
    data = as_utf8(data, reading.encoding, notes)
    if not data or data.isspace():
        raise InputError("the file is empty")
    return delimited_grid(data, wanted, reading)


def path_of(source: TableSource | Grid) -> str | None:
    path = (
        source
        if isinstance(source, str | os.PathLike | pd.DataFrame)
        else getattr(source, "name", None)
    )
    if not isinstance(path, str | os.PathLike):
        return None
    return "-" if path == "-" else os.path.abspath(path)


class Table:
    """Opening finds the header by the `wanted` names; `load` then reads the rows.

    Columns are known by position. `notes` lists what was guessed or left out.
    """

    def __init__(
        self, source: TableSource | Grid, wanted: Iterable[Any], reading: Reading | None
    ) -> None:
        self.notes: list[str] = []
        self.path = path_of(source)
        self._reading = reading or Reading()
        names = [name for name in (*wanted, *LABEL_COLUMNS) if isinstance(name, str)]
        self._grid = _open(source, names, self._reading, self.notes)
        self.header = [" ".join(name.split()) for name in self._grid.header]
        self.cells = self._grid.sample
        self._columns: dict[int, NumberColumn] = {}
        self._marks: set[str] = set()
        self._parsed: dict[int, Floats] = {}
        self._used: set[int] = set()

    def find(self, *names: str) -> int | None:
        """The column of the first name that the header has, with or without a unit."""
        for name in names:
            for form in (key, key_without_unit):
                found = [
                    k for k, each in enumerate(self.header) if each and form(each) == key(name)
                ]
                exact = [k for k in found if self.header[k] == name]
                if len(found) > 1 and len(exact) != 1:
                    places = " and ".join(str(k + 1) for k in found)
                    raise InputError(f"columns {places} are each named {name!r}; rename one")
                if found:
                    self._used.add((exact or found)[0])
                    return (exact or found)[0]
        return None

    def require(self, name: str, remedy: str) -> int:
        column = self.find(name)
        if column is None:
            near = suggestion(name, self.header)
            raise InputError(f"no column is named {name!r}{near}; {self.listing()}; {remedy}")
        return column

    def note_unused(self, flags: Mapping[str, str], others: Iterable[str] = ()) -> None:
        """Once all is read: note each column that seems meant for the solver, but was not used."""
        used = self._used | self._parsed.keys()
        unused = [name for k, name in enumerate(self.header) if name and k not in used]
        self.notes += unused_notes(unused, flags, list(others))

    def require_calculated(self, column: int) -> None:
        cells = self.cells[column].to_numpy()
        if self._grid.formulas and Uncalculated in set(map(type, cells)):
            place = [*map(type, cells)].index(Uncalculated)
            raise InputError(f"{self.where(place, column)}: {cells[place].reason}")

    def choose(self, given: str | None, flag: str, *usual: str) -> int | None:
        """The column `given`, which must exist; else a `usual` one, if there is any."""
        return self.find(*usual) if given is None else self.require(given, f"check {flag}")

    def listing(self) -> str:
        names = [repr(name[:60]) for name in self.header if name]
        return f"the header has {', '.join(names[:20]) or 'no names'}{', ...' * (len(names) > 20)}"

    def holds_numbers(self, column: int) -> bool:
        cells = [cell for cell in self._grid.sample[column].tolist() if as_text(cell)][:100]
        numbers = [isinstance(c, Uncalculated) or looks_like_number(as_text(c)) for c in cells]
        return 2 * sum(numbers) >= max(len(cells), 1)

    def holds_text(self, column: int) -> bool:
        """Whether it has labels, and nothing that seems meant as a number, such as 5k."""
        cells = list(filter(None, map(as_text, self._grid.sample[column].tolist())))
        numbers = (looks_like_number(cell) or _MEANT_AS_NUMBER.fullmatch(cell) for cell in cells)
        return bool(cells) and not self.holds_numbers(column) and not any(numbers)

    def column_with(self, label: str) -> int | None:
        """The first column with this label in its first rows."""
        sample = self._grid.sample
        found = (
            k for k in range(len(self.header)) if key(label) in map(key, map(as_text, sample[k]))
        )
        return next(found, None)

    def names_rows(self, column: int, repeats: bool) -> bool:
        """Whether the first rows nearly all have a label here; unless it `repeats`, their own."""
        rows = self.cells[column].iloc[:100].tolist()
        cells = list(filter(None, map(as_text, rows)))
        return len(cells if repeats else set(cells)) >= 0.7 * len(rows)

    def load(self, numeric: Iterable[int | None]) -> None:
        """Read all rows but those that hold no data. `numeric` are the columns of numbers."""
        columns = sorted({k for k in numeric if k is not None})
        self._read(self._grid.sample, columns)
        mark = self._reading.mark or (min(self._marks) if len(self._marks) == 1 else None)
        cells = self._grid.load(columns, mark)
        proved = self._marks if cells is not self._grid.sample else set()
        self._read(cells, columns)
        texts = [k for k in cells.columns if k not in columns and self.header[int(k)]]
        texts.sort(key=lambda k: key(self.header[int(k)]) not in LABEL_COLUMNS)
        extra = extra_rows(self.cells, [*self._columns.values()], [*map(int, texts)], self.notes)
        if extra.all():
            raise InputError("there are no rows below the header")
        if extra.any():
            self.cells = self.cells[~extra]
            self._columns = {k: column.only(~extra) for k, column in self._columns.items()}
        self._marks |= proved

    def _read(self, cells: pd.DataFrame, columns: list[int]) -> None:
        if self._reading.skip_rows:
            cells = cells[~cells.index.isin(list(self._reading.skip_rows))]
        self.cells = cells
        self._columns = {k: NumberColumn.read(self.header[k], cells[k]) for k in columns}
        self._marks = {mark for column in self._columns.values() for mark in column.proofs()}

    def where(self, place: Any, column: int) -> str:
        return f"row {self.cells.index[int(place)]}, column {self.header[column]!r}"

    def numbers(self, column: int, *, blank: float | None = None, endless: bool = False) -> Floats:
        """A loaded column. `blank` fills empty cells; `endless` allows infinities."""
        if column in self._parsed and (endless or np.isfinite(self._parsed[column]).all()):
            return self._parsed[column]
        self.require_calculated(column)
        source = self._columns[column]
        values = source.settle(self._reading.mark, self._marks, self._grid.commas)
        if not np.isfinite(values).all():
            values = values.copy()
            gaps = np.flatnonzero(np.isnan(values))
            empty = gaps[np.array([not as_text(c) for c in source.cells.iloc[gaps]], bool)]
            blank = self._reading.blank if blank is None else blank
            if blank is not None and len(empty):
                values[empty] = blank
                more = f" and {len(empty) - 1:,} more" * (len(empty) > 1)
                self.notes.append(f"{self.where(empty[0], column)}{more}: empty, read as {blank:g}")
            bad = np.flatnonzero(np.isnan(values) if endless else ~np.isfinite(values))
            if len(bad):
                raise InputError(_explain(source, bad, values))
        self._parsed[column] = values
        return values

    def amounts(self, columns: list[int], words: Mapping[str, float]) -> list[Floats]:
        """Columns that were not loaded as numbers, since `words` stand for some of their cells."""
        worded, read = [], []
        for k in columns:
            texts = [text.lower() for text in self.texts(k)]
            worded.append({place: words[text] for place, text in enumerate(texts) if text in words})
            cells = self.cells[k].astype(object).mask(np.isin(texts, [*words]), "")
            read.append(NumberColumn.read(self.header[k], cells).without_signs())
        marks = self._marks | {mark for column in read for mark in column.proofs()}
        found = []
        for column, meant in zip(read, worded, strict=True):
            values = column.settle(self._reading.mark, marks, self._grid.commas).copy()
            for place in sorted(set(np.flatnonzero(np.isnan(values)).tolist()) - meant.keys())[:1]:
                known = ", yes, no" * ("yes" in words)
                raise InputError(f"{column.quote(place)} must be a number{known} or empty")
            values[list(meant)] = list(meant.values())
            found.append(values)
        return found

    def texts(self, column: int | None) -> list[str]:
        """Each row's cell as text; empty without a column."""
        if column is None:
            return [""] * len(self.cells)
        self.require_calculated(column)
        return list(map(as_text, self.cells[column].tolist()))

    def setting(self, given: str | float | None, flag: str, usual: str) -> int | float | None:
        """For a column's name or one number for all rows: a position (int), or a float."""
        if given is None:
            return self.find(usual)
        if not isinstance(given, str):
            return float(given)
        if looks_like_number(given) and self.find(given) is None:
            return float(read_argument(given, flag))
        return self.require(given, f"give {flag} a column or a number")

    def values(self, setting: int | float | None, default: Any, **checks: Any) -> Any:
        """What a `setting` stands for: a column's numbers, a number, or the default."""
        if isinstance(setting, int):
            return self.numbers(setting, **checks)
        return default if setting is None else setting

    def categories(self, column: int) -> tuple[NDArray[np.intp], list[str]]:
        """A code for each row, and the labels in order of first appearance."""
        self.require_calculated(column)
        cells = self.cells[column].to_numpy()
        codes, found = pd.factorize(cells)
        if codes.min() < 0:  # Missing values; looking for them at once would cost a pass.
            codes, found = pd.factorize(cells, use_na_sentinel=False)
        raw = found.tolist()
        if cells.dtype.kind in "iu":
            return codes, list(map(str, raw))
        plain = set(map(type, raw)) == {str} and "".join(raw).isascii()
        labels = list(map(str.strip if plain else as_text, raw))
        if labels == raw:
            return codes, labels
        merged, distinct = pd.factorize(np.array(labels, object))
        return merged[codes], distinct.tolist()

    def flags(self, column: int) -> Floats:
        """A column of yes and no, as 1 and 0."""
        codes, labels = self.categories(column)
        for code, label in enumerate(labels):
            if label.lower() not in _YES + _NO:
                where = self.where((codes == code).argmax(), column)
                raise InputError(f"{where}: {label!r} must be yes, no, 1, 0, x or empty")
        return np.array([label.lower() in _YES for label in labels], float)[codes]

    def rows(self, places: NDArray[Any], *, before: Any = None, after: Any = None) -> pd.DataFrame:
        """These rows with their numbers as read, between the new columns `before` and `after`."""
        own: dict[str, Any] = {}
        for k, name in enumerate(self.header):
            if k in self._parsed:
                cells = self._parsed[k][places]
            else:
                # A long file's labels 1, 2, 3 are held as integers, but are text all the same.
                carry = _carried if self.cells[k].dtype == self._grid.sample[k].dtype else as_text
                cells = np.array([carry(c) for c in self.cells[k].iloc[places]], object)
            if name or any(cell != "" for cell in cells):
                own[_unused(name or f"column {k + 1}", own)] = cells
        first, last = (
            {_unused(n, own): c for n, c in (new or {}).items()} for new in (before, after)
        )
        return pd.DataFrame(first | own | last, index=self.cells.index[places])


def columns_of(*settings: int | float | None) -> list[int]:
    return [setting for setting in settings if isinstance(setting, int)]


def _carried(cell: Any) -> Any:
    return cell if type(cell) in (int, float) and cell == cell else as_text(cell)


def _unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _explain(column: NumberColumn, bad: NDArray[np.intp], values: Floats) -> str:
    text = as_text(column.cells.iloc[int(bad[0])])
    if not text:
        fault = "is empty; fill it in, give --blank NUMBER"
    elif re.fullmatch(r"[-+]?[0-9]{16,}", text):
        fault = "is beyond 2**53, where whole numbers stop being exact; use a larger unit"
    else:
        fault = f"is not a {'finite ' * bool(np.isinf(values[bad[0]]))}number; correct it"
    more = f" ({len(bad):,} such cells in this column)" * (len(bad) > 1)
    row = column.cells.index[int(bad[0])]
    return f"{column.quote(bad[0])} {fault}, or leave the row out with --skip-row {row}{more}"
