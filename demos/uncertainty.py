# %% [markdown]
# # An error bar on the hot spot
#
# No input of a simulation is known exactly. How well do we then know the hot spot, and which measurement
# would improve it most?

# %%
import argparse
import sys
from pathlib import Path

from mpi4py import MPI

import voidpf

parser = argparse.ArgumentParser(description="Carry error bars on the inputs to the hot spot.")
parser.add_argument("--quick", action="store_true", help="a small cell, at draft resolution")
parser.add_argument("--out", type=Path, help="default: results/uncertainty, or results/uncertainty-quick")
parser.add_argument("--force", action="store_true", help="run again what an earlier call has stored")
notebook = "ipykernel" in sys.modules
options = parser.parse_args([] if notebook else None)  # In a notebook, put any flags in this list.
del sys.argv[1:]  # PETSc would take them for its own.
first = MPI.COMM_WORLD.rank == 0  # Under mpiexec, only one process prints.
out = options.out or Path("results/uncertainty-quick" if options.quick else "results/uncertainty")

# %% [markdown]
# ## The cell
#
# We strip one void of radius 10 µm for an hour. `--quick` takes a smaller void in a smaller cell.

# %%
case = voidpf.Case.from_dict(
    {
        "title": "Single void",
        "parameters": "zhao2022",
        "cell": {"height": "250 um", "voids": [{"centre": "125 um", "radius": "10 um"}]},
        "protocol": {"steps": ["Strip at 0.1 mA/cm2 for 1 h"], "pressure": "0.5 MPa"},
    }
)
if options.quick:
    case = case.replace(
        {
            "title": "Small single void",
            "cell.height": "40 um",
            "cell.electrode_width": "20 um",
            "cell.electrolyte_width": "20 um",
            "cell.voids": [{"centre": "20 um", "radius": "4 um"}],
            "protocol.steps": ["Strip at 0.1 mA/cm2 for 20 min"],
            "numerics.resolution": "draft",
        }
    )

# %% [markdown]
# ## The inputs' errors
#
# Each error is one standard deviation, given with a unit or as a share of the value. These are
# illustrations, and were not measured. One run and one adjoint sweep give the derivatives with respect to
# all the inputs, so a longer list costs little more.

# %%
errors = {"pressure": "0.05 MPa", "current_density": "1 %", "cell.voids.0.radius": "5 %"}
if not options.quick:
    errors |= {"metal.mobility": "25 %", "metal.diffusivity": "20 %"}

try:
    found = voidpf.uncertainty(
        case, errors, of="hot_spot", out=out, resume=not options.force, force=options.force, progress=True
    )
except (voidpf.InputError, voidpf.RunError) as error:
    sys.exit(f"Error: {error}" if first else 1)

# %% [markdown]
# ## The result
#
# An input's *effect* is its error times the derivative, and the effects add in squares. The input at the top
# of the table is the one to measure better. The error bar takes the inputs to be independent and the response
# to be linear, and it leaves out the errors of the model and of the mesh.

# %%
if first:
    print(f"{found}\nThe table and the figure are in {out}")
if notebook:
    found.plot()
if not found.succeeded:
    sys.exit(1)
