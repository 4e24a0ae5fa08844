"""Read delimited text."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chargeplan.errors import ChargeplanError
from chargeplan.feed.conversion import Block
from chargeplan.feed.formats.dialect import (
    RECORD,
    Dialect,
    count_known_names,
    looks_like_ping,
    sniff_dialect,
    split_records,
)
from chargeplan.feed.formats.splitting import byte_classes, count_breaks, split_rows
from chargeplan.feed.formats.streams import Text, cut_short
from chargeplan.feed.formats.text_columns import TextColumn, as_bytes
from chargeplan.feed.formats.values import printable
from chargeplan.feed.headers import plain_name
from chargeplan.feed.layout import Binding, Layout, bind
from chargeplan.feed.sources.files import Piece

BLOCK_BYTES = 24 << 20
_SAMPLED_LINES = 20
_FOOTER = re.compile(r"\s*(#|\(|--|end\b|total|export|\d+ (rows|records)|合计|总计|共)".encode(), re.I)


def read_delimited(text: Text, piece: Piece, layout: Layout) -> Iterator[Block]:
    source = piece.file.source
    dialect = _dialect_of(text, source, layout)
    binding = bind(layout, source, dialect.names, dialect.max_width)
    to_skip = 0 if piece.start else dialect.skipped_records
    for data in text.blocks(piece.start, piece.end, BLOCK_BYTES):
        start = 0
        while to_skip and start < len(data) and (record := RECORD.match(data, start)):
            start, to_skip = record.end(), to_skip - 1
        if start < len(data) and not data.endswith((b"\n", b"\r")):
            if _is_cut_short(data, text.head, dialect, binding):
                raise cut_short(source, printable(data.decode("utf-8", "surrogateescape")))
            data += b"\n"
        yield split_block(memoryview(data)[start:], source, dialect, binding)


def _is_cut_short(line: bytes, head: bytes, dialect: Dialect, binding: Binding) -> bool:
    """Whether an unended last line lacks fields, or part of a field that is always of one length."""
    fields = dialect.split(line)
    if not any(fields) or _FOOTER.match(line):
        return False
    if len(fields) != dialect.min_width or line.count(b'"') % 2:
        return len(fields) <= dialect.min_width
    others = [dialect.split(row) for row in split_records(head, 200)[dialect.skipped_records : -1]]
    lengths = {len(row[-1]) for row in others if len(row) == len(fields)}
    is_read = len(fields) - 1 in {index for role, index in binding.indexes.items() if role != "vehicle"}
    return is_read and len(others) >= 10 and len(lengths) == 1 and len(fields[-1]) < min(lengths) > 5


def split_block(lines: memoryview, source: str, dialect: Dialect, binding: Binding) -> Block:
    data = as_bytes(lines)
    slots = np.full(dialect.max_width, -1)
    slots[list(binding.indexes.values())] = range(len(binding.indexes))
    capacity = count_breaks(data)
    spans = np.empty((len(binding.indexes) + 1, 2, capacity), np.uint32)
    malformed = np.empty((2, capacity), np.uint32)
    min_width = max(dialect.min_width, max(binding.indexes.values()) + 1)
    rows, bad = split_rows(
        data, byte_classes(dialect.separator, dialect.quote), slots, min_width, spans, malformed
    )
    *fields, whole = (TextColumn(data, starts[:rows], ends[:rows]) for starts, ends in spans)
    rejects = TextColumn(data, *malformed)

    def is_header(row: int) -> bool:
        names = dialect.split(whole.raw(row))
        if not dialect.names or looks_like_ping(names):
            return False
        is_same = all(plain_name(names[i]) == plain_name(dialect.names[i]) for i in binding.indexes.values())
        if not is_same and count_known_names(names) >= 3:
            raise ChargeplanError(
                f"The columns of {source} change at a second header: {printable(whole.text(row))}. "
                "Split the file there."
            )
        return is_same

    return Block(
        source,
        rows,
        binding.fields(fields, rows),
        lambda row: printable(whole.text(row)),
        malformed_lines=bad,
        malformed_sample=tuple(printable(rejects.text(line)) for line in range(min(bad, _SAMPLED_LINES))),
        is_header=is_header,
    )


def _dialect_of(text: Text, source: str, layout: Layout) -> Dialect:
    usual = layout.dialect
    if usual and not usual.names:
        # Thousands of small files with no header should not each be sniffed.
        first = usual.split(text.head[:1000].splitlines()[0])
        if len(first) == usual.max_width and looks_like_ping(first) and "'" not in first[0]:
            return replace(usual, skipped_records=0)
    own = sniff_dialect(text.head, layout.settings.separator, layout.given_names)
    if own and own.names:
        return own
    if usual and (own is None or own.separator == usual.separator):
        return (
            replace(usual, skipped_records=own.skipped_records, quote=own.quote)
            if own
            else replace(usual, skipped_records=0)
        )
    if own and (usual is None or own.min_width == usual.min_width):
        return own
    raise ChargeplanError(
        f"{source} is not laid out like the rest of the feed. Leave it out with feed.skip_files."
    )
