"""What a run gives back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import NDArray

from voidpf.output.storage.formats import package_versions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from voidpf.case import Case
    from voidpf.output.data import Frame, Grids
    from voidpf.output.slopes import Sensitivities
    from voidpf.output.storage.directory import PathLike

Status = Literal["complete", "interrupted", "failed"]


@dataclass(eq=False, repr=False)
class Result:
    """The outcome of a run. In a notebook it shows itself, with a slider over time.

    Attributes:
        case: The case that was run.
        history: The columns of ``history.csv`` by name, with one value per time step.
        voids: The voids at the last time, from the bottom up.
        events: What happened, each with its ``kind`` and ``time_s``.
        grids: The meshes of the metal and the electrolyte.
        frames: The fields at the stored times.
        cost: What the run took, such as seconds and steps.
        warnings: Reasons to doubt the result.
        status: ``complete``, ``failed``, or ``interrupted`` (which includes still running).
        extras: Further entries of ``summary.json``, such as ``deformed_voids``.
        versions: Those of the packages that computed it.
        sensitivities: The derivatives stored with the run, if it was loaded from such a folder.
    """

    case: Case
    history: dict[str, NDArray[Any]]
    voids: list[dict[str, Any]]
    events: list[dict[str, Any]]
    grids: Grids
    frames: Sequence[Frame]
    cost: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    status: Status = "complete"
    extras: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=package_versions)
    sensitivities: Sensitivities | None = None

    @property
    def final(self) -> dict[str, float]:
        """The last row of the history, by column name."""
        return {name: column[-1].item() for name, column in self.history.items() if len(column)}

    def plot(self) -> dict[str, Figure]:
        """Draw the figures and return them by name. A notebook shows them, as does ``pyplot.show()``."""
        from matplotlib import pyplot

        from voidpf.output.figures import draw_result

        return draw_result(self, pyplot.figure)

    def save(self, path: PathLike, force: bool = False) -> None:
        """Write every file of a run to the folder ``path``. ``force`` replaces results already there."""
        from voidpf.output.storage.result_folder import ResultFolder

        with ResultFolder(path, self.case, sensitivities=bool(self.sensitivities), force=force) as folder:
            folder.save(self, self.sensitivities)

    def __repr__(self) -> str:
        return f"<Result: {self.status} at {self.final.get('time_s', 0):g} s, {len(self.frames)} frames>"

    def __str__(self) -> str:
        from voidpf.output.text import describe_result

        return describe_result(self)

    def _repr_html_(self) -> str:
        from voidpf.output.report import notebook_view

        return notebook_view(self)
