# %% [markdown]
# # A hot spot and its gradient
#
# Current cannot cross a void, so it crowds at the void's edges. The highest current there is the *hot spot*.
# We strip lithium from the single void of Zhao, Wang and Martínez-Pañeda (2022), and ask how the hot spot
# responds to the stack pressure and to the applied current.

# %%
import argparse
import sys
import warnings
from pathlib import Path

from mpi4py import MPI

import voidpf

parser = argparse.ArgumentParser(description="Find how a void's hot spot responds to each load.")
parser.add_argument("--verify", action="store_true", help="check both derivatives; takes longer")
parser.add_argument("--small-strain", action="store_true", help="use the model as published")
notebook = "ipykernel" in sys.modules
options = parser.parse_args([] if notebook else None)  # In a notebook, put any flags in this list.
del sys.argv[1:]  # PETSc would take them for its own.
first = MPI.COMM_WORLD.rank == 0  # Under mpiexec, only one process prints.

# %% [markdown]
# ## The cell
#
# A *case* holds the materials, the cell and the protocol. Here a void of radius 10 µm sits in the middle of
# 250 µm of interface, and we strip for an hour under 0.5 MPa. In the model as published, which
# `--small-strain` chooses, creep does not change the void that the current sees.

# %%
case = voidpf.Case.from_dict(
    {
        "title": "Single void",
        "parameters": "zhao2022",
        "cell": {"height": "250 um", "voids": [{"centre": "125 um", "radius": "10 um"}]},
        "protocol": {"steps": ["Strip at 0.1 mA/cm2 for 1 h"], "pressure": "0.5 MPa"},
    }
)
out = Path("results/hot_spot_gradient")
if options.small_strain:
    case = case.replace({"model.kinematics": "small_strain"})
    out = Path("results/hot_spot_gradient_small_strain")

if first:
    print(f"{case.title}: {case.protocol.steps[0].text} under {case.protocol.pressure:g} MPa.")
    print("The first run also compiles its kernels.\n", flush=True)

# %% [markdown]
# ## One run forwards, and one backwards
#
# `sensitivity` runs the case, and then goes back through its time steps once. That backward pass, the
# *adjoint sweep*, gives the derivative with respect to every input that `wrt` names.

# %%
loads = ["pressure", "current_density"]
try:
    with warnings.catch_warnings(action="ignore", category=voidpf.ModelWarning):  # They are printed below.
        slopes = voidpf.sensitivity(case, of="hot_spot", wrt=loads, verify=options.verify, progress=True)
    if first:
        print(slopes.result)
        slopes.save(out, force=True)
except (voidpf.InputError, voidpf.RunError) as error:
    sys.exit(f"Error: {error}" if first else 1)

# %% [markdown]
# ## What the derivatives mean
#
# The two derivatives have different units, so we compare their *elasticities*: the percentage by which the
# hot spot changes when a load rises by 1 %. The elasticity to current would be exactly 1 if the void kept its
# shape. It is a little more, because a higher current also widens the void. Pressure lowers the hot spot,
# because creep narrows the void.

# %%
if first:
    print(f"\nThe hot spot J at the end is {slopes.value:.4g} mA/cm2. One adjoint sweep gives:")
    for load, symbol, unit in [("pressure", "p", "MPa"), ("current_density", "i", "mA/cm2")]:
        slope = slopes.derivatives[load]
        verb = "raises" if slope["value"] > 0 else "lowers"
        print(
            f"  1 % more {load.replace('_', ' ')} {verb} it by {abs(slope['elasticity']):.3g} %"
            f" (dJ/d{symbol} = {slope['value']:+.4g} mA/cm2 per {unit})."
        )
        if options.verify:
            order = "lost in rounding" if slope["taylor_order"] is None else f"{slope['taylor_order']:.2f}"
            print(
                f"    Taylor order {order}; central difference {slope['central_difference']:+.4g};"
                f" discretisation error about {slope['discretisation_error']:.1g}."
            )
    for warning in slopes.result.warnings + slopes.warnings:
        print(f"\nWarning: {warning}")
    print(f"\nThe void and its hot spots are drawn in {out / 'fields.png'}, beside the other results.")

# %% [markdown]
# With `--verify`, a Taylor order near 2 shows that a derivative is right for this mesh, and the
# discretisation error says how far the mesh may have moved it.

# %%
if notebook:
    slopes.result.plot()
    slopes.plot()
