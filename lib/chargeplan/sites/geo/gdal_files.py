"""Shapefiles and GeoPackages, through pyogrio.

GDAL picks a driver by a file's name and first bytes, and some drivers open whatever the file names. So it sees
only a private copy, under a name of ours, whose first bytes are known to be those of one of these two formats.
"""

import logging
import re
import sqlite3
import tempfile
import warnings
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd
import shapely

from chargeplan.errors import ChargeplanError
from chargeplan.sites.decoding import likeliest_encoding
from chargeplan.sites.geo.features import Feature, Layer

log = logging.getLogger(__name__)

SHAPEFILE, GEOPACKAGE = b"\0\0\x27\x0a", b"SQLite format 3\0"
_SPATIAL_INDEX = re.compile(r'CREATE VIRTUAL TABLE\s+("[^"]+"|\w+)\s+USING\s+rtree\s*\(', re.IGNORECASE)


def read_shapefile(parts: dict[str, bytes], name: str, setting: str) -> Layer:
    """`parts` has the content of each of its files, by suffix."""
    if not parts[".shp"].startswith(SHAPEFILE):
        raise ChargeplanError(f"{name} is not a shapefile. Export it again.")
    # GDAL takes a shape that is cut off for a feature without one. The header has the length, in words.
    if len(parts[".shp"]) < 2 * int.from_bytes(parts[".shp"][24:28]):
        raise ChargeplanError("it is damaged (the .shp is cut short). Copy or export it again.")
    if ".shx" not in parts:
        raise ChargeplanError(
            "the shapefile has no .shx. Keep its .shx, .dbf and .prj beside it, or zip them all."
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "copy.shp")
        for suffix, content in parts.items():
            path.with_suffix(suffix).write_bytes(content)
        (layer,) = _read_layers(path, setting)
        if ".cpg" not in parts and (encoding := _better_encoding(layer)):
            log.warning(
                "%s states no encoding and was read as %s. If names look wrong, add a .cpg.",
                setting,
                encoding,
            )
            (layer,) = _read_layers(path, setting, encoding)
    return layer._replace(name=name)


def read_geopackage(content: bytes, setting: str) -> list[Layer]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "copy.gpkg")
        path.write_bytes(content)
        try:
            with closing(sqlite3.connect(path)) as database:
                database.execute("SELECT 1 FROM gpkg_contents")
                tables = database.execute(
                    "SELECT name, ifnull(sql, '') FROM sqlite_master WHERE type = 'table'"
                ).fetchall()
        except (sqlite3.Error, UnicodeDecodeError) as error:
            raise ChargeplanError(f"it is not a readable GeoPackage ({error}). Export it again.") from None
        for name, definition in tables:
            if not (definition.upper().startswith("CREATE TABLE") or _SPATIAL_INDEX.match(definition)):
                raise ChargeplanError(
                    f"its table {name!r} is virtual, and may read other files. Export the layer to a new file."
                )
        return _read_layers(path, setting)


def _read_layers(path: Path, setting: str, encoding: str | None = None) -> list[Layer]:
    import pyogrio

    try:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always", RuntimeWarning)
            layers = [
                _layer(name, *pyogrio.raw.read(path, layer=name, encoding=encoding, force_2d=True))
                for name, kind in pyogrio.list_layers(path)
                if kind
            ]
    except Exception as error:  # A damaged .prj alone gives an UnboundLocalError inside pyogrio.
        reason = str(error).replace(str(path), "the file").partition(";")[0][:200]
        raise ChargeplanError(f"it is damaged ({reason}). Export it again.") from None
    for remark in remarks[:1]:
        log.warning("%s: %s", setting, str(remark.message).replace(str(path), "the file"))
    return layers


def _layer(name: str, meta: dict[str, Any], _ids: Any, shapes: Any, columns: Any) -> Layer:
    values = [[None if pd.isna(value) else value for value in column.tolist()] for column in columns]
    features = [
        Feature(geometry, dict(zip(meta["fields"], row, strict=True)))
        for geometry, *row in zip(shapely.from_wkb(shapes, on_invalid="fix"), *values, strict=True)
    ]
    # A GeoPackage has to name a system, and has placeholders for none.
    is_stated = meta["crs"] and not re.match(r'\w+\["Undefined', meta["crs"])
    return Layer(name, features, meta["crs"] if is_stated else None)


def _better_encoding(layer: Layer) -> str | None:
    """Where a shapefile states none, GDAL takes each byte for a Latin-1 letter."""
    text = " ".join(
        f"{key} {value}" for feature in layer.features for key, value in feature.properties.items()
    )
    return likeliest_encoding(text.encode("latin-1")) if "\x7f" < max(text, default="") <= "\xff" else None
