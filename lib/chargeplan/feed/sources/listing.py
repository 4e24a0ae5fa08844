"""Turn a file, folder or glob into the files that hold pings."""

import logging
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from chargeplan.config.feed import FeedSettings
from chargeplan.errors import ChargeplanError
from chargeplan.feed.sources.archives import find_members
from chargeplan.feed.sources.files import Entry, FeedFile, Store

log = logging.getLogger(__name__)

_HIDDEN = ("_", ".", "~$")
_NOT_DATA = re.compile(
    r"(read_?me|说明)([._ -]\D*)?"
    r"|(licen[cs]e|copying|notice|changelog|manifest|(md5|sha\d+)sums?)(\.txt|\.json)?"
    r"|thumbs\.db|desktop\.ini|.*_\$folder\$"
    r"|.*\.(md|rst|pdf|docx?|html?|png|jpe?g|gif|svg|ya?ml|toml|crc|md5|sha\d*|py|sh|sql|ipynb|geojson|done)",
    re.I,
)
_SET_ASIDE = re.compile(r".*\.(tar(\.\w+)?|tgz|7z|rar|xls|bak|tmp|part|crdownload|_copying_)", re.I)
_PACKED = re.compile(r"\.(gz|bz2|xz|zst|lz4|zip)$", re.I)


def list_files(store: Store, path: str, settings: FeedSettings) -> list[FeedFile]:
    """The files at a path, in order. A file named outright is taken whatever its name."""
    try:
        entry = store.find(path)
        if entry and not entry.is_folder:
            return _unpacked(FeedFile(store, path, entry.size), settings) if entry.size else []
        seen: set[str] = set()
        tops = [entry] if entry else _expand(store, path)
        found = {file.path: file for top in tops for file in _walk(store, top, seen)}
    except OSError as error:
        raise ChargeplanError(
            f"Cannot list {store.prefix}{path}: {error}. Check the path and your access."
        ) from None
    files = choose_files(store, found.values(), settings)
    return [
        member
        for file in files
        for member in (_unpacked(file, settings) if file.path.lower().endswith(".zip") else [file])
    ]


def _unpacked(file: FeedFile, settings: FeedSettings) -> list[FeedFile]:
    """The members of a zip of several files, chosen as a folder's are; else the file itself."""
    store, members = find_members(file)
    if _matches(file.path, settings.files):
        settings = settings.model_copy(update={"files": ()})
    return choose_files(store, filter(_is_shown, members), settings) if members else [file]


def without_extras(paths: Sequence[str], settings: FeedSettings) -> list[str]:
    """A shell expands a glob to every file, so several local files are chosen as a folder's are."""
    local = {path: Entry(path, False, Path(path).stat().st_size) for path in paths if os.path.isfile(path)}  # noqa: PTH113
    if len(local) < 2:
        return list(paths)
    chosen = {file.path for file in choose_files(Store(), filter(_is_shown, local.values()), settings)}
    if extras := [path for path in local if path not in chosen]:
        log.warning(
            "Left out %d of the files given, such as %s, as a folder's would be.", len(extras), extras[0]
        )
    return [path for path in paths if path in chosen or path not in local]


def choose_files(store: Store, found: Iterable[Entry], settings: FeedSettings) -> list[FeedFile]:
    wanted = [file for file in sorted(found) if file.size and _is_wanted(file.path, settings)]
    others = [file for file in wanted if not file.path.lower().endswith(".xlsx")]
    if others and len(others) < len(wanted) and not settings.files:
        # Beside other files, a workbook is more often a summary than pings.
        book = min(set(wanted) - set(others))
        log.warning(
            "Skipped workbooks such as %s. To read them too, match them with feed.files.", _name(book.path)
        )
        wanted = others
    return [FeedFile(store, file.path, file.size) for file in _without_copies(wanted)]


def _expand(store: Store, pattern: str) -> list[Entry]:
    wildcard = re.search(r"[*?\[]", pattern)
    if not wildcard:
        return []
    cut = pattern.rfind("/", 0, wildcard.start())
    top = store.find(pattern[:cut] or "/")
    entries = [top] if top else []
    for part in pattern[cut + 1 :].split("/"):
        folders = [entry for entry in entries if entry.is_folder]
        if part == "**":
            seen: set[str] = set()
            entries = [below for folder in folders for below in _folders(store, folder, seen)]
        else:
            entries = [
                child
                for folder in folders
                for child in store.children(folder.path, part)
                if part.startswith(_HIDDEN) or _is_shown(child)
            ]
    return entries


def _folders(store: Store, folder: Entry, seen: set[str]) -> Iterator[Entry]:
    if store.identity(folder.path) not in seen:
        seen.add(store.identity(folder.path))
        yield folder
        for child in store.children(folder.path):
            if child.is_folder and _is_shown(child):
                yield from _folders(store, child, seen)


def _walk(store: Store, entry: Entry, seen: set[str]) -> Iterator[Entry]:
    if not entry.is_folder:
        yield entry
    elif store.identity(entry.path) not in seen:
        seen.add(store.identity(entry.path))
        children = sorted(store.children(entry.path))
        if any(_name(child.path) == "_delta_log" for child in children):
            # Its folder also holds files that the table has replaced or deleted.
            log.warning(
                "Skipped the Delta table %s%s. To read it, give it as the input.", store.prefix, entry.path
            )
            return
        for child in filter(_is_shown, children):
            yield from _walk(store, child, seen)


def _is_shown(entry: Entry) -> bool:
    name = _name(entry.path)
    return not name.startswith(_HIDDEN) or (entry.is_folder and "=" in name)


def _is_wanted(path: str, settings: FeedSettings) -> bool:
    name = _name(path)
    if _matches(path, settings.skip_files) or (settings.files and not _matches(path, settings.files)):
        return False
    if _SET_ASIDE.fullmatch(name):
        log.warning(
            "Skipped %s: tar archives, old workbooks, backups and unfinished copies are not read.", name
        )
        return False
    return not _NOT_DATA.fullmatch(name)


def _matches(path: str, patterns: Iterable[str]) -> bool:
    """Whether a pattern fits the end of the path, with or without a compression's suffix."""
    return any(
        fnmatchcase("/".join(form.split("/")[-pattern.count("/") - 1 :]), pattern)
        for pattern in patterns
        for form in (path, _PACKED.sub("", path))
    )


def _without_copies(files: list[Entry]) -> Iterator[Entry]:
    """Leave out an archive that lies beside what it unpacks to."""
    paths = {file.path for file in files} | {file.path.rpartition("/")[0] for file in files}
    for file in files:
        if _PACKED.search(file.path) and _PACKED.sub("", file.path) in paths:
            log.warning("Skipped %s: it lies beside its unpacked copy.", _name(file.path))
        else:
            yield file


def _name(path: str) -> str:
    return path.rpartition("/")[2]
