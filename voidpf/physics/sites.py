"""Lattice sites: the Allen–Cahn equation for the phase field ξ, which is 1 in metal and 0 in a void."""

from collections.abc import Sequence

import ufl
from ufl import div, dot, grad
from ufl.core.expr import Expr

from voidpf.physics.materials import Metal


def positive(value: Expr) -> Expr:
    return ufl.max_value(value, 0)


def density(xi: Expr) -> Expr:
    """h = ξ²(ξ² − 3ξ + 3), Eq. 16. It is zero below ξ = 0, where that would make metal of an undershoot."""
    xi = positive(xi)
    return xi * xi * (xi * xi - 3 * xi + 3)


def d_density(xi: Expr) -> Expr:
    """h′ = ξ(4ξ² − 9ξ + 6)."""
    xi = positive(xi)
    return xi * (4 * xi * xi - 9 * xi + 6)


def interface_energy(xi: Expr, metal: Metal) -> Expr:
    """w ξ²(1 − ξ)² + κ|∇ξ|²/2, Eqs. 19 and 20."""
    return metal.barrier * (xi * (1 - xi)) ** 2 + metal.gradient_energy / 2 * dot(grad(xi), grad(xi))


def site_potential(xi: Expr, eta: Expr, elastic_energy: Expr, metal: Metal) -> Expr:
    """h′(RTη + Ω_v ψ_e)/Ω_L + w g′: vacancies, strain energy and the double well. Eq. 36, less κ∇²ξ."""
    drive = metal.site_energy * eta + metal.vacancy_ratio * elastic_energy
    return d_density(xi) * drive + metal.barrier * 2 * xi * (1 - xi) * (1 - 2 * xi)


def carried(xi: Expr, velocity: Expr, dilation: Expr) -> Expr:
    """v·∇ξ + (h/h′) ∇·v: what moves ξ so that the flow conserves sites."""
    return dot(velocity, grad(xi)) + xi * (xi * xi - 3 * xi + 3) / (4 * xi * xi - 9 * xi + 6) * dilation


def site_balance(xi: Expr, rate: Expr, potential: Expr, test: Expr, metal: Metal) -> Expr:
    """The weak form of ∂ξ/∂t = −L (potential − κ∇²ξ), Eq. 42, with ∇ξ·n = 0, Eq. 49."""
    return rate * test + metal.mobility * (
        potential * test + metal.gradient_energy * dot(grad(xi), grad(test))
    )


def streamline_upwinding(
    xi: Expr, rate: Expr, potential: Expr, test: Expr, velocity: Expr, size: Expr, step: Expr, metal: Metal
) -> Expr:
    """SUPG, for flow that outruns the mobility. It vanishes with the equation's residual.

    The Laplacian leaves out axisymmetry's hoop term, which matters only where the weight is small.
    """
    spreading = metal.mobility * metal.gradient_energy
    residual = rate + metal.mobility * potential - spreading * div(grad(xi))
    weight = (4 / step**2 + 16 * dot(velocity, velocity) / size**2 + (48 * spreading / size**2) ** 2) ** -0.5
    return weight * residual * dot(velocity, grad(test))


def wall_profile(distance: Expr, metal: Metal) -> Expr:
    """ξ = (1 + tanh(d √(w/2κ)))/2 at the distance d into the metal: the flat wall of the paper's appendix."""
    return (1 + ufl.tanh(distance * ufl.sqrt(metal.barrier / (2 * metal.gradient_energy)))) / 2


def spheroid_distance(position: Expr, centre: Sequence[Expr], radius: Expr, depth: Expr) -> Expr:
    """From the surface with the semi-axis `depth` along x. Exact for a sphere, and else near the surface."""
    semi_axes = [depth, *[radius] * (len(centre) - 1)]
    scaled = [(position[k] - centre[k]) / semi_axis for k, semi_axis in enumerate(semi_axes)]
    squares = [part**2 + 1e-14 for part in scaled]
    level = ufl.sqrt(sum(squares))
    slope = ufl.sqrt(sum(square / semi_axis**2 for square, semi_axis in zip(squares, semi_axes, strict=True)))
    return (level - 1) * level / slope


def smooth_step(value: Expr, low: Expr, high: Expr) -> Expr:
    """0 below `low` and 1 above `high`, with two continuous derivatives."""
    s = ufl.min_value(ufl.max_value((value - low) / (high - low), 0), 1)
    return s**3 * (10 - 15 * s + 6 * s * s)
