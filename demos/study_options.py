"""What the demos of voidpf's own studies share: their options, their small case, and their ending."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import voidpf
from voidpf.ranks import launcher_rank

_SMALL = {
    "title": "Small single void",
    "cell.height": "40 um",
    "cell.electrode_width": "20 um",
    "cell.electrolyte_width": "20 um",
    "cell.voids": [{"centre": "20 um", "radius": "4 um"}],
    "protocol.steps": ["Strip at 0.1 mA/cm2 for 20 min"],
    "numerics.resolution": "draft",
}


def begin(name: str, question: str | None) -> tuple[voidpf.Case, bool, dict[str, Any]]:
    """The case, whether to be quick, and the study's keyword arguments. A second call resumes the first."""
    parser = argparse.ArgumentParser(description=question)
    parser.add_argument("--quick", action="store_true", help="a small cell, at draft resolution")
    parser.add_argument("--out", type=Path, help=f"default: results/{name}, or results/{name}-quick")
    parser.add_argument("--force", action="store_true", help="run again what an earlier call has stored")
    given = parser.parse_args()
    del sys.argv[1:]  # PETSc would take them for its own.
    case = voidpf.Case.from_file(Path(__file__).parent / "cases" / "single_void.toml")
    out = given.out or Path("results", name + "-quick" * given.quick)
    options = {"out": out, "resume": not given.force, "force": given.force, "progress": True}
    return case.replace(_SMALL) if given.quick else case, given.quick, options


def end(result: Any, options: dict[str, Any]) -> None:
    """Print the result once, however many ranks there are, and fail if the study has not succeeded."""
    if not launcher_rank():
        print(f"{result}\nThe table and the figure are in {options['out']}")
    if not result.succeeded:
        sys.exit(1)


def run_script(main: Callable[[list[str]], object]) -> None:
    """Call `main` with the command line. A refusal or a failure ends in one message, with no traceback."""
    arguments, sys.argv[1:] = sys.argv[1:], []  # PETSc would take them for its own options.
    try:
        main(arguments)
    except (voidpf.InputError, voidpf.RunError) as error:
        sys.exit(1 if launcher_rank() else f"Error: {error}")
