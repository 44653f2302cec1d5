# %% [markdown]
# # The risk of dendrites
#
# Stripping widens a void. When the current reverses, plating crowds at the void's edge, and a dendrite may
# start there although the applied current looks safe. We find when the edge first passes a critical local
# current. This is a criterion for the onset of dendrites: their growth is not modelled.

# %%
import argparse
import sys
from pathlib import Path

from mpi4py import MPI

import voidpf

parser = argparse.ArgumentParser(description="Find when plating passes a critical local current.")
parser.add_argument("--quick", action="store_true", help="a small cell, at draft resolution")
parser.add_argument("--out", type=Path, help="default: results/dendrite_risk, or results/dendrite_risk-quick")
parser.add_argument("--force", action="store_true", help="run again what an earlier call has stored")
notebook = "ipykernel" in sys.modules
options = parser.parse_args([] if notebook else None)  # In a notebook, put any flags in this list.
del sys.argv[1:]  # PETSc would take them for its own.
first = MPI.COMM_WORLD.rank == 0  # Under mpiexec, only one process prints.
out = options.out or Path("results/dendrite_risk-quick" if options.quick else "results/dendrite_risk")

# %% [markdown]
# ## The cell
#
# Each cycle plates less than it strips, and there is no stack pressure, so the void grows from one cycle to
# the next. `--quick` takes one short cycle round a smaller void.

# %%
case = voidpf.Case.from_dict(
    {
        "title": "Single void",
        "parameters": "zhao2022",
        "cell": {"height": "250 um", "voids": [{"centre": "125 um", "radius": "10 um"}]},
        "protocol": {
            "steps": ["Strip at 0.2 mA/cm2 for 30 min", "Plate at 0.2 mA/cm2 for 10 min"],
            "cycles": 3,
        },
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
            "protocol.steps": ["Strip at 0.2 mA/cm2 for 20 min", "Plate at 0.2 mA/cm2 for 5 min"],
            "protocol.cycles": 1,
            "numerics.resolution": "draft",
        }
    )

# %% [markdown]
# ## The criterion
#
# The critical local current belongs to the electrolyte. The values here are illustrations and were not
# measured, so give your own. The study runs the case as it stands, and then scales all its currents until
# the highest hot spot in plating just reaches the critical value.

# %%
critical = "0.3 mA/cm2" if options.quick else "0.52 mA/cm2"
try:
    risk = voidpf.dendrite_risk(
        case, critical, out=out, resume=not options.force, force=options.force, progress=True
    )
except (voidpf.InputError, voidpf.RunError) as error:
    sys.exit(f"Error: {error}" if first else 1)

# %% [markdown]
# ## The result
#
# The *critical current density* is the applied current that an experiment would report. It lies well below
# the critical local current, because the void concentrates the current. It also depends on the protocol,
# since more stripping leaves a wider void.

# %%
if first:
    print(f"{risk}\nThe table and the figure are in {out}")
if notebook:
    risk.plot()
if not risk.succeeded:
    sys.exit(1)
