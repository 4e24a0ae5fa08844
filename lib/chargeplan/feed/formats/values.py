"""What one field's text means. These rules are the definition; `scanning` only speeds up the common cases."""

import re
import unicodedata
from contextlib import suppress

_NUMBER = re.compile(r"[+-]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?|nan|inf|infinity)", re.I | re.A)
_POINT = re.compile(
    r"(?:srid=\d+;)?point\s*(?:zm?|m)?\s*\(\s*(\S+)\s+([^\s)]+)(?:\s+[^\s)]+){0,2}\s*\)", re.I
)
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
    """A number with a decimal point or comma."""
    text = trim(text)
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY).removesuffix("°")
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def split_point(text: str) -> tuple[str, str] | None:
    """The first two coordinates of a WKT point."""
    match = _POINT.fullmatch(trim(text))
    return (match[1], match[2]) if match else None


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
