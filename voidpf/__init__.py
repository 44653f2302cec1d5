"""Void growth at a metal–electrolyte interface, by phase field, with adjoint gradients."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from voidpf.collector import collector_paused as _collector_paused
from voidpf.errors import InputError, ModelWarning, RunError
from voidpf.ranks import quick_start_alone as _quick_start_alone

__version__ = "0.1.0"

if TYPE_CHECKING:
    from voidpf.adjoint.functionals import Functional
    from voidpf.adjoint.reduced_functional import reduced_functional
    from voidpf.adjoint.sensitivity import sensitivity
    from voidpf.case import Case
    from voidpf.cycler import read_cycler
    from voidpf.loading import load
    from voidpf.output import Result, Sensitivities
    from voidpf.physics.creep import Anand, CreepLaw, PowerLaw
    from voidpf.simulation import simulate
    from voidpf.simulation.uniaxial import creep_rate, tension_curve
    from voidpf.studies.dendrite_risk.study import dendrite_risk
    from voidpf.studies.fit.study import fit
    from voidpf.studies.operating_map.study import operating_map
    from voidpf.studies.optimise.study import optimise
    from voidpf.studies.sweep.study import sweep
    from voidpf.studies.uncertainty.study import uncertainty

# Each name loads on first use, so that cases and results work where Firedrake is not installed.
_HOMES = {
    "Anand": "physics.creep",
    "Case": "case",
    "CreepLaw": "physics.creep",
    "Functional": "adjoint.functionals",
    "PowerLaw": "physics.creep",
    "Result": "output",
    "Sensitivities": "output",
    "creep_rate": "simulation.uniaxial",
    "dendrite_risk": "studies.dendrite_risk.study",
    "fit": "studies.fit.study",
    "load": "loading",
    "operating_map": "studies.operating_map.study",
    "optimise": "studies.optimise.study",
    "read_cycler": "cycler",
    "reduced_functional": "adjoint.reduced_functional",
    "sensitivity": "adjoint.sensitivity",
    "simulate": "simulation",
    "sweep": "studies.sweep.study",
    "tension_curve": "simulation.uniaxial",
    "uncertainty": "studies.uncertainty.study",
}

__all__ = [
    "Anand",
    "Case",
    "CreepLaw",
    "Functional",
    "InputError",
    "ModelWarning",
    "PowerLaw",
    "Result",
    "RunError",
    "Sensitivities",
    "creep_rate",
    "dendrite_risk",
    "fit",
    "load",
    "operating_map",
    "optimise",
    "read_cycler",
    "reduced_functional",
    "sensitivity",
    "simulate",
    "sweep",
    "tension_curve",
    "uncertainty",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'voidpf' has no attribute {name!r}")
    home = f"voidpf.{_HOMES[name]}"
    if home not in sys.modules:
        with _collector_paused(), _quick_start_alone():
            importlib.import_module(home)
    return getattr(importlib.import_module(home), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
