# %% [markdown]
# # The best protocol
#
# We must strip 0.1 mAh/cm² in an hour, and may press with up to 1 MPa. Which schedule of current and pressure
# gives the lowest hot spot? With `--limit` we ask the opposite question: what is the least pressure that
# keeps the hot spot within 0.246 mA/cm²?

# %%
import argparse
import sys
import warnings
from pathlib import Path

from mpi4py import MPI

import voidpf

parser = argparse.ArgumentParser(description="Find the stripping schedule with the lowest hot spot.")
mode = parser.add_mutually_exclusive_group()
mode.add_argument("--limit", action="store_true", help="find the least pressure")
mode.add_argument("--quick", action="store_true", help="a small cell, a short time, and less pressure")
parser.add_argument("--out", type=Path, default=Path("results/optimise"), help="default: %(default)s")
notebook = "ipykernel" in sys.modules
options = parser.parse_args([] if notebook else None)  # In a notebook, put any flags in this list.
del sys.argv[1:]  # PETSc would take them for its own.
first = MPI.COMM_WORLD.rank == 0  # Under mpiexec, only one process prints.

# %% [markdown]
# ## The task
#
# The case's protocol fixes the charge and the time. The search runs at `draft` resolution, and its answer is
# then confirmed on a finer mesh.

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
task = {"max_pressure": "1 MPa", "pieces": 4}
if options.limit:
    task = {"max_pressure": "0.6 MPa", "pieces": 4, "limit": "0.246 mA/cm2"}
if options.quick:
    task = {"max_pressure": "0.3 MPa", "pieces": 2}
    case = case.replace(
        {
            "cell.height": "30 um",
            "cell.electrode_width": "15 um",
            "cell.electrolyte_width": "15 um",
            "cell.voids": [{"centre": "15 um", "radius": "4 um"}],
            "protocol.steps": ["Strip at 0.2 mA/cm2 for 10 min"],
        }
    )

# %% [markdown]
# ## The search
#
# The step is cut into pieces of equal time, each with its own current. One adjoint sweep gives the peak's
# derivative with respect to all of them, and the optimiser follows those derivatives downhill.

# %%
try:
    with warnings.catch_warnings(action="ignore", category=voidpf.ModelWarning):  # They are printed below.
        found = voidpf.optimise(case, **task, out=options.out, force=True, progress=True)
except (voidpf.InputError, voidpf.RunError) as error:
    sys.exit(f"Error: {error}" if first else 1)

# %% [markdown]
# ## The result
#
# The gain is measured against the best constant protocol. A good schedule passes more current while the void
# is narrow, and less while it is wide. `found.best_case` is the schedule, as a case that you can run.

# %%
if first:
    print(found)
    for warning in found.warnings:
        print(f"Warning: {warning}")
    print(f"It is in {options.out / 'best.toml'}, beside the other results.")
if notebook:
    found.plot()
if not found.succeeded:
    sys.exit(1)
