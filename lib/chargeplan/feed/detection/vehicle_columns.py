"""Which column, or else the file's name, tells one vehicle from another."""

import re
from collections import defaultdict
from collections.abc import Iterable

from chargeplan.errors import ChargeplanError
from chargeplan.feed.checks.ids import check_not_rounded
from chargeplan.feed.detection.evidence import Evidence
from chargeplan.feed.detection.preview import Ping, preview, steps
from chargeplan.feed.formats.values import is_decoded, is_null, printable
from chargeplan.feed.headers import BARE_ID, DRIVER, role_of

_TOO_FAST = 70  # metres a second
_NOT_A_VEHICLE = re.compile(r"trip|order|ride|route|line|row|index|unnamed|seq|fleet|company|city|订单", re.I)
_MODEL = re.compile(
    r"\b(toyota|prius|camry|tesla|model|ford|nissan|leaf|hyundai|kia|byd|vw|volkswagen|skoda|mercedes|bmw|"
    r"renault|peugeot|chevrolet|honda|levc|sedan|suv|hybrid)\b",
    re.I,
)
_NAMES_A_PERIOD = re.compile(r"(19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d|^(part|day|hour|chunk|batch)", re.I)


def settle_vehicle(evidence: Evidence, can_read_pings: bool) -> None:
    """Without a telling name, the choice must make tracks that a car could drive."""
    if evidence.settings.vehicle_from_file:
        return
    if evidence.column("vehicle") is None:
        pings = [preview(sample, evidence.layout) for sample in evidence.samples] if can_read_pings else []
        index = _by_name(evidence, pings)
        if index is None and can_read_pings:
            index = _by_values(evidence, pings)
        if index is not None:
            evidence.take_column("vehicle", index)
        elif can_read_pings and _is_one_to_a_file(evidence, pings):
            evidence.take("vehicle_from_file", True)
        else:
            raise ChargeplanError(
                "Which column tells the vehicles apart? Set feed.vehicle_from_file=true if each file is one "
                f"vehicle, or feed.columns.vehicle to one of: {evidence.listed(evidence.free_columns())}."
            )
    if (index := evidence.column("vehicle")) is not None:
        _check_ids(evidence, index)


def _by_name(evidence: Evidence, pings: list[list[Ping | None]]) -> int | None:
    """The best named column, unless the rows show that it merges cars or leave that open."""
    ranks = evidence.ranks("vehicle")
    found = [
        index
        for index in sorted(ranks, key=ranks.__getitem__)
        if evidence.names[index].lower() != "id" or not _counts_rows(evidence, index, pings)
    ]
    if not found:
        return None
    if ranks[found[0]] == DRIVER:
        return _driver_if_alone(evidence, found[0], pings)
    found = [index for index in found if ranks[index] < DRIVER or ranks[found[0]] == BARE_ID]
    if len(found) > 1:
        found = [index for index in found if _makes_tracks(evidence, index, pings)] or found
        found = [index for index in found if evidence.share(index, _MODEL.search) <= 0.5] or found
    best = found[0]
    is_an_id = re.search("id$|no$|num|号", evidence.names[best], re.I)
    rivals = [
        index
        for index in found[1:]
        if (ranks[index] == ranks[best] and not _tell_the_same(evidence, [best, index]))
        or (not is_an_id and _splits(evidence, index, best))
    ]
    if not is_an_id and not _makes_tracks(evidence, best, pings):
        rivals += [index for index in _possible_ids(evidence, best, pings) if _splits(evidence, index, best)]
    if rivals:
        raise _ask_among(evidence, [best, *rivals])
    return best


def _driver_if_alone(evidence: Evidence, driver: int, pings: list[list[Ping | None]]) -> int:
    """Drivers hand cars over, which a sample seldom shows. So any other column that could be an id is a rival."""
    most = 2 * len(set(evidence.values(driver)))
    rivals = [
        index for index in _possible_ids(evidence, driver, pings) if len(set(evidence.values(index))) <= most
    ]
    if rivals:
        raise _ask_among(evidence, [*rivals, driver])
    evidence.warnings.append(
        f"Drivers stand in for vehicles, from {evidence.listed([driver])}. A handover splits a stop."
    )
    return driver


def _possible_ids(evidence: Evidence, besides: int, pings: list[list[Ping | None]]) -> list[int]:
    """Columns with no telling name whose values repeat, look like ids and give drivable tracks."""

    def could_be_id(index: int) -> bool:
        name, values = evidence.names[index], evidence.values(index)
        # One word throughout is a note, unless it holds a digit.
        shape = re.compile(r"[\w -]{2,}" if len(set(values)) > 1 else r"(?=.*\d)[\w -]{2,}")
        return (
            role_of(name) in (None, ("vehicle", BARE_ID))
            and not (_NOT_A_VEHICLE.search(name) or re.search("driver|司机", name, re.I))
            and len(set(values)) < len(values)
            and evidence.share(index, shape.fullmatch) > 0.5
            and _makes_tracks(evidence, index, pings)
        )

    return [index for index in evidence.free_columns() if index != besides and could_be_id(index)]


