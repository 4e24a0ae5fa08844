"""The separator, header and width of a delimited file, from its first lines."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice, takewhile

from chargeplan.feed.formats.values import decode_field, is_decoded, parse_number, parse_point, trim
from chargeplan.feed.headers import QUALIFIERS, known_name, plain_name

_SEPARATORS = "\t;|\x01, "
_LINES_SEEN = 60
RECORD = re.compile(
    rb'((?:(?<![^\r\n\t;|, ])"(?:[^"]|""){0,4096}+"(?![^\r\n\t;|, ])|[^\r\n"]++|")*+)(?:\r\n?|\n|\Z)'
)


@dataclass(frozen=True)
class Dialect:
    separator: str
    """A space stands for any run of spaces and tabs."""
    names: tuple[str, ...] | None
    min_width: int
    max_width: int
    """One more than `min_width` where lines end with a separator."""
    skipped_records: int = 0
    """The header and whatever is above it, or else any title."""
    quote: str = '"'

    def split(self, line: bytes) -> list[str]:
        return _split_line(line, self.separator, self.quote)

    def split_all(self, records: Iterable[bytes]) -> Iterator[list[str]]:
        """A stray quote costs its own line, not those that it ran into."""
        for record in records:
            fields = self.split(record)
            if self.fits(fields) or len(lines := record.splitlines()) < 2:
                yield fields
            else:
                yield from map(self.split, lines)

    def fits(self, fields: list[str]) -> bool:
        return len(fields) >= self.min_width and not any(fields[self.max_width :])


def sniff_dialect(head: bytes, separator: str | None, given_names: Collection[str]) -> Dialect | None:
    """None if no separator makes a header or a ping of any of the first lines."""
    lines = split_records(head, _LINES_SEEN)
    tried = [_try_separator(lines, candidate, given_names) for candidate in separator or _SEPARATORS]
    score, dialect = max(tried, key=lambda result: result[0])
    return dialect if score else None


def split_records(text: bytes, most: int | None = None) -> list[bytes]:
    """Lines, except that a quoted field may hold line breaks."""
    if b'"' not in text:
        return text.splitlines()[:most]
    return [match[1] for match in islice(RECORD.finditer(text), most) if match[0]]


def _split_line(line: bytes, separator: str, quote: str) -> list[str]:
    text = line.decode("utf-8", "surrogateescape")
    if separator == " ":
        text = text.replace("\t", " ").strip(" ")
    if quote not in text and "\n" not in text:
        fields = re.split(" +", text) if separator == " " else text.split(separator)
    else:
        found = _field_pattern(separator, quote).findall(text + separator)
        is_sound = sum(len(whole) for whole, _, _ in found) == len(text) + 1
        fields = [quoted or bare for _, quoted, bare in found] if is_sound else [text]
    if not text.isascii():
        fields = [decode_field(field.strip(" ").encode("utf-8", "surrogateescape")) for field in fields]
    return [trim(field) for field in fields]


@cache
def _field_pattern(separator: str, quote: str) -> re.Pattern[str]:
    """A field and its separator, as `splitting` takes them: only padding may follow a closing quote."""
    end, pad = re.escape(separator), "[{}]".format(" \t".replace(separator, "") if separator != " " else " ")
    quoted = f"{quote}((?:[^{quote}]|{quote}{quote})*+){quote}{pad}*"
    return re.compile(rf"({pad}*+(?:{quoted}|(?!{quote})([^{end}\r\n]*)){end})")


def looks_like_ping(fields: list[str]) -> bool:
    if len(fields) < 2:
        return False
    numbers = sum(parse_number(field) is not None for field in fields)
    return (numbers >= 2 and len(fields) >= 3) or any(map(parse_point, fields))


def count_known_names(fields: Collection[str], given_names: Collection[str] = ()) -> int:
    given = set(map(plain_name, given_names))
    # A qualifier's name, such as `valid`, may also be a value.
    known = [field for field in fields if (name := known_name(field)) and name.role not in QUALIFIERS]
    return sum(field in known or plain_name(field) in given for field in fields)


def _try_separator(lines: list[bytes], separator: str, given_names: Collection[str]) -> tuple[int, Dialect]:
    if not any(separator.encode() in line for line in lines):
        return 0, Dialect(separator, None, 0, 0)
    single = re.compile(r"(?:^|{0}) *'[^']*' *(?:{0}|$)".format(re.escape(separator)).encode())
    is_single = sum(bool(single.search(line)) and b'"' not in line for line in lines) >= len(lines) / 2
    quote = "'" if is_single else '"'
    rows = [_split_line(line, separator, quote) for line in lines]
    is_ping = [looks_like_ping(row) and count_known_names(row, given_names) < 2 for row in rows]
    pings = [row for row, found in zip(rows, is_ping, strict=True) if found]
    width, score = Counter(map(len, pings)).most_common(1)[0] if pings else (0, 0)
    above = [_decode_names(row, given_names) for row in rows[: is_ping.index(True) if pings else None]]
    headers = [
        (known, len(row), number)
        for number, row in enumerate(above)
        if (known := count_known_names(row, given_names)) >= 2 or _could_name(row, width)
    ]
    if not headers or (not pings and separator == " " and max(headers)[0] < 3):
        ends_open = bool(pings) and not any(row[-1] for row in pings)
        titles = len(list(takewhile(_is_title, above)))
        return score, Dialect(separator, None, width - ends_open, width, titles, quote)
    # Of equal headers the first, so that a row of units is not taken for one.
    known, _, number = max(headers, key=lambda header: (header[0], header[1], -header[2]))
    names = above[number]
    filled = max(index for index, name in enumerate(names) if name) + 1
    return score + known, Dialect(separator, tuple(names), filled, len(names), number + 1, quote)


def _is_title(row: list[str]) -> bool:
    return (
        not any(row) or row[0].startswith("#") or (not any(row[1:]) and bool(re.match(r"[^\W\d]{2}", row[0])))
    )


def _could_name(row: list[str], width: int) -> bool:
    words = [field for field in row if re.search(r"[^\W\d]", field) and not re.search(r"\d[-/:.]\d", field)]
    return (
        width > 0 and abs(len(row) - width) <= 1 and len(set(words)) >= max(sum(map(bool, row)), width - 1, 2)
    )


def _decode_names(row: list[str], given_names: Collection[str]) -> list[str]:
    """Names in a legacy encoding, read in whichever makes more of them known."""
    raw = [name.encode("utf-8", "surrogateescape") for name in row]
    readings = [[name.decode(encoding, "replace") for name in raw] for encoding in ("cp1252", "gb18030")]
    if all(map(is_decoded, row)):
        readings.insert(0, row)
    return max(readings, key=lambda names: count_known_names(names, given_names))
