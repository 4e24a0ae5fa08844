"""The command that proves a deployment before its first night."""

import argparse

from chargeplan.cli.options import Commands, add_config, add_input, add_warehouse, add_window, config_of
from chargeplan.errors import ChargeplanError


def add_commands(commands: Commands) -> None:
    purpose = "try the solver, MLflow, the feed, the executors, Sedona and the warehouse, and store nothing"
    parser = commands.add_parser("check", help=purpose, description=purpose)
    add_config(parser)
    add_input(parser)
    add_warehouse(parser)
    add_window(parser)
    parser.set_defaults(run=_check)


def _check(options: argparse.Namespace) -> None:
    config = config_of(options)
    from chargeplan.stages.check import check_deployment

    failed = []
    days = {"first_day": options.first_day, "last_day": options.last_day}
    for outcome in check_deployment(config, options.input, options.warehouse, **days):
        print(f"{'ok' if outcome.is_ok else 'FAILED':8}{outcome.name:11}{outcome.message}", flush=True)
        if not outcome.is_ok:
            failed.append(outcome.name)
    if failed:
        raise ChargeplanError(f"These checks failed: {', '.join(failed)}. Their lines give the remedy.")
