"""Tell what kind of warehouse a location names."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

from chargeplan.errors import ChargeplanError
from chargeplan.redaction import redact
from chargeplan.spark.s3 import direct_access
from chargeplan.spark.session import local_needs
from chargeplan.storage import databricks_uri, is_s3
from chargeplan.warehouse.base import Warehouse
from chargeplan.warehouse.direct import DirectWarehouse
from chargeplan.warehouse.through_spark import SparkWarehouse


def open_warehouse(location: str | Path) -> Warehouse:
    """The warehouse at a folder, a URI or a `catalog.schema`. Nothing is created until a write."""
    text = str(location)
    if not text.strip():
        raise ChargeplanError("The warehouse is empty text. Give a folder, a URI or a catalog.schema.")
    if text.startswith("file:"):
        return _open_folder(Path(unquote(urlsplit(text).path)))
    if re.match(r"[a-z][a-z0-9+.\-]+:/", text, re.I):
        return _open_uri(text.rstrip("/"))
    if isinstance(location, str) and re.fullmatch(r"[\w-]+\.[\w-]+", text) and not Path(text).exists():
        local_needs["hive"] = True
        return SparkWarehouse(text, is_catalog=True)
    return _open_folder(Path(text))


def _open_folder(path: Path) -> Warehouse:
    path = path.expanduser().resolve()
    if file := next((part for part in (path, *path.parents) if part.is_file()), None):
        raise ChargeplanError(f"{file} is a file. Give a folder for the warehouse.")
    if re.search(r"%[0-9a-fA-F]{2}|[\[\]{}*?\\^|]", str(path)):
        raise ChargeplanError(
            f"Delta readers disagree on the path {path}, which holds a %-escape or one of []{{}}*?\\^|. "
            "Give the warehouse a plainer folder."
        )
    if uri := databricks_uri(str(path)):
        return SparkWarehouse(uri, is_catalog=False)
    return DirectWarehouse(path)


def _open_uri(uri: str) -> Warehouse:
    if redact(uri) != uri:
        raise ChargeplanError(
            f"The warehouse {redact(uri)} holds credentials, which Spark would log. "
            "Put them in the environment or in Spark's settings instead."
        )
    if not is_s3(uri):
        return SparkWarehouse(uri, is_catalog=False)
    local_needs["s3"] = True
    s3 = direct_access(uri)
    return DirectWarehouse(uri, s3) if s3 else SparkWarehouse(uri, is_catalog=False)
