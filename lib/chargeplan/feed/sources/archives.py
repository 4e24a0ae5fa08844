"""A zip of several files, opened like a folder."""

import io
import zipfile
from dataclasses import dataclass
from functools import lru_cache
from typing import IO

from chargeplan.errors import ChargeplanError
from chargeplan.feed.sources.files import Entry, FeedFile, Store

# These mark a zip as one document of an office program.
_DOCUMENT_PARTS = {"[Content_Types].xml", "mimetype"}


@dataclass(frozen=True)
class ZipStore(Store):
    """The members of the zip at `archive`, whose paths continue its own."""

    archive: str = ""

    # Each listing opens the zip anew, as it may have been replaced.
    __eq__, __hash__ = object.__eq__, object.__hash__

    def open(self, path: str) -> IO[bytes]:
        return open_member(self.prefix + path, _opened(self), path.removeprefix(f"{self.archive}/"))


def find_members(file: FeedFile) -> tuple[ZipStore, list[Entry]]:
    """No entries unless the file is a sound zip of several. Its reader reports any fault."""
    store = ZipStore(file.store.filesystem, file.store.prefix, file.path)
    try:
        with file.store.open(file.path) as raw:
            members = members_of(zipfile.ZipFile(raw)) if raw.read(2) == b"PK" else []
    except (OSError, zipfile.BadZipFile):
        members = []
    if len(members) < 2 or _DOCUMENT_PARTS & {member.filename for member in members}:
        return store, []
    return store, [Entry(f"{file.path}/{member.filename}", False, member.file_size) for member in members]


def members_of(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    return [
        item for item in archive.infolist() if item.file_size and not item.filename.startswith("__MACOSX")
    ]


def open_member(source: str, archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    try:
        return archive.open(name)
    except (RuntimeError, KeyError) as error:
        raise ChargeplanError(f"Cannot unpack {source}: {error}. Unpack it first.") from None


@lru_cache(maxsize=1)
def _opened(store: ZipStore) -> zipfile.ZipFile:
    """A task reads its members one after another, and the list of them may be long."""
    if store.filesystem is None:
        return zipfile.ZipFile(store.archive)
    return zipfile.ZipFile(io.BufferedReader(store.filesystem.open_input_file(store.archive), 1 << 20))
