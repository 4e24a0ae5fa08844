"""Long numeric ids that a spreadsheet has rounded, which nothing can restore."""

import re
from collections.abc import Iterable

from chargeplan.errors import ChargeplanError

# R writes 100000 as 1e+05, and loses nothing.
_ROUNDED = re.compile(r"\d[.,]\d{1,5}E\+\d\d|\d(?:[.,]\d{1,9})?[Ee]\+[1-9]\d")


def is_rounded(text: str) -> bool:
    return "+" in text and _ROUNDED.fullmatch(text) is not None


def check_not_rounded(source: str, ids: Iterable[str]) -> None:
    if rounded := next(filter(is_rounded, ids), None):
        raise ChargeplanError(
            f"A spreadsheet has rounded vehicle ids in {source}, such as {rounded}, which merges vehicles. "
            "Export the file again with the ids as text, or leave it out with feed.skip_files."
        )
