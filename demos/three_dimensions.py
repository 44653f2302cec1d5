"""Strip two spherical voids until they merge, and draw the interface current in plan."""

import argparse
from pathlib import Path

from study_options import run_script

import voidpf
from voidpf.ranks import launcher_rank


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/three_dimensions"))
    out = parser.parse_args(argv).out

    case = voidpf.Case.from_file(Path(__file__).parent / "cases" / "three_dimensions.toml")
    result = voidpf.simulate(case, out=out, resume=True, progress=True)
    if not launcher_rank():
        print(f"{result}\nThe plan view is {out / 'interface_current.png'}")


if __name__ == "__main__":
    run_script(main)
