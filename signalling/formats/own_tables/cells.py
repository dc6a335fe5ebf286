"""CSV and XLSX, however people save them, as rows of text."""

import csv
import warnings
import zipfile
from collections.abc import Callable, Iterator
from io import BytesIO, StringIO
from json import detect_encoding
from typing import NamedTuple

from signalling.formats.content import LARGEST_FILE, MB, refuse

LARGEST_TABLE = 16 * MB
MOST_CELLS = 3_000_000
_CODE_PAGES = ("cp1250", "cp1252", "cp852", "mac-roman")

Rows = list[list[str]]


class Sheet(NamedTuple):
    name: str
    rows: Rows
    code_page: str = ""


def sheets(content: bytes, sense: Callable[[Rows], int]) -> list[Sheet]:
    """Text says neither its code page nor its separator: the reading with most sense is taken."""
    if len(content) > LARGEST_TABLE:
        refuse(f"The table is larger than the limit of {LARGEST_TABLE // MB} MB.")
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        refuse("This is an old or a password-protected Excel file. Save it as XLSX or CSV.")
    try:
        texts = {"": content.decode(detect_encoding(content))}
    except UnicodeDecodeError:
        texts = {page: content.decode(page, "replace") for page in _CODE_PAGES}
    readings = (
        Sheet("", _rows(text.lstrip("\ufeff").rstrip("\x1a"), separator), page)
        for page, text in texts.items()
        for separator in ",;\t|"
    )
    return [max(readings, key=lambda sheet: sense(sheet.rows))]


def _rows(text: str, separator: str) -> Rows:
    if text.count(separator) + text.count("\n") > MOST_CELLS:
        refuse(f"The table has more than the limit of {MOST_CELLS} cells.")
    csv.field_size_limit(LARGEST_TABLE)
    reader = csv.reader(StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    return [list(map(_text, row)) for row in reader]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.10g}"
    text = "" if cell is None else str(cell).strip()
    # As it is written to keep a spreadsheet from taking it for a formula.
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text


def _workbook(content: bytes) -> list[Sheet]:
    from openpyxl import load_workbook  # slow to import, and seldom needed

    cells, found = 0, []

    def read(rows: Iterator[tuple[object, ...]]) -> Iterator[list[str]]:
        nonlocal cells
        for row in rows:
            if (cells := cells + len(row) + 1) > MOST_CELLS:
                refuse(f"The table has more than the limit of {MOST_CELLS} cells.")
            yield list(map(_text, row))

    try:
        with zipfile.ZipFile(BytesIO(content)) as archive, warnings.catch_warnings(action="ignore"):
            if sum(member.file_size for member in archive.infolist()) > 4 * LARGEST_FILE:
                refuse(
                    f"Unpacked, the table is larger than the limit of {4 * LARGEST_FILE // MB} MB."
                )
            if any(
                b"<!DOCTYPE" in archive.open(m).read(MB).replace(b"\0", b"")
                for m in archive.infolist()
            ):
                refuse("The workbook declares entities, which are not read.")
            for sheet in load_workbook(BytesIO(content), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                found.append(Sheet(sheet.title, list(read(sheet.iter_rows(values_only=True)))))
    except (
        zipfile.BadZipFile,
        LookupError,
        ValueError,
        TypeError,
        SyntaxError,
        OSError,
        RuntimeError,
    ) as problem:
        refuse(f"The workbook cannot be read: {problem}. Save it as XLSX or CSV.")
    return found
