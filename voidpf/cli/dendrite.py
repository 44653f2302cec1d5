"""Find when plating passes a critical local current: a criterion for the onset of dendrites."""

import argparse

from voidpf.cli import options, studying


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_case(parser)
    parser.add_argument(
        "--critical",
        metavar="VALUE",
        required=True,
        help='the local current density at which a dendrite starts, such as "1 mA/cm2"',
    )
    studying.add_folder(parser)


def execute(arguments: argparse.Namespace) -> None:
    from voidpf.studies.dendrite_risk.study import DendriteStudy

    studying.run_study(DendriteStudy, arguments, arguments.critical)
