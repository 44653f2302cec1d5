"""Where a run stands in its protocol."""

from dataclasses import dataclass

_FIRST_STEP_S = 8.0


@dataclass(frozen=True)
class Clock:
    position: int
    """In the protocol with its cycles unrolled; −1 while the phase field relaxes."""
    load_start: float
    elapsed: float = 0.0
    taken: int = 0
    last_length: float = 0.0
    next_length: float = _FIRST_STEP_S
    wary: int = 0
    """Steps for which growth stays slow, after a solve has failed."""
