# %% [markdown]
# # 3. How lithium creeps
#
# Lithium melts at 454 K, so at room temperature it is at two thirds of its melting point: as hot, for
# lithium, as steel is in a forge. Under a steady stress $\sigma$ it keeps flowing. voidpf uses Anand's law,
#
# $$ \dot\varepsilon = A\,e^{-Q/RT}\,\sinh(\sigma/S)^{1/m}, $$
#
# with $m$ = 0.15, and a flow resistance $S$ that starts at 1.1 MPa and changes as the metal is worked.

# %%
import matplotlib.pyplot as plt
import numpy as np

import voidpf

case = voidpf.Case.from_dict(
    {
        "cell": {"height": "250 um", "voids": [{"centre": "125 um", "radius": "10 um"}]},
        "protocol": {"steps": ["Rest for 10 min"]},
        "numerics": {"resolution": "draft"},
    }
)

# %% [markdown]
# ## How strong is lithium?
#
# **Predict.** We pull one bar slowly, and another 500 times as fast. Honey would need 500 times the stress,
# and cold steel nearly the same stress. What does lithium need?
#
# **Run.**

# %%
strengths = {}
plt.figure()
for rate in (2e-2, 3e-3, 3e-4, 4e-5):
    strain, stress = voidpf.tension_curve(case, rate)
    strengths[rate] = stress[-1]
    plt.plot(100 * strain, stress, label=f"{rate:g} per second")
plt.gca().set(xlabel="strain (%)", ylabel="stress (MPa)")
plt.legend()
plt.show()

print(f"500 times the rate takes {strengths[2e-2] / strengths[4e-5]:.2f} times the stress")

# %% [markdown]
# **Explain.** It needs 2.7 times the stress, near $500^m$ = 2.5. The elastic part is the upright line at the
# left, over by a strain of 0.03 %. The slow rise after it is $S$ hardening. Lithium has no one yield stress:
# its strength depends on how long you will wait.
#
# ## Turn it round
#
# A battery's casing sets the stress, and the metal answers with a rate.
#
# **Predict.** How much faster does a bar creep at 1 MPa than at 0.5 MPa?
#
# **Run.**

# %%
rates = {}
for stress in (0.25, 0.5, 1.0):
    rates[stress], _ = voidpf.creep_rate(case, stress)  # In fresh metal, and once S has settled.
    print(f"{stress:4} MPa: {rates[stress]:.1e} per second, or 1 % in {0.01 / rates[stress]:.3g} s")
print(f"from 0.5 to 1 MPa: {rates[1.0] / rates[0.5]:.0f} times as fast")

# %% [markdown]
# **Explain.** About 200 times. The power $1/m$ alone gives $2^{6.7}$ = 100, and the sinh adds the rest as
# $\sigma$ nears $S$.
#
# ## Pressing a void
#
# **Predict.** At 1 MPa a bar changes its length by 1 % in about a second. Now press the electrode of lesson 1
# with 1 MPa, with no current. Is the void gone in ten minutes? And at 0.5 MPa?
#
# **Run.**

# %%
lost = {}
plt.figure()
for pressure in (0.5, 1.0):
    result = voidpf.simulate(case.replace({"protocol.pressure": f"{pressure} MPa"}))
    area = result.history["void_area_um2"]
    lost[pressure] = 1 - area[-1] / area[0]
    print(f"{pressure} MPa: the void loses {100 * lost[pressure]:.1f} % of its area")
    plt.plot(result.history["time_s"] / 60, area, label=f"{pressure} MPa")
plt.gca().set(xlabel="time (min)", ylabel="void area (µm²)", ylim=(0, 170))
plt.legend()
plt.show()

# %%
plt.figure(figsize=(8, 4), layout="constrained")
stresses = result.plot_field("von_mises_stress_MPa", levels=np.linspace(0, 0.8, 17), extend="max")
plt.colorbar(stresses, label="von Mises stress (MPa)")
result.plot_outlines(color="white")
plt.gca().set(xlim=(80, 170), ylim=(0, -40))
plt.title("After 10 min at 1 MPa")
plt.show()

# %% [markdown]
# **Explain.** No. A bar can bulge sideways, but the foil is confined, so most of its stress is the same in
# all directions. Only the rest, which the von Mises stress measures, makes dense metal flow. That stays well
# under 1 MPa even beside the void, and the high power turns a modest drop in stress into a large drop in
# rate. The same power makes pressure act like a switch: little happens at 0.5 MPa, and much at 1 MPa.
#
# ## Exercises
#
# 1. With $Q$ = 37 kJ/mol, predict how much faster lithium creeps at 60 °C than at 298 K. Check it, by
#    replacing `temperature`.
# 2. What stress at 298 K gives the rate that 0.5 MPa gives at 60 °C?
# 3. Masias and others (J. Mater. Sci., 2019) are quoted as measuring 2.0e-7 per second at 0.2 MPa, and 3.9e-4
#    at 0.6 MPa, near 26 °C. The law was not fitted to these. How close is it, in rate and in stress?
