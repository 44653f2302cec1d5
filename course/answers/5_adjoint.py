# %% [markdown]
# # Answers to lesson 5

# %%
import numpy as np

import voidpf

# %% [markdown]
# ## 1. The first width
#
# The derivative is the adjoint itself, once it has been carried back to step 0.

# %%
dt, currents = 0.02, np.linspace(1, 3, 50)


def forward(first):
    widths = [first]
    for current in currents:
        widths.append(widths[-1] + dt * current * np.sqrt(widths[-1]))
    return np.sqrt(widths[-1]), widths


value, widths = forward(1.0)
adjoint = 1 / (2 * np.sqrt(widths[-1]))
for k in reversed(range(len(currents))):
    adjoint *= 1 + dt * currents[k] / (2 * np.sqrt(widths[k]))

errors = {}
for power in range(2, 15, 2):
    step = 10.0**-power
    errors[power] = abs((forward(1 + step)[0] - value) / step / adjoint - 1)
    print(f"step {step:.0e}: relative error {errors[power]:.0e}")

# %% [markdown]
# A large step feels the curvature. A small one subtracts two numbers that differ only in their last digits.
# The best lies between, near 1e-8. An adjoint has no step to choose.
#
# ## 2. Program and physics

# %%
case = voidpf.Case.from_dict(
    {
        "cell": {"height": "250 um", "voids": [{"centre": "125 um", "radius": "10 um"}]},
        "protocol": {"steps": ["Strip at 0.1 mA/cm2 for 30 min"]},
        "numerics": {"resolution": "standard"},
    }
)
checked = voidpf.sensitivity(case, of="hot_spot", wrt="current_density", verify=True)
print(checked)

# %% [markdown]
# The Taylor order and the central difference come from replays on the same mesh, so they test the program.
# The discretisation error comes from a second run on a finer mesh, so it tests whether the program has
# resolved the equations. It is far the larger error, and it decides the digits: 2.54, with the last in doubt.
#
# No such check says whether the equations describe lithium. Only an experiment can.
