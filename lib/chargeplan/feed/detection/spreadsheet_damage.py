"""Name the times and positions that a spreadsheet has ruined. No setting can read them."""

import re
from collections.abc import Iterable

from chargeplan.errors import ChargeplanError
from chargeplan.feed.detection.evidence import Evidence

_DAMAGE = {
    r"\d(?:[.,]\d{1,6})?E\+\d\d": "has rounded them to a few digits",
    r"\d\d:\d\d[.,]\d": "has cut them down to minutes and seconds",
    r"[3-5]\d{4}[.,]\d+": "has turned them into a spreadsheet's day numbers",
    r"-?\d{1,3}(?:[.,' ]\d{3}){2,}": "has replaced their decimal point with grouping marks",
    r"#{3,}|#[A-Z]+[!?]": "has replaced them with its own error marks",
}


def refuse_ruined(evidence: Evidence, indexes: Iterable[int]) -> None:
    for index in indexes:
        for pattern, damage in _DAMAGE.items():
            if evidence.share(index, re.compile(pattern).fullmatch) > 0.5:
                raise ChargeplanError(
                    f"The values in column {evidence.listed([index])} cannot be read: a spreadsheet {damage}. "
                    "Export the feed again, and do not save it from a spreadsheet; or name another column in "
                    "feed.columns."
                )
