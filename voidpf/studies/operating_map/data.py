"""An operating map's points, as plain data."""

from dataclasses import dataclass
from typing import Literal, TypedDict

from voidpf.studies.base.result import StudyResult

Status = Literal["found", "estimated", "none_needed", "out_of_reach", "unconverged", "failed"]


class MapTrial(TypedDict):
    """One run of a search: the quantity's value, and whether the limit was kept."""

    pressure_MPa: float
    value: float
    within: bool


class MapPoint(TypedDict):
    """The least pressure at one current, and the runs that led to it."""

    current_density_mA_cm2: float
    pressure_MPa: float | None
    trials: list[MapTrial]
    status: Status
    messages: list[str]


@dataclass(repr=False)
class OperatingMapData(StudyResult):
    of: str
    unit: str
    limit: float
    max_pressure_MPa: float
    points: list[MapPoint]

    def __post_init__(self) -> None:
        # Earlier records call a pressure found though it was never run.
        for point in self.points:
            safe = [trial["pressure_MPa"] for trial in point["trials"] if trial["within"]]
            if point["status"] == "found" and point["pressure_MPa"] not in safe:
                point["status"] = "estimated"

    @property
    def aim(self) -> str:
        """What the map shows, in words."""
        return f"The least pressure that keeps {self.of} within {self.limit:.4g} {self.unit}".rstrip()
