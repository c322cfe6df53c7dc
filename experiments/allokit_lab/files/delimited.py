"""CSV and its relatives. Long regular files go through pandas' C parser."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Collection
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from allokit import InputError
from allokit_lab.files import grid
from allokit_lab.files.grid import Grid, Reading, as_frame, find_header, whole_grid
from allokit_lab.files.numbers import LARGEST_EXACT

DELIMITERS = ",;\t|"
_BLOCK = 2**16
_DECLARED = re.compile(rb'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(rb"\.\d{3}(?!\d)")


def delimited_grid(data: bytes, wanted: Collection[str], reading: Reading) -> Grid:
    """`data` is UTF-8 with plain line ends."""
    lines = list(islice(io.BytesIO(data), grid.HEADER_WITHIN))
    choices = [(*_header_by(lines, each, wanted), each) for each in _delimiters(data, reading)]
    _, line, delimiter = max(choices, key=lambda choice: choice[0])
    body = _Body(data, sum(map(len, lines[:line])), line + 1, delimiter, reading.skip_rows)
    rows = body.rows(grid.HEADER_WITHIN + grid.SAMPLE_ROWS)
    head = whole_grid(rows[0], body.frame(rows), delimiter == ",")
    if len(rows) < grid.HEADER_WITHIN + grid.SAMPLE_ROWS:
        return head
    width = max(len(rows[0]), _usual_length(rows))

    def load(numeric: Collection[int], mark: str | None) -> pd.DataFrame:
        counters = [k for k in range(len(rows[0])) if k not in numeric and _counts(head.sample[k])]
        if counters and _has_padded_number(data):
            counters = []
        cells = body.parse_fast(len(rows[0]), width, numeric, mark, counters)
        return body.frame(body.rows()) if cells is None else cells

    return Grid(head.header, head.sample, load, head.commas)


def _delimiters(data: bytes, reading: Reading) -> str:
    if reading.delimiter is None:
        declared = _DECLARED.match(data)
        if declared and declared[1] not in b'" ':
            return declared[1].decode()
        return "".join(each for each in DELIMITERS if each.encode() in data) or ","
    delimiter = "\t" if reading.delimiter in ("tab", r"\t") else reading.delimiter
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
        raise InputError(f"--delimiter must be one character or 'tab', not {delimiter!r}")
    return delimiter


def _header_by(
    lines: list[bytes], delimiter: str, wanted: Collection[str]
) -> tuple[tuple[int, int], int]:
    """The score and line of the header."""
    # A quote left open by a title must not swallow the header, so both ways are tried.
    texts = [line.decode() for line in lines]
    rows, starts = [], [0]
    try:
        reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
        for row in reader:
            rows.append(row)
            starts.append(reader.line_num)
        apart = [next(csv.reader([t], delimiter=delimiter, skipinitialspace=True)) for t in texts]
    except csv.Error:
        apart = []
    score, place = find_header(rows, wanted)
    if apart == rows:
        return score, starts[place]
    return max((score, starts[place]), find_header(apart, wanted), key=lambda found: found[0][0])


@cache
def _exact_decimals() -> dict[str, Any]:
    """Older pandas drops digits of long decimals unless told not to; newer warns if told."""
    probes = ["0.00000000000000000123", "0.30000000000000004", "0.41809884672577885"]
    read = pd.read_csv(io.StringIO("\n".join(probes)), header=None)[0].tolist()
    return {} if read == list(map(float, probes)) else {"float_precision": "round_trip"}


def _counts(column: "pd.Series[Any]") -> bool:
    return all(cell.isdigit() for cell in column.tolist())


def _has_padded_number(data: bytes) -> bool:
    """Whether a cell could be 007, +7 or -0, which an integer would not give back as typed."""
    for start in range(0, len(data), _BLOCK):
        codes = np.frombuffer(data[start : start + _BLOCK + 2], np.uint8)
        digit, zero, before = codes - np.uint8(ord("0")) < 10, codes[1:-1] == ord("0"), codes[:-2]
        if (zero & digit[2:] & ~digit[:-2] & (before != ord("."))).any():
            return True
    return b"+" in data or (b"-" in data and re.search(rb"-0(?!\.)", data) is not None)


def _is_lossy(column: "pd.Series[Any]") -> bool:
    """Whether the parser may have read True as a number, or rounded a whole number."""
    if column.dtype.kind != "f":
        return column.dtype.kind == "b"
    sizes = np.abs(column.to_numpy())
    return bool(np.isfinite(sizes[sizes >= LARGEST_EXACT]).any())


def _usual_length(rows: list[list[str]]) -> int:
    lengths = Counter(len(row) for row in rows[1:] if any(row))
    return max(lengths, key=lambda length: (lengths[length], -length), default=0)


class _Body:
    """The file from its header on, which is row `first` and starts at byte `start`."""

    def __init__(
        self, data: bytes, start: int, first: int, delimiter: str, skipped: Collection[int]
    ) -> None:
        self.data, self.start, self.first = data, start, first
        self.delimiter, self.skipped = delimiter, skipped
        self.in_chunks = False

    def _stream(self) -> io.BytesIO:
        stream = io.BytesIO(self.data)
        stream.seek(self.start)
        return stream

    def rows(self, most: int | None = None, strict: bool = True) -> list[list[str]]:
        text = io.TextIOWrapper(self._stream(), "utf-8", newline="\n")
        reader = csv.reader(text, delimiter=self.delimiter, skipinitialspace=True, strict=strict)
        rows: list[list[str]] = []
        try:
            for row in islice(reader, most):
                # Text after a closing quote is harmless, unless the quote has swallowed rows.
                if not strict and any("\n" in cell for cell in row):
                    raise csv.Error
                rows.append(row)
        except csv.Error:
            if strict:
                return self.rows(most, strict=False)
            raise InputError(
                f"row {self.first + len(rows)} has a quote that is not closed, or a cell of "
                f"more than {csv.field_size_limit():,} characters"
            ) from None
        return rows

    def frame(self, rows: list[list[str]]) -> pd.DataFrame:
        """The cells below the header. A row that is too long has its cells in wrong columns."""
        width = len(rows[0])
        usual = max(width, _usual_length(rows))
        for number, row in enumerate(rows, self.first):
            if len(row) <= width or number in self.skipped:
                continue
            spills = any(cell.strip() for cell in row[width:])
            if spills or (len(row) > usual and self._may_be_split(row[:width], rows[1:50])):
                raise InputError(
                    f"row {number} has {len(row)} cells, but the header has {width}; put quotes "
                    f"around a cell that holds {self.delimiter!r}, or give --delimiter"
                )
        return as_frame(rows[1:], width, self.first + 1)

    def _may_be_split(self, row: list[str], others: list[list[str]]) -> bool:
        """Whether an unquoted `1,234` may have pushed a number into a last column of notes."""
        last = [other[-1] for other in others if len(other) == len(row)]
        holds_notes = not all(re.search(r"\d", cell) for cell in last)
        return self.delimiter == "," and holds_notes and re.search(r"\d", row[-1]) is not None

    def parse_fast(
        self,
        named: int,
        width: int,
        numeric: Collection[int],
        mark: str | None,
        counters: list[int],
    ) -> pd.DataFrame | None:
        """The cells below the header, or None if anything about them is irregular.

        `counters` are labels such as 1, 2, 3, which are faster kept as integers.
        """
        lines = self.data.count(b"\n", self.start) + (not self.data.endswith(b"\n"))
        grid.require_size(lines, width)
        # In chunks pandas is faster, but cuts short a long row that starts one.
        self.in_chunks = b'"' not in self.data and (
            self.data.count(self.delimiter.encode(), self.start) == lines * (width - 1)
        )
        if mark == self.delimiter or (mark is None and _MAYBE_THOUSANDS.search(self.data)):
            cells = None if mark else self._parse(width, numeric, ".")
            if cells is None or any(cells[k].dtype.kind == "f" for k in numeric):
                cells = self._parse(width, (), ".")
        else:
            cells = self._parse(width, numeric, mark or ".", counters)
            if cells is not None and any(cells[k].dtype.kind not in "iO" for k in counters):
                cells = self._parse(width, numeric, mark or ".")
            kinds = set() if cells is None else {cells[k].dtype.kind for k in numeric}
            if mark is None and {"f", "O"} <= kinds:  # The floats' points must settle the texts.
                cells = self._parse(width, (), ".")
        if cells is None or len(cells) != lines - 1:
            return None
        if any(_is_lossy(cells[k]) for k in numeric):
            return None
        if any((cells[k] != "").any() for k in range(named, width)):
            return None
        cells.index = pd.RangeIndex(self.first + 1, self.first + lines)
        return cells.iloc[:, :named]

    def _parse(
        self, width: int, numeric: Collection[int], mark: str, counters: Collection[int] = ()
    ) -> pd.DataFrame | None:
        by_column: dict[str, Any] = {
            "dtype": {k: object for k in range(width) if k not in (*numeric, *counters)},
            "na_values": {k: [""] for k in numeric},
        }
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", pd.errors.ParserWarning)
                warnings.simplefilter("error", pd.errors.DtypeWarning)
                return pd.read_csv(
                    self._stream(),
                    sep=self.delimiter,
                    header=None,
                    skiprows=1,
                    names=list(range(width)),
                    index_col=False,
                    keep_default_na=False,
                    iterator=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    decimal=mark,
                    low_memory=self.in_chunks,
                    **by_column,
                    **_exact_decimals(),
                )
        except pd.errors.DtypeWarning:  # Chunks differ in type, so some text is lost.
            self.in_chunks = False
            return self._parse(width, numeric, mark, counters)
        except (ValueError, OverflowError, pd.errors.ParserWarning):
            return None
