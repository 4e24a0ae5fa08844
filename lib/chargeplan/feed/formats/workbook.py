"""An xlsx workbook as lines of CSV."""

import csv
import io
import warnings
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO, Any

from chargeplan.errors import ChargeplanError
from chargeplan.feed.formats.dialect import count_known_names

_TOP_ROWS = 60


def workbook_lines(source: str, raw: IO[bytes]) -> Iterator[bytes]:
    """The rows of the visible sheets that have the header of a feed, or else of the only one that is filled."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # About styles.
            book = openpyxl.load_workbook(raw, read_only=True, data_only=True)
        sheets = {sheet.title: _rows(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"}
        tops = {title: top for title, rows in sheets.items() if (top := list(islice(rows, _TOP_ROWS)))}
        for title, skipped in _choose_sheets(source, tops).items():
            width = max(map(len, tops[title]))
            for row in chain(tops[title][skipped:], sheets[title]):
                line = io.StringIO()
                csv.writer(line).writerow(row + [""] * (width - len(row)))
                yield line.getvalue().encode()
    except (KeyError, IndexError, TypeError, ValueError, SyntaxError) as error:
        raise OSError(f"it is no readable workbook: {error}") from None


def _choose_sheets(source: str, tops: dict[str, list[list[str]]]) -> dict[str, int]:
    """The sheets to read, each with the number of its first rows to leave out."""
    headers = {
        title: header
        for title, top in tops.items()
        if (header := next((row for row in top if count_known_names(row) >= 3), None))
    }
    if len(set(map(tuple, headers.values()))) > 1 or (not headers and len(tops) > 1):
        raise ChargeplanError(
            f"The sheets {', '.join(headers or tops)} of {source} do not share a header. "
            "Save those that hold pings as files of their own."
        )
    later = {title: tops[title].index(header) + 1 for title, header in list(headers.items())[1:]}
    return {title: later.get(title, 0) for title in headers or tops}


def _rows(sheet: Any) -> Iterator[list[str]]:
    # Some programs state a size that would cut the sheet short.
    sheet.reset_dimensions()
    rows = (list(map(_text, values)) for values in sheet.iter_rows(values_only=True))
    return filter(any, rows)


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)
