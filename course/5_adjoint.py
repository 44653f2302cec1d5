# %% [markdown]
# # 5. What an adjoint is, and how to check one
#
# A run turns many inputs into one number $J$, such as the hot spot. To learn how $J$ depends on each input,
# you could nudge them one at a time, at the price of a run each. The adjoint gets all the derivatives from
# one run forwards and one sweep backwards. It is the chain rule, taken from the end.

# %%
import matplotlib.pyplot as plt
import numpy as np

import voidpf

# %% [markdown]
# ## By hand
#
# Here is a toy void. Its half-width $a$ grows with the current at its rim, as in lessons 1 and 4. In time
# step $k$ the current is $i_k$:
#
# $$ a_{k+1} = a_k + \Delta t\, i_k \sqrt{a_k}, \qquad J = \sqrt{a_N}. $$
#
# Call $\lambda_k = \partial J/\partial a_k$ the *adjoint*: how much $J$ cares about the state at step $k$. At
# the end it is $1/(2\sqrt{a_N})$. Each earlier value follows from the next, and gives one derivative:
#
# $$ \lambda_k = \lambda_{k+1}\Big(1 + \frac{\Delta t\, i_k}{2\sqrt{a_k}}\Big), \qquad
#    \frac{\partial J}{\partial i_k} = \lambda_{k+1}\,\Delta t\sqrt{a_k}. $$
#
# **Predict.** There are 50 currents. How many passes over the time steps does nudging take, and how many does
# the adjoint take? What must the adjoint keep that nudging need not?
#
# **Run.**

# %%
dt, currents = 0.02, np.linspace(1, 3, 50)


def forward(currents):
    widths = [1.0]
    for current in currents:
        widths.append(widths[-1] + dt * current * np.sqrt(widths[-1]))
    return np.sqrt(widths[-1]), widths


def backward(currents, widths):
    adjoint, gradient = 1 / (2 * np.sqrt(widths[-1])), np.zeros(len(currents))
    for k in reversed(range(len(currents))):
        gradient[k] = adjoint * dt * np.sqrt(widths[k])
        adjoint *= 1 + dt * currents[k] / (2 * np.sqrt(widths[k]))
    return gradient


value, widths = forward(currents)
by_adjoint = backward(currents, widths)
by_nudging = np.array([(forward(currents + 1e-6 * nudge)[0] - value) / 1e-6 for nudge in np.eye(50)])
print(f"the 50 derivatives agree to {np.abs(by_adjoint / by_nudging - 1).max():.0e}")

# %% [markdown]
# **Explain.** Nudging took 51 passes, and the adjoint two. Its price is memory: going backwards, it needs
# every state of the way forwards. That record is called the *tape*.
#
# ## The real model
#
# voidpf does the same, with thousands of unknowns in place of $a$.
#
# **Predict.** An *elasticity* is the change in $J$, in per cent, for a 1 % rise in an input. After half an
# hour's stripping, is the hot spot's elasticity to current below 1, exactly 1, or above? And to the void's
# radius?
#
# **Run.**

# %%
case = voidpf.Case.from_dict(
    {
        "cell": {"height": "250 um", "voids": [{"centre": "125 um", "radius": "10 um"}]},
        "protocol": {"steps": ["Strip at 0.1 mA/cm2 for 30 min"]},
        "numerics": {"resolution": "standard"},
    }
)
slopes = voidpf.sensitivity(case, of="hot_spot", wrt=["current_density", "cell.voids.0.radius"])
print(slopes)
slopes.plot()
plt.show()

# %% [markdown]
# **Explain.** A void that stood still would give exactly 1. The few hundredths above that are the void's
# extra growth. The radius gives a little under the 0.5 of lesson 1's square-root law. The last picture is the
# adjoint itself at $t$ = 0, the toy's $\lambda_0$: a derivative for every point of the metal, from the same
# sweep.
#
# ## Is it right?
#
# A wrong gradient looks just like a right one. The *Taylor test* tells them apart. Move an input by $h$, and
# see what the gradient $g$ fails to predict:
#
# $$ r(h) = |J(i + h) - J(i) - g\,h| . $$
#
# **Predict.** By what factor does $r$ fall when $h$ is halved, if $g$ is right? If $g$ is 1 % off?
#
# **Run.** A *reduced functional* is the taped run as a function of its inputs. Calling it replays the run on
# the same mesh, with the same time steps.

# %%
hot_spot = voidpf.reduced_functional(case, of="hot_spot", wrt="current_density")
slope = slopes.derivatives["current_density"]["value"]
steps = np.array([4e-4, 2e-4, 1e-4])
changes = np.array([float(hot_spot([0.1 + step])) for step in steps]) - slopes.value

orders = {}
plt.figure()
for name, guess in {"the adjoint": slope, "1 % too high": 1.01 * slope}.items():
    remainders = np.abs(changes - guess * steps)
    orders[name] = np.polyfit(np.log(steps), np.log(remainders), 1)[0]
    plt.loglog(steps, remainders, "o-", label=f"{name}: order {orders[name]:.2f}")
    print(f"{name}: order {orders[name]:.2f}")
plt.gca().set(xlabel="h (mA/cm²)", ylabel="remainder (mA/cm²)")
plt.legend()
plt.show()

# %% [markdown]
# **Explain.** With the right gradient only the curvature is left, so $r$ falls as $h^2$, by four. Any error
# leaves a term in $h$, which takes over as $h$ shrinks, and $r$ falls by two.
#
# This proves that the gradient is that of the *program*. Whether it is that of the *physics* is another
# question, which only a finer mesh can answer: see exercise 2.
#
# ## Exercises
#
# 1. Use the toy's adjoint to get $\partial J/\partial a_0$, and check it by nudging. Then nudge with steps
#    from 1e-2 down to 1e-14. Why is the smallest step not the best?
# 2. Call `voidpf.sensitivity` for the current with `verify=True`. Which of its checks test the program, and
#    which the physics? How many digits of the derivative would you publish?
