"""A file's bytes as blocks of whole lines in UTF-8, whatever its container and encoding."""

import bz2
import codecs
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import chain
from typing import IO, Any

from chargeplan.errors import ChargeplanError
from chargeplan.feed.formats.foreign import refuse_foreign
from chargeplan.feed.formats.json_lines import document_lines, is_json_document
from chargeplan.feed.formats.workbook import workbook_lines
from chargeplan.feed.sources.archives import members_of, open_member
from chargeplan.feed.sources.files import FeedFile

MAX_LINE_BYTES = 1 << 20
HEAD_BYTES = 1 << 16

_MAGIC = {
    b"PAR1": "parquet",
    b"\x1f\x8b": "gzip",
    b"BZh": "bz2",
    b"\xfd7zXZ": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x04\x22\x4d\x18": "lz4",
    b"PK\x03\x04": "zip",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_LINE_BREAK = re.compile(rb"[\r\n]")


@contextmanager
def reading(file: FeedFile) -> Iterator[tuple[IO[bytes], str]]:
    """The open file and its container: plain, parquet or a compression. Faults become clear errors."""
    try:
        with file.store.open(file.path) as raw:
            start = raw.read(8)
            raw.seek(0)
            yield raw, next((name for magic, name in _MAGIC.items() if start.startswith(magic)), "plain")
    except (FileNotFoundError, PermissionError) as error:
        raise ChargeplanError(
            f"Cannot open {file.source}: {error.strerror or error}. Check that executors can read it."
        ) from None
    except (OSError, EOFError, UnicodeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise damaged(file.source, str(error)) from None


def damaged(source: str, reason: str) -> ChargeplanError:
    return ChargeplanError(
        f"{source} is truncated or damaged ({reason.strip().rstrip('.')}). "
        "Fetch it again, or leave it out with feed.skip_files."
    )


def cut_short(source: str, last_row: str) -> ChargeplanError:
    return damaged(source, f"it ends in the middle of a row, with no line break: {last_row}")


class Text:
    """The text in an open file. `head` is its start; only plain files in a byte-wide encoding can seek."""

    def __init__(self, source: str, raw: IO[bytes], container: str, encoding: str | None) -> None:
        self._source, self._is_packed = source, container != "plain"
        self._open(_unpack(source, raw, container), encoding)
        refuse_foreign(source, self.head)
        if is_document := is_json_document(source, self.head):
            decode, stream = self._decoder().decode, self._stream
            chunks = chain([self._start], iter(lambda: stream.read(1 << 18), b""))
            self._open(_stream_of(document_lines(source, map(decode, chunks), MAX_LINE_BYTES)), None)
        # Seeking in a zip's member unpacks it again from its start.
        self.can_seek = not (
            self._is_packed or self._is_wide or is_document or isinstance(raw, zipfile.ZipExtFile)
        )

    def _open(self, stream: IO[bytes], encoding: str | None) -> None:
        self._stream, self._start = stream, stream.read(HEAD_BYTES)
        self._encoding = _encoding_of(self._start, encoding)
        self._is_wide = self._encoding.startswith(("utf-16", "utf-32"))
        self.is_short = len(self._start) < HEAD_BYTES
        head = self._to_utf8(self._start, self._decoder()).removeprefix(codecs.BOM_UTF8)
        self.head = head if self.is_short else head[: _last_break(head) + 1] or head
        self.is_blank = self.is_short and not head.strip(b" \t\r\n\x1a")

    def share_read(self, text_bytes: int, size: int) -> float:
        """Roughly what share of a file that cannot seek made so much text."""
        if self._is_packed:
            return min(text_bytes * len(zlib.compress(self._start)) / len(self._start) / size, 1)
        return min(text_bytes * len(self._start) / len(self.head) / size, 1)

    def blocks(self, start: int, end: int, size: int) -> Iterator[bytes]:
        """Blocks of the lines that start after byte `start` (or at 0) and no later than byte `end`.

        The last block lacks a final line break if the file does.
        """
        decoder = self._decoder()
        rest = b""
        for number, chunk in enumerate(self._chunks(start, end, size)):
            chunk = self._to_utf8(chunk, decoder)
            if number == start == 0:
                chunk = chunk.removeprefix(codecs.BOM_UTF8)
            block = rest + chunk if rest else chunk
            self._check_lines(block)
            cut = _last_break(block) + 1
            rest = block[cut:]
            if cut:
                yield block[:cut]
        # DOS ends a file with Ctrl-Z.
        if rest := (rest + decoder.decode(b"", True).encode("utf-8", "surrogateescape")).rstrip(b"\x1a"):
            yield rest

    def _chunks(self, start: int, end: int, size: int) -> Iterator[bytes]:
        if self.is_short and (not self.can_seek or (start == 0 and end >= len(self._start))):
            yield self._start
            return
        if not self.can_seek:
            yield self._start
            # A compressed file is one task, so a second thread unpacks while this one parses.
            with ThreadPoolExecutor(1) as thread:
                ahead = thread.submit(self._stream.read, size)
                while chunk := ahead.result():
                    ahead = thread.submit(self._stream.read, size)
                    yield chunk
            return
        position, stop = self._next_line(start) if start else 0, self._next_line(end)
        while position < stop:
            # Ending each chunk with a line saves copying it to join it to the next.
            upto = stop if position + size >= stop else self._next_line(position + size)
            self._stream.seek(position)
            chunk = self._stream.read(upto - position)
            if len(chunk) < upto - position:
                raise damaged(self._source, "it shrank while being read")
            yield chunk
            position = upto

    def _next_line(self, position: int) -> int:
        """The position after the first line break at or after `position`, or the file's end."""
        self._stream.seek(position)
        ahead = self._stream.read(1024)
        if not _LINE_BREAK.search(ahead):
            ahead += self._stream.read(MAX_LINE_BYTES)
            self._check_lines(ahead)
        found = _LINE_BREAK.search(ahead)
        return position + (found.end() if found else len(ahead))

    def _check_lines(self, block: bytes) -> None:
        position = 0
        while len(block) - position > MAX_LINE_BYTES:
            stop = position + MAX_LINE_BYTES + 1
            last = block.rfind(b"\n", position, stop)
            position = (last if last >= 0 else block.rfind(b"\r", position, stop)) + 1
            if not position:
                raise ChargeplanError(
                    f"{self._source} has a line longer than {MAX_LINE_BYTES:,} bytes, so it is damaged or "
                    "not one ping to a line. Export it again, or leave it out with feed.skip_files."
                )

    def _decoder(self) -> codecs.IncrementalDecoder:
        return codecs.getincrementaldecoder(self._encoding)("strict" if self._is_wide else "surrogateescape")

    def _to_utf8(self, chunk: bytes, decoder: codecs.IncrementalDecoder) -> bytes:
        if self._encoding == "utf-8":
            return chunk
        return decoder.decode(chunk).encode("utf-8", "surrogateescape")


def _last_break(block: bytes) -> int:
    feed = block.rfind(b"\n")
    return max(feed, block.rfind(b"\r", feed + 1))


def _encoding_of(start: bytes, setting: str | None) -> str:
    """What the file's own mark or zero bytes show, else the setting."""
    if marked := next((name for mark, name in _MARKS.items() if start.startswith(mark)), None):
        return marked
    if b"\0" in start[:400]:
        even, odd = start[:400:2].count(0), start[1:400:2].count(0)
        if max(even, odd) > len(start[:400]) / 4 > 4 * min(even, odd):
            return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8" if setting is None or setting.startswith("utf") else setting


def _unpack(source: str, raw: Any, container: str) -> Any:
    if container != "plain" and not isinstance(raw, io.BufferedIOBase):
        raw = io.BufferedReader(raw, 1 << 22)  # An object store answers each read with a request.
    if container in ("gzip", "zstd", "lz4"):
        import pyarrow as pa

        return pa.CompressedInputStream(raw, container)
    if container == "zip":
        return _unzip(source, raw)
    if container == "plain":
        return raw
    return bz2.open(raw) if container == "bz2" else lzma.open(raw)


def _unzip(source: str, raw: IO[bytes]) -> IO[bytes]:
    """A workbook, or the one file of a zip. Listing takes a zip of several apart, where it can."""
    archive = zipfile.ZipFile(raw)
    names = [member.filename for member in members_of(archive)]
    if "xl/workbook.xml" in names:
        return _stream_of(workbook_lines(source, raw))
    if len(names) != 1:
        raise ChargeplanError(
            f"{source} is a document, or an archive of {len(names)} files that cannot be opened in this place. "
            "Save it as CSV or xlsx, or unpack it, or leave it out with feed.skip_files."
        )
    return open_member(source, archive, names[0])


class _Lines(io.RawIOBase):
    def __init__(self, lines: Iterable[bytes]) -> None:
        self._lines, self._rest = iter(lines), b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        line = self._rest or next(self._lines, b"")
        size = min(len(line), len(buffer))
        buffer[:size], self._rest = line[:size], line[size:]
        return size


def _stream_of(lines: Iterable[bytes]) -> IO[bytes]:
    return io.BufferedReader(_Lines(lines))
