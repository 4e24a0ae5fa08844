"""Counts of rows by day and fate, which tasks pass along beside the pings and add up."""

import json
from collections import Counter
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum, auto
from typing import NamedTuple

from chargeplan.feed.checks.profiles import Profile

SAMPLE_SIZE = 5
SAMPLE_CHARACTERS = 300


class Reason(IntEnum):
    """A row's fate. The names, in lower case, are the `reason` column of `feed_quality`."""

    KEPT = 0
    UNREADABLE = 1
    NOT_FINITE = 2
    IMPOSSIBLE = 3
    ZERO_POSITION = 4
    OUTSIDE_AREA = 5
    DUPLICATE = 6
    SPIKE = 7
    SHARED_ID = 8
    STATIONARY_DAY = 9


class Count(StrEnum):
    """What is counted, by day."""

    ROWS = auto()
    """Indexed by Reason."""
    READ = auto()
    """Dated rows, indexed by the number of the input that held them."""
    UNDATED = auto()
    """Rows with no readable time, under the day of the rows around them, if there are any."""
    VEHICLES = auto()
    """Those with a kept ping."""
    ACTIVE = auto()
    """Vehicles, indexed by hour."""
    THROUGH = auto()
    """Runs that may continue both the day before and the day after."""
    # As in Motion.
    FUTURE_ROWS = auto()
    STEPS = auto()
    JUMPS = auto()
    SILENCES = auto()
    # The rest have no day.
    REDUCED_ROWS = auto()
    """Runs and vehicle-days."""
    LONG_RUNS = auto()
    TRACK_POINTS = auto()
    SHUFFLE_BYTES = auto()
    OUTSIDE_WINDOW = auto()


class Key(NamedTuple):
    name: Count
    day: int | None
    part: int


class Rejected(NamedTuple):
    source: str
    text: str


@dataclass
class Tally:
    counts: Counter[Key] = field(default_factory=Counter)
    samples: dict[tuple[int | None, Reason], list[Rejected]] = field(default_factory=dict)
    """A few rejected rows, by day and Reason."""
    files: dict[str, Profile] = field(default_factory=dict)

    def add(self, name: Count, day: int | None, amount: int, index: int = 0) -> None:
        if amount:
            self.counts[Key(name, day, int(index))] += int(amount)

    def get(self, name: Count, day: int | None, index: int = 0) -> int:
        return self.counts[Key(name, day, index)]

    def total(self, name: Count, index: int | None = None) -> int:
        return sum(n for key, n in self.counts.items() if key.name == name and index in (None, key.part))

    def days(self, name: Count) -> list[int]:
        return sorted({key.day for key in self.counts if key.name == name and key.day is not None})

    def sample(self, day: int | None, reason: int, rows: list[tuple[str, str]]) -> None:
        """Keeps the least rows, so that the sample does not depend on which task ends first."""
        key, new = (
            (day, Reason(reason)),
            [Rejected(source, text[:SAMPLE_CHARACTERS]) for source, text in rows],
        )
        self.samples[key] = sorted(self.samples.get(key, []) + new)[:SAMPLE_SIZE]

    def add_profile(self, source: str, profile: Profile) -> None:
        self.files[source] = self.files[source].joined(profile) if source in self.files else profile

    def to_json(self) -> str:
        return json.dumps([list(self.counts.items()), list(self.samples.items()), self.files])

    def add_json(self, text: str) -> None:
        counts, samples, files = json.loads(text)
        for (name, day, index), amount in counts:
            self.add(Count(name), day, amount, index)
        for (day, reason), rows in samples:
            self.sample(day, reason, rows)
        for source, fields in files.items():
            self.add_profile(source, Profile.from_json(fields))
