"""The error of a time step, and the length of the next."""

import math

import numpy as np
from mpi4py import MPI

from voidpf import names
from voidpf.model import Model, Plan
from voidpf.solvers.trace import Trace, Values

# The largest distance of ξ from its linear forecast, and the fewest steps that a load is given.
_TOLERANCES = {"draft": (0.03, 6), "standard": (0.008, 12), "fine": (0.0025, 24)}
# The resistance matters near a cut-off, where ξ is small and an error in it would pass unseen.
_RESISTANCE_WEIGHT = 0.15
# On a flat interface ξ drifts with no front to hold it, so errors add up; and its steps cost little.
_FLAT_TIGHTENING = 0.2
# BDF2 is stable while steps grow by less than 1 + √2.
MOST_GROWTH = 2.0


class ErrorControl:
    """The forecast's miss is of second order, like the error of the scheme, which solves current and
    flow at that forecast. So the error of a whole run is proportional to the tolerance.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._tolerance, self.fewest_steps = _TOLERANCES[model.case.numerics.resolution]
        if model.setting.sector.flat:
            self._tolerance *= _FLAT_TIGHTENING

    def error(self, before: Values, trace: Trace, plan: Plan) -> float:
        """In tolerances: a step is good up to 1."""
        model = self._model
        miss = np.abs(model.xi(trace[names.SITES]) - model.xi(trace[names.FORECAST_SITES])).max(initial=0.0)
        if plan.load is not None:
            miss = max(
                miss,
                _RESISTANCE_WEIGHT
                * abs(math.log(trace[names.RESISTANCE] / trace[names.FORECAST_RESISTANCE])),
            )
            if model.mechanics and not model.setting.advected and plan.taken >= 2:
                # Here the flow does not move ξ, so its own change has to be watched.
                change = np.abs(model.mechanics.metal_velocity(trace[names.FLOW] - before[names.FLOW])).max(
                    axis=1
                )
                change = change[model.xi(trace[names.SITES]) > 0.5].max(initial=0.0)
                miss = max(miss, change * plan.length / (10 * model.case.metal.interface_thickness))
        return float(model.setting.comm.allreduce(miss, MPI.MAX)) / self._tolerance

    @staticmethod
    def growth(error: float, plan: Plan) -> float:
        """The factor on this step's length that should give an error a little inside the tolerance."""
        order = 2 if plan.taken else 1
        return min(max((0.75 / max(error, 1e-12)) ** (1 / order), 0.1), MOST_GROWTH)
