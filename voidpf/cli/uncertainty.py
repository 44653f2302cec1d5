"""Carry error bars on parameters to a quantity, and find each one's share."""

import argparse

from voidpf.cli import options, studying


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_case(parser)
    parser.add_argument(
        "--error",
        metavar="CONTROL=ERROR",
        type=studying.pair,
        action="append",
        required=True,
        help='one standard deviation, as in pressure="0.05 MPa", cell.voids.0.radius=10%% or '
        'metal.mobility="factor 2"; may be repeated',
    )
    parser.add_argument("--of", metavar="QUANTITY", default="hot_spot", help="default: %(default)s")
    studying.add_folder(parser)


def execute(arguments: argparse.Namespace) -> None:
    from voidpf.studies.uncertainty.study import UncertaintyStudy

    studying.run_study(UncertaintyStudy, arguments, arguments.error, arguments.of)
