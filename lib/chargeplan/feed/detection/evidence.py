"""What detection looks at, and what it has settled so far."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from chargeplan.config.feed import FeedSettings
from chargeplan.feed.detection.sampling import Sample
from chargeplan.feed.formats.values import is_null, printable
from chargeplan.feed.headers import plain_name, role_of
from chargeplan.feed.layout import Layout, locate_column
from chargeplan.feed.sources.files import folder_values


class Evidence:
    """The sampled rows of the feed's commonest layout, column by column."""

    def __init__(self, samples: list[Sample], settings: FeedSettings) -> None:
        self.samples = _commonest(samples)
        first = self.samples[0]
        self.source, self.has_header, self.width = first.source, first.names is not None, first.width
        folders = [key for key in folder_values(first.source) if key not in (first.names or ())]
        self.names = [*(first.names or [""] * first.width), *folders]
        self.files = [
            [[*row, *(folder_values(sample.source).get(key, "") for key in folders)] for row in sample.rows]
            for sample in self.samples
        ]
        self.rows = [row for rows in self.files for row in rows]
        dialect = first.dialect
        if dialect and len({sample.names for sample in samples if sample.names}) > 1:
            dialect = replace(dialect, names=None)
        self.layout = Layout(settings, seen_names=tuple(self.names), dialect=dialect)
        ignored = set(map(plain_name, settings.ignore_columns))
        self._ignored = {
            index for index, name in enumerate(self.names) if {plain_name(name), str(index + 1)} & ignored
        }
        self.taken: dict[str, Any] = {}
        """Detected settings, under their keys in the section `feed`."""
        self.warnings: list[str] = []

    @property
    def settings(self) -> FeedSettings:
        return self.layout.settings

    def column(self, role: str) -> int | None:
        """The index of the column that has a role, whether given or detected."""
        column = getattr(self.settings.columns, role)
        return None if column is None else locate_column(self.source, self.names, role, column)

    def free_columns(self) -> list[int]:
        used = {self.column(role) for role, _ in self.settings.columns} | self._ignored
        return [index for index in range(len(self.names)) if index not in used]

    def named(self, role: str) -> list[list[int]]:
        """Free, filled columns whose names suggest a role, in groups from the most telling."""
        ranks = self.ranks(role)
        return [[index for index in ranks if ranks[index] == rank] for rank in sorted(set(ranks.values()))]

    def ranks(self, role: str) -> dict[int, int]:
        """For each free, filled column whose name suggests a role, the rank of that name."""
        names = {index: role_of(self.names[index]) for index in self.free_columns()}
        return {
            index: name.rank
            for index, name in names.items()
            if name and name.role == role and self.values(index)
        }

    def values(self, index: int, most: int = 400) -> list[str]:
        """Values spread over the sample, without the empty ones."""
        rows = self.rows[:: max(len(self.rows) // most, 1)]
        return [row[index] for row in rows if not is_null(row[index])]

    def share(self, index: int, parse: Callable[[str], object]) -> float:
        values = self.values(index)
        return sum(parse(value) is not None for value in values) / max(len(values), 1)

    def setting_for(self, index: int) -> int | str:
        name = self.names[index]
        return name if name and self.names.count(name) == 1 else index + 1

    def listed(self, indexes: Sequence[int] | None = None) -> str:
        """Columns with an example of each, for a question."""
        indexes = range(len(self.names)) if indexes is None else indexes
        examples = [(self.setting_for(index), (self.values(index) or ["empty"])[0]) for index in indexes[:20]]
        return ", ".join(f"{printable(str(name), 40)} ({printable(value, 44)})" for name, value in examples)

    def take(self, key: str, value: Any) -> None:
        self.taken[key] = value
        self.layout = replace(self.layout, settings=self.settings.model_copy(update={key: value}))

    def take_column(self, role: str, index: int) -> None:
        self.taken[f"columns.{role}"] = self.setting_for(index)
        columns = self.settings.columns.model_copy(update={role: self.setting_for(index)})
        settings = self.settings.model_copy(update={"columns": columns})
        self.layout = replace(self.layout, settings=settings, detected=self.layout.detected | {role})


def _commonest(samples: list[Sample]) -> list[Sample]:
    """The samples with the header that most rows have; with none, those of the commonest width."""
    samples = [sample for sample in samples if sample.rows]
    samples = [sample for sample in samples if any(map(role_of, sample.names or ()))] or samples
    rows: Counter[object] = Counter()
    for sample in samples:
        rows[sample.names or sample.width] += len(sample.rows)
    return [sample for sample in samples if (sample.names or sample.width) == rows.most_common(1)[0][0]]
