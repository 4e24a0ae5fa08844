"""JSON Lines as rows of text. Keys of nested objects and lists are joined with dots."""

import json
from collections.abc import Iterable
from typing import Any

from chargeplan.errors import ChargeplanError

# Numbers stay as they were written, so that they pass through the same rules as delimited text.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


def is_json_lines(source: str, head: bytes) -> bool:
    start = head[:2000].lstrip()
    if start.startswith(b"[") and start[1:].lstrip().startswith((b"{", b"[")):
        raise ChargeplanError(
            f"{source} is one JSON array. Export JSON Lines, with one ping to a line, "
            "or leave the file out with feed.skip_files."
        )
    return any(line.startswith(b"{") for line in start.splitlines()[:2])


def parse_record(line: bytes) -> dict[str, str] | None:
    """None for a line that is not one JSON object."""
    try:
        record = _DECODER.decode(line.decode("utf-8", "surrogateescape"))
        return _flatten(record.items(), "") if isinstance(record, dict) else None
    except (ValueError, RecursionError):
        return None


def names_in(records: Iterable[dict[str, str] | None]) -> list[str]:
    return list({name: None for record in records for name in record or ()})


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
