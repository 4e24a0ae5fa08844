"""Counts of rows by day and fate, which tasks pass along beside the pings and add up."""

import json
from collections import Counter
from dataclasses import dataclass, field
from enum import IntEnum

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


@dataclass
class Tally:
    """Keys are (name, day, index) with days as numbers:

    - `rows`, by Reason
    - `read`: dated rows, by the number of the input that held them
    - `undated`: rows with no readable time, under the day of the rows around them (None if there are none)
    - `vehicles` with a kept ping, and those `active` in each hour
    - `through`: runs that may continue both the day before and the day after
    - under no day: `reduced_rows` (runs and vehicle-days), `track_points`, `shuffle_bytes`, and rows
      `outside_window`
    """

    counts: Counter[tuple[str, int | None, int]] = field(default_factory=Counter)
    samples: dict[tuple[int | None, int], list[tuple[str, str]]] = field(default_factory=dict)
    """Source and text of a few rejected rows, by day and Reason."""

    def add(self, name: str, day: int | None, amount: int, index: int = 0) -> None:
        if amount:
            self.counts[name, day, int(index)] += int(amount)

    def get(self, name: str, day: int | None, index: int = 0) -> int:
        return self.counts[name, day, index]

    def total(self, name: str, index: int | None = None) -> int:
        return sum(n for key, n in self.counts.items() if key[0] == name and index in (None, key[2]))

    def days(self, name: str) -> list[int]:
        return sorted({day for key, day, _ in self.counts if key == name and day is not None})

    def sample(self, day: int | None, reason: int, rows: list[tuple[str, str]]) -> None:
        """Keeps the least rows, so that the sample does not depend on which task ends first."""
        held = self.samples.get((day, reason), []) + [(src, text[:SAMPLE_CHARACTERS]) for src, text in rows]
        self.samples[day, int(reason)] = sorted(held)[:SAMPLE_SIZE]

    def to_json(self) -> str:
        return json.dumps([list(self.counts.items()), list(self.samples.items())])

    def add_json(self, text: str) -> None:
        counts, samples = json.loads(text)
        self.counts.update({tuple(key): amount for key, amount in counts})
        for (day, reason), rows in samples:
            self.sample(day, reason, rows)
