"""A flat layer of lithium with no pressure, by finite volumes in SciPy. It shares no code with voidpf.

Only about 1e-9 of the sites are vacant, so the atoms keep up with the sites at every instant. Their balance
is then a linear equation for the vacancies' excess η, which leaves an ODE for ξ. Units are µm, s and MPa.
"""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import solve_banded

# The constants of Zhao, Wang and Martínez-Pañeda (2022).
MOBILITY, BARRIER, GRADIENT_ENERGY, DIFFUSIVITY, WIDTH = 1e-3, 3.5, 0.45, 0.75, 40.0
SITE_ENERGY = 8.314462618 * 298 / 13.1
INFLOW_PER_CURRENT = 13.1 / 96485.33212 * 10  # µm/s for each mA/cm²


def interface_xi(current, seconds, nodes=120):
    """ξ at the interface as a function of time, and the time at which it falls to a half, if it does.

    The current is in mA/cm², and plating is positive.
    """
    depth = WIDTH * np.sinh(np.linspace(0, 6, nodes)) / np.sinh(6)
    gaps = np.diff(depth)
    volumes = (np.r_[gaps, 0] + np.r_[0, gaps]) / 2

    def rate(_, xi):
        h, slope = xi**2 * (xi**2 - 3 * xi + 3), xi * (4 * xi**2 - 9 * xi + 6)
        curvature = np.diff(np.r_[0, np.diff(xi) / gaps, 0]) / volumes
        force = 2 * BARRIER * xi * (1 - xi) * (1 - 2 * xi) - GRADIENT_ENERGY * curvature
        # h′ ∂ξ/∂t = −∇·(D h ∇η), with ∂ξ/∂t = −L (h′ E η + force).
        links = DIFFUSIVITY * (h[1:] + h[:-1]) / 2 / gaps
        diagonal = np.r_[links, 0] + np.r_[0, links] + volumes * MOBILITY * SITE_ENERGY * slope**2
        source = -volumes * MOBILITY * slope * force
        source[0] -= INFLOW_PER_CURRENT * current
        eta = solve_banded((1, 1), [np.r_[0, -links], diagonal, np.r_[-links, 0]], source)
        return -MOBILITY * (slope * SITE_ENERGY * eta + force)

    def half(_, xi):
        return xi[0] - 0.5

    half.terminal = True
    found = solve_ivp(
        rate, (0, seconds), np.ones(nodes), "BDF", dense_output=True, events=half, rtol=1e-7, atol=1e-9
    )
    assert found.success, found.message
    return lambda times: found.sol(times)[0], next(iter(found.t_events[0]), None)
