"""The paper's whole size from feed to plan, and how time and memory grow with the pings."""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.answers import COLUMNS, read_dwells
from benchmarks.feeds import Feed, synthetic_feed
from benchmarks.measuring import Run, parser_for, print_machine, print_table, run_chargeplan
from benchmarks.peers.job import CORES

PINGS_A_DAY = 8640
HEAVY_ID, HEAVY_SHARES = "HEAVY", 100
LARGE_FLEET = 100_000


def add_heavy_vehicle(feed: Feed, one_taxi: Feed, folder: Path) -> Feed:
    """The feed, and a vehicle that sends each of one taxi's pings a hundred times."""
    folder.mkdir()
    for path in feed.folder.iterdir():
        (folder / path.name).hardlink_to(path)
    for path in one_taxi.folder.glob(one_taxi.pattern):
        pings = pq.read_table(path)
        pings = pings.take(np.repeat(np.arange(len(pings)), HEAVY_SHARES))
        pings = pings.set_column(0, "vehicle_id", pa.repeat(HEAVY_ID, len(pings)))
        pq.write_table(pings, folder / f"{path.stem}-heavy.parquet")
    return replace(feed, folder=folder)


def load_checked(label: str, feed: Feed, warehouse: Path, planted: pd.DataFrame) -> Run:
    run = feed.load(label, warehouse)
    found = read_dwells(warehouse / "dwell_events")
    if not found.equals(planted.sort_values(COLUMNS, ignore_index=True)):
        raise SystemExit(f"{label}: the {len(found):,} dwells found are not the {len(planted):,} planted.")
    return run


def growth_row(label: str, run: Run, pings: int, tenth: Run) -> list[str]:
    growth = [f"{run.seconds / tenth.seconds:.1f}×", f"{run.peak_gb / tenth.peak_gb:.2f}×"]
    costs = [f"{run.seconds:.1f}", f"{run.peak_gb:.2f}", f"{run.summary['shuffle_bytes'] / pings:.1f}"]
    return [label, f"{pings:,}", *costs, *(["", ""] if run is tenth else growth)]


def print_sizing(whole: Run, tenth: Run, pings: int, tenth_pings: int) -> None:
    """Scale up the cost of one more ping, which leaves out the fixed cost of a run."""
    core_seconds = (whole.seconds - tenth.seconds) * CORES / (pings - tenth_pings)
    shuffle_bytes = whole.summary["shuffle_bytes"] / pings
    print(f"On paper, for {LARGE_FLEET:,} vehicles at {core_seconds * 1e9:.0f} core-nanoseconds a ping:\n")
    loads = {"a night": LARGE_FLEET * PINGS_A_DAY, "a year": LARGE_FLEET * PINGS_A_DAY * 365}
    rows = [
        [
            name,
            f"{count / 1e9:,.1f}",
            f"{count * core_seconds / 3600:,.2f}",
            f"{count * core_seconds / 64:,.0f}",
            f"{count * shuffle_bytes / 1e9:,.0f}",
        ]
        for name, count in loads.items()
    ]
    print_table(["load", "billion pings", "core-hours", "seconds on 64 cores", "shuffle GB"], rows)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--taxis", type=int, default=7957)
    parser.add_argument("--days", type=int, default=7)
    options = parser.parse_args()
    sizes = (options.taxis, max(options.taxis // 10, 1), 1)
    whole, tenth, one_taxi = (
        synthetic_feed(options.work, n, options.days, "parquet", noise=False) for n in sizes
    )
    pings, tenth_pings, taxi_pings = (taxis * options.days * PINGS_A_DAY for taxis in sizes)
    planted = read_dwells(whole.truth)
    with tempfile.TemporaryDirectory(dir=options.work) as folder:
        scratch, warehouse = Path(folder), Path(folder, "whole")
        small = load_checked("a tenth", tenth, scratch / "tenth", read_dwells(tenth.truth))
        stages = {"dwells": load_checked("dwells", whole, warehouse, planted)}
        for stage in ("cells", "plan"):
            stages[stage] = run_chargeplan(stage, stage, "--config", whole.config, "--warehouse", warehouse)
        shutil.rmtree(warehouse)
        with_heavy = pd.concat([planted, read_dwells(one_taxi.truth).assign(vehicle_id=HEAVY_ID)])
        skewed_feed = add_heavy_vehicle(whole, one_taxi, scratch / "skewed-feed")
        skewed = load_checked("with a heavy vehicle", skewed_feed, scratch / "skewed", with_heavy)

    print(f"{options.taxis:,} synthetic taxis for {options.days} days, noise-free Parquet.", end=" ")
    print(f"All {len(planted):,} planted dwells came back exactly.", end=" ")
    print_machine()
    seconds, peak = sum(run.seconds for run in stages.values()), max(run.peak_gb for run in stages.values())
    rows = [[stage, f"{run.seconds:.1f}", f"{run.peak_gb:.2f}"] for stage, run in stages.items()]
    print_table(
        ["stage", "seconds", "peak GB of all processes"],
        [*rows, ["feed to plan", f"{seconds:.1f}", f"{peak:.2f}"]],
    )
    heavy_pings = pings + HEAVY_SHARES * taxi_pings
    print_table(
        ["dwells on", "pings", "seconds", "peak GB", "shuffle bytes a ping", "time", "memory"],
        [
            growth_row("a tenth of the fleet", small, tenth_pings, small),
            growth_row("the whole fleet", stages["dwells"], pings, small),
            growth_row(f"that and a vehicle with {HEAVY_SHARES} shares", skewed, heavy_pings, small),
        ],
    )
    print_sizing(stages["dwells"], small, pings, tenth_pings)


if __name__ == "__main__":
    main()
