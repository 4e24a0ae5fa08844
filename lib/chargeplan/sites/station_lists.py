"""Published lists of charging stations: what a record of each says about its ports, and who may use them."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from chargeplan.errors import ChargeplanError
from chargeplan.sites.values import BLANK, cell_text, parse_amount, plain

Record = Mapping[str, Any]
"""A row's filled cells, by `plain` header."""

CLOSED, PRIVATE, NO_STATION = "closed or not yet open", "private", "no charging station for cars"
# Where a list gives only the kind of port: the commonest rating of a DC charger, and of one phase at 32 A.
DC_KW, AC_KW = 50.0, 7.0


class Ports(NamedTuple):
    """Ports of one kind."""

    number: int | None
    kw: float | None = None
    is_dc: bool | None = None
    plugs: tuple[str, ...] = ()

    @property
    def likely_kw(self) -> float | None:
        return self.kw or {True: DC_KW, False: AC_KW, None: None}[self.is_dc]


class Listing(NamedTuple):
    ports: list[Ports]
    capacity: int | None = None
    """How many cars can charge at once."""
    left_out: str = ""
    """Why no taxi can use it."""
    name: str = ""
    """For want of a better one."""


class StationList(NamedTuple):
    title: str
    is_its_record: Callable[[Record], bool]
    read: Callable[[Record], Listing]
    crs: str | None = None


def recognize(records: list[Record]) -> StationList | None:
    return next((kind for kind in _LISTS if any(map(kind.is_its_record, records))), None)


def _word(record: Record, *keys: str) -> str:
    """The first of these cells that is filled, in lower case."""
    words = (cell_text(record.get(key)).casefold() for key in keys)
    return next((word for word in words if word not in BLANK), "")


def _number(record: Record, *keys: str) -> float | None:
    if not (word := _word(record, *keys)):
        return None
    number = parse_amount(word, "." if "." in word else ",")
    if number is None or number < 0:
        raise ChargeplanError(f"has {word[:60]!r} where a count or a power belongs. Give a number.")
    return number


def _whole(record: Record, *keys: str) -> int | None:
    number = _number(record, *keys)
    if number and number % 1:
        raise ChargeplanError(f"has {number:g} where a count belongs. Give a whole number.")
    return None if number is None else int(number)


def _reason(*, is_other: bool = False, is_closed: bool, is_private: bool) -> str:
    return NO_STATION if is_other else CLOSED if is_closed else PRIVATE if is_private else ""


_AFDC_PLUGS = {"j1772combo": "CCS", "chademo": "CHAdeMO", "tesla": "Tesla", "j3271": "MCS"}


def _read_afdc(record: Record) -> Listing:
    """The CSV or JSON of stations, or the CSV that has a row for each port and repeats its station's counts."""
    connectors = re.findall(r"\w+", _word(record, "evconnectortypes"))
    plugs = tuple(_AFDC_PLUGS[name] for name in connectors if name in _AFDC_PLUGS)
    dc = _whole(record, "evdcfastcount", "evdcfastnum") or 0
    ac = sum(_whole(record, f"evlevel{level}evsenum") or 0 for level in (1, 2))
    ports, capacity = [Ports(dc, None, True, plugs), Ports(ac, None, False, ("AC",))], dc + ac
    if own_ports := [
        Ports(1, _number(record, f"ev{plug.lower()}poweroutput"), _is_afdc_dc(plug, dc), (plug,))
        for plug in ("CCS", "CHAdeMO", "J3400", "J3271", "J1772")
        if _whole(record, f"ev{plug.lower()}connectorcount")
    ]:
        ports, capacity = own_ports, 1
    reason = _reason(
        is_other=not (_word(record, "fueltypecode") or "elec").startswith("elec"),
        is_closed=_word(record, "statuscode").startswith(("p", "t")),
        is_private=_word(record, "accesscode", "groupswithaccesscode").startswith("private"),
    )
    return Listing(ports, capacity, reason)


def _is_afdc_dc(plug: str, dc_ports: int) -> bool:
    """Tesla's plug, J3400, carries either current."""
    return plug != "J1772" and (plug != "J3400" or dc_ports > 0)


# Open Charge Map's reference data. Its compact JSON has only these ids, and its CSV only their titles.
_OCM_DC_PLUGS = {2: "CHAdeMO", 27: "Tesla", 32: "CCS", 33: "CCS"}
_OCM_AC_PLUGS = {1: "Type 1", 25: "Type 2", 1036: "Type 2"}
_OCM_DC, _OCM_FAST_LEVEL = 30, 3
_OCM_CLOSED_IDS, _OCM_CLOSED = (
    (30, 100, 150, 200, 210),
    ("temporarily", "not operational", "planned", "removed"),
)
_OCM_PRIVATE_IDS = (2, 3, 6)


def _read_open_charge_map(record: Record) -> Listing:
    listed = record.get("connections")
    connections = (
        [_plain_keys(one) for one in listed if isinstance(one, dict)] if isinstance(listed, list) else []
    )
    working = [_ocm_ports(connection) for connection in connections if not _is_ocm_closed(connection)]
    reason = _reason(
        is_closed=_is_ocm_closed(record) or (bool(connections) and not working),
        is_private=_number(record, "usagetypeid") in _OCM_PRIVATE_IDS
        or _word(record, "usagetypetitle", "usagetype").startswith("private"),
    )
    return Listing(working or [_ocm_ports(record)], _whole(record, "numberofpoints") or None, reason)


def _plain_keys(connection: dict[str, Any]) -> Record:
    nested = [(key, value) for key, value in connection.items() if isinstance(value, dict)]
    return {plain(f"{key}{name}"): value for key, inner in nested for name, value in inner.items()} | {
        plain(key): value for key, value in connection.items() if not isinstance(value, dict | None)
    }


