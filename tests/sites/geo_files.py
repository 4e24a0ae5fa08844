"""Small geographic files in each format, from (geometry, properties) pairs."""

import io
import json
import zipfile

import numpy as np
import pyogrio.raw
import shapely


def geojson(features, crs=None):
    members = [
        {"type": "Feature", "properties": properties, "geometry": shape and shape.__geo_interface__}
        for shape, properties in features
    ]
    stated = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", **stated, "features": members}, ensure_ascii=False)


def write(path, features, crs="EPSG:4326", **options):
    """By GDAL, in the format that the name ends in."""
    shapes, names = [shape for shape, _ in features], list(features[0][1])
    columns = [np.array([properties[name] for _, properties in features]) for name in names]
    columns = [column.astype(object) if column.dtype.kind == "U" else column for column in columns]
    driver = {".shp": "ESRI Shapefile", ".gpkg": "GPKG", ".kml": "KML", ".geojson": "GeoJSON"}[path.suffix]
    pyogrio.raw.write(
        str(path),
        shapely.to_wkb(shapes),
        columns,
        names,
        driver=driver,
        geometry_type=shapes[0].geom_type,
        crs=crs,
        **options,
    )
    return path


def zipped(files):
    """As macOS makes one: in a folder, with a hidden twin of each file."""
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.writestr(f"city/{file.name}", file.read_bytes())
            archive.writestr(f"__MACOSX/city/._{file.name}", b"\0\5\x16\7")
    return out.getvalue()


def in_web_mercator(shape):
    """By the sphere's formula, not by PROJ."""

    def project(positions):
        lon, lat = np.radians(positions.T)
        return 6_378_137 * np.column_stack([lon, np.arcsinh(np.tan(lat))])

    return shapely.transform(shape, project)
