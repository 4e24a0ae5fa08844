"""Text in whichever encoding it was saved."""

import codecs
import logging
import re

from chargeplan.errors import ChargeplanError

log = logging.getLogger(__name__)

_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


def decode(content: bytes, setting: str) -> str:
    """`setting` names the file in the warning that a guess gives."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content.count(0) > len(content) / 10:
        encoding = "utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ChargeplanError("it is damaged, or not text. Save it again as UTF-8.") from None
        encoding = likeliest_encoding(content)
        log.warning(
            "%s is not valid UTF-8 and was read as %s. If names look wrong, save it as UTF-8.",
            setting,
            encoding,
        )
        text = content.decode(encoding, "replace")
    return text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")


def likeliest_encoding(content: bytes) -> str:
    as_utf8, as_chinese = (
        re.sub(r"[\x00-\x7f]", "", content.decode(name, "replace")) for name in ("utf-8", "gb18030")
    )
    if as_utf8.count("\ufffd") <= len(as_utf8) / 4:
        return "utf-8"
    # Western accents also decode as GB18030, but into rare characters.
    common = len(as_chinese.encode("gb2312", "ignore")) / 2
    return "gb18030" if common >= 0.7 * len(as_chinese) else "cp1252"
