"""How well the data fix the parameters, from the Gauss–Newton Hessian JᵀJ in their logarithms."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import optimize, stats

CONFIDENCE = 0.95
# Freeing the other parameters widens a tangled one's interval five times: for two, a correlation of 0.98.
_TANGLED = 25.0
_LOOSE = np.log(2)
_UNBOUNDED = np.log(1e6)
# Below these, a misfit is the solvers' own noise, and a direction is not seen by the data at all.
_LEAST_NOISE, _LEAST_SINGULAR_VALUE = 1e-6, 1e-7


class FitErrors:
    """The residuals are relative, and taken to be independent, with one variance that they estimate."""

    def __init__(self, residuals: np.ndarray, jacobian: np.ndarray) -> None:
        self._residuals, self._jacobian = residuals, jacobian
        freedom = len(residuals) - jacobian.shape[1]
        self.noise = float(np.sqrt(residuals @ residuals / freedom))
        # With columns of unit length, the inverse's diagonal is each parameter's variance inflation.
        lengths = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-30)
        self._felt = lengths > 1e-30
        _, singular, rotation = np.linalg.svd(jacobian / lengths, full_matrices=False)
        inverse = (rotation.T / np.maximum(singular, _LEAST_SINGULAR_VALUE) ** 2) @ rotation
        self._inflation = np.diag(inverse)
        self.correlation = np.clip(inverse / np.sqrt(np.outer(self._inflation, self._inflation)), -1, 1)
        deviations = max(self.noise, _LEAST_NOISE) * np.sqrt(self._inflation) / lengths
        self.half_widths = stats.t.ppf((1 + CONFIDENCE) / 2, freedom) * deviations
        self._response = -(inverse / np.outer(lengths, lengths)) @ jacobian.T

    def interval(self, index: int, value: float) -> list[float] | None:
        """None if the data set no bounds."""
        half = self.half_widths[index]
        return [value * float(np.exp(-half)), value * float(np.exp(half))] if half < _UNBOUNDED else None

    def remaining_step(self) -> tuple[np.ndarray, float]:
        """The share by which Gauss–Newton would still move each parameter, and the fall of χ² to expect.

        This step is linear in the parameters. In their logarithms, one that is far too small looks settled.
        """
        noise = max(self.noise, _LEAST_NOISE)
        step = optimize.lsq_linear(self._jacobian / noise, -self._residuals / noise, (-1, 1e3), "bvls")
        return step.x, float(self._residuals @ self._residuals / noise**2 - 2 * step.cost)

    def shifts(self, residuals: np.ndarray) -> list[float | None]:
        """The share by which each parameter would move, if a better model gave these residuals."""
        steps = self._response @ (residuals - self._residuals)
        return [
            float(np.expm1(step)) if max(half, abs(step)) < _UNBOUNDED else None
            for step, half in zip(steps, self.half_widths, strict=True)
        ]

    def warnings(self, names: Sequence[str]) -> Iterator[str]:
        tangled = np.flatnonzero((self._inflation > _TANGLED) & self._felt)
        if len(tangled) > 1:
            strongest = max(abs(self.correlation[a, b]) for a in tangled for b in tangled if a < b)
            yield (
                f"The data cannot tell {' and '.join(names[int(k)] for k in tangled)} apart: a change of "
                f"one is made up by the rest (correlation {strongest:.3f} in size). Fix one of them, or add "
                "a file with another current or pressure."
            )
        for name, half in zip(names, self.half_widths, strict=True):
            if half > _LOOSE:
                yield (
                    f"The data do not fix {name} to within a factor of 2. Take its value from elsewhere, or "
                    "measure under conditions where it matters more."
                )
        residuals = self._residuals
        if self.noise > _LEAST_NOISE:
            memory = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
            if memory > max(0.3, 3 / np.sqrt(len(residuals))):
                yield (
                    f"The misfit is systematic, not noise (neighbouring samples correlate by {memory:.2f}), "
                    "so the intervals are too narrow. The model, or a parameter that was held fixed, may be "
                    "wrong."
                )
