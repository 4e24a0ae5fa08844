"""Read one of the user's small files whole, from a disk or an object store."""

from pathlib import Path

from chargeplan.errors import ChargeplanError
from chargeplan.redaction import redact

MOST_BYTES = 50_000_000


def read_input(path: str, wanted: str) -> bytes:
    """`wanted` says what kind of file should be there, for the errors."""
    from pyarrow import ArrowException, fs

    try:
        store, name = fs.FileSystem.from_uri(path if "://" in path else Path(path).absolute())
        with store.open_input_stream(name) as stream:
            content: bytes = stream.read(MOST_BYTES + 1)
    except FileNotFoundError:
        raise ChargeplanError(f"there is no such file. Check the path: it should name {wanted}.") from None
    except (OSError, ArrowException) as error:
        raise ChargeplanError(f"it cannot be read ({redact(str(error))}). Name {wanted}.") from None
    if len(content) > MOST_BYTES:
        raise ChargeplanError(f"it is over {MOST_BYTES // 10**6} MB. Name {wanted}.")
    return content
