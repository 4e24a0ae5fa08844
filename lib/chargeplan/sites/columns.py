"""The user's table of places: its headers and values."""

import difflib
import logging
import math
import re
import unicodedata
from collections.abc import Collection
from typing import Any

import pandas as pd

from chargeplan.errors import ChargeplanError
from chargeplan.sites.file_rows import Row, read_rows

log = logging.getLogger(__name__)

# Without case, spaces or punctuation. Where several fit, the earlier name of a position or a name wins.
HEADERS = {
    "lon": "geometrylon lon longitude lng long 经度 經度 jingdu x",
    "lat": "geometrylat lat latitude 纬度 緯度 weidu y",
    "name": "name sitename stationname site station place 名称 站名 站点名称 场站名称 "
    "充电站名称 站点 mingcheng",
    "existing_chargers": "existingchargers existing currentchargers 现有充电桩 现有充电桩数 "
    "现有充电桩数量 现有桩数 已有充电桩 已有充电桩数 已有桩数",
    "existing_kw": "existingkw 现有充电桩功率",
    "max_kw": "maxkw gridlimitkw 最大功率 功率上限",
    "max_chargers": "maxchargers mostchargers maximumchargers chargerlimit 最多充电桩 最多充电桩数 "
    "最大充电桩数 最大桩数 充电桩上限",
    "max_parking_spots": "maxparkingspots mostparkingspots maximumparkingspots maxparking mostparking "
    "maxspots maxparkingspaces 最多车位 最多车位数 最多停车位 最大车位数 车位上限",
    "station_cost": "stationcost sitecost fixedcost 建站成本 建站费用 站点成本",
    "parking_cost": "parkingcost parkingspotcost 车位成本 车位费用 停车位成本",
    "excluded": "excluded exclude isexcluded 排除 是否排除 禁建",
    "chargers": "chargers plannedchargers 充电桩 充电桩数 充电桩数量 桩数",
    "waiting_spaces": "waitingspaces waitingspots 等候车位 等待车位 排队车位",
    "charger_type": "chargertype 充电桩类型 桩型",
}
TEXTS = ("name", "charger_type")
COUNTS = ("existing_chargers", "max_chargers", "max_parking_spots", "chargers", "waiting_spaces")
POWERS = ("existing_kw", "max_kw")
MOST_COUNTED = 100_000

_ROLES = {name: (role, rank) for role, names in HEADERS.items() for rank, name in enumerate(names.split())}
_BLANK = {"", "-", "–", "—", "na", "n/a", "nan", "null", "none", "无"}
_YES = {"1", "1.0", "true", "t", "yes", "y", "x", "是", "wahr", "ja", "vrai", "oui", "✓"}
_NO = {"0", "0.0", "false", "f", "no", "n", "否", "falsch", "nein", "faux", "non"}
_UNIT = re.compile(r"[(\[](.*?)[)\]]")
_SCALED_UNIT = re.compile(r"万|千|thousand|million|000|^k|\bk\b|^m[$€£¥]|[$€£¥][km]", re.IGNORECASE)


def parse_site_table(content: bytes, outputs: Collection[str] = ()) -> pd.DataFrame:
    """One row per place: `where` it is in the file, and every column of HEADERS, blank where not given.

    `outputs` are the columns of an exported plan, which need no warning when they are passed over.
    """
    (_, header), *rows = read_rows(
        content, lambda cells: {"lon", "lat"} <= {_role(cell)[0] for cell in cells}
    )
    columns = _locate_columns(header)
    _report_unknown([name for name in header if _text(name) and not _role(name)[0] and name not in outputs])
    _check_widths(header, rows, max(columns.values()))
    cells = {role: [_cell(row, index) for _, row in rows] for role, index in columns.items()}
    # Positions always have decimals, so they show which mark the table uses.
    mark = "," if any(isinstance(cell, str) and "," in cell for cell in cells["lon"] + cells["lat"]) else "."
    table: dict[str, Any] = {"where": [where for where, _ in rows]}
    for role in HEADERS:
        given = zip(table["where"], cells.get(role, [None] * len(rows)), strict=True)
        table[role] = [_parse(role, cell, mark, where) for where, cell in given]
    return pd.DataFrame(table)