def _ask_among(evidence: Evidence, indexes: list[int]) -> ChargeplanError:
    return ChargeplanError(
        "Several columns could be the vehicle, and a driver or a model would split or merge its stops. "
        f"Set feed.columns.vehicle to one of: {evidence.listed(indexes)}."
    )


def _splits(evidence: Evidence, index: int, other: int) -> bool:
    """Whether one value of the `other` column goes with several of this one."""
    pairs = {
        (row[other], row[index])
        for row in evidence.rows
        if not is_null(row[other]) and not is_null(row[index])
    }
    return len(pairs) > len(dict(pairs))


def _makes_tracks(evidence: Evidence, index: int, pings: list[list[Ping | None]]) -> bool:
    rows = zip(evidence.rows, (ping for file in pings for ping in file), strict=False)
    return _is_drivable(ping._replace(vehicle=row[index]) for row, ping in rows if ping)


def _by_values(evidence: Evidence, pings: list[list[Ping | None]]) -> int | None:
    """The one plausible column before the time and position, or else the one that is fixed in each file."""
    free = [
        index
        for index in evidence.free_columns()
        if not role_of(evidence.names[index])
        and not _NOT_A_VEHICLE.search(evidence.names[index])
        and evidence.values(index)
        and not _counts_rows(evidence, index, pings)
    ]
    first_used = min(set(range(evidence.width)) - set(evidence.free_columns()))
    leading = [index for index in free if index < first_used and set(evidence.values(index)) != {"0", "1"}]
    # Single digits after the first column are status codes.
    found = [index for index in leading if index == leading[0] or max(map(len, evidence.values(index))) > 1]
    if not found:
        found = [
            index for index in free if _is_fixed_in_each_file(evidence, index) and index < evidence.width
        ]
    is_settled = found and _tell_the_same(evidence, found) and _makes_tracks(evidence, found[0], pings)
    return found[0] if is_settled else None


def _is_one_to_a_file(evidence: Evidence, pings: list[list[Ping | None]]) -> bool:
    names = [sample.source.rpartition("/")[2] for sample in evidence.samples]
    times = [[ping.seconds for ping in file if ping] for file in pings]
    spans = [(min(seconds), max(seconds)) for seconds in times if seconds]
    # Files that follow one another in time may be one vehicle's.
    do_overlap = any(a[0] < b[1] and b[0] < a[1] for at, a in enumerate(spans) for b in spans[:at])
    return (
        do_overlap
        and len(set(names)) == len(names)
        and not any(map(_NAMES_A_PERIOD.search, names))
        and _is_drivable(ping for file in pings for ping in file)
    )


def _is_fixed_in_each_file(evidence: Evidence, index: int) -> bool:
    values = [{row[index] for row in rows} for rows in evidence.files]
    is_fixed = all(len(found) == 1 for found in values)
    return is_fixed and len(set.union(*values)) == len(values) > 1 and set.union(*values) != {"0", "1"}


def _is_drivable(pings: Iterable[Ping | None]) -> bool:
    """A few ids may be shared by several cars."""
    too_fast = defaultdict(list)
    for vehicle, seconds, metres in steps(pings):
        too_fast[vehicle].append(metres > 200 + _TOO_FAST * seconds)
    return sum(sum(flags) > len(flags) / 10 for flags in too_fast.values()) <= len(too_fast) / 4


def _tell_the_same(evidence: Evidence, indexes: list[int]) -> bool:
    together = len({tuple(row[index] for index in indexes) for row in evidence.rows})
    return all(len({row[index] for row in evidence.rows}) == together for index in indexes)


def _counts_rows(evidence: Evidence, index: int, pings: list[list[Ping | None]]) -> bool:
    """Whether a column never repeats, over so long a time or so many rows that a vehicle would."""
    sample, rows = evidence.samples[0], evidence.files[0]
    distinct = {tuple(row) for row in rows}
    if len(rows) < 5 or len({row[index] for row in distinct}) < len(distinct):
        return False
    times = sorted(ping.seconds for ping in pings[0][: sample.first_rows] if ping) if pings else []
    if (
        times
        and times[len(times) * 9 // 10] - times[len(times) // 10] > 600
        and len(rows) >= sample.estimated_rows / 2
    ):
        return True
    numbers = [int(row[index]) for row in rows if row[index].isdecimal()]
    counts_up = len(numbers) == len(rows) and numbers[:5] == list(range(numbers[0], numbers[0] + 5))
    return counts_up and numbers == sorted(numbers) and numbers[-1] - numbers[0] > sample.estimated_rows / 2


def _check_ids(evidence: Evidence, index: int) -> None:
    files = {
        sample.source: [row[index] for row in rows]
        for sample, rows in zip(evidence.samples, evidence.files, strict=True)
    }
    foreign = [(source, text) for source, ids in files.items() for text in ids if not is_decoded(text)]
    if len(foreign) > len(evidence.rows) / 50:
        source, text = foreign[0]
        raise ChargeplanError(
            f"The vehicle id '{printable(text)}' in {source} is in an unknown encoding. "
            "Set feed.encoding, such as gb18030 or cp1252."
        )
    for source, ids in files.items():
        check_not_rounded(source, ids)
