"""Name the formats that fleets export and that are not read."""

import re
from collections.abc import Iterable

from chargeplan.errors import ChargeplanError
from chargeplan.feed.headers import role_of

_FORMATS = {
    rb"\s*<.*<gpx\b|\s*<gpx\b": "a GPX track",
    rb"\s*<.*<kml\b|\s*<kml\b": "a KML document",
    rb"\s*<(\?xml|!doctype|html|table)": "XML or HTML",
    rb"([^\n]*\n){0,3}\$(G[A-Z]|BD)(RMC|GGA|GLL|GSA|GSV|VTG|ZDA|TXT),": "a log of NMEA sentences",
    rb"\xd0\xcf\x11\xe0": "an old or locked Excel workbook",
    rb"SQLite format 3": "an SQLite database or a GeoPackage",
}
_ANY_FORMAT = re.compile(b"|".join(b"(?:%s)" % pattern for pattern in _FORMATS), re.I | re.S)


def refuse_foreign(source: str, start: bytes) -> None:
    if _ANY_FORMAT.match(start := start[:1000]):
        name = next(name for pattern, name in _FORMATS.items() if re.match(pattern, start, re.I | re.S))
        raise ChargeplanError(
            f"{source} is {name}, which is not read. Convert it to CSV with a vehicle, a time and a position in "
            "each row, or leave it out with feed.skip_files."
        )


def refuse_nested(source: str, flat_names: Iterable[str], names_in_arrays: Iterable[str]) -> None:
    """An array beside a ping is passed over, but not one that holds the times or the positions."""
    flat, nested = (
        {name.role for name in map(role_of, names) if name} for names in (flat_names, names_in_arrays)
    )
    if (nested - flat) & {"time", "lat"} and not {"time", "point"} <= flat:
        raise nested_pings(source)


def nested_pings(source: str) -> ChargeplanError:
    return ChargeplanError(
        f"The pings of {source} are nested in an array. Export one ping to a line or a row, each with its vehicle, "
        "or leave the file out with feed.skip_files."
    )
