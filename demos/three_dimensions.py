# %% [markdown]
# # Two voids in three dimensions
#
# In two dimensions a void is a long groove. Real voids are closer to hemispheres, and the current can pass on
# every side of them. We strip two such voids until they merge, and look at the interface from above.

# %%
import argparse
import sys
from pathlib import Path

from mpi4py import MPI

import voidpf

parser = argparse.ArgumentParser(description="Strip two voids in three dimensions until they merge.")
parser.add_argument("--out", type=Path, default=Path("results/three_dimensions"))
notebook = "ipykernel" in sys.modules
options = parser.parse_args([] if notebook else None)  # In a notebook, put any flags in this list.
del sys.argv[1:]  # PETSc would take them for its own.
first = MPI.COMM_WORLD.rank == 0  # Under mpiexec, only one process prints.

# %% [markdown]
# ## The cell
#
# The interface now has a `height` along y and a `breadth` along z, and each void's centre has both
# coordinates. The two rims start 2 µm apart. Three dimensions are costly, so the cell is small and the mesh
# is coarse. The iterative solver needs less memory than the direct one.

# %%
case = voidpf.Case.from_dict(
    {
        "title": "Two voids in three dimensions",
        "parameters": "zhao2022",
        "cell": {
            "geometry": "3d",
            "height": "24 um",
            "breadth": "14 um",
            "electrode_width": "10 um",
            "electrolyte_width": "10 um",
            "voids": [
                {"centre": ["8 um", "7 um"], "radius": "3 um"},
                {"centre": ["16 um", "7 um"], "radius": "3 um"},
            ],
        },
        "protocol": {"steps": ["Strip at 0.1 mA/cm2 for 2.5 h"]},
        "numerics": {"resolution": "draft", "solver": "iterative"},
        "output": {"every": "10 min"},
    }
)

# %% [markdown]
# ## The run
#
# This takes minutes. The run saves checkpoints as it goes, so if you stop it, a second call goes on from the
# last one. `mpiexec -n 2 python demos/three_dimensions.py` shares it between two cores.

# %%
try:
    result = voidpf.simulate(case, out=options.out, resume=True, progress=True)
except (voidpf.InputError, voidpf.RunError) as error:
    sys.exit(f"Error: {error}" if first else 1)

# %% [markdown]
# ## The result
#
# The events say when the voids merged. The plan view shows the current through the interface: look for the
# hot spot in the notches where the two rims meet.

# %%
if first:
    print(f"{result}\nThe plan view is {options.out / 'interface_current.png'}")
if notebook:
    result.plot()
