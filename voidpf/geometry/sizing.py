"""Cell sizes: small where a void's wall or contact edge may go, and large elsewhere."""

import math
from dataclasses import dataclass

import numpy as np

from voidpf.case import Case, Void
from voidpf.errors import InputError
from voidpf.geometry.reach import Reach, estimate_reach
from voidpf.geometry.symmetry import Sector


@dataclass(frozen=True)
class Sizes:
    """Cell sizes at the contact edge, on a void's wall and on the rest of the interface."""

    edge: float
    wall: float
    interface: float
    grading: float
    """The growth of the size with distance."""
    foot: float = math.inf
    """In the metal above the contact edge, to a depth of one interface thickness."""


# In interface thicknesses.
_SIZES = {
    "draft": Sizes(0.3, 0.85, 2.5, 0.7),
    "standard": Sizes(0.15, 0.55, 1.5, 0.5),
    "fine": Sizes(0.09, 0.35, 1.0, 0.35),
}
# Creep magnifies the mesh's noise, so that slopes with respect to pressure would scatter by up to 2 % on
# the cells above. Edge, foot and wall all add to it. In three dimensions these would cost too much.
_PRESSED_SIZES = _SIZES | {
    "standard": Sizes(0.1, 0.45, 1.5, 0.5, 0.2),
    "fine": Sizes(0.06, 0.3, 1.0, 0.35, 0.13),
}
# The paper's conductivity falls three times as steeply as the smooth one.
_PAPER_EDGE = 1 / 3
# Beyond this fall of ξ, the double well lets a flat interface break up into voids anywhere.
_BREAK_UP = 0.17


@dataclass(frozen=True)
class Zone:
    """A spherical shell in the metal, or with a depth, a ring that stands on the interface."""

    size: float
    centre: tuple[float, ...]
    inner: float
    outer: float
    depth: float | None = None

    def distance(self, points: np.ndarray) -> np.ndarray:
        first = 0 if self.depth is None else 1
        radius = np.linalg.norm(points[:, first:] - self.centre[first:], axis=1)
        across = np.maximum(np.maximum(self.inner - radius, radius - self.outer), 0)
        x = points[:, 0]
        return np.hypot(across, np.maximum(x, 0 if self.depth is None else np.maximum(-self.depth - x, 0)))


@dataclass(frozen=True)
class SizeField:
    sizes: Sizes
    zones: tuple[Zone, ...]
    largest: float

    def __call__(self, points: np.ndarray) -> np.ndarray:
        size = np.full(len(points), self.largest)
        for zone in self.zones:
            np.minimum(size, zone.size + self.sizes.grading * zone.distance(points), out=size)
        return size


def size_field(case: Case, widening: int = 0) -> SizeField:
    """Each widening gives the voids more room; from the second on, the whole interface is fine."""
    thickness, sector, reach = case.metal.interface_thickness, Sector.of(case), estimate_reach(case)
    unit, nominal = thickness * case.numerics.cell_scale, _nominal_sizes(case)
    edge = nominal.edge * (_PAPER_EDGE if case.model.conductivity == "paper" else 1)
    # The hot spot's window must be resolved too, where it is narrower than the interface.
    edge *= min(1, max(case.output.hot_spot_width / thickness, 0.25))
    sizes = Sizes(
        edge * unit, nominal.wall * unit, nominal.interface * unit, nominal.grading, nominal.foot * unit
    )

    origin = (0.0,) * (1 + len(sector.extent))
    zones = [Zone(sizes.interface, origin, 0, math.inf, 0)]
    if sector.flat or widening >= 2 or reach.depletion > _BREAK_UP:
        depth = thickness * (4 if sector.flat else 1.5) * 2 ** max(widening - 1, 0)
        zones += [Zone(sizes.edge, origin, 0, math.inf, 0), Zone(sizes.wall, origin, 0, math.inf, depth)]
    for void in case.cell.voids:
        zones += _void_zones(void, sizes, reach, thickness, widening)
    widest = max(case.cell.electrode_width, case.cell.electrolyte_width)
    return SizeField(sizes, tuple(zones), max(widest * nominal.grading / 2, sizes.interface))


