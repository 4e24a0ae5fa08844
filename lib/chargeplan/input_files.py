"""Read one of the user's small files whole, from a disk or an object store."""

import io
import lzma
import zipfile
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from chargeplan.errors import ChargeplanError
from chargeplan.redaction import redact

MOST_BYTES = 200_000_000
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def read_input(path: str, wanted: str) -> bytes:
    """The content, decompressed. `wanted` says what kind of file should be there, for the errors.

    A shapefile comes as a zip of its parts, so that a digest or a copy of the content covers them all.
    """
    from pyarrow import ArrowException, fs

    try:
        store, name = fs.FileSystem.from_uri(path if "://" in path else Path(path).absolute())
        content = _read(store, name, wanted)
        is_shapefile = name.lower().endswith(".shp") and not content.startswith(b"PK")
        return _zip_shapefile(store, name, content, wanted) if is_shapefile else content
    except FileNotFoundError:
        raise ChargeplanError(f"there is no such file. Check the path: it should name {wanted}.") from None
    except (OSError, ArrowException, lzma.LZMAError, EOFError) as error:
        raise ChargeplanError(f"it cannot be read ({redact(str(error))}). Name {wanted}.") from None


def _read(store: Any, name: str, wanted: str) -> bytes:
    # Arrow undoes gzip, bzip2 and zstd, but not xz.
    unpack: Any = lzma.open if name.endswith(".xz") else nullcontext
    with store.open_input_stream(name) as stream, unpack(stream) as unpacked:
        content: bytes = unpacked.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise ChargeplanError(f"it is over {MOST_BYTES // 10**6} MB. Name {wanted}.")
    return content


def _zip_shapefile(store: Any, name: str, shapes: bytes, wanted: str) -> bytes:
    parts = {".shp": shapes}
    for suffix in SHAPEFILE_PARTS[1:]:
        for spelling in (suffix.upper(), suffix):
            with suppress(FileNotFoundError):
                parts[suffix] = _read(store, name[:-4] + spelling, wanted)
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for suffix, content in parts.items():
            # With no date and no name of its own, the same parts give the same bytes.
            archive.writestr(zipfile.ZipInfo(f"shapefile{suffix}"), content)
    return out.getvalue()
