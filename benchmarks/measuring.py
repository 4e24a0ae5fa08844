"""Run a whole process, and measure its time and the memory of everything that it starts."""

import argparse
import json
import os
import platform
import shlex
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from benchmarks.peers.job import CORES

ROOT = Path(__file__).parents[1]
REPEATS = 5


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_gb: float
    """The most that the processes' resident sets added up to. Pages that they share count for each."""
    output: str

    @property
    def summary(self) -> dict[str, Any]:
        return json.loads(self.output.splitlines()[-1])


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--work",
        type=lambda folder: Path(folder).absolute(),
        default=Path(tempfile.gettempdir(), "chargeplan-bench"),
        help="where feeds are kept between runs (default: %(default)s)",
    )
    return parser


def run_chargeplan(label: str, *arguments: object) -> Run:
    return run_process(label, [sys.executable, "-m", "chargeplan", *map(str, arguments)])


def run_process(label: str, command: list[str]) -> Run:
    peak, ended = 0, threading.Event()

    def watch() -> None:
        nonlocal peak
        while not ended.wait(0.25):
            peak = max(peak, _resident_bytes())

    threading.Thread(target=watch, daemon=True).start()
    started = time.perf_counter()
    process = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    run = Run(time.perf_counter() - started, peak / 1e9, process.stdout)
    ended.set()
    if process.returncode:
        raise SystemExit(f"{label} failed: {shlex.join(command)}\n{process.stderr[-3000:]}")
    note(f"{label}: {run.seconds:.1f} s, {run.peak_gb:.1f} GB")
    return run


def median_seconds(work: Callable[[], object], repeats: int = REPEATS) -> float:
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def _resident_bytes() -> int:
    total = 0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def print_machine() -> None:
    memory = psutil.virtual_memory().total / 2**30
    print(f"{CORES} cores ({platform.machine()}), {memory:.0f} GiB, Python {platform.python_version()}.\n")


def settle_disk() -> None:
    """Finish writing a new feed, which would otherwise slow whatever is timed next."""
    os.sync()