def _cell(row: list[Any], index: int) -> Any:
    return row[index] if index < len(row) else None


def _text(cell: Any) -> str:
    return "" if cell is None else unicodedata.normalize("NFKC", str(cell)).replace("\u200b", "").strip()


def _plain(header: Any) -> str:
    return re.sub(r"[\W_]", "", _UNIT.sub("", _text(header))).casefold()


def _role(header: Any) -> tuple[str, int]:
    return _ROLES.get(_plain(header), ("", 0))


def _locate_columns(header: list[Any]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index in sorted(range(len(header)), key=lambda index: _role(header[index])):
        role, rank = _role(header[index])
        if not role:
            continue
        first = header[columns.setdefault(role, index)]
        if columns[role] != index and (role not in ("lon", "lat", "name") or _role(first)[1] == rank):
            raise ChargeplanError(f"both {first!r} and {header[index]!r} give {role}. Remove one.")
        if role.endswith("cost") and any(map(_SCALED_UNIT.search, _UNIT.findall(_text(header[index])))):
            raise ChargeplanError(
                f"{header[index]!r} has a unit of its own. Give costs in the unit of plan.charger_cost, "
                "and take the unit out of the header."
            )
    return columns


def _report_unknown(headers: list[Any]) -> None:
    for header in headers:
        limits = [name for name, (role, _) in _ROLES.items() if role not in ("lon", "lat", *TEXTS)]
        if near := difflib.get_close_matches(_plain(header), limits, n=1, cutoff=0.88):
            raise ChargeplanError(f"is {header!r} meant as {_ROLES[near[0]][0]}? Rename it, or remove it.")
    if headers:
        log.warning(
            "plan.sites: ignoring %s. Known columns: %s.", ", ".join(map(repr, headers)), ", ".join(HEADERS)
        )


def _check_widths(header: list[Any], rows: list[Row], last_read: int) -> None:
    if not rows:
        raise ChargeplanError("it lists no place. Add a row under the header.")
    narrowest, widest = min(len(row) for _, row in rows), max(len(row) for _, row in rows)
    for where, row in rows:
        # A separator too many or too few shifts the values after it, so the row must be as wide as its like.
        if any(map(_text, row[len(header) :])) or len(row) > max(len(header), narrowest):
            raise ChargeplanError(
                f"{where} has more values than the header. Put quotes around one that holds a separator."
            )
        if len(row) <= last_read < widest:
            raise ChargeplanError(
                f"{where} has fewer values than the header. Add a separator for each blank."
            )


def _parse(role: str, cell: Any, mark: str, where: str) -> str | float:
    if role in TEXTS:
        return "" if cell is None else " ".join(str(cell).split())
    text = _text(cell).casefold()
    if role == "excluded":
        value, wanted = 1.0 if text in _YES else 0.0 if text in _NO | _BLANK else None, "yes or no"
    elif role in ("lon", "lat"):
        value, wanted = parse_amount(text.removesuffix("°"), "," if "," in text else "."), "decimal degrees"
    elif text in _BLANK:
        return math.nan
    else:
        value = parse_amount(text, mark if isinstance(cell, str) else ".")
        wanted = f"a whole number from 0 to {MOST_COUNTED:,}" if role in COUNTS else "an amount of 0 or more"
        if role in POWERS and not (value and value > 0):
            value, wanted = None, "a power in kW above 0"
        if value is not None and (value < 0 or (role in COUNTS and (value % 1 or value > MOST_COUNTED))):
            value = None
    if value is None:
        raise ChargeplanError(f"{where} has {_text(cell)[:60]!r} for {role}. Give {wanted}.")
    return value


def parse_amount(text: str, mark: str) -> float | None:
    """A number with any usual grouping or currency sign. `mark` is the decimal mark, which settles 1,234."""
    text = re.sub(r"^[$€£¥]\s*|\s*[$€£¥元]$", "", text.removeprefix("'").replace("−", "-"))
    grouped = re.fullmatch(r"[+-]?[1-9]\d{0,2}([ ,.'’])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", text)
    if grouped and (grouped[1] != mark or grouped[2] or grouped[3]):
        text = text.replace(grouped[1], "")
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,2})?", text):
        return None
    value = float(text.replace(",", "."))
    return value if abs(value) <= 1e12 else None
