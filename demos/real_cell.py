# %% [markdown]
# # A real cell
#
# Kasemchainan and others (Nature Materials, 2019) cycled lithium on Li₆PS₅Cl at 1 mA/cm². Their cells failed
# under 3 MPa and were stable under 7 MPa. We set up such a cell, and cycle it at both pressures. Their
# results are taken from works that quote them.

# %%
import argparse
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
from mpi4py import MPI

import voidpf

parser = argparse.ArgumentParser(description="Cycle lithium on Li6PS5Cl at two stack pressures.")
parser.add_argument("--quick", action="store_true", help="one cycle, at draft resolution")
parser.add_argument("--out", type=Path, help="default: results/real_cell, or results/real_cell-quick")
parser.add_argument("--force", action="store_true", help="run again what an earlier call has stored")
notebook = "ipykernel" in sys.modules
options = parser.parse_args([] if notebook else None)  # In a notebook, put any flags in this list.
del sys.argv[1:]  # PETSc would take them for its own.
first = MPI.COMM_WORLD.rank == 0  # Under mpiexec, only one process prints.
out = options.out or Path("results/real_cell-quick" if options.quick else "results/real_cell")

# %% [markdown]
# ## The cell
#
# Three choices make this a real cell, and they are the ones to change for yours.
#
# - **The materials.** Bulk lithium creeps so easily that less than 1 MPa would supply this current. A
#   *calibrated* set adds a viscosity for the metal at the interface. That was fitted to cells on LLZO, so on
#   this electrolyte it makes a prediction.
# - **The interface.** We do not know the cell's defects, so we start from a flat interface. Nothing then
#   varies along it, and a sliver 2 µm high stands for all of it.
# - **The protocol.** Steps are written as a cycler runs them, and a step ends early at the cut-off voltage.
#
# The voltage is that across one interface and 40 µm of electrolyte. To compare it with a whole cell's, give
# the rest as `cell.series_resistance`.

# %%
case = voidpf.Case.from_dict(
    {
        "title": "Li on Li6PS5Cl",
        "parameters": "li_lpscl_calibrated",
        "cell": {"height": "2 um"},
        "protocol": {
            "steps": ["Strip at 1 mA/cm2 for 1 mAh/cm2", "Plate at 1 mA/cm2 for 1 mAh/cm2"],
            "cycles": 1 if options.quick else 3,
            "cut_off": "150 mV",
        },
        "numerics": {"resolution": "draft" if options.quick else "standard"},
    }
)

# %% [markdown]
# ## Two pressures
#
# Stripping takes metal from the interface, and the pressure pushes more in. If that supply falls behind, the
# interface turns porous, contact is lost, and the voltage runs away to the cut-off.

# %%
results = {}
for pressure in (3, 7):
    try:
        with warnings.catch_warnings(action="ignore", category=voidpf.ModelWarning):  # We print them below.
            results[pressure] = voidpf.simulate(
                case.replace({"protocol.pressure": f"{pressure} MPa"}),
                out=out / f"{pressure}_MPa",
                resume=not options.force,
                force=options.force,
                progress=True,
            )
    except (voidpf.InputError, voidpf.RunError) as error:
        sys.exit(f"Error: {error}" if first else 1)

# %%
if first:
    for pressure, result in results.items():
        cuts = [event["time_s"] / 60 for event in result.events if event["kind"] == "cut_off"]
        outcome = f"reaches the cut-off after {cuts[0]:.0f} min" if cuts else "completes every step"
        print(f"Under {pressure} MPa the cell {outcome}.")
        for warning in result.warnings:
            print(f"  Warning: {warning}")

# %% [markdown]
# ## The voltage, and what lies behind it
#
# The upper panel is what a cycler would record, with stripping negative. The lower one is what it cannot
# see: the phase field ξ on the interface, which is 1 in dense metal and 0 in a void.

# %%
if first:
    figure, (above, below) = plt.subplots(2, sharex=True, figsize=(7, 5), layout="constrained")
    for pressure, result in results.items():
        minutes = result.history["time_s"] / 60
        above.plot(minutes, 1000 * result.history["voltage_V"], label=f"{pressure} MPa")
        below.plot(minutes, result.history["interface_xi"])
    below.axhline(0.5, color="0.5", linestyle=":", label="contact is lost below this line")
    above.set(title=f"{case.title}, cycled at 1 mA/cm²", ylabel="voltage (mV)")
    below.set(xlabel="time (min)", ylabel="ξ on the interface")
    above.legend()
    below.legend()
    figure.savefig(out / "real_cell.png", dpi=110)
    print(f"The figure is {out / 'real_cell.png'}")

# %% [markdown]
# Trust the model more on whether a cell fails than on when. The measured cell at 3 MPa worsened over several
# cycles, which a flat interface does not reproduce. The manual's page on experiments has the comparison, and
# `calibrate_viscosity.py` fits the viscosity to cells of your own.
