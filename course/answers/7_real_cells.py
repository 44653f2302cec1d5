# %% [markdown]
# # Answers to lesson 7

# %%
import warnings

import voidpf

warnings.simplefilter("ignore", voidpf.ModelWarning)
measured = {(0.2, 3): True, (1, 3): False, (1, 7): True, (2, 7): False}


def misses(metal):
    """The conditions, in mA/cm² and MPa, that this metal gets wrong."""
    wrong = []
    for (current, pressure), survived in measured.items():
        step = f"Strip at {current} mA/cm2 for 1 mAh/cm2 at {pressure} MPa"
        case = voidpf.Case.from_dict(
            {
                "parameters": "li_llzo",
                "metal": metal,
                "cell": {"height": "2 um"},
                "protocol": {"steps": [step], "cut_off": f"{30 * current} mV"},
                "numerics": {"resolution": "draft"},
            }
        )
        failed = any(event["kind"] == "cut_off" for event in voidpf.simulate(case).events)
        if failed == survived:
            wrong.append((current, pressure))
    return wrong


# %% [markdown]
# ## 1. The ends of the range

# %%
at_ends = {viscosity: misses({"viscosity": f"{viscosity} MPa s"}) for viscosity in (3e3, 2.5e4)}
for viscosity, wrong in at_ends.items():
    print(f"{viscosity:.2g} MPa s gets these wrong: {wrong}")

# %% [markdown]
# At the low end nothing fails, and at the high end 7 MPa no longer serves 1 mA/cm². So the test is sharper
# than the fit. The best value passes it, but it was partly luck that four cells gave so good a value.
#
# ## 2. Stronger metal

# %%
stronger = misses(
    {"initial_resistance": "11 MPa", "saturation_resistance": "20 MPa", "hardening_modulus": "100 MPa"}
)
print(f"ten times the strength gets these wrong: {stronger}")

# %% [markdown]
# It gets two right. Every current now needs between 3 and 7 MPa, so the gentle cell fails and the harsh one
# survives. Strength moves the pressure, and only the law's shape changes how it depends on the current.