def _nominal_sizes(case: Case) -> Sizes:
    pressed = any(map(case.protocol.pressure_during, range(len(case.protocol.steps))))
    closes_voids = pressed and case.model.kinematics == "advected" and case.cell.voids
    return (_PRESSED_SIZES if closes_voids and case.cell.geometry != "3d" else _SIZES)[
        case.numerics.resolution
    ]


def _void_zones(void: Void, sizes: Sizes, reach: Reach, thickness: float, widening: int) -> list[Zone]:
    room = 2.5**widening
    # Current crowds at the edge as the square root of the void's size, and so does the edge's speed.
    crowding = 3 * math.sqrt(max(void.radius, 4) / 10) * room
    opening = crowding * reach.stripped * (1 + 3 * reach.depletion)
    closing = crowding * reach.plated + (room - 1) * thickness
    left = void.radius * reach.remaining**room
    # A void that is or becomes small also dissolves into the metal round it.
    left = 0 if left < 3 * thickness else left
    centre = (-void.offset, *void.centre)
    margin = 0.5 * thickness * room
    inner = (
        left
        - min(0.3 * closing + 0.02 * closing**2, 0.5 * closing)
        - 0.8 * thickness
        - (1 - reach.remaining) * void.offset
    )
    zones = [Zone(sizes.wall, centre, inner, void.radius + margin + min(0.1 * opening, 2 * margin))]
    if void.offset < void.radius + margin + thickness + opening:
        mouth = math.sqrt(max(void.radius**2 - void.offset**2, 0))
        inner = math.sqrt(max(left**2 - void.offset**2, 0)) - closing - thickness
        if void.offset > 0.5 * void.radius:
            # Surface tension swings a leaning wall upright, and its foot moves a long way.
            inner, mouth = 0, max(mouth, 0.6 * void.radius)
        outer = mouth + opening + (margin if void.offset == 0 else 3 * margin)
        zones.append(Zone(sizes.edge, centre, inner, outer, 0))
        zones.append(Zone(sizes.wall, centre, inner, outer, min(thickness + 0.3 * opening, 4 * margin)))
        if sizes.foot < sizes.wall:
            zones.append(Zone(sizes.foot, centre, inner, outer, thickness))
    return zones


@dataclass(frozen=True)
class SizeEstimate:
    cells: int
    unknowns: int
    memory_bytes: int


def estimate_size(case: Case, widening: int = 0) -> SizeEstimate:
    """Count cells without making them: zone by zone, each with the graded layers round it."""
    field, sector = size_field(case, widening), Sector.of(case)
    solid = len(sector.extent) == 2
    area = math.prod(sector.extent)
    width = case.cell.electrode_width + case.cell.electrolyte_width
    share = 0.5 ** (sum(sector.mirrored) + sector.axisymmetric)
    cells = width * area / field.largest ** (3 if solid else 2)
    for zone in field.zones:
        halo = zone.size / field.sizes.grading
        inner, outer = max(zone.inner - halo, 0), zone.outer + halo
        if zone.depth is None:
            volume = share * (
                2 / 3 * math.pi * (outer**3 - inner**3) if solid else 1.6 * (outer**2 - inner**2)
            )
        else:
            footprint = share * (math.pi * (outer**2 - inner**2) if solid else 2 * (outer - inner))
            volume = min(footprint, area) * (zone.depth + (1 if solid else 2) * halo)
        cells += min(volume, width * area) / zone.size ** (3 if solid else 2)
    cells *= 5.0 if solid else 2.3
    unknowns = cells * (7.0 if solid else 7.5)
    return SizeEstimate(int(cells), int(unknowns), int(4e8 + unknowns * (12e3 if solid else 4.5e3)))


def check_size(case: Case, widening: int = 0) -> None:
    size = estimate_size(case, widening)
    if size.unknowns > case.limits.unknowns:
        raise InputError(
            f"This case needs about {size.unknowns:,} unknowns and {size.memory_bytes / 1e9:,.1f} GB, "
            f"past the limit of {case.limits.unknowns:,} unknowns. Use a smaller cell or a coarser "
            "numerics.resolution, or raise limits.unknowns."
        )
