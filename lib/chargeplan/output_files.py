"""Write a user's output file whole, or not at all."""

import os
from contextlib import suppress
from pathlib import Path

from chargeplan.errors import ChargeplanError


def output_path(out: str | Path) -> Path:
    if "://" in str(out):
        raise ChargeplanError(
            f"Cannot write to {out}. Give a local or mounted path, and copy the file after."
        )
    path = Path(out).expanduser()
    if path.is_dir():
        raise ChargeplanError(f"{out} is a folder. Give the name of a file.")
    return path


def write_file(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise ChargeplanError(f"Cannot write {path}: {error.strerror}. Give another --out.") from None
