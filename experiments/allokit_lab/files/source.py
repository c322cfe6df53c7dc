"""From a path, standard input or an open file to bytes, and from bytes to UTF-8."""

import codecs
import os
import re
import sys
import unicodedata
from typing import IO, Any, NamedTuple, TypeAlias

from allokit import InputError


class Loaded(NamedTuple):
    """A source that can be read again, as standard input cannot. `name` is its path, if any."""

    data: bytes
    name: Any


Source: TypeAlias = str | os.PathLike[str] | IO[Any] | Loaded

LARGEST_FILE = 2**30
_CHUNK = 2**24
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [f"cp{n}" for n in (*range(1250, 1259), 874, 932, 949, 950)] + ["gb18030"]
_SIGNS_BESIDE_LETTERS = "’‘“”„–—…«»°²³·®™\xa0"
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook",
    b"%PDF-": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"PAR1\x15": "a Parquet file",
}


def name_of(source: Source) -> str:
    if isinstance(source, Loaded):
        return "the input" if source.name is None else name_of(str(source.name))
    if not isinstance(source, str | os.PathLike):
        return str(getattr(source, "name", "the input"))
    return "standard input" if source == "-" else os.fspath(source)


def load(source: Source) -> Loaded:
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return Loaded(read_bytes(source), name)


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_bytes(source: Source) -> bytes:
    """All of a file, where `-` is standard input."""
    if isinstance(source, Loaded):
        return source.data
    try:
        if not isinstance(source, str | os.PathLike):
            return _read_stream(source)
        if source == "-":
            return _read_stream(sys.stdin.buffer) if sys.stdin else b""
        with open(source, "rb") as file:
            _require_size(os.fstat(file.fileno()).st_size)
            return _read_stream(file)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None


def _read_stream(stream: IO[Any]) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk.encode() if isinstance(chunk, str) else chunk)
        size += len(chunks[-1])
        _require_size(size)
    return b"".join(chunks)


def _require_size(size: int) -> None:
    if size > LARGEST_FILE:
        raise InputError(f"the file is larger than the limit of {LARGEST_FILE:,} bytes")


def as_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """Text as UTF-8 with plain line ends. A guess at a code page is added to `notes`."""
    for start, kind in _OTHER_FILES.items():
        if data.startswith(start):
            raise InputError(f"the file is {kind}; save it as plain text, CSV or xlsx")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    if encoding:
        data = _recode(data, encoding)
    elif not data.isascii() and _try_decode(data, "utf-8") is None:
        data = _from_legacy(data, notes)
    while data.startswith(codecs.BOM_UTF8):
        data = data[len(codecs.BOM_UTF8) :]
    data = data.rstrip(b"\x1a\0")  # DOS ends a file with Ctrl-Z.
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (place := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, place) + 1
        raise InputError(
            f"line {line} holds a zero byte; the file is not text, or needs --encoding"
        )
    return data


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) // 8:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _recode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not valid {encoding}; check --encoding") from None
    except (LookupError, UnicodeError):
        raise InputError(f"cannot decode as {encoding!r}; try --encoding cp1252") from None


def _try_decode(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _from_legacy(data: bytes, notes: list[str]) -> bytes:
    """Text in a code page; or UTF-8 with a few bytes pasted in from one."""
    text = data.decode(errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if len(stray.findall(text)) > len(re.findall("[^\x00-\x7f\udc80-\udcff]", text)) or re.search(
        "[\udc80-\udcff][^\x00-\x7f]|[^\x00-\x7f][\udc80-\udcff]", text
    ):
        encoding = _guess_code_page(data)
        notes.append(f"not UTF-8, so read as {encoding}; if labels look wrong, give --encoding")
        return _recode(data, encoding)
    notes.append("some bytes are not UTF-8, and are read as cp1252; check the labels")
    mended = stray.sub(lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), text)
    return mended.encode()


def _guess_code_page(data: bytes) -> str:
    """Latin code pages first: on a few short labels, a detector mistakes them for others."""
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])
    for encoding in ("cp1252", "cp1250"):
        if (text := _try_decode(sample, encoding)) and _reads_as_latin(text):
            return encoding
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if best is None:
        raise InputError("the text is not UTF-8; name its code page, as in --encoding cp1252")
    # Chinese bytes are valid Korean too, but Korean labels seldom hold Chinese characters.
    mistaken = best.encoding == "cp949" and re.search("[\u4e00-\u9fff]", str(best))
    return "gb18030" if mistaken and _try_decode(sample, "gb18030") else best.encoding


def _reads_as_latin(text: str) -> bool:
    """Whether accents are sparse within words, and no stray sign touches a letter."""
    if re.search(r"[^\x00-\x7f\xa0]{4}", text):
        return False
    touching = re.findall(r"(?<=[^\W\d_])[^\x00-\x7f]|[^\x00-\x7f](?=[^\W\d_])", text)
    return all(
        unicodedata.category(sign)[0] == "L" or sign in _SIGNS_BESIDE_LETTERS + "€¿¡"
        for sign in touching
    )
