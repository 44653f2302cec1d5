"""What fixes one time step: its length, its load and its BDF weights. A replay reuses it unchanged."""

from dataclasses import dataclass

from voidpf import names
from voidpf.solvers.trace import Trace


@dataclass(frozen=True)
class Plan:
    start: float
    length: float
    previous_length: float
    load: int | None
    """The index of the protocol's step as written, or None while the phase field relaxes."""
    previous_load: int | None = None
    taken: int = 0
    """Time steps since the load changed."""
    ramp: float = 1.0
    """How far the pressure has gone from the previous step's to this one's."""

    @property
    def end(self) -> float:
        return self.start + self.length

    @property
    def extrapolation(self) -> float:
        return self.length / self.previous_length if self.taken else 0.0

    @property
    def _ratio(self) -> float:
        # Backward Euler twice after a change of load, so that BDF2 never spans the elastic jump.
        return self.extrapolation if self.taken >= 2 else 0.0

    @property
    def step(self) -> float:
        """τ, such that the rate of any y is (y − past)/τ."""
        return self.length * (1 + self._ratio) / (1 + 2 * self._ratio)

    @property
    def momentum(self) -> float:
        """The share of the last step's change that BDF2 repeats in this one."""
        return self._ratio**2 / (1 + 2 * self._ratio)

    def recall(self, trace: Trace, name: str) -> None:
        """Form the BDF combination of a value's last two levels, and age the latest."""
        trace.combine(names.past(name), {name: 1 + self.momentum, names.previous(name): -self.momentum})
        trace.copy(names.previous(name), name)

    def forecast(self, trace: Trace, output: str, name: str) -> None:
        trace.combine(output, {name: 1 + self.extrapolation, names.previous(name): -self.extrapolation})

    def integrate(self, trace: Trace, name: str, rate: str, factor: float = 1.0) -> None:
        self.recall(trace, name)
        trace.combine(name, {names.past(name): 1.0, rate: factor * self.step})
