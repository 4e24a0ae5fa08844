"""The files of a feed, on a disk or in an object store."""

import io
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import IO, Any, NamedTuple
from urllib.parse import unquote

from chargeplan.redaction import redact


class Entry(NamedTuple):
    path: str
    is_folder: bool
    size: int


@dataclass(frozen=True)
class Store:
    """The local disk, or a pyarrow file system whose paths are shown after `prefix`."""

    filesystem: Any = None
    prefix: str = ""

    def open(self, path: str) -> IO[bytes]:
        return Path(path).open("rb") if self.filesystem is None else self.filesystem.open_input_file(path)

    def find(self, path: str) -> Entry | None:
        if self.filesystem is not None:
            info = self.filesystem.get_file_info(path)
            return None if info.type.name == "NotFound" else Entry(path, not info.is_file, info.size or 0)
        local = Path(path)
        return Entry(path, local.is_dir(), local.stat().st_size) if local.exists() else None

    def children(self, folder: str, pattern: str = "*") -> Iterator[Entry]:
        if self.filesystem is not None:
            from pyarrow.fs import FileSelector

            for info in self.filesystem.get_file_info(FileSelector(folder, allow_not_found=True)):
                if fnmatchcase(info.base_name, pattern):
                    yield Entry(info.path, not info.is_file, info.size or 0)
            return
        with os.scandir(folder) as entries:
            for entry in (entry for entry in entries if fnmatchcase(entry.name, pattern)):
                # A broken link gets a size, so that reading it fails aloud.
                size = entry.stat().st_size if entry.is_file() else int(entry.is_symlink())
                yield Entry(entry.path, entry.is_dir(), size)

    def identity(self, path: str) -> str:
        """The same for every link to one folder."""
        return os.path.realpath(path) if self.filesystem is None else path


@dataclass(frozen=True)
class MemoryStore(Store):
    """One file, whose bytes Spark has fetched."""

    content: bytes = field(default=b"", repr=False)

    def open(self, path: str) -> IO[bytes]:
        return io.BytesIO(self.content)


class FeedFile(NamedTuple):
    store: Store
    path: str
    size: int

    @property
    def source(self) -> str:
        return (
            (redact(self.store.prefix + self.path) if self.store.prefix else self.path)
            .encode(errors="backslashreplace")
            .decode()
        )


class Piece(NamedTuple):
    """The rows of a file that start in a range of its bytes."""

    file: FeedFile
    start: int
    end: int


def folder_values(source: str) -> dict[str, str]:
    """The columns that `key=value` folders hold."""
    pairs = re.findall(r"(?<=/)([^/=]+)=([^/]*)(?=/)", source) if "=" in source else []
    return {key: unquote(value).replace("__HIVE_DEFAULT_PARTITION__", "") for key, value in pairs}
