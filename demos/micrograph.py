# %% [markdown]
# # Voids from a micrograph
#
# Real voids are not round. A segmented picture of a cross-section can give the first shape of the metal.
#
# **The picture here is not a measurement: this script draws it.** Put your own in its place.

# %%
import argparse
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from mpi4py import MPI
from PIL import Image

import voidpf

parser = argparse.ArgumentParser(description="Strip a cell whose voids come from a picture that we draw.")
parser.add_argument("--quick", action="store_true", help="a shorter run, at draft resolution")
parser.add_argument("--out", type=Path, help="default: results/micrograph, or results/micrograph-quick")
parser.add_argument("--force", action="store_true", help="run again what an earlier call has stored")
notebook = "ipykernel" in sys.modules
options = parser.parse_args([] if notebook else None)  # In a notebook, put any flags in this list.
del sys.argv[1:]  # PETSc would take them for its own.
first = MPI.COMM_WORLD.rank == 0  # Under mpiexec, only one process prints.
out = options.out or Path("results/micrograph-quick" if options.quick else "results/micrograph")

# %% [markdown]
# ## The picture
#
# It must have exactly two tones, dark for void and light for metal. Its bottom edge is the interface, so crop
# away the electrolyte and the scale bar. We draw a wide void with two lobes, and a narrow one beside it.

# %%
pixel_um, width_um, depth_um = 0.1, 40, 8
y, depth = np.meshgrid(*(np.arange(pixel_um / 2, size, pixel_um) for size in (width_um, depth_um)))
void = np.zeros(y.shape, dtype=bool)
for centre, half_width, deepest in [(10, 4, 4.5), (15.5, 4.5, 2.5), (30, 3, 3.5)]:
    void |= np.hypot((y - centre) / half_width, depth / deepest) < 1
picture = np.where(void, 0, 255).astype(np.uint8)[::-1]  # An image's first row is its top.

path = out / "drawn_section.png"
if first:
    out.mkdir(parents=True, exist_ok=True)
    Image.fromarray(picture).save(path)
MPI.COMM_WORLD.Barrier()  # The other processes wait for the file.

# %% [markdown]
# ## The run
#
# The case needs the file and the size of a pixel. All that lies beyond the picture is metal. Before the
# current starts, the voids relax for a moment, and surface tension rounds their corners.

# %%
try:
    case = voidpf.Case.from_dict(
        {
            "title": "Voids from a drawn picture",
            "parameters": "li_llzo",
            "cell": {
                "height": f"{width_um} um",
                "image": {"file": str(path), "pixel_size": f"{pixel_um} um"},
            },
            "protocol": {"steps": [f"Strip at 0.5 mA/cm2 for {5 if options.quick else 10} min"]},
            "numerics": {"resolution": "draft" if options.quick else "standard"},
        }
    )
    result = voidpf.simulate(
        case, out=out / "run", resume=not options.force, force=options.force, progress=True
    )
except (voidpf.InputError, voidpf.RunError) as error:
    sys.exit(f"Error: {error}" if first else 1)

# %% [markdown]
# ## The result
#
# We draw the voids' walls over the picture, and below them the current through the interface. No current
# crosses a void, so the contacts that remain carry more than the applied current.

# %%
if first:
    print(result)
    figure, (above, below) = plt.subplots(2, sharex=True, figsize=(8, 4.6), layout="constrained")
    above.imshow(picture, cmap="gray", vmin=-400, vmax=300, extent=(0, width_um, 0, -depth_um))
    for time, style in [(0, {"color": "C0", "linestyle": "--"}), (result.times_s[-1], {"color": "C1"})]:
        frame = result.frame_at(time)
        result.plot_outlines(frame, axes=above, **style)
        below.plot(frame.interface_axes[0], frame.interface_ratio, label=f"{time / 60:g} min", **style)
    above.set(title="A drawn picture, and the simulated walls", xlabel="", ylim=(0, -depth_um))
    below.set(xlabel="y along the interface (µm)", ylabel="current / applied", xlim=(0, width_um))
    below.legend()
    figure.savefig(out / "micrograph.png", dpi=110)
    print(f"The figure is {out / 'micrograph.png'}, and the run's own files are in {out / 'run'}")

# %% [markdown]
# A cross-section says nothing of the third dimension, so the model takes each void for a long groove. A void
# that is not much larger than its wall, which is 1 µm thick, dissolves.
