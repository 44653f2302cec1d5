# %% [markdown]
# # A sweep over current and pressure
#
# How do the current and the stack pressure together shape a void's hot spot? A sweep answers by running the
# case at every combination of the values that we give it.

# %%
import argparse
import sys
from pathlib import Path

from mpi4py import MPI

import voidpf

parser = argparse.ArgumentParser(description="Sweep a void's hot spot over current and stack pressure.")
parser.add_argument("--quick", action="store_true", help="a small cell, at draft resolution")
parser.add_argument("--out", type=Path, help="default: results/sweep, or results/sweep-quick")
parser.add_argument("--force", action="store_true", help="run again what an earlier call has stored")
notebook = "ipykernel" in sys.modules
options = parser.parse_args([] if notebook else None)  # In a notebook, put any flags in this list.
del sys.argv[1:]  # PETSc would take them for its own.
first = MPI.COMM_WORLD.rank == 0  # Under mpiexec, only one process prints.
out = options.out or Path("results/sweep-quick" if options.quick else "results/sweep")

# %% [markdown]
# ## The cell
#
# We strip one void of radius 10 µm for an hour. A survey needs no more than `draft` resolution, which is the
# cheapest. `--quick` takes a smaller void in a smaller cell.

# %%
case = voidpf.Case.from_dict(
    {
        "title": "Single void",
        "parameters": "zhao2022",
        "cell": {"height": "250 um", "voids": [{"centre": "125 um", "radius": "10 um"}]},
        "protocol": {"steps": ["Strip at 0.1 mA/cm2 for 1 h"], "pressure": "0.5 MPa"},
        "numerics": {"resolution": "draft"},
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
# ## The grid
#
# Any key of a case can vary, and a range such as `"0 to 1 MPa in 5"` can stand for a list. The points run
# side by side, one on each core. Each is saved as it ends, so a second call runs only those that are missing.

# %%
vary = {"pressure": "0, 0.5, 0.75, 1 MPa", "current_density": "0.05, 0.1, 0.2 mA/cm2"}
if options.quick:
    vary = {"pressure": "0, 0.6 MPa", "current_density": "0.1, 0.2 mA/cm2"}

try:
    grid = voidpf.sweep(case, vary, out=out, resume=not options.force, force=options.force, progress=True)
except (voidpf.InputError, voidpf.RunError) as error:
    sys.exit(f"Error: {error}" if first else 1)

# %% [markdown]
# ## The result
#
# Look at the hot spot's ratio to the applied current, which depends only on the void's shape. More current
# widens the void and raises the ratio. Pressure does little at first and then a great deal, because creep
# goes as a high power of the stress. `pandas.DataFrame(grid.rows())` gives the whole table.

# %%
if first:
    print(f"{grid}\nThe table and the figure are in {out}")
if notebook:
    grid.plot()
if not grid.succeeded:
    sys.exit(1)
