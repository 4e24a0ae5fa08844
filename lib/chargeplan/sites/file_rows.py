"""A small table as people save one: delimited text, a workbook or GeoJSON, read into rows of cells."""

import codecs
import csv
import io
import json
import logging
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import Any

from chargeplan.errors import ChargeplanError

log = logging.getLogger(__name__)

Row = tuple[str, list[Any]]
"""Where it is, in words, and its cells."""
IsHeader = Callable[[list[Any]], bool]

SEPARATORS = ",;\t|，"
MOST_TITLE_ROWS = 30
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


def read_rows(content: bytes, is_header: IsHeader) -> list[Row]:
    """The header and the rows under it that hold anything."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ChargeplanError("it is an old or locked Excel file. Save it as xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        readings = _worksheets(content)
    elif (text := _decode(content)).lstrip().startswith("{"):
        readings = iter([_features(text)])
    else:
        readings = (_split(text, separator) for separator in SEPARATORS)
    tables = [table for rows in readings if (table := _from_header(rows, is_header))]
    if not tables:
        raise ChargeplanError("no header names the position. Put lon and lat above those columns.")
    if len(tables) > 1:
        raise ChargeplanError(f"it has a table at {tables[0][0][0]} and at {tables[1][0][0]}. Keep only one.")
    return tables[0]


def _from_header(rows: Iterator[Row], is_header: IsHeader) -> list[Row]:
    filled = (row for row in rows if any(cell is not None and str(cell).strip() for cell in row[1]))
    for _, row in zip(range(MOST_TITLE_ROWS), filled, strict=False):
        if is_header(row[1]):
            return [row, *(other for other in filled if other[1] != row[1])]
    return []


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content.count(0) > len(content) / 10:
        encoding = "utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ChargeplanError(
                "it is damaged, or not text. Save it as UTF-8 CSV, xlsx or GeoJSON."
            ) from None
        encoding = _likeliest_encoding(content)
        log.warning(
            "plan.sites is not valid UTF-8 and was read as %s. If names look wrong, save it as UTF-8.",
            encoding,
        )
        text = content.decode(encoding, "replace")
    return text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")


def _likeliest_encoding(content: bytes) -> str:
    as_utf8, as_chinese = (
        re.sub(r"[\x00-\x7f]", "", content.decode(name, "replace")) for name in ("utf-8", "gb18030")
    )
    if as_utf8.count("\ufffd") <= len(as_utf8) / 4:
        return "utf-8"
    # Western accents also decode as GB18030, but into rare characters.
    common = len(as_chinese.encode("gb2312", "ignore")) / 2
    return "gb18030" if common >= 0.7 * len(as_chinese) else "cp1252"


def _split(text: str, separator: str) -> Iterator[Row]:
    lines = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    read = 0
    try:
        for cells in lines:
            # An unclosed quote swallows the rows after it, and their separators.
            if any(
                cell.count(separator) > 1 and "\n" in cell and re.search(r"\d[.,]\d{3}", cell)
                for cell in cells
            ):
                raise ChargeplanError(f"a quote on line {read + 1} is never closed. Close or remove it.")
            yield f"line {read + 1}", list(cells)
            read = lines.line_num
    except csv.Error as error:
        raise ChargeplanError(f"line {read + 1} cannot be read ({error}). Save it as CSV again.") from None


def _worksheets(content: bytes) -> Iterator[Iterator[Row]]:
    import openpyxl

    try:
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(content), data_only=only) for only in (True, False)
        )
    except (zipfile.BadZipFile, KeyError, OSError, ValueError, SyntaxError):
        raise ChargeplanError("it is not a readable xlsx workbook. Save it as xlsx or CSV.") from None
    for sheet in values.worksheets:
        if sheet.sheet_state == "visible":
            yield _worksheet_rows(sheet, formulas[sheet.title])


def _worksheet_rows(sheet: Any, formulas: Any) -> Iterator[Row]:
    """A merged cell holds for all its rows. A formula that was never calculated is its text, not a blank."""
    merged = {
        (row, area.min_col): sheet.cell(area.min_row, area.min_col).value
        for area in sheet.merged_cells.ranges
        for row in range(area.min_row, area.max_row + 1)
    }

    def value(cell: Any) -> Any:
        if cell.value is None and cell.data_type == "n":
            return merged.get((cell.row, cell.column), formulas.cell(cell.row, cell.column).value)
        return cell.value

    for number, cells in enumerate(sheet.iter_rows(), 1):
        yield f"row {number} of sheet {sheet.title}", [value(cell) for cell in cells]


def _features(text: str) -> Iterator[Row]:
    """The geometry gives the position; the properties are the other columns."""
    try:
        document = json.loads(text)
        features = [document] if document.get("type") == "Feature" else document["features"]
        properties = [dict(feature.get("properties") or {}) for feature in features]
        positions = [_point(feature["geometry"], number) for number, feature in enumerate(features, 1)]
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError) as error:
        raise ChargeplanError(f"it is not GeoJSON with point features ({error}). Export it again.") from None
    names = list(dict.fromkeys(name for given in properties for name in given))
    yield "the properties", ["geometry lon", "geometry lat", *names]
    for number, (position, given) in enumerate(zip(positions, properties, strict=True), 1):
        yield f"feature {number}", [*position, *map(given.get, names)]


def _point(geometry: Any, number: int) -> tuple[Any, Any]:
    kind = geometry and geometry["type"]
    if kind == "MultiPoint" and len(geometry["coordinates"]) == 1:
        return geometry["coordinates"][0][0], geometry["coordinates"][0][1]
    if kind != "Point":
        raise ChargeplanError(
            f"feature {number} is {f'a {kind}' if kind else 'nowhere'}. Give each place as a point."
        )
    return geometry["coordinates"][0], geometry["coordinates"][1]
