# %% [markdown]
# # Answers to lesson 6

# %%
import numpy as np

import voidpf

case = voidpf.Case.from_dict(
    {
        "cell": {"height": "250 um", "voids": [{"centre": "125 um", "radius": "10 um"}]},
        "protocol": {"steps": ["Strip at 0.1 mA/cm2 for 1 h"]},
        "numerics": {"resolution": "standard"},
    }
)

# %% [markdown]
# ## 1. On a coarser mesh

# %%
gains, gradients = {}, {}
for resolution in ("standard", "draft"):
    steady, late = (
        case.replace(
            {
                "protocol.steps": [f"Strip at 0.1 mA/cm2 for 20 min at {p} MPa" for p in pressures],
                "numerics.resolution": resolution,
            }
        )
        for pressures in [(0.5, 0.5, 0.5), (0, 0.5, 1)]
    )
    slopes = voidpf.sensitivity(steady, wrt="pressure_by_step")
    gradients[resolution] = np.array([entry["value"] for entry in slopes.derivatives.values()])
    gains[resolution] = 1 - voidpf.simulate(late).final["hot_spot_mA_cm2"] / slopes.value
    print(f"{resolution}: gain {100 * gains[resolution]:.1f} %, derivatives {gradients[resolution].round(4)}")

# %% [markdown]
# The derivatives change more. A mesh leaves small ripples in the hot spot as the void's edge crosses its
# cells, and a derivative magnifies them. So survey at `draft` if you like, but take slopes at `standard`.
#
# ## 2. Holding the hot spot level
#
# Newton's method follows the tangent to where it meets the target.

# %%
pressure = 0.6
for _ in range(6):
    slopes = voidpf.sensitivity(case.replace({"protocol.pressure": f"{pressure} MPa"}), wrt="pressure")
    rise = slopes.value - slopes.result.history["hot_spot_mA_cm2"][0]
    print(f"{pressure:.4f} MPa: the hot spot changes by {rise:+.5f} mA/cm2")
    correction = rise / slopes.derivatives["pressure"]["value"]
    pressure -= correction
    if abs(correction) < 1e-3:
        break
print(f"level at {pressure:.3f} MPa")

# %% [markdown]
# Newton needs two or three runs, each with its sweep. To get from the range 0.5 to 1 MPa down to 0.001 MPa,
# bisection needs nine.
#
# ## 3. Shaping the current
#
# The hot spot is the current times a ratio that grows as the void does. At a steady current it peaks at the
# end. So strip faster at first, while the ratio is low: make each step's current inversely proportional to
# the ratio at its end.

# %%
steady = voidpf.simulate(case).history
ratios = np.interp([1200, 2400, 3600], steady["time_s"], steady["hot_spot_ratio"])
currents = 0.1 / ratios / np.mean(1 / ratios)
steps = [f"Strip at {current:.6f} mA/cm2 for 20 min" for current in currents]
tapered = voidpf.simulate(case.replace({"protocol.steps": steps})).history
taper_gain = 1 - tapered["hot_spot_mA_cm2"].max() / steady["hot_spot_mA_cm2"].max()
print(f"currents {currents.round(4)} mA/cm2 lower the peak by {100 * taper_gain:.1f} %")

# %% [markdown]
# Yes, by about 2 %. The ratio changes by only 7 % in the hour, which leaves little to level. A small gain is
# an answer too: in this cell, the press is the better lever.
