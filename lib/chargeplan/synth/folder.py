"""The layout of a synthetic feed's folder, and the rule that keeps other data out of it."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from chargeplan.errors import ChargeplanError
from chargeplan.feed.sources.marker import SYNTHETIC_MARKER

_HOUR_FILE = re.compile(r"pings-\d{4}-\d\d-\d\d-\d\d\.(csv|parquet)")
_HEADING = "# Synthetic data\n"
_NOTE = """
No real vehicle or person is behind these pings, and a plan made from them says nothing about a real city.

Made by `{command}`.
"""


@dataclass(frozen=True)
class SyntheticFolder:
    root: Path
    feed: Path
    truth: Path
    config: Path

    @classmethod
    def at(cls, out: str | Path) -> "SyntheticFolder":
        if "://" in str(out):
            raise ChargeplanError("--out takes a local folder, not a URI. Write there, then upload it.")
        root = Path(out).expanduser()
        return cls(root, root / "feed", root / "truth" / "dwell_events.parquet", root / "config.yaml")

    @property
    def true_km(self) -> Path:
        """Beside the folder `truth`, which readers take as one table."""
        return self.root / "true_km.parquet"

    def hour_file(self, start: datetime, format: str) -> Path:
        return self.feed / f"pings-{start:%Y-%m-%d-%H}.{format}"

    def claim(self, command: str) -> None:
        """Mark the folder as synthetic and remove an earlier feed. Nothing else in it is touched."""
        hours = [path for path in _entries(self.feed) if _HOUR_FILE.fullmatch(path.name)]
        ours = {*hours, self.feed / SYNTHETIC_MARKER, self.truth}
        held = _entries(self.feed) + _entries(self.truth.parent)
        others = [path for path in held if path not in ours] if self._is_marked() else _entries(self.root)
        if others:
            raise ChargeplanError(
                f"{self.root} holds other data, such as {others[0]}. Give --out a new or empty folder."
            )
        for path in (self.config, self.truth, self.true_km, *hours):
            path.unlink(missing_ok=True)
        for folder in (self.root, self.feed):
            folder.mkdir(parents=True, exist_ok=True)
            (folder / SYNTHETIC_MARKER).write_text(_HEADING + _NOTE.format(command=command), encoding="utf-8")
        self.truth.parent.mkdir(exist_ok=True)

    def _is_marked(self) -> bool:
        marker = self.root / SYNTHETIC_MARKER
        # The feed's own folder has a marker too, and must not become the root of another feed.
        is_a_feed = any(_HOUR_FILE.fullmatch(path.name) for path in _entries(self.root))
        return marker.is_file() and marker.read_bytes().startswith(_HEADING.encode()) and not is_a_feed


def _entries(folder: Path) -> list[Path]:
    return sorted(folder.iterdir()) if folder.is_dir() else []