def _is_ocm_closed(record: Record) -> bool:
    title = _word(record, "statustypetitle", "statustype")
    return _number(record, "statustypeid") in _OCM_CLOSED_IDS or title.startswith(_OCM_CLOSED)


def _ocm_ports(connection: Record) -> Ports:
    plug, current, level = (
        _whole(connection, key) or 0 for key in ("connectiontypeid", "currenttypeid", "levelid")
    )
    is_dc = None
    if current:
        is_dc = current == _OCM_DC
    elif level or plug in _OCM_DC_PLUGS | _OCM_AC_PLUGS:
        is_dc = level == _OCM_FAST_LEVEL or plug in _OCM_DC_PLUGS
    name = (_OCM_DC_PLUGS | _OCM_AC_PLUGS).get(plug, "another" if plug else None)
    return Ports(
        _whole(connection, "quantity") or None, _number(connection, "powerkw"), is_dc, (name,) if name else ()
    )


_OSM_DC_PLUGS = {
    "type1combo": "CCS",
    "type2combo": "CCS",
    "teslasuperchargerccs": "CCS",
    "chademo": "CHAdeMO",
}
_OSM_DC_PLUGS |= {"teslasupercharger": "Tesla", "nacs": "Tesla", "gbdc": "GB/T"}
_OSM_AC_PLUGS = {"type1": "Type 1", "type1cable": "Type 1", "type2": "Type 2", "type2cable": "Type 2"}
_OSM_AC_PLUGS |= dict.fromkeys(
    ("tesladestination", "teslastandard", "gbac", "type3", "type3a", "type3c"), "AC"
)
_OSM_AC_PLUGS |= dict.fromkeys(
    ("schuko", "typee", "bs1363", "nema515", "nema520", "nema1450", "ceeblue"), "AC"
)
_OSM_PRIVATE = ("private", "no", "customers", "employees", "residents", "permit", "delivery", "military")


def _is_osm_station(record: Record) -> bool:
    """A prefix such as `disused:` or `proposed:` marks one that is not in use."""
    return any(key.endswith("amenity") and "charging_station" in _word(record, key) for key in record)


def _read_openstreetmap(record: Record) -> Listing:
    """Its values are free text, so one that cannot be read counts as not given."""
    ports = [
        Ports(_osm_count(number), _osm_kw(record, f"socket{socket}output"), socket in _OSM_DC_PLUGS, (plug,))
        for socket, plug in (_OSM_DC_PLUGS | _OSM_AC_PLUGS).items()
        if (number := _word(record, f"socket{socket}")) not in ("", "no", "0")
    ]
    is_for_bicycles = not ports and _word(record, "bicycle") in ("yes", "designated")
    has_dc = any(kind.is_dc for kind in ports)
    # The station's output is that of its fastest ports.
    ports = [
        kind._replace(kw=kind.kw or _osm_kw(record, "chargingstationoutput"))
        if kind.is_dc or not has_dc
        else kind
        for kind in ports or [Ports(None)]
    ]
    for_cars = _word(record, "taxi", "motorcar", "motorvehicle") or ("no" if is_for_bicycles else "")
    is_selected = not _word(record, "amenity") and _has_osm_socket(record) and not _word(record, "manmade")
    reason = _reason(
        is_other=not (_is_osm_station(record) or is_selected) or for_cars == "no",
        is_closed=(_is_osm_station(record) and "charging_station" not in _word(record, "amenity"))
        or _word(record, "disused") == "yes"
        or _word(record, "operationalstatus") in ("closed", "broken", "out_of_order"),
        is_private=for_cars in _OSM_PRIVATE or _word(record, "taxi", "access") in _OSM_PRIVATE,
    )
    name = cell_text(record.get("brand") or record.get("operator"))
    return Listing(ports, _osm_count(_word(record, "capacity")), reason, name)


def _has_osm_socket(record: Record) -> bool:
    return any(f"socket{socket}" in record for socket in _OSM_DC_PLUGS | _OSM_AC_PLUGS)


def _osm_count(word: str) -> int | None:
    number = re.fullmatch(r"([1-9]\d{0,3})([.,]0+)?", word)
    return int(number[1]) if number else None


def _osm_kw(record: Record, key: str) -> float | None:
    """The highest of values such as `50 kW;150 kW`. A bare number in the thousands is in watts."""
    powers = []
    for digits, unit in re.findall(r"(\d[\d.,]*)\s*([a-z]*)", _word(record, key)):
        number = parse_amount(digits.rstrip(".,"), ".") or 0
        scale = {"kw": 1, "kva": 1, "w": 0.001, "mw": 1000, "": 0.001 if number >= 2000 else 1}
        powers.append(number * scale.get(unit, 0))
    return max(powers, default=0) or None


def _read_urbanev(record: Record) -> Listing:
    return Listing([Ports(_whole(record, "chargecount") or 0)], name=cell_text(record.get("stationid")))


def _has_any(*keys: str) -> Callable[[Record], bool]:
    return lambda record: any(key in record for key in keys)


_LISTS = (
    StationList("an AFDC export", _has_any("evdcfastcount", "evdcfastnum", "evlevel2evsenum"), _read_afdc),
    StationList(
        "an Open Charge Map export", _has_any("addressinfolatitude", "locationtitle"), _read_open_charge_map
    ),
    StationList(
        "an OpenStreetMap export",
        lambda record: _is_osm_station(record) or _has_osm_socket(record),
        _read_openstreetmap,
    ),
    StationList(
        "UrbanEV's list", lambda record: "chargecount" in record and "tazid" in record, _read_urbanev, "gcj02"
    ),
)
