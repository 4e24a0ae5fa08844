"""Several inputs, read as one feed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from chargeplan.config.feed import FeedSettings
from chargeplan.errors import ChargeplanError
from chargeplan.feed.sources.listing import without_extras
from chargeplan.feed.sources.locating import find_origin
from chargeplan.feed.sources.origins import Files, Origin
from chargeplan.feed.sources.spark_files import SparkFiles
from chargeplan.feed.sources.tables import Table
from chargeplan.redaction import redact
from chargeplan.window import Window


@dataclass(frozen=True)
class Inputs:
    origin: Origin
    names: list[str]
    """Each input as it can be given again from any folder, with no secret."""
    numbers: dict[str, int]
    """The position in `names` of each source that is not of the first input."""


def find_inputs(paths: Sequence[str], settings: FeedSettings, window: Window) -> Inputs:
    """A file that several of the paths lead to is read once."""
    paths = without_extras(paths, settings)
    if not paths:
        raise ChargeplanError("There is no input. Give a file, a folder, a glob or a table.")
    origins = [find_origin(path, settings, window) for path in paths]
    names = [_name(path, origin) for path, origin in zip(paths, origins, strict=True)]
    numbers = {source: number for number, origin in enumerate(origins[1:], 1) for source in origin.sources}
    return Inputs(_joined(origins, names) if origins[1:] else origins[0], names, numbers)


def _joined(origins: list[Origin], names: list[str]) -> Origin:
    first = origins[0]
    if isinstance(first, Files | SparkFiles):
        alike = [origin for origin in origins if isinstance(origin, type(first))]
        if len(alike) == len(origins):
            files = {file.source: file for origin in alike for file in origin.files}
            return replace(first, files=list(files.values()))
    parquet = [origin for origin in origins if isinstance(origin, Table) and origin.paths]
    if len(parquet) == len(origins):
        return replace(parquet[0], paths=tuple(dict.fromkeys(p for table in parquet for p in table.paths)))
    raise ChargeplanError(
        f"{' and '.join(names)} cannot be read as one feed: several inputs must be files that the same reader "
        "opens. Put the files in one store, or give a view that unites the tables."
    )


def _name(path: str, origin: Origin) -> str:
    is_catalog = isinstance(origin, Table) and origin.kind == "catalog"
    if is_catalog or re.match(r"[a-z][a-z0-9+.\-]+:/", path, re.I):
        return redact(path)
    return str(Path(path).expanduser().absolute())
