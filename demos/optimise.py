"""Strip 0.1 mAh/cm2 from the paper's single void in an hour, with the lowest hot spot that 1 MPa allows.

With --limit, find instead the least pressure that keeps the hot spot within 0.246 mA/cm2.
"""

import argparse
import warnings
from pathlib import Path

from mpi4py import MPI
from study_options import run_script

import voidpf

CASE = Path(__file__).parent / "cases" / "single_void.toml"
QUICK = {
    "cell.height": "30 um",
    "cell.electrode_width": "15 um",
    "cell.electrolyte_width": "15 um",
    "cell.voids": [{"centre": "15 um", "radius": "4 um"}],
    "protocol.steps": ["Strip at 0.2 mA/cm2 for 10 min"],
}


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--limit", action="store_true", help="find the least pressure")
    mode.add_argument("--quick", action="store_true", help="a small cell, a short time, and less pressure")
    parser.add_argument("--out", type=Path, default=Path("results/optimise"), help="default: %(default)s")
    given = parser.parse_args(argv)

    case = voidpf.Case.from_file(CASE).replace({"numerics.resolution": "draft"})
    if given.quick:
        case = case.replace(QUICK)
    with warnings.catch_warnings(action="ignore", category=voidpf.ModelWarning):  # Printed once, below.
        found = voidpf.optimise(
            case,
            max_pressure="0.3 MPa" if given.quick else "0.6 MPa" if given.limit else "1 MPa",
            limit="0.246 mA/cm2" if given.limit else None,
            pieces=2 if given.quick else 4,
            out=given.out,
            force=True,
            progress=True,
        )

    if MPI.COMM_WORLD.rank == 0:
        print(found)
        for warning in found.warnings:
            print(f"Warning: {warning}")
        print(f"It is in {given.out / 'best.toml'}, beside the other results.")
    if not found.succeeded:
        raise SystemExit(1)


if __name__ == "__main__":
    run_script(main)
