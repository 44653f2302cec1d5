"""What a sensitivity study gives back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from voidpf.case import Case
    from voidpf.measures.grid import Grid
    from voidpf.output.data import Array
    from voidpf.output.result import Result
    from voidpf.output.storage.directory import PathLike


@dataclass(eq=False, repr=False)
class Sensitivities:
    """A quantity and its derivatives. Printing it gives a table.

    Attributes:
        case: The case that was run.
        of: The quantity's name.
        value: The quantity.
        unit: The quantity's unit.
        derivatives: Per control, its ``value``, ``unit`` and ``elasticity`` (d ln J / d ln control, or None
            where that has no meaning). Verifying adds ``taylor_order``, ``central_difference`` and
            ``discretisation_error``, the last two in the derivative's unit.
        warnings: Reasons not to trust a derivative.
        verification: The details behind those checks, if they were made.
        timeline: For each interval from ``start_s`` to ``end_s``, the derivative with respect to
            ``pressure`` and ``current_density``, per second of applying them.
        defect_map: The metal's grid, and at its points the derivative with respect to the initial xi, per
            unit area (volume in axisymmetric and 3d cells).
        result: The run itself.
        cost: What the study took.
    """

    case: Case
    of: str
    value: float
    unit: str
    derivatives: dict[str, dict[str, Any]]
    warnings: list[str] = field(default_factory=list)
    verification: dict[str, Any] | None = None
    timeline: dict[str, Array] | None = None
    defect_map: tuple[Grid, Array] | None = None
    result: Result | None = None
    cost: dict[str, Any] = field(default_factory=dict)

    def ranked(self) -> list[str]:
        """The controls, from the largest elasticity in magnitude to the smallest."""
        return sorted(self.derivatives, key=lambda name: -abs(self.derivatives[name].get("elasticity") or 0))

    def plot(self) -> dict[str, Figure]:
        """Draw the figures and return them by name. A notebook shows them, as does ``pyplot.show()``."""
        from matplotlib import pyplot

        from voidpf.output.figures import draw_sensitivities

        return draw_sensitivities(self, pyplot.figure)

    def save(self, path: PathLike, force: bool = False) -> None:
        """Write ``sensitivity.json``, the run's files and the figures. ``force`` replaces earlier results."""
        from voidpf.output.storage.result_folder import ResultFolder

        with ResultFolder(path, self.case, sensitivities=True, force=force) as folder:
            folder.save(self.result, self)

    def __repr__(self) -> str:
        from voidpf.output.text import describe_sensitivities

        return describe_sensitivities(self)
