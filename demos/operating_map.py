# %% [markdown]
# # An operating map
#
# How hard must the stack be pressed, if stripping is to end with the hot spot below 0.4 mA/cm²? The answer
# depends on the current, so it is a curve: the least pressure for each current.

# %%
import argparse
import sys
from pathlib import Path

from mpi4py import MPI

import voidpf

parser = argparse.ArgumentParser(description="Find the least pressure that limits the hot spot.")
parser.add_argument("--quick", action="store_true", help="a small cell, at draft resolution")
parser.add_argument("--out", type=Path, help="default: results/operating_map, or results/operating_map-quick")
parser.add_argument("--force", action="store_true", help="run again what an earlier call has stored")
notebook = "ipykernel" in sys.modules
options = parser.parse_args([] if notebook else None)  # In a notebook, put any flags in this list.
del sys.argv[1:]  # PETSc would take them for its own.
first = MPI.COMM_WORLD.rank == 0  # Under mpiexec, only one process prints.
out = options.out or Path("results/operating_map-quick" if options.quick else "results/operating_map")

# %% [markdown]
# ## The cell
#
# We strip one void of radius 10 µm for an hour. The map replaces the current and the pressure that are
# written here. `--quick` takes a smaller void in a smaller cell.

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
# ## The search
#
# Each run also gives the hot spot's derivatives with respect to pressure and current. The first corrects the
# pressure by Newton's method, and the second predicts the pressure for the next current, so each current
# takes only a few runs. They are saved as they end, and a second call goes on from them.

# %%
currents = "0.25, 0.28 mA/cm2" if options.quick else "0.1 to 0.25 mA/cm2 in 4"
try:
    found = voidpf.operating_map(
        case,
        currents,
        "0.4 mA/cm2",
        of="hot_spot",
        out=out,
        resume=not options.force,
        force=options.force,
        progress=True,
    )
except (voidpf.InputError, voidpf.RunError) as error:
    sys.exit(f"Error: {error}" if first else 1)

# %% [markdown]
# ## The result
#
# The limit is kept at pressures above the curve. These pressures are those of bulk lithium, and a real cell
# needs several times as much. To map a real cell, choose a calibrated parameter set, as `real_cell.py` does.

# %%
if first:
    print(f"{found}\nThe table and the figure are in {out}")
if notebook:
    found.plot()
if not found.succeeded:
    sys.exit(1)
