"""Feed to stored dwells: chargeplan, with cleaning on, against its peers, each as a whole process.

The peers do the plain dwell rule, so their answers are checked against another run with cleaning off.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import venv
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from benchmarks.answers import read_dwells, stays_agree
from benchmarks.feeds import Feed, gzip_feed, real_feed, synthetic_feed
from benchmarks.measuring import ROOT, Run, note, parser_for, print_machine, print_table, run_process
from benchmarks.peers.job import Job
from chargeplan.config.loading import load_config

FEEDS = {"csv": "CSV", "parquet": "Parquet", "tdrive": "T-Drive", "gzip": "one gzip file"}
# Module and title.
PEERS = {
    "floor": ("pyarrow_floor", "pyarrow, only reading"),
    "duckdb": ("duckdb_windows", "DuckDB, windows"),
    "spark": ("spark_windows", "Spark's reader, windows"),
    "transbigdata": ("transbigdata_stays", "TransBigData, in chunks"),
}
HEADER = ["feed", "program", "seconds", "peak GB", "its time over ours", "answer"]
DIFFERS = "DIFFERS"


class Comparison:
    def __init__(self, work: Path, scratch: Path) -> None:
        self._scratch = scratch
        self._peer_python = install_peers(work)
        self._plain_dwells: dict[str, pd.DataFrame] = {}
        tiny = synthetic_feed(work, 10, 2, "csv")
        tiny.load("Warming the caches", scratch / "warm")
        self.tiny = tiny.load("tiny, chargeplan", scratch / "tiny")

    def rows(self, name: str, feed: Feed, peers: list[str]) -> Iterator[list[str]]:
        read_into_cache(feed)
        warehouse = self._scratch / name
        ours = feed.load(f"{name}, chargeplan", warehouse)
        found = f"{len(read_dwells(warehouse / 'dwell_events')):,} dwells"
        yield [FEEDS[name], "**chargeplan**", *costs(ours), "", found]
        for peer in peers:
            # TransBigData has no gap limit, so on a sparse feed it answers another question.
            if (peer, name) != ("transbigdata", "tdrive"):
                yield self._peer_row(name, feed, peer, ours)

    def _peer_row(self, name: str, feed: Feed, peer: str, ours: Run) -> list[str]:
        module, title = PEERS[peer]
        out, bbox = self._scratch / f"{name}-{peer}", list(load_config(feed.config).area.bbox or ())
        job = Job(str(feed.folder), feed.pattern, feed.has_header, bbox, feed.utc_offset, str(out))
        python = self._peer_python if peer in ("duckdb", "transbigdata") else sys.executable
        read_into_cache(feed)
        run = run_process(
            f"{name}, {peer}", [python, "-m", f"benchmarks.peers.{module}", json.dumps(asdict(job))]
        )
        answer = f"{int(run.output):,} rows" if peer == "floor" else self._check(feed, peer, read_dwells(out))
        return [FEEDS[name], title, *costs(run), f"{run.seconds / ours.seconds:.2f}", answer]

    def _check(self, feed: Feed, peer: str, theirs: pd.DataFrame) -> str:
        if feed.pings not in self._plain_dwells:
            warehouse = self._scratch / f"plain-{feed.pings}"
            feed.load("  chargeplan with cleaning off, to check answers", warehouse, "cleaning.enabled=false")
            self._plain_dwells[feed.pings] = read_dwells(warehouse / "dwell_events")
        ours = self._plain_dwells[feed.pings]
        if peer == "transbigdata" and stays_agree(theirs, ours):
            return f"agrees, with {len(theirs) - len(ours):,} more from ending a ping later"
        if theirs.equals(ours):
            return f"the same {len(ours):,} as ours uncleaned"
        return f"{DIFFERS}: {len(theirs):,} against our {len(ours):,}"


def costs(run: Run) -> list[str]:
    return [f"{run.seconds:.1f}", f"{run.peak_gb:.1f}"]


def read_into_cache(feed: Feed) -> None:
    """So that no program pays for the disk because it came first, or after one that took the memory."""
    block = bytearray(1 << 22)
    for path in feed.folder.glob(feed.pattern):
        with path.open("rb", buffering=0) as file:
            while file.readinto(block):
                pass


def install_peers(work: Path) -> str:
    requirements, folder = ROOT / "benchmarks" / "requirements.txt", work / "peers"
    python, installed = folder / "bin" / "python", folder / requirements.name
    if not installed.exists() or installed.read_text() != requirements.read_text():
        note(f"Installing the peers in {folder}")
        venv.create(folder, with_pip=True, symlinks=True)
        subprocess.run(
            [python, "-m", "pip", "install", "-q", "-r", requirements], check=True, stdout=sys.stderr
        )
        shutil.copy(requirements, installed)
    return str(python)


def make_feed(name: str, options: argparse.Namespace) -> Feed | None:
    if name == "tdrive":
        return real_feed(options.work, name)
    if name == "gzip":
        return gzip_feed(options.work, max(options.taxis // 4, 1))
    return synthetic_feed(options.work, options.taxis, options.days, name)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument(
        "--taxis", type=int, default=7957, help="the gzip file has a quarter of them, for a day"
    )
    parser.add_argument("--days", type=int, default=2)
    parser.add_argument("--feeds", nargs="+", choices=FEEDS, default=list(FEEDS))
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    feeds = {name: feed for name in options.feeds if (feed := make_feed(name, options))}
    with tempfile.TemporaryDirectory(dir=options.work) as scratch:
        comparison = Comparison(options.work, Path(scratch))
        rows = [["tiny", "**chargeplan**", *costs(comparison.tiny), "", ""]]
        for name, feed in feeds.items():
            for row in comparison.rows(name, feed, options.peers):
                note("  " + " | ".join(row))
                rows.append(row)
    print(f"CSV and Parquet: {options.taxis:,} synthetic taxis for {options.days} days.", end=" ")
    print_machine()
    print_table(HEADER, rows)
    if any(row[-1].startswith(DIFFERS) for row in rows):
        raise SystemExit("The answers do not agree.")


if __name__ == "__main__":
    main()
