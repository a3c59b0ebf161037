"""Text files to rows. The only code that knows encodings and separators."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from pyomo_fleet.files.findings import Findings, Place, quote, refusal
from pyomo_fleet.files.tables.grids import MAX_BYTES, Grid, filled_rows, read_bytes

SEPARATORS = ",;\t|"
Kept = TypeVar("Kept")

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp874", "cp932", "gb18030", "cp949"]


def read_text(
    path: Path, findings: Findings, encoding: str | None = None, most_bytes: int = MAX_BYTES
) -> str:
    place = Place(path.name)
    try:
        text = _decode(read_bytes(path, most_bytes), encoding, place, findings)
    except UnicodeError as error:
        raise refusal(place, f"cannot be decoded ({error}). Save it as UTF-8.") from None
    # Fixed-width exports pad their cells with NUL.
    if "\0" in text and "\n" in text and not re.search("[\x01-\x08]", text):
        text = text.replace("\0", "")
    if "\0" in text:
        raise refusal(place, "is not a text file. If it is a workbook, end its name with .xlsx.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _decode(data: bytes, encoding: str | None, place: Place, findings: Findings) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return data.decode(name)
    start = data[:1000]
    if start.count(0) > len(start) / 4 and not start.startswith(b"PK"):
        return data.decode("utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        if b"\0" in data:
            return "\0"
        lenient = data.decode("utf-8", "replace")
        broken = lenient.count("\ufffd")
        if not encoding and len(lenient) - len(lenient.encode("ascii", "ignore")) > 3 * broken:
            line = data.count(b"\n", 0, error.start) + 1
            message = "has a byte that is not UTF-8, in a file that otherwise is. Type that line again."
            raise refusal(Place(place.file, line=line), message) from None
    if encoding:
        return data.decode(encoding)
    guess = _code_page(data)
    text = data.decode(guess)
    word = next((word for word in re.findall(r"[^\s,;|\"]+", text) if not word.isascii()), "")
    findings.warn(
        place,
        f"is not UTF-8, and was read as {guess}, which gives {quote(word)}. "
        "If that is wrong, save it as UTF-8 or state the setting 'encoding'.",
    )
    return text


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Western text has its accents between plain letters. Detection often misjudges a few such words.
    if not re.search(rb"[\x80-\xff]{3}", data) and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    # The plain letters around them would drown out the few words that tell.
    words = b" ".join(word for word in re.split(rb'[\s,;"]', data[:1_000_000]) if not word.isascii())
    best = from_bytes(words or data, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def split_text(text: str, separator: str, place: Place, most: int | None = None) -> Grid:
    """Rows of delimited text. With ``most``, only a lenient look at the first rows."""
    return scan_text(text, separator, place, filled_rows, most) or []


def scan_text(
    text: str,
    separator: str,
    place: Place,
    keep: Callable[[Iterable[Sequence[Any]], Place], Kept],
    most: int | None = None,
) -> Kept | None:
    """What ``keep`` makes of the rows. Only a lenient look gives None, where the quotes do not pair."""
    # As bytes, since a text buffer takes four for each character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=most is None)
    begins = 1

    def rows() -> Iterator[list[str]]:
        nonlocal begins
        for row in islice(reader, most):
            yield row
            begins = reader.line_num + 1

    try:
        return keep(rows(), place)
    except csv.Error as error:
        if most is not None:
            return None
        if "expected after" in str(error):  # only space after a closing quote, as in a padded table
            tidy = re.sub(f'" +(?=[{re.escape(separator)}\r\n]|$)', '"', text)
            if tidy != text:
                return scan_text(tidy, separator, place, keep)
        raise refusal(Place(place.file, line=begins), f"has a stray or unclosed quote ({error}).") from None
