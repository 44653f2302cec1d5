# %% [markdown]
# # Fitting parameters to a voltage history
#
# We recover the phase field's mobility and the interface resistance from a noisy record of the voltage.
#
# **The data are synthetic.** This model makes them on a finer mesh, and we add noise. So this tests the fit,
# and says nothing of how well the model describes a real cell.

# %%
import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
from mpi4py import MPI
from scipy.interpolate import CubicSpline

import voidpf

parser = argparse.ArgumentParser(description="Recover two parameters from a synthetic voltage history.")
parser.add_argument("--quick", action="store_true", help="a shorter test, with data from a standard mesh")
parser.add_argument("--out", type=Path, default=Path("results/fit"), help="default: %(default)s")
notebook = "ipykernel" in sys.modules
options = parser.parse_args([] if notebook else None)  # In a notebook, put any flags in this list.
del sys.argv[1:]  # PETSc would take them for its own.
first = MPI.COMM_WORLD.rank == 0  # Under mpiexec, only one process prints.

# %% [markdown]
# ## The experiment
#
# A fit can find only what the voltage depends on. Here a void covers half of the interface, and the current
# is high enough to start peeling away the rest. The time at which the resistance shoots up depends on
# the mobility.

# %%
case = voidpf.Case.from_dict(
    {
        "title": "Contact lost and regained (synthetic data)",
        "parameters": "li_llzo",
        "cell": {"height": "40 um", "voids": [{"centre": "20 um", "radius": "10 um"}]},
        "protocol": {"steps": ["Strip at 0.5 mA/cm2 for 14 min", "Plate at 0.5 mA/cm2 for 6 min"]},
        "numerics": {"resolution": "draft"},
    }
)
if options.quick:
    case = case.replace({"protocol.steps": ["Strip at 0.5 mA/cm2 for 12 min"]})

# %% [markdown]
# ## The data
#
# We sample the voltage every 5 s, add 1 % of noise, and save it as a cycler would. If you have a cycler's
# file of your own, leave this part out.

# %%
area_cm2, noise, every_s = 0.5, 0.01, 5.0
finer = case.replace({"numerics.resolution": "standard" if options.quick else "fine"})
try:
    history = voidpf.simulate(finer, progress=True).history
except (voidpf.InputError, voidpf.RunError) as error:
    sys.exit(f"Error: {error}" if first else 1)

random, rows, start = np.random.default_rng(0), [], 0.0
for index, step in enumerate(case.protocol.steps):
    own = history["step"] == index
    time = start + np.arange(every_s, step.duration + every_s / 2, every_s)
    voltage = CubicSpline(history["time_s"][own], history["voltage_V"][own])(time)
    voltage *= 1 + noise * random.standard_normal(len(time))
    rows += [(t, 1e-3 * step.current_density * area_cm2, v) for t, v in zip(time, voltage, strict=True)]
    start += step.duration

path = options.out / "synthetic.csv"
if first:
    options.out.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, rows, "%.6g", ",", header="Test Time / s,Current / A,Voltage / V", comments="")
MPI.COMM_WORLD.Barrier()  # The other processes wait for the file.

# %% [markdown]
# ## The fit
#
# The case holds the first guesses. We start with a mobility ten times too low, and a resistance twice too
# high. The protocol comes from the file's current.

# %%
guess = {"metal.mobility": "1e-4 1/(MPa s)", "interface.resistance": "10 ohm cm2"}
try:
    data = voidpf.read_cycler(path, area=f"{area_cm2} cm2")
    with warnings.catch_warnings(action="ignore", category=voidpf.ModelWarning):  # They are printed below.
        found = voidpf.fit(case.replace(guess), data, list(guess), out=options.out, force=True, progress=True)
except (voidpf.InputError, voidpf.RunError) as error:
    sys.exit(f"Error: {error}" if first else 1)

# %% [markdown]
# ## The result
#
# The intervals allow only for noise. The fit ran on a coarser mesh than the data, so a true value can lie
# outside its interval. The fit checks for that with one run on a finer mesh, and warns if it matters.

# %%
if first:
    print(f"Synthetic data: {finer.numerics.resolution} mesh, {noise:.0%} noise\n\n{found}\n")
    true_values = {"metal.mobility": case.metal.mobility, "interface.resistance": case.interface.resistance}
    for name, entry in found.parameters.items():
        true = true_values[name]
        print(f"{name} is {entry['value'] / true - 1:+.2%} from its true value, {true:g} {entry['unit']}")
    for warning in found.warnings:
        print(f"Warning: {warning}")
    print(f"The results are in {options.out}")
if notebook:
    found.plot()
if not found.succeeded:
    sys.exit(1)
