"""The commands that make synthetic data: synth and demo."""

import argparse
import json
import time

from chargeplan.cli.options import Commands


def add_commands(commands: Commands) -> None:
    synth = commands.add_parser(
        "synth",
        help="write a synthetic feed, with the dwells planted in it",
        description="Write a synthetic fleet's pings as hourly files. The defaults resemble the paper's "
        "Changsha week: 481 million pings, about 24 GB as CSV or 9 GB as Parquet.",
    )
    synth.add_argument("--out", required=True, metavar="DIR", help="a new folder, or one that synth made")
    synth.add_argument("--taxis", type=int, default=7957, metavar="N", help="default: %(default)s")
    synth.add_argument("--days", type=int, default=7, metavar="N", help="default: %(default)s")
    synth.add_argument("--format", choices=["csv", "parquet"], default="csv", help="default: %(default)s")
    synth.add_argument("--seed", type=int, default=0, metavar="N", help="default: %(default)s")
    synth.add_argument("--no-noise", action="store_true", help="leave out GPS noise and bad rows")
    synth.set_defaults(run=_synth)

    purpose = "take a small synthetic city through every stage"
    demo = commands.add_parser("demo", help=purpose, description=purpose)
    demo.add_argument("--out", default="chargeplan-demo", metavar="DIR", help="default: %(default)s")
    demo.set_defaults(run=_demo)


def _demo(options: argparse.Namespace) -> None:
    from chargeplan.cli.closing import describe_result, export_command
    from chargeplan.stages.demo import run_demo

    result, warehouse, report = run_demo(options.out)
    print(describe_result(result, export_command(str(warehouse)), report))


def _synth(options: argparse.Namespace) -> None:
    from chargeplan.synth.writing import write_feed

    started = time.monotonic()
    made = write_feed(
        options.out,
        taxis=options.taxis,
        days=options.days,
        format=options.format,
        seed=options.seed,
        noise=not options.no_noise,
    )
    summary = {
        "stage": "synth",
        "synthetic": True,
        "rows": made.rows,
        "days": options.days,
        "planted_dwells": made.planted_dwells,
        "feed": str(made.folder.feed),
        "truth": str(made.folder.truth),
        "config": str(made.folder.config),
        "seconds": round(time.monotonic() - started, 1),
    }
    print(json.dumps(summary))
