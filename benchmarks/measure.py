"""One timed run for speed.py. Takes a request in JSON, and prints its costs in JSON."""

import json
import math
import sys
import time
import tomllib
import warnings
from unittest import mock

STARTED = time.monotonic()


def paper_cells(case, widening):
    """A tenth of the interface thickness along the whole interface, and throughout each void."""
    from voidpf.geometry.sizing import SizeField, Sizes, Zone

    thickness = case.metal.interface_thickness
    size = thickness / 10
    zones = [Zone(size, (0.0, 0.0), 0, math.inf, 0)]
    zones += [Zone(size, (-v.offset, *v.centre), 0, v.radius + 1.5 * thickness) for v in case.cell.voids]
    return SizeField(Sizes(size, size, size, 0.5), tuple(zones), 10.0)


def per_solve(systems):
    return {name: effort["iterations"] / max(effort["solves"], 1) for name, effort in systems.items()}


def main(request):
    import voidpf
    from voidpf.case import templates
    from voidpf.ranks import launcher_rank

    simulate, sensitivity = voidpf.simulate, voidpf.sensitivity
    warnings.simplefilter("ignore", voidpf.ModelWarning)
    case = voidpf.Case.from_dict(tomllib.loads(templates.text(request["template"])))
    case = case.replace({"output.every": None} | request["changes"])
    if request["task"] in ("backward_euler", "baseline"):
        mock.patch("voidpf.model.plan.Plan._ratio", 0.0).start()
    if request["task"] == "baseline":
        mock.patch("voidpf.simulation.run.size_field", paper_cells).start()
        case = case.replace({"numerics.solver": "direct", "numerics.symmetry": False})
        mumps = {"pc_factor_mat_solver_type": "mumps"}
        case = case.replace(
            {"numerics.petsc": dict.fromkeys(("charge", "mechanics", "transport", "carry"), mumps)}
        )

    began, found = time.monotonic(), {}
    if request["task"] == "gradient":
        slopes = sensitivity(case, wrt=request["wrt"])
        result, cost = slopes.result, slopes.result.cost | {"peak_memory_MB": slopes.cost["peak_memory_MB"]}
        found = {"controls": len(slopes.derivatives), "adjoint": per_solve(slopes.cost["systems"])}
    else:
        result = simulate(case)
        cost = result.cost
    largest = max(result.voids, key=lambda void: void["depth_um"], default={"mouth_um": 0, "depth_um": 0})
    found |= {
        "seconds": time.monotonic() - began,
        "first_step": began - STARTED + cost["seconds_to_first_step"],
        "memory_MB": cost["peak_memory_MB"],
        "unknowns": cost["unknowns"],
        "steps": cost["steps"],
        "iterations": per_solve(cost["systems"]),
        "answer": [largest["mouth_um"], largest["depth_um"], result.final["hot_spot_mA_cm2"]],
    }
    if not launcher_rank():
        print(json.dumps(found))


if __name__ == "__main__":
    main(json.loads(sys.argv.pop()))
