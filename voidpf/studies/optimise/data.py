"""The two protocols that an optimisation compares, as plain data."""

from dataclasses import dataclass
from typing import Any, TypedDict

from voidpf.studies.base.result import StudyResult


class ProtocolRun(TypedDict):
    """A fresh run of one protocol. It is feasible if it delivers the charge and meets any limit."""

    tables: dict[str, Any]
    peak_mA_cm2: float
    pressure_MPa: float | None
    cut_off: bool
    feasible: bool
    warnings: list[str]
    history: dict[str, list[float]]


@dataclass(repr=False)
class OptimumData(StudyResult):
    of: str
    limit_mA_cm2: float | None
    resolution: str
    gain: float | None
    schedule: ProtocolRun
    constant: ProtocolRun
    search_peaks_mA_cm2: list[float]
    error: str | None = None

    def __post_init__(self) -> None:
        if self.gain is not None and not self.schedule["feasible"]:
            self.gain = 0.0

    @property
    def verdict(self) -> str:
        if not self.schedule["feasible"]:
            trouble = "is cut off" if self.schedule["cut_off"] else "misses the limit"
            return f"There is no gain: the schedule {trouble}"
        if self.gain is None:
            return "No constant protocol " + (
                "meets the limit" if self.limit_mA_cm2 else "delivers the charge"
            )
        subject = "needs a pressure" if self.limit_mA_cm2 else "has a peak"
        change = f"{100 * abs(self.gain):.1f} % {'lower' if self.gain >= 0 else 'higher'}"
        return f"The schedule {subject} {change} than the best constant protocol's"
