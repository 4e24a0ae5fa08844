"""The feeds that the benchmarks read, made once in the work folder."""

import gzip
import os
import shutil
import subprocess
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.measuring import ROOT, Run, note, run_chargeplan, settle_disk
from chargeplan import read_observations
from chargeplan.demand.observations import Observations
from chargeplan.synth.folder import SyntheticFolder
from chargeplan.synth.writing import write_feed

DATA = Path(os.environ.get("CHARGEPLAN_FEEDS") or ROOT.parent / "shared" / "data")
CHINA_OFFSET = 8 * 3600
# CRAWDAD's epfl/mobility, and the odd-numbered taxis of Microsoft Research's T-Drive.
ARCHIVES = {"cabspotting": "cabspotting.tar.xz", "tdrive": "tdrive-odd.tar.xz"}


@dataclass(frozen=True)
class Feed:
    folder: Path
    pattern: str
    config: str
    pings: str
    """Names the rows, which two feeds share if they differ only in format."""
    has_header: bool = True

    @property
    def truth(self) -> Path:
        return SyntheticFolder.at(Path(self.config).parent).truth

    @property
    def utc_offset(self) -> int:
        return 0 if self.pattern.endswith(".parquet") else CHINA_OFFSET

    def load(self, label: str, warehouse: Path, *settings: str) -> Run:
        """Run `chargeplan dwells` on it."""
        overrides = [part for setting in settings for part in ("--set", setting)]
        return run_chargeplan(
            label,
            "dwells",
            "--config",
            self.config,
            "--input",
            self.folder,
            "--warehouse",
            warehouse,
            *overrides,
        )


def synthetic_feed(work: Path, taxis: int, days: int, format: str, *, noise: bool = True) -> Feed:
    pings = f"{taxis}x{days}{'' if noise else '-clean'}"
    made = SyntheticFolder.at(work / f"{pings}-{format}")
    if not made.config.exists():
        note(f"Making {made.root}")
        write_feed(made.root, taxis, days, format, noise=noise)
        settle_disk()
    return Feed(made.feed, f"*.{format}", str(made.config), pings)


def gzip_feed(work: Path, taxis: int) -> Feed:
    """One synthetic day in a single file, which no reader can split."""
    hourly = synthetic_feed(work, taxis, 1, "csv")
    path = work / f"{hourly.pings}-gzip" / "pings.csv.gz"
    if not path.exists():
        note(f"Making {path}")
        path.parent.mkdir(exist_ok=True)
        partial = path.parent.with_suffix(".partial")
        with gzip.open(partial, "wb", compresslevel=1) as packed:
            for number, hour in enumerate(sorted(hourly.folder.glob(hourly.pattern))):
                with hour.open("rb") as text:
                    header = text.readline()
                    packed.write(b"" if number else header)
                    shutil.copyfileobj(text, packed)
        partial.replace(path)
    return replace(hourly, folder=path.parent, pattern="*.csv.gz")


def real_feed(work: Path, example: str) -> Feed | None:
    """A public feed by the name of its example config, where there is a copy."""
    archive, folder = DATA / ARCHIVES[example], work / example
    if not folder.exists():
        if not archive.exists():
            note(f"Leaving out {example}: there is no {archive}")
            return None
        partial = folder.with_suffix(".partial")
        partial.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-xf", archive, "-C", partial], check=True)
        partial.replace(folder)
    return Feed(next(folder.rglob("*.txt")).parent, "*.txt", example, example, has_header=False)


def real_fleet(work: Path, example: str) -> Observations | None:
    """What planning sees of that feed."""
    if not (feed := real_feed(work, example)):
        return None
    with tempfile.TemporaryDirectory(dir=work) as warehouse:
        feed.load(f"{example}, dwells", Path(warehouse))
        run_chargeplan(f"{example}, cells", "cells", "--warehouse", warehouse)
        return read_observations(warehouse)
