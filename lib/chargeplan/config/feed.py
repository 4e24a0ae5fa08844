"""Settings for reading a feed. Whatever is left unset is detected from a sample, or asked for."""

import codecs
import datetime
import difflib
import re
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import BeforeValidator, Field, field_validator, model_validator

from chargeplan.config.section import Section

NAMED_TIME_FORMATS = ("day_first", "month_first", "epoch_seconds", "epoch_milliseconds", "epoch_microseconds")
COUNT_SINCE = re.compile(r"(?P<unit>(milli|micro|nano)?seconds|ticks) since (?P<origin>\d{4}-\d\d-\d\d)")


def _check_column(column: Any) -> Any:
    if column is None or (isinstance(column, str) and column.strip()) or (type(column) is int and column > 0):
        return column
    raise ValueError("give the column's name, or its position counted from 1")


def _as_texts(value: Any) -> Any:
    values = value if isinstance(value, list | tuple) else [] if value is None else [value]
    return tuple(str(item) if isinstance(item, int | float) else item for item in values)


Column = Annotated[int | str | None, BeforeValidator(_check_column)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]


class ColumnSettings(Section):
    vehicle: Column = None
    time: Column = None
    date: Column = None
    am_pm: Column = None
    zone: Column = None
    lon: Column = None
    lat: Column = None
    point: Column = None
    east_west: Column = None
    north_south: Column = None
    valid: Column = None
    occupied: Column = None
    speed: Column = None

    @model_validator(mode="after")
    def _are_distinct(self) -> "ColumnSettings":
        given = [column for _, column in self if column is not None]
        if len(set(given)) < len(given):
            raise ValueError("two settings name the same column")
        if self.point and (self.lon or self.lat):
            raise ValueError("give either point, or lon and lat")
        return self


def system_name(name: Any) -> str:
    """The one spelling of a coordinate system."""
    plain = re.sub(r"[-_: ]", "", str(name).lower()).removeprefix("epsg")
    if plain in ("wgs84", "gcj02", "bd09", "4326"):
        return plain.replace("4326", "wgs84")
    if re.fullmatch(r"\d{4,6}", plain):
        return f"EPSG:{plain}"
    raise ValueError("give wgs84, gcj02, bd09 or a code such as EPSG:32650")


class FeedSettings(Section):
    timezone: str | None = None
    clock_timezone: str | None = None
    files: Texts = ()
    skip_files: Texts = ()
    separator: str | None = None
    encoding: str | None = None
    columns: ColumnSettings = Field(default_factory=ColumnSettings)
    ignore_columns: Texts = ()
    vehicle_from_file: bool | str = False
    time_format: str | None = None
    date: datetime.date | None = None
    point_order: Literal["lon_lat", "lat_lon"] | None = None
    units_per_degree: float | None = Field(None, gt=0)
    degrees_minutes: bool | None = None
    crs: str = "wgs84"
    invalid_values: Texts = ()
    occupied_values: Texts = ()
    fare_values: Texts = ()
    max_dwell_speed: float | None = Field(None, ge=0)

    @property
    def fares(self) -> tuple[str, ...]:
        """The values of the occupied column that mean a fare is aboard."""
        return self.fare_values or self.occupied_values

    @field_validator("timezone", "clock_timezone")
    @classmethod
    def _is_a_zone(cls, name: str | None) -> str | None:
        try:
            if name in ("localtime", "Factory"):
                raise KeyError(name)
            return name if name is None else ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            zones = {zone.lower(): zone for zone in available_timezones()} | {"asia/beijing": "Asia/Shanghai"}
            near = difflib.get_close_matches(str(name).lower(), zones, n=1, cutoff=0.8)
            raise ValueError(
                f"give an IANA zone, such as {zones[near[0]] if near else 'Asia/Shanghai'}"
            ) from None

    @field_validator("separator")
    @classmethod
    def _is_one_character(cls, separator: str | None) -> str | None:
        separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(separator or "", separator)
        if separator is not None and not re.fullmatch(r'(?![\w"\r\n.])[\x01-\x7f]', separator):
            raise ValueError("give one punctuation mark, tab or space")
        return separator

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            "a".encode(name)
        except LookupError:
            raise ValueError("give an encoding such as utf-8, gb18030 or cp1252") from None
        return codecs.lookup(name).name

    @field_validator("vehicle_from_file")
    @classmethod
    def _has_one_group(cls, pattern: bool | str) -> bool | str:
        pattern = {"yes": True, "on": True, "no": False, "off": False}.get(str(pattern).lower(), pattern)
        try:
            if isinstance(pattern, bool) or re.compile(pattern).groups == 1:
                return pattern
        except re.error:
            pass
        raise ValueError(r"give true, or a regular expression with one group, such as 'taxi_(\d+)'")

    @field_validator("time_format")
    @classmethod
    def _is_a_time_format(cls, pattern: str | None) -> str | None:
        if pattern is None or pattern in NAMED_TIME_FORMATS:
            return pattern
        if pattern in ("%H:%M:%S", "%H%M%S", "%H:%M"):
            return None  # A time of day needs no pattern.
        try:
            if (count := COUNT_SINCE.fullmatch(pattern)) and datetime.date.fromisoformat(count["origin"]):
                return pattern
            moment = datetime.datetime(2015, 10, 8, 17, 42, tzinfo=datetime.UTC)
            read = datetime.datetime.strptime(moment.strftime(pattern), pattern).replace(tzinfo=datetime.UTC)
            if read in (moment, moment.replace(hour=0, minute=0)):
                return pattern
        except (ValueError, re.error):
            pass
        raise ValueError(
            f"give {', '.join(NAMED_TIME_FORMATS)}, a count such as 'seconds since 2000-01-01', "
            "or a whole pattern such as '%d/%m/%y %H:%M:%S'"
        )

    @property
    def has_epsg_code(self) -> bool:
        return self.crs.startswith("EPSG")

    @field_validator("crs", mode="before")
    @classmethod
    def _is_a_system(cls, name: Any) -> str:
        return system_name(name)

    @model_validator(mode="after")
    def _has_one_vehicle_source(self) -> "FeedSettings":
        if self.vehicle_from_file and self.columns.vehicle:
            raise ValueError("give either columns.vehicle or vehicle_from_file")
        return self
