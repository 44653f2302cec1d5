"""Run a case over a grid of values, side by side."""

import argparse

from voidpf.cli import options, studying


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_case(parser)
    parser.add_argument(
        "--vary",
        metavar="KEY=VALUES",
        type=studying.pair,
        action="append",
        required=True,
        help='a key of the case, current_density or pressure, as in pressure="0, 0.5, 1 MPa" or '
        'metal.mobility="1e-10 to 1e-8 m2/(N s) in 5 log"; repeat it for a grid',
    )
    parser.add_argument(
        "--jobs",
        metavar="N",
        type=int,
        help="points run at once; default: one for each MPI rank or local core",
    )
    studying.add_folder(parser)


def execute(arguments: argparse.Namespace) -> None:
    from voidpf.studies.sweep.study import SweepStudy

    studying.run_study(SweepStudy, arguments, arguments.vary, arguments.jobs)
