"""The fields of a run as plain arrays, on the whole cell."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from voidpf.measures.grid import Grid

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Grids:
    """The meshes that every frame of a run shares.

    Attributes:
        geometry: ``plane_strain``, ``axisymmetric`` or ``3d``.
        metal: The electrode, x <= 0.
        electrolyte: The electrolyte, x >= 0.
    """

    geometry: str
    metal: Grid
    electrolyte: Grid


@dataclass(frozen=True, eq=False)
class Frame:
    """The fields at one time.

    Attributes:
        time_s: Time since the protocol began.
        current_density_mA_cm2: The applied current; plating is positive.
        metal: Values at the metal's points by name, such as ``xi``. Vectors have shape (n, d).
        electrolyte: Values at the electrolyte's points: ``potential_V`` and ``current_ratio``.
        interface_axes: Sample positions on the interface in um, ``(y,)`` or ``(y, z)``.
        interface_ratio: The smoothed interface current over the applied one, at those positions.
    """

    time_s: float
    current_density_mA_cm2: float
    metal: dict[str, Array]
    electrolyte: dict[str, Array]
    interface_axes: tuple[Array, ...]
    interface_ratio: Array
