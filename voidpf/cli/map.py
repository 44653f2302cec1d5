"""Find, for each current, the least pressure that keeps a quantity within a limit."""

import argparse

from voidpf.cli import options, studying


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_case(parser)
    parser.add_argument(
        "--currents", metavar="VALUES", required=True, help='such as "0.1 to 0.5 mA/cm2 in 5"'
    )
    parser.add_argument("--limit", metavar="VALUE", required=True, help='such as "0.5 mA/cm2", or "10 %%"')
    parser.add_argument(
        "--of",
        metavar="QUANTITY",
        default="hot_spot",
        help="hot_spot (the default), peak_hot_spot, plating_hot_spot, hot_spot_ratio, resistance_ratio or "
        "contact_loss",
    )
    parser.add_argument("--max-pressure", metavar="VALUE", default="10 MPa", help="default: %(default)s")
    parser.add_argument(
        "--max-runs", metavar="N", type=int, default=5, help="for each current; default: %(default)s"
    )
    studying.add_folder(parser)


def execute(arguments: argparse.Namespace) -> None:
    from voidpf.studies.operating_map.study import MapStudy

    question = arguments.currents, arguments.limit, arguments.of, arguments.max_pressure, arguments.max_runs
    studying.run_study(MapStudy, arguments, *question)
