"""What one field's text means. These rules are the definition; `scanning` only speeds up the common cases."""

import re
import struct
import unicodedata
from contextlib import suppress

_NUMBER = re.compile(r"[+-]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?|nan|inf|infinity)", re.I | re.A)
_DEGREES = re.compile(
    r"(?P<before>[NSEW]|[+-])? ?(?P<degrees>\d+(?:[.,]\d+)?)"
    r"(?:(?:[°º˚\udcb0d] ?|[ :])(?P<minutes>[0-5]?\d(?:[.,]\d+)?)"
    r"(?:(?:['′’m] ?|[ :])(?P<seconds>[0-5]?\d(?:[.,]\d+)?)(?:[\"″”s]{1,2}|'')?|['′’])?|[°º˚\udcb0])?"
    r" ?(?P<after>[NSEW])?",
    re.A,
)
_POINTS = [
    re.compile(pattern, re.I)
    for pattern in (
        r"(?:srid=\d+;)?point\s*(?:zm?|m)?\s*\(\s*(\S+)\s+([^\s)]+)(?:\s+[^\s)]+){0,2}\s*\)",
        r'\{.*"coordinates"+: ?\[ ?([^\s,]+), ?([^\s,\]]+)[^\[]*\}',
        r"[(\[]? ?([+-]?\d+\.\d+)(?: ?[,;/|] ?| )([+-]?\d+\.\d+) ?[)\]]?",
        r"[(\[]?([+-]?\d+,\d{3,})(?: ?[;/|] ?|,? )([+-]?\d+,\d{3,})[)\]]?",
        r"(\d[^NSEW]*[NSEW])[,; ]*(\d[^NSEW]*[NSEW])",
        r"([NSEW] ?\d[^NSEW]*?)[,; ]*([NSEW] ?\d[^NSEW]*)",
    )
]
_HEX_WKB = re.compile(r"(?:\\x|0x)?(0[01](?:[0-9a-f]{2}){20,40})", re.I)
WKB_HAS_SRID = 0x20000000
_SIGNS = {
    "east_west": {"e": 1, "east": 1, "东": 1, "东经": 1, "w": -1, "west": -1, "西": -1, "西经": -1},
    "north_south": {"n": 1, "north": 1, "北": 1, "北纬": 1, "s": -1, "south": -1, "南": -1, "南纬": -1},
}
_NO_FIX = "0.0 no n f v void invalid nofix none bad lost 无效 未定位 不定位 否"
_HAS_FIX = "yes y t a active valid ok good fix fixed 2d 3d 2dfix 3dfix gps dgps 有效 定位 已定位 是"
_GBK_PROVINCES = {
    name.encode("gbk") for name in "京津沪渝冀豫云辽黑湘皖鲁新苏浙赣鄂桂甘晋蒙陕吉闽贵粤青藏川宁琼"
}
_TYPOGRAPHY = str.maketrans("０１２３４５６７８９．－\u2212", "0123456789.--")
_NULLS = {"", "null", "nan", "none", "n/a", "#n/a", "na", "\\n"}
_INVISIBLE = " \t\u00a0\u3000\ufeff\u200b\0"


def trim(text: str) -> str:
    """The text without padding, or the `="..."` that keeps a spreadsheet from reading it as a number."""
    text = text.strip(_INVISIBLE)
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def canonical_id(text: str) -> str:
    """One spelling for an id that a data frame wrote as `101.0`, or macOS with its accents apart."""
    if text.endswith(".0") and text[:-2].isdigit():
        return text[:-2]
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def is_null(text: str) -> bool:
    return text.lower() in _NULLS


def parse_number(text: str) -> float | None:
    """A number with a decimal point or comma, or degrees with a letter or minutes, such as `52°30.57'N`."""
    text = trim(text)
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY).removesuffix("°")
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else _parse_degrees(text)


def _parse_degrees(text: str) -> float | None:
    match = _DEGREES.fullmatch(text)
    if not match or (match["before"] and match["after"]):
        return None
    side = match["before"] or match["after"] or "+"
    # `N12` is an id, and `9:50:00` a time.
    if not re.search("[°º˚\udcb0]", text) and not (side.isalpha() and re.search(r"\d[.,: ]\d", text)):
        return None
    parts = [float((match[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")]
    return sum(part / 60**place for place, part in enumerate(parts)) * (-1 if side in "SW-" else 1)


def parse_point(text: str) -> tuple[float, float] | None:
    """The first two coordinates of a point in WKT, GeoJSON or hexadecimal WKB, or of a plain pair."""
    text = trim(text)
    if wkb := _HEX_WKB.fullmatch(text):
        return parse_wkb(bytes.fromhex(wkb[1]))
    for pattern in _POINTS:
        if match := pattern.fullmatch(text):
            first, second = map(parse_number, match.groups())
            return None if first is None or second is None else (first, second)
    return None


def parse_wkb(raw: bytes) -> tuple[float, float] | None:
    """The x and y of a point in well-known binary, with or without a system and further axes."""
    if len(raw) < 21 or raw[0] > 1:
        return None
    order = "<" if raw[0] else ">"
    (kind,) = struct.unpack_from(f"{order}I", raw, 1)
    start = 9 if kind & WKB_HAS_SRID else 5
    is_point = (kind & 0xFFFFFFF) in (1, 1001, 2001, 3001) and len(raw) >= start + 16
    return struct.unpack_from(f"{order}dd", raw, start) if is_point else None


def parse_hemisphere(text: str, role: str) -> int | None:
    """1 or -1 for a value of the column `east_west` or `north_south`."""
    return _SIGNS[role].get(text.lower())


def parse_validity(text: str) -> bool | None:
    """Whether a usual value of a validity flag means that there was a fix."""
    value = canonical_value(text)
    value = re.sub("[ _-]", "", value) if not value.endswith(".0") else value
    if value in _NO_FIX.split():
        return False
    return True if value in _HAS_FIX.split() or re.fullmatch(r"[1-9]\.0", value) else None


def decode_field(raw: bytes) -> str:
    """UTF-8, or a Chinese plate in GBK. Other bytes become lone surrogates, so distinct ids stay distinct."""
    if raw[:2] in _GBK_PROVINCES and re.match(rb"[ -]?[A-Z]", raw[2:]):
        with suppress(UnicodeDecodeError):
            return raw.decode("gb18030")
    return raw.decode("utf-8", "surrogateescape")


def is_decoded(text: str) -> bool:
    return text.isascii() or not re.search("[\udc80-\udcff]", text)


def printable(text: str, limit: int = 300) -> str:
    """The start of the text, safe to store and to show."""
    shown = text[:limit].encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
    return re.sub(r"[\x00-\x08\x0a-\x1f\x7f]", lambda match: f"\\x{ord(match[0]):02x}", shown)


def canonical_value(text: str) -> str:
    """One spelling for a status value, so that 1, 1.0 and TRUE are the same."""
    text = trim(text).lower()
    number = parse_number(text)
    return repr(number) if number is not None else {"true": "1.0", "false": "0.0"}.get(text, text)
