"""JSON as rows of text. Keys of nested objects and lists are joined with dots."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from chargeplan.feed.formats.foreign import nested_pings, refuse_nested

# Numbers stay as they were written, so that they pass through the same rules as delimited text.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_BETWEEN_OBJECTS = re.compile(r"[\s,\[\]\ufeff\x1a]*")
_IN_ARRAY = re.compile(r"\.\d+(?=\.|$)")


def is_json_lines(head: bytes) -> bool:
    return any(line.startswith(b"{") for line in head[:2000].lstrip().splitlines()[:2])


def is_json_document(source: str, head: bytes) -> bool:
    """Whether objects come in an array or spread over lines, rather than one to a line."""
    start = head[:2000].lstrip()
    if not start.startswith((b"[", b"{")):
        return False
    is_one_value = start.startswith(b"{") and not any(map(parse_record, head.lstrip().splitlines()[:2]))
    if re.match(rb"\[\s*\[", start) or (is_one_value and b"\n" not in head and re.search(rb":\s*\[", head)):
        raise nested_pings(source)
    return bool(re.match(rb"\[\s*[{\]]", start)) or (
        is_one_value and bool(re.match(rb'\{\s*\n|.*\n\s+"', start))
    )


def document_lines(source: str, chunks: Iterable[str], most_letters: int) -> Iterator[bytes]:
    """Each object of a document as a line. Only a chunk is held at a time."""
    text, open_arrays = "", 0
    for chunk in chunks:
        text, start = text + chunk, 0
        while True:
            gap = _BETWEEN_OBJECTS.match(text, start)
            assert gap
            open_arrays, start = open_arrays + gap[0].count("[") - gap[0].count("]"), gap.end()
            try:
                end = _DECODER.raw_decode(text, start)[1]
            except (ValueError, RecursionError):
                break
            yield re.sub(r"[\r\n]+", " ", text[start:end]).encode("utf-8", "surrogateescape") + b"\n"
            start = end
        text = text[start:]
        if len(text) > most_letters:
            if re.match(r"[^}]*:\s*\[", text):
                raise nested_pings(source)
            break
    if text or open_arrays:
        raise EOFError(f"its JSON breaks off at: {' '.join(text[:80].split()) or 'the end'}")


def parse_record(line: bytes) -> dict[str, str] | None:
    """None for a line that is not one JSON object."""
    try:
        record = _DECODER.decode(line.decode("utf-8", "surrogateescape"))
        return _flatten(record.items(), "") if isinstance(record, dict) else None
    except (ValueError, RecursionError):
        return None


def names_in(source: str, records: Iterable[dict[str, str] | None]) -> list[str]:
    names = list({name: None for record in records for name in record or ()})
    in_arrays = [_IN_ARRAY.sub("", name) for name in names if _IN_ARRAY.search(name)]
    refuse_nested(source, (name for name in names if not _IN_ARRAY.search(name)), in_arrays)
    return names


def _flatten(items: Iterable[tuple[Any, Any]], prefix: str) -> dict[str, str]:
    flat = {}
    for key, value in items:
        if isinstance(value, str):
            flat[f"{prefix}{key}"] = value
        elif isinstance(value, dict | list):
            flat |= _flatten(
                value.items() if isinstance(value, dict) else enumerate(value), f"{prefix}{key}."
            )
        else:
            flat[f"{prefix}{key}"] = "" if value is None else str(value).lower()
    return flat
