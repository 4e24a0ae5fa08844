"""Whether the pings, taken together, could be those of cars. A load and `inspect` apply the same rules."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import NamedTuple

from chargeplan.config import Config
from chargeplan.feed.checks.symptoms import Symptom
from chargeplan.feed.detection.places import Point, keep_same_time, zones_at

# Clocks run a little fast.
FUTURE_SECONDS = 600
_FIRST_FLEETS = date(1995, 1, 1)
# Fewer rows may be a trial, made by hand.
_TELLING_ROWS = 1000
_LEAST_CASES = 10
_CONTINENTS = {"Africa", "America", "Asia", "Australia", "Europe"}


class Motion(NamedTuple):
    """Counts over a day's rows that have a time and a position."""

    rows: int = 0
    repeats: int = 0
    """Rows beyond a vehicle's first in a second."""
    future_rows: int = 0
    """The rows of vehicle-days that end in the future."""
    steps: int = 0
    """From a vehicle's ping to its next."""
    jumps: int = 0
    """Steps faster than `cleaning.max_speed_kmh`."""
    silences: int = 0
    """Steps longer than `dwell.max_gap_minutes`."""


Days = Mapping[date, Motion]


def fleet_symptoms(days: Days, middle: Point | None, config: Config) -> Iterator[Symptom]:
    whole = _total(days)
    is_telling = whole.rows >= _TELLING_ROWS
    if future := [day for day, motion in days.items() if motion.future_rows]:
        yield Symptom(
            f"Some times lie in the future, up to {max(future)}, on vehicle-days that hold "
            f"{whole.future_rows:,} of {whole.rows:,} rows. Check feed.time_format and feed.clock_timezone. "
            "If a unit's clock is wrong, --to today leaves its later days out.",
            is_telling and whole.future_rows > whole.rows / 2,
        )
    if sum(motion.rows for day, motion in days.items() if day < _FIRST_FLEETS) > whole.rows / 2:
        yield Symptom(
            f"Most times lie before {_FIRST_FLEETS.year}, from {min(days)} on, when no fleet had GPS. "
            "Check feed.time_format and feed.columns.time."
        )
    if middle and config.feed.timezone:
        yield from _far_from_zone(middle, config.feed.timezone)
    if found := _days_with(days, lambda day: (day.jumps, day.steps), 1 / 5):
        yield Symptom(
            f"{found}, {found.share:.0%} of the steps from one ping to the next are faster than "
            f"cleaning.max_speed_kmh ({config.cleaning.max_speed_kmh:g}). Either several cars share an id, so check "
            f"{_vehicle_key(config)}; or times or positions have the wrong unit, so check feed.time_format and "
            "feed.units_per_degree.",
            is_telling and config.cleaning.enabled and whole.jumps > whole.steps / 2,
        )
    if found := _days_with(days, lambda day: (day.repeats, day.rows), 1 / 3):
        yield Symptom(
            f"{found}, {found.share:.0%} of the rows repeat a second of their vehicle's, and are dropped. Unless "
            "files overlap or units report that often, check that feed.columns.time is the time of the fix, that "
            f"feed.time_format gives its unit, and that {_vehicle_key(config)} tells the cars apart."
        )
    if whole.silences >= max(_LEAST_CASES, whole.steps / 2):
        yield Symptom(
            f"Most pings are further apart than dwell.max_gap_minutes ({config.dwell.max_gap_minutes:g}), so "
            "stops go unseen. Raise it, or check feed.time_format."
        )


def no_dwell(config: Config, has_stationary_days: bool) -> Symptom:
    feed = config.feed
    causes = {
        "cleaning.stationary_hours, as days at rest were dropped": has_stationary_days,
        "feed.occupied_values": feed.occupied_values,
        "feed.max_dwell_speed": feed.max_dwell_speed is not None,
        "area.bbox": config.area.bbox,
    }
    keys = [key for key, applies in causes.items() if applies]
    keys += [_vehicle_key(config), "feed.columns.time", "feed.time_format", "dwell.max_gap_minutes"]
    return Symptom(
        f"There is no dwell: no vehicle stays in a cell for over dwell.min_minutes ({config.dwell.min_minutes:g}). "
        f"If some did, check {'; '.join(keys)}."
    )


class _Spell(NamedTuple):
    """The days that show a symptom, and the share of their rows or steps that do."""

    days: list[date]
    share: float

    def __str__(self) -> str:
        first, *others = self.days
        return f"On {len(self.days):,} days from {first}" if others else f"On {first}"


def _days_with(days: Days, cases_of: Callable[[Motion], tuple[int, int]], share: float) -> _Spell | None:
    """Each day is judged alone, so that one bad file shows. Stray dates are too small to count."""
    least = max((motion.rows for motion in days.values()), default=0) / 100
    counts = {day: cases_of(motion) for day, motion in days.items() if motion.rows >= least}
    found = {day: days[day] for day, (cases, of) in counts.items() if cases > share * of}
    cases, of = cases_of(_total(found))
    return _Spell(sorted(found), cases / of) if cases >= _LEAST_CASES else None


def _total(days: Days) -> Motion:
    return Motion(*map(sum, zip(*days.values(), strict=True)))


def _far_from_zone(middle: Point, zone: str) -> Iterator[Symptom]:
    there, continent = zones_at(middle), zone.partition("/")[0]
    # Perth keeps the time of Shanghai, and its latitude with no sign lies in China.
    others = _CONTINENTS - {continent} if continent in _CONTINENTS else set()
    if not any(keep_same_time(zone, name) and name.partition("/")[0] not in others for name in there):
        yield Symptom(
            f"The fleet is at longitude {middle[0]:.2f}, latitude {middle[1]:.2f}, "
            f"{f'in {there[0]}' if there else 'at sea'}, but feed.timezone is {zone}. Correct it; or, if the place "
            "is wrong, check feed.columns.lon and .lat, their signs, feed.units_per_degree and feed.crs."
        )


def _vehicle_key(config: Config) -> str:
    return "feed.vehicle_from_file" if config.feed.vehicle_from_file else "feed.columns.vehicle"
