"""Recognise columns by their usual names, or by a word in them."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

QUALIFIERS = ("am_pm", "zone", "east_west", "north_south", "valid")
"""The roles of columns that change what the time or the position means."""

_LON = (
    "lon lng long longitude longitud längengrad laengengrad longitudine долгота 经度 經度 経度 경도 西经 东经"
)
_LAT = "lat latitude latitud breitengrad latitudine широта 纬度 緯度 위도 南纬 北纬"
_SIDE = "dir direction hem hemi hemisphere ref sign indicator ind flag 方向 半球"
_TIME = "time timestamp datetime ts epoch utc at 时间"

# For each role, groups of whole names from the most telling to the least.
_NAMES = {
    "vehicle": [
        "vehicleid vehicle vehicleno vehiclenum vehiclenumber vehid vid taxiid taxi taxino "
        "taxinumber cabid cab carid car carno carnum carnumber 车辆id 车辆编号 车辆标识 车辆 车号 "
        "出租车id 出租车编号 车辆号 cheliangid cheliang cheliangbianhao chehao clbh",
        "plate plateno platenumber licenseplate licenceplate license licence medallion vin "
        "车牌 车牌号 车牌号码 chepai chepaihao chepaihaoma cph cphm",
        "deviceid device unitid unit terminalid trackerid imei 设备号 设备编号 设备id 终端号 终端编号 终端id",
        "asset assetid assetname assetno assetnumber vehiclename unitname unitno unitnumber devicename "
        "fleetno fleetnumber callsign registration registrationno registrationnumber reg regno rego vrn vrm "
        "numberplate kennzeichen matricula matrícula placa immatriculation targa kenteken",
        "driverid driver drivername driverno drivernumber 司机 司机id 司机编号 驾驶员",
        "id 编号 bianhao",
    ],
    "time": [
        "gpstime gpsdatetime gpstimestamp fixtime positiontime gps时间 定位时间 卫星时间 dingweishijian "
        "gpsshijian dwsj",
        "recordedat recordedtime recordedtimestamp recordtime eventtime devicetime 采集时间",
        "time timestamp datetime ts t stime localtime timelocal utc utctime timeutc timestamputc datetimeutc "
        "epoch epochs epochms epochus epochseconds epochtime unixtime unixtimestamp timestampms timems tsms "
        "timeofday 时间 时间戳 日期时间 时刻 记录时间 shijian shijianchuo sj",
    ],
    "date": ["date gpsdate 日期 定位日期 riqi rq", "day dt"],
    "lon": [f"{_LON} gpslon gpslng gpslongitude lone6 lnge6 gps经度 jingdu jd", "x easting"],
    "lat": [f"{_LAT} gpslat gpslatitude late6 gps纬度 weidu wd", "y northing"],
    "point": ["point wkt wkb geometry geom thegeom position location coordinates 位置 坐标 weizhi zuobiao"],
    "occupied": [
        "occupied isoccupied occupancy hired passenger openstatus 载客 载客状态 是否载客 空重车 "
        "zaike zaikezhuangtai",
        "status state 状态 运营状态 营运状态 zhuangtai",
    ],
    "speed": ["speed gpsspeed speedkmh speedkph speedmph velocity 速度 车速 gps速度 瞬时速度 sudu chesu"],
    "am_pm": ["ampm amorpm ap ispm isam meridiem meridian 上下午"],
    "zone": ["timezone tz tzname tzid tzoffset utcoffset gmtoffset zoneoffset timeoffset 时区"],
    "east_west": ["ew eorw eastwest iswest iseast 东西经"],
    "north_south": ["ns nors northsouth issouth isnorth 南北纬 hemisphere quadrant"],
    "valid": [
        "valid isvalid validflag validity invalid isinvalid fix hasfix nofix gpsvalid gpsfix fixvalid "
        "gpsstatus gpsstate fixstatus located 定位状态 是否定位 是否有效 定位有效 gps状态"
    ],
}
_KNOWN = {
    name: (role, rank)
    for role, groups in _NAMES.items()
    for rank, group in enumerate(groups)
    for name in group.split()
}
DRIVER, BARE_ID = _KNOWN["driver"][1], _KNOWN["id"][1]
ANY_TIME = _KNOWN["time"][1]
AXIS = _KNOWN["x"][1]
UPLOAD_TIME, OTHER_TIME = ANY_TIME + 1, ANY_TIME + 2

# Any other name has the role and rank of the first line of which it holds a word from each part.
_BY_WORDS = [
    ("east_west", 0, [_LON, f"{_SIDE} ew"]),
    ("north_south", 0, [_LAT, f"{_SIDE} ns"]),
    ("point", 1, [_LON, _LAT]),
    ("point", 1, ["latlon latlng latlong lonlat lnglat longlat 经纬度"]),
    ("", 0, [f"{_LON} {_LAT}", "err error accuracy acc sigma std delta diff min max"]),
    ("lon", AXIS + 1, [_LON]),
    ("lat", AXIS + 1, [_LAT]),
    ("zone", 0, ["timezone tz"]),
    ("zone", 0, ["time utc gmt zone", "offset"]),
    ("zone", 0, ["time", "zone"]),
    ("valid", 0, ["gps gnss fix position pos location", "valid validity invalid lost"]),
    ("valid", 0, ["gps gnss fix", "ok flag lock has status"]),
    ("valid", 0, ["fix", "quality type mode"]),
    ("time", OTHER_TIME, [_TIME, "start end pickup dropoff login last prev previous next since 上车 下车"]),
    ("time", UPLOAD_TIME, [_TIME, "server received receive recv upload uploaded insert inserted ingest "
                           "ingested ingestion created updated sent arrival db 接收 上传 入库 服务器"]),
    ("time", 0, [_TIME, "gps gnss fix position pos location sat satellite"]),
    ("time", 1, [_TIME, "device event recorded captured measured sample"]),
]  # fmt: skip
_CHINESE_WORDS = "经纬度|[经經経纬緯]度|[东西]经|[南北]纬|方向|半球|时间|[上下]车|接收|上传|入库|服务器"


class Name(NamedTuple):
    role: str
    rank: int
    """0 for the most telling."""


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """A name without case, spacing or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def words_of(name: str) -> list[str]:
    """The words of a name in snake case, camel case or prose."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W\d_]+\d*", re.sub(f"({_CHINESE_WORDS})", r" \1 ", spaced).casefold())


@lru_cache(maxsize=4096)
def known_name(name: str) -> Name | None:
    """The role of a usual name, ignoring a table before it and a unit after it."""
    stem = re.split(r"[(\[]", unicodedata.normalize("NFKC", name))[0]
    found = _KNOWN.get(plain_name(stem)) or _KNOWN.get(plain_name(stem.rpartition(".")[2]))
    return Name(*found) if found else None


@lru_cache(maxsize=4096)
def role_of(name: str) -> Name | None:
    """The role that a name or its words suggest."""
    if known := known_name(name):
        is_drivers = known.role == "vehicle" and "driver" in words_of(name)
        return Name("vehicle", DRIVER) if is_drivers else known
    words = {re.sub(r"(?<=\w{3})e\d$|\d+$", "", word) for word in words_of(name)}
    words |= {word.rstrip("0123456789") for word in words_of(name)}
    for role, rank, parts in _BY_WORDS:
        if all(words.intersection(part.split()) for part in parts):
            return Name(role, rank) if role else None
    return None


def recognise(names: Sequence[str], role: str) -> list[int]:
    """The columns with the most telling name for a role."""
    ranks = {
        index: found.rank
        for index, name in enumerate(names)
        if (found := role_of(name)) and found.role == role
    }
    return [index for index, rank in ranks.items() if rank == min(ranks.values())]


def find_named(names: Sequence[str], wanted: str) -> list[int]:
    """The columns of that name: spelled exactly so, or else apart from case and punctuation."""
    exact = [index for index, name in enumerate(names) if name == wanted]
    return exact or [
        index for index, name in enumerate(names) if name and plain_name(name) == plain_name(wanted)
    ]


@lru_cache(maxsize=4096)
def hemisphere_in(name: str, role: str) -> str | None:
    """`W` for a longitude named like `Longitude (W)`, and `S` for a latitude named like `lat_south`."""
    words = set(words_of(name))
    negative, positive = ("w west 西经", "e east") if role == "lon" else ("s south 南纬", "n north")
    # A leading s marks text in some naming styles.
    is_stated = (
        words & set(negative.split()) and not words & set(positive.split()) and words_of(name)[0] != "s"
    )
    return negative[0].upper() if is_stated else None
