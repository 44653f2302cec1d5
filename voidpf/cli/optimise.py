"""Find the schedule of current and pressure with the lowest hot spot, or the least pressure for a limit."""

import argparse

from voidpf.cli import options, studying


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_case(parser)
    parser.add_argument(
        "--of",
        metavar="QUANTITY",
        default="peak_hot_spot",
        help="%(default)s (the default) or plating_hot_spot",
    )
    parser.add_argument(
        "--max-pressure",
        metavar="VALUE",
        help='the highest pressure allowed, such as "1 MPa"; without it, only the currents are chosen',
    )
    parser.add_argument(
        "--limit",
        metavar="VALUE",
        help='find the least pressure that keeps the peak within, say, "0.25 mA/cm2"',
    )
    parser.add_argument(
        "--pieces",
        metavar="N",
        type=int,
        default=4,
        help="how many pieces each step that strips or plates is cut into; default: %(default)s",
    )
    studying.add_folder(parser)


def execute(arguments: argparse.Namespace) -> None:
    from voidpf.studies.optimise.study import OptimumStudy

    question = arguments.of, arguments.max_pressure, arguments.limit, arguments.pieces
    studying.run_study(OptimumStudy, arguments, *question)
