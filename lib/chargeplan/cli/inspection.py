"""The `inspect` command."""

import argparse

from chargeplan.cli.options import Commands, add_config, config_of


def add_commands(commands: Commands) -> None:
    about = "look at a feed, and print a config for it"
    parser = commands.add_parser("inspect", help=about, description=about)
    parser.add_argument("path", nargs="+", metavar="PATH", help="a file, folder, glob or table")
    add_config(parser)
    parser.set_defaults(run=_inspect)


def _inspect(options: argparse.Namespace) -> None:
    from chargeplan.feed.source import inspect_feed

    print(inspect_feed(options.path, config_of(options)))
