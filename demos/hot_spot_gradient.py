"""Strip the paper's single void under pressure, and find how its hot spot responds to each load."""

import argparse
import warnings
from pathlib import Path

from mpi4py import MPI
from study_options import run_script

import voidpf

CASE = Path(__file__).parent / "cases" / "single_void.toml"
LOADS = {"pressure": "MPa", "current_density": "mA/cm2"}


def describe(slopes: voidpf.Sensitivities) -> str:
    """The hot spot and its derivatives in words, with their checks if those were made."""
    lines = [f"The hot spot J at the end is {slopes.value:.4f} mA/cm2. One adjoint sweep gives:"]
    for load, unit in LOADS.items():
        slope, name = slopes.derivatives[load], load.replace("_", " ")
        verb = "raises" if slope["value"] > 0 else "lowers"
        lines.append(
            f"  1 % more {name} {verb} it by {abs(slope['elasticity']):.3g} %"
            f" (dJ/d{'p' if load == 'pressure' else 'i'} = {slope['value']:+.4g} mA/cm2 per {unit})."
        )
        if slopes.verification:
            order = "lost in rounding" if slope["taylor_order"] is None else f"{slope['taylor_order']:.2f}"
            lines.append(
                f"    Taylor order {order}; central difference {slope['central_difference']:+.4g};"
                f" discretisation error about {slope['discretisation_error']:.1g}."
            )
    return "\n".join(lines)


def main(argv: list[str]) -> voidpf.Sensitivities:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--verify", action="store_true", help="check both derivatives; takes longer")
    parser.add_argument("--small-strain", action="store_true", help="use the model as published")
    options = parser.parse_args(argv)

    case, out = voidpf.Case.from_file(CASE), Path("results/hot_spot_gradient")
    if options.small_strain:
        case, out = case.replace({"model.kinematics": "small_strain"}), Path(f"{out}_small_strain")
    first = MPI.COMM_WORLD.rank == 0
    if first:
        print(f"{case.title}: {case.protocol.steps[0].text} under {case.protocol.pressure:g} MPa.")
        print("The first run also compiles its kernels.\n", flush=True)

    with warnings.catch_warnings(action="ignore", category=voidpf.ModelWarning):  # Printed once, below.
        slopes = voidpf.sensitivity(
            case, of="hot_spot", wrt=list(LOADS), verify=options.verify, progress=True
        )

    if first:
        print(f"{slopes.result}\n\n{describe(slopes)}")
        # In small strain these say that dJ/dp leaves out creep.
        for warning in slopes.result.warnings + slopes.warnings:
            print(f"\nWarning: {warning}")
        slopes.save(out, force=True)
        print(f"\nThe void and its hot spots are drawn in {out / 'fields.png'}, beside the other results.")
    return slopes


if __name__ == "__main__":
    run_script(main)
